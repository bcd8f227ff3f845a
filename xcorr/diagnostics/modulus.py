"""Whether the samples of a correlator are absolute values, whose noise cannot average out."""

import numpy as np
from scipy.special import stdtrit

from xcorr.diagnostics.constants import FALSE_ALARM

# In standard deviations: 1.91 for the absolute value of complex noise, and less for real noise.
_MEAN_OF_NOISE = np.sqrt(np.pi / (4 - np.pi))


def look_like_moduli(samples: np.ndarray) -> bool:
    """Whether real samples over (sample, time) are never negative, yet come close to zero.

    A correlator that is positive by nature, such as a pion's, is about log-normal where it is
    noisy. The logarithm of an absolute value has a long lower tail, from the changes of sign.
    """
    if not samples.min() >= 0 or not samples.any():
        return False
    samples = samples[:, samples.all(axis=0)]
    samples = samples / samples.mean(axis=0)
    logarithms = np.log(samples[:, _MEAN_OF_NOISE * samples.std(axis=0) > 1])
    if not logarithms.size:
        return False
    scores = (logarithms - logarithms.mean(axis=0)) / logarithms.std(axis=0)
    skewness = (scores**3 - 3 * scores).mean(axis=1)  # each sample's share, less that of the mean
    error = skewness.std(ddof=1) / np.sqrt(len(samples))
    return bool(skewness.mean() < stdtrit(len(samples) - 1, FALSE_ALARM) * error)
