"""Which steps n to average for one energy, on plain arrays over (n, replica)."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.summaries import mean
from xcorr.statistics.estimators import Estimator

_RESOLUTION = 1e-10  # energies closer than this are the same
_EXACT_TOLERANCE = 1e-6
_DRIFTING = 3.0  # errors


class Plateau(NamedTuple):
    """Weights over n: of the estimate, and of the early and the late average that bracket it."""

    weights: np.ndarray
    early: np.ndarray
    late: np.ndarray
    converged: bool


def average(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean along the last axis of what is not NaN."""
    counted = (weights > 0) & ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(counted, values * weights, 0).sum(-1) / (counted * weights).sum(-1)


def last_step(energy: np.ndarray) -> Plateau:
    """For exact data, where each step is better than the one before."""
    known = np.flatnonzero(~np.isnan(energy))
    weights = np.isin(np.arange(len(energy)), known[-1:]).astype(float)
    settled = len(known) > 1 and abs(energy[known[-1]] - energy[known[-2]]) < _EXACT_TOLERANCE
    return Plateau(weights, weights, weights, bool(settled))


def find_plateau(
    estimator: Estimator,
    operators: int,
    replicas: np.ndarray,
    error: np.ndarray,
    found: np.ndarray,
    steps: np.ndarray,
    past_middle: np.ndarray,
    informative: np.ndarray,
) -> Plateau:
    """Average, with inverse variances, from well past the first step that fits all later ones.

    `past_middle` marks the steps that reach the middle of a periodic lattice. Before it, the
    backward-moving state is only half resolved, which shifts the energy by about its error.
    Steps that are not `informative` add only noise, and are left out if there are others.
    """
    usable = np.isfinite(error) & (found >= min(0.5, found.max() / 2)) & (found > 0)
    if (usable & informative).any():
        usable &= informative
    index = np.flatnonzero(usable)
    if not len(index):
        nothing = np.zeros(len(error))
        return Plateau(nothing, nothing, nothing, True)
    precision = np.where(usable, np.maximum(error, _RESOLUTION) ** -2.0, 0)
    tails = np.triu(np.ones((len(error),) * 2))[index] * precision
    tails /= tails.sum(axis=1, keepdims=True)
    averages, count = average(replicas.T, tails[:, None]), len(index)

    def apart(difference: np.ndarray, errors: float) -> np.ndarray:
        allowed = errors * estimator.error(difference) + _RESOLUTION
        return ~(np.abs(estimator.centre(difference)) < allowed)

    def halfway(start: int) -> int:
        return (start + count) // 2

    onset = int(np.argmin(np.append(apart(replicas[index[:-1]] - averages[1:], 1), False)))
    # The margin is counted in eigenvalues, of which a matrix gains several at each step.
    first_settled = steps[index[onset]]
    wanted = first_settled + -(-(first_settled + 2) // operators)
    middle = int(np.argmax(past_middle[index]))
    start = min(max(int(np.searchsorted(steps[index], wanted)), middle + (middle > 0)), count - 1)
    while start < count - 1 and apart(averages[start] - averages[halfway(start)], _DRIFTING):
        start, onset = start + 1, start + 1
    early = min(max(onset, middle), start)
    confirmed = onset < count - 2 and steps[index[-1]] >= first_settled * (1 + 1 / operators)
    return Plateau(tails[start], tails[early], tails[halfway(start)], confirmed)


def has_two_modes(replicas: np.ndarray) -> bool:
    """Whether the replicas split into two groups, each a tenth or more, that barely overlap."""
    values = np.sort(replicas[~np.isnan(replicas)])
    count = len(values)
    if count < 30 or values[-1] - values[0] < _RESOLUTION:
        return False
    values = values - mean(values)
    below = np.arange(count // 10, count - count // 10 + 1)
    sums, squares = np.cumsum(values)[below - 1], np.cumsum(values**2)[below - 1]
    lower, upper = sums / below, -sums / (count - below)
    variances = squares / below - lower**2, (values @ values - squares) / (count - below) - upper**2
    # Cut in two, a normal distribution's halves are 1.3 times their summed widths apart.
    return bool(np.any(upper - lower > 2.5 * np.sqrt(np.abs(variances)).sum(axis=0)))
