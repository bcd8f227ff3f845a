"""Fits of sums of exponentials with Gaussian priors: what goes in, and what comes out.

The parameters are ordered: the amplitudes, by term and then channel, and then the logarithms of
the gaps.
"""

from typing import NamedTuple

import numpy as np

GROUP = 8  # fits that run side by side: the width of the lanes


class Points(NamedTuple):
    """The data's places, in order of time, and the matrix that makes their noise white.

    It is upper triangular with `band` diagonals above the main one, so a fit that starts at a
    later point uses its lower right corner.
    """

    time: np.ndarray
    channel: np.ndarray
    whitening: np.ndarray
    band: int


class Exponentials(NamedTuple):
    """The terms, each of which has an amplitude for every channel.

    A term is forward exp(-E (t - origin)) + backward exp(-E (end - t)), with factors over
    (term, point). The energies are ``link @ exp(logarithms)``; `centre` and `width` are the priors.
    """

    forward: np.ndarray
    backward: np.ndarray
    origin: np.ndarray
    end: np.ndarray
    link: np.ndarray
    centre: np.ndarray
    width: np.ndarray


class Minima(NamedTuple):
    """Lanes for each group of fits. `factor` is R of the Jacobian's QR, and then Q^T residual."""

    parameters: np.ndarray
    chi2: np.ndarray
    remaining: np.ndarray  # what a Gauss-Newton step still expects to take off chi2
    factor: np.ndarray


def minimise(
    points: Points,
    model: Exponentials,
    *,
    firsts: np.ndarray,
    data: np.ndarray,
    guesses: np.ndarray,
    tolerance: float,
) -> Minima:
    """Run groups of fits. Group g uses the points from firsts[g] on.

    The whitened `data` broadcasts to (group, point, lane), and the `guesses` of the logarithms
    to (group, logarithm, lane).
    """
    from xcorr.kernels.compilation.decorators import compiles
    from xcorr.kernels.least_squares import exponentials  # late, because numba is slow to import

    if not compiles():
        raise ValueError("fits have only a compiled path: unset NUMBA_DISABLE_JIT")
    groups, count = len(firsts), len(model.centre)
    found = Minima(
        parameters=np.zeros((groups, count, GROUP)),
        chi2=np.empty((groups, GROUP)),
        remaining=np.empty((groups, GROUP)),
        factor=np.zeros((groups, count, count + 1, GROUP)),
    )
    found.parameters[:, count - model.link.shape[1] :] = guesses
    lanes = np.empty((groups, len(points.time), GROUP))
    lanes[:] = data
    work = exponentials.scratch_for(points, model)
    exponentials.minimise_groups(points, model, firsts, lanes, tolerance, found, work)
    return found
