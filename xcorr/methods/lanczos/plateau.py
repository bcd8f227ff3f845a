"""Which steps n to average for one energy, on plain arrays over (n, replica)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xcorr.kernels.summaries import average, mean
from xcorr.methods.lanczos import constants
from xcorr.statistics.estimators import Estimator


class Plateau(NamedTuple):
    """Weights over n, whether they are confirmed, and the error of the best run of steps."""

    weights: np.ndarray
    converged: bool
    clean_error: float


def last_step(energy: np.ndarray) -> Plateau:
    """All weight on the last energy: on exact data each step is better than the one before."""
    known = np.flatnonzero(~np.isnan(energy))
    weights = np.isin(np.arange(len(energy)), known[-1:]).astype(float)
    settled = len(known) > 1 and np.ptp(energy[known[-2:]]) < constants.EXACT_CONVERGENCE
    return Plateau(weights, bool(settled), np.inf)


def _onset(estimator: Estimator, replicas: np.ndarray, precision: np.ndarray) -> int:
    """The first step that agrees with the average of all later ones, or else the last step.

    The last step must not contradict that average: it may have resolved a fainter, lower state.
    """

    def within(errors: float, difference: np.ndarray) -> np.ndarray:
        allowed = errors * estimator.error(difference) + constants.ENERGY_RESOLUTION
        return np.abs(estimator.centre(difference)) < allowed

    weights = np.triu(np.ones((len(precision),) * 2), 1)[:-1] * precision
    later = average(replicas.T, weights[:, None])
    confirmed = within(constants.LAST_STEP_TENSION, replicas[-1] - later)
    return int(np.argmax(np.append(within(1, replicas[:-1] - later) & confirmed, True)))


def _clean_error(centres: np.ndarray, error: np.ndarray) -> float:
    """The smallest error within which three successive steps agree."""
    if len(error) < 3:
        return np.inf
    widest = sliding_window_view(error, 3).max(axis=1)
    agree = np.ptp(sliding_window_view(centres, 3), axis=1) < widest
    return float(widest[agree].min(initial=np.inf))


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
    """Average the steps after the onset, with inverse variances times the distance from the onset.

    `past_middle` marks the steps that reach the middle of a periodic lattice. Before it, the
    backward-moving state is only half resolved, which shifts the energy by about its error.
    Steps that are not `informative` add only noise, and are left out if there are others.
    """
    found = np.nan_to_num(found)  # as at the steps that joining with a longer result has added
    # A jackknife magnifies the jump of a replica that lacks some of the steps.
    usable = np.isfinite(error) & (found >= found.max() / (1 if estimator.jackknife else 2))
    if (usable & informative).any():
        usable &= informative
    weights = np.zeros(len(error))
    if not usable.any():
        return Plateau(weights, True, np.inf)
    replicas, steps, index = replicas[usable], steps[usable], np.flatnonzero(usable)
    error = np.maximum(error[usable], constants.ENERGY_RESOLUTION)
    onset = _onset(estimator, replicas, error**-2.0)
    middle = int(np.argmax(past_middle[usable]))
    start = max(min(max(onset, middle) + 1, len(steps) - 2), 0)
    weights[index[start:]] = (steps[start:] - steps[start] + 1) * error[start:] ** -2.0
    # The plateau's length is counted in eigenvalues, of which a matrix gains several at each step.
    confirmed = onset < len(steps) - 2 and steps[-1] >= steps[onset] * (1 + 1 / operators)
    clean_error = _clean_error(estimator.centre(replicas), error)
    return Plateau(weights / weights.sum(), confirmed, clean_error)


def has_two_modes(replicas: np.ndarray) -> bool:
    """Whether the replicas split into two groups, each a tenth or more, that barely overlap."""
    values = np.sort(replicas[~np.isnan(replicas)])
    count = len(values)
    if count < constants.FEWEST_REPLICAS_FOR_MODES or np.ptp(values) < constants.ENERGY_RESOLUTION:
        return False
    values = values - mean(values)
    below = np.arange(count // 10, count - count // 10 + 1)
    sums, squares = np.cumsum(values)[below - 1], np.cumsum(values**2)[below - 1]
    lower, upper = sums / below, -sums / (count - below)
    variances = squares / below - lower**2, (values @ values - squares) / (count - below) - upper**2
    widths = np.sqrt(np.abs(variances)).sum(axis=0)
    return bool(np.any(upper - lower > constants.MODE_SEPARATION * widths))
