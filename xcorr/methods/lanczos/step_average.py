"""The average over the steps n of one state, and the doubts about it, on plain arrays."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.summaries import average, quantiles
from xcorr.methods.lanczos import constants
from xcorr.methods.lanczos.plateau import find_plateau, has_two_modes
from xcorr.statistics import verdicts
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.verdicts import Doubt

UNSTABLE = Doubt(
    "unstable",
    "earlier steps have a plateau with a far smaller error, which later steps leave. A faint lower "
    "state, such as a thermal one, or an outlier among the samples does this",
    remedy="Look at plot() and ritz(), and use fit() or a smaller n_max",
)
DOUBTS = (
    verdicts.NOT_CONVERGED,
    verdicts.SHORT_SIGNAL,
    UNSTABLE,
    verdicts.FEW_REPLICAS,
    verdicts.TWO_MODES,
    verdicts.UNRESOLVED_ABOVE,
)


class Steps(NamedTuple):
    """One state of a noisy correlator. The arrays are over n, and `replicas` over (n, replica).

    Step n reaches up to `last_times`, and resolves `levels` states. `period` may be infinite.
    """

    n: np.ndarray
    last_times: np.ndarray
    energy: np.ndarray
    error: np.ndarray
    found: np.ndarray
    levels: np.ndarray
    replicas: np.ndarray
    state: int
    t_start: float
    signal_length: float
    period: float
    operators: int = 1

    @property
    def middle(self) -> float:
        """The middle of a periodic lattice, or infinity if the signal ends before the steps do."""
        end = self.t_start + self.signal_length
        return self.period / 2 if end >= self.period / 2 or end > self.last_times[-1] else np.inf


def combine(
    estimator: Estimator,
    values: np.ndarray,
    replicas: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Value, error, drift and replicas, from values over n and replicas over (replica, n)."""
    centre, averages = average(values, weights), average(replicas, weights[..., None, :])
    value, spread = estimator.value(centre, averages), estimator.error(averages)
    if estimator.errors == "double":
        # Averaged medians have a heavy tail on one side, so the error bar is their central 68%.
        lower, upper = quantiles(averages, [0.16, 0.84])
        spread = (upper - lower) / 2
        if estimator.bias_correction:
            value = (lower + upper) / 2
    scale = np.fmax(np.abs(centre), np.finfo(float).tiny)  # amplitudes may be too large to square
    with np.errstate(over="ignore"):
        drift = scale * np.sqrt(
            average(((values - centre[..., None]) / scale[..., None]) ** 2, weights)
        )
    return value, np.hypot(spread, drift), drift, averages


def weights_and_doubts(estimator: Estimator, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """The weight of each step in the average, and whether each of DOUBTS applies to that."""
    weights, converged, clean_error = find_plateau(
        estimator,
        max(steps.operators, 1),
        steps.replicas,
        steps.error,
        steps.found,
        steps.n,
        steps.last_times >= steps.middle - 1,
        steps.last_times - steps.t_start < constants.INFORMATIVE_REACH * steps.signal_length,
    )
    energy, error, _, replicas = combine(estimator, steps.energy, steps.replicas.T, weights)
    # Steps that stop short of the middle have not resolved the backward-moving state.
    gap = 2 * (steps.middle - np.where(weights > 0, steps.last_times, 0).max())
    backward = gap > 2 and energy * np.exp(-energy * gap) > error / 2
    levels_above = average(steps.levels, weights) - 1 - steps.state
    raised = (
        backward or not converged,
        steps.signal_length * steps.operators < constants.FEWEST_SIGNAL_TIMES,
        error > constants.UNSTABLE_ERROR_RATIO * clean_error,
        not average(steps.found, weights) >= constants.LEAST_SHARE_FOUND,
        has_two_modes(replicas),
        steps.state > 0 and levels_above < constants.FEWEST_LEVELS_ABOVE,
    )
    return weights, np.array(raised, bool)
