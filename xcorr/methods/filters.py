"""Rules against spurious eigenvalues, set for each correlator from its pilot replicas."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels import dense
from xcorr.kernels.pencils import hankel_pencil
from xcorr.kernels.problem import Problem, Rule, States
from xcorr.kernels.solve import lowest_states
from xcorr.kernels.summaries import mean, median
from xcorr.resampling.pilot import Pilot

FILTERS = ("auto", "none", "zcw", "cw")

_ROUNDING = 1e-9  # the relative noise that exact data is credited with
_FIRST_CUT = 6.0  # the significance that a first guess of the ground state needs
_HIGHEST_CUT = 300.0  # beyond this, a cut drops only true states that are faint
_BELOW_GROUND_STATE = 100.0  # how far the automatic "zcw" and "cw" thresholds are


class Filter(NamedTuple):
    """A rule, and its threshold at each n."""

    rule: Rule
    threshold: np.ndarray


def _precision(pilot: Pilot, problem: Problem) -> np.ndarray:
    """One over the variance, at every dt-th time that step n uses, over (n, time)."""
    size = np.abs(pilot.centre).max(axis=(1, 2))
    noise = np.maximum(np.sqrt((pilot.noise**2).mean(axis=(1, 2))), _ROUNDING * size)
    # A time that is fixed by a normalisation or a symmetry tells no more than its neighbours.
    around = np.pad(noise, 1, constant_values=np.inf)
    noise = np.maximum(noise, np.minimum(around[:-2], around[2:]))
    times = np.arange(0, problem.times(), problem.dt)
    used = times < np.array([problem.times(n + 1) for n in range(problem.n_max)])[:, None]
    return used / np.maximum(noise[times], 1e-140) ** 2


def _sensitivity(precision: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The significance of a unit weight at eigenvalues x over (n, replica)."""
    return np.sqrt(np.polynomial.polynomial.polyval(x**2, precision.T[..., None], tensor=False))


def _signs(weights: np.ndarray) -> np.ndarray:
    """Over (n, state): positive, unless most replicas say otherwise."""
    negative = mean(np.where(np.isnan(weights), np.nan, weights < 0)).T
    return np.ascontiguousarray(np.select([negative > 0.8, negative > 0.5], [-1.0, 0.0], 1.0))


def _noise_cut(pilot: Pilot, problem: Problem, count: int) -> tuple[Filter, States]:
    """Cut about halfway, on a log scale, between the noise and the ground state's significance.

    A state's significance is the size of its term of the correlator over the correlator's error,
    summed in quadrature over the times. Spurious states only describe noise, so theirs is small.
    """
    precision, either = _precision(pilot, problem), np.zeros((problem.n_max, count))
    cut = np.full(problem.n_max, _ROUNDING**-0.5)
    if not pilot.exact:
        first_rule = Rule(precision / _FIRST_CUT**2, either[:, :1].copy())
        guess = lowest_states(pilot.replicas, problem, first_rule)
        ground = median(np.abs(guess.weight[0]) * _sensitivity(precision, guess.value[0]))
        cut = np.minimum(np.sqrt(np.fmax(ground, _FIRST_CUT) / 2), _HIGHEST_CUT)
    precision = precision / cut[:, None] ** 2
    states = lowest_states(pilot.replicas, problem, Rule(precision, either))
    threshold = 1 / _sensitivity(precision, median(states.value[0])[:, None])[:, 0]
    return Filter(Rule(precision, _signs(states.weight)), threshold), states


def _ground_separation(pilot: Pilot, problem: Problem, states: States, steps: range) -> float:
    distances = []
    for n in steps:
        pencil = hankel_pencil(pilot.replicas, n, problem)
        distance = dense.separations(pencil, states.value[0, n - 1, :, None])
        distances.append(np.where(np.isfinite(distance), distance, np.nan))
    return float(median(np.ravel(distances)))


def choose_filter(
    name: str, given: float | None, pilot: Pilot, problem: Problem, count: int
) -> Filter:
    """The filter for `count` states of a correlator whose pilot is in its own basis."""
    n_max, unfiltered = problem.n_max, Rule.weight_cut(0.0, problem.n_max, count)
    if name == "none":
        return Filter(unfiltered, np.full(n_max, np.nan))
    signs, threshold = np.ones((n_max, count)), given
    if threshold is None:
        automatic, states = _noise_cut(pilot, problem._replace(dense=False), count)
        if name == "auto":
            return automatic
        # By then the ground state stands out, and there are still few spurious states.
        early = range(min(3, n_max), min(6, n_max) + 1)
        if name == "zcw":
            typical = float(median(np.abs(states.weight[0, early[0] - 1 : early[-1]]).ravel()))
        else:
            typical = _ground_separation(pilot, problem, states, early)
        signs, threshold = automatic.rule.signs, np.nan_to_num(typical) / _BELOW_GROUND_STATE
    if name == "zcw":
        rule = Rule.weight_cut(threshold, n_max, count)._replace(signs=signs)
    else:
        rule = unfiltered._replace(separation=float(threshold))
    return Filter(rule, np.full(n_max, threshold))
