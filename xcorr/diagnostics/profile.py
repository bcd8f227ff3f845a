"""A correlator's mean and noise over time: all that the tests of its shape look at."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from xcorr.diagnostics.constants import FALSE_ALARM, ROUNDING


@dataclass(frozen=True)
class Profile:
    """`deviations` is over (replica, time), and scaled so that its Gram matrix is the covariance.

    That covariance has `freedom` degrees of freedom. Exact data has no deviations.
    """

    times: np.ndarray
    mean: np.ndarray
    deviations: np.ndarray
    freedom: float

    @classmethod
    def of(
        cls, mean: np.ndarray, deviations: np.ndarray, times: np.ndarray, samples: float
    ) -> "Profile":
        """From so many independent `samples`. A matrix counts as the trace, scaled by operator."""
        mean, deviations = diagonal(mean[None])[0], diagonal(deviations)
        peaks = np.take_along_axis(mean, np.abs(mean).argmax(axis=0)[None], 0)[0]
        peaks = np.where(peaks == 0, 1, peaks)
        mean, deviations = ((values / peaks).real.sum(axis=-1) for values in (mean, deviations))
        if len(deviations) < 2:
            return cls(times, mean, deviations[:0], np.inf)
        return cls(times, mean, deviations, max(min(samples, len(deviations)) - 1, 1))

    @property
    def step(self) -> int:
        return int(np.diff(self.times).min()) if len(self.times) > 1 else 1

    @functools.cached_property
    def noise(self) -> np.ndarray:
        """The error of the mean, which is never zero."""
        size = np.abs(self.deviations).max(axis=0, initial=1e-300)
        spread = size * np.linalg.norm(self.deviations / size, axis=0)
        return np.hypot(spread, ROUNDING * self.mean) + 1e-300

    @functools.cached_property
    def correlation(self) -> np.ndarray:
        unit = self.deviations / self.noise
        matrix = unit.T @ unit
        np.fill_diagonal(matrix, 1)
        return matrix

    def threshold(self, trials: float | np.ndarray = 1) -> np.ndarray:
        """How many errors the largest of so many `trials` must be off, to be significant."""
        return -stdtrit(self.freedom, FALSE_ALARM / 2 / np.maximum(trials, 1))

    @functools.cached_property
    def clear(self) -> np.ndarray:
        """The times that stand out of the noise."""
        return np.abs(self.mean) > self.threshold() * self.noise

    def pull(
        self, first: np.ndarray | int, second: np.ndarray | int, sign: np.ndarray | float = 1
    ) -> np.ndarray:
        """C[first] - sign C[second], in units of its error."""
        scale = np.hypot(self.noise[first], self.noise[second])
        shared = self.noise[first] / scale * self.noise[second] / scale
        variance = np.maximum(1 - 2 * sign * shared * self.correlation[first, second], 1e-16)
        with np.errstate(over="ignore"):
            return (self.mean[first] - sign * self.mean[second]) / scale / np.sqrt(variance)

    def exceeds(self, first: int, second: int) -> bool:
        """Whether C[first] is significantly larger in size than C[second]."""
        sign = np.sign(self.mean[first])
        pull = sign * self.pull(first, second, sign * np.sign(self.mean[second]))
        return bool(pull > self.threshold())


def diagonal(values: np.ndarray) -> np.ndarray:
    """Over (row, time, channel), where the channels of a matrix are its diagonal."""
    if values.ndim > 3 and values.shape[-1] == values.shape[-2]:
        values = np.einsum("...ii->...i", values)
    return values.reshape(*values.shape[:2], math.prod(values.shape[2:]))
