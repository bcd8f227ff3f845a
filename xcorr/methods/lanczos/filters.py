"""Rules against spurious eigenvalues, set for each correlator from its pilot replicas."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.lanczos import dense
from xcorr.kernels.lanczos.pencils import hankel_pencil
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.solve import lowest_states
from xcorr.kernels.summaries import mean, median
from xcorr.methods.lanczos import constants
from xcorr.resampling.pilot import Pilot

FILTERS = ("auto", "none", "zcw", "cw")


class Filter(NamedTuple):
    """A rule, and its threshold at each n."""

    rule: Rule
    threshold: np.ndarray


def _no_quieter_than_neighbours(noise: np.ndarray) -> np.ndarray:
    """A time that is fixed by a normalisation or a symmetry tells no more than its neighbours."""
    around = np.pad(noise, 1, constant_values=np.inf)
    return np.maximum(noise, np.minimum(around[:-2], around[2:]))


def noise_model(pilot: Pilot, problem: Problem, count: int) -> Rule:
    """The rule whose cut is one error, for noise that is a Markov chain over every dt-th time.

    Such noise needs only the correlation of neighbours, which a few samples measure well.
    """
    times = np.arange(0, problem.times(), problem.dt)
    floor = np.maximum(
        constants.NOISE_OF_EXACT_DATA * np.abs(pilot.centre).max(axis=(1, 2)), 1e-140
    )
    measured = np.maximum(np.sqrt((pilot.noise**2).mean(axis=(1, 2))), floor)
    pulls = ((pilot.replicas - pilot.centre) * (pilot.inflation / measured[:, None, None]))[
        :, times
    ]
    products = (pulls[:, 1:] * pulls[:, :-1].conj()).real.mean(axis=(0, 2, 3))
    correlation = np.append(0.0, products)
    noise = _no_quieter_than_neighbours(measured)[times]
    fresh = np.maximum(noise * np.sqrt(np.abs(1 - correlation**2)), floor[times])
    used = times < np.array([problem.times(n + 1) for n in range(problem.n_max)])[:, None]
    return Rule(
        precision=used / _no_quieter_than_neighbours(fresh) ** 2,
        carry=correlation * noise / np.append(1.0, noise[:-1]),
        signs=np.zeros((problem.n_max, count)),
    )


def _cut_at(model: Rule, significance: np.ndarray | float) -> Rule:
    """The noise model as a rule that accepts states of at least this significance."""
    return model._replace(precision=model.precision / np.reshape(significance, (-1, 1)) ** 2)


def _usual_signs(weights: np.ndarray) -> np.ndarray:
    """The sign that each state's weight has in most replicas, over (n, state)."""
    negative = mean(np.where(np.isnan(weights), np.nan, weights < 0)).T
    return np.ascontiguousarray(np.where(negative > 0.5, -1.0, 1.0))


def _noise_cut(pilot: Pilot, problem: Problem, count: int) -> tuple[Filter, States]:
    """Cut about halfway, on a log scale, between the noise and the ground state's significance.

    A state's significance is the square root of the chi2 of its term of the correlator. Spurious
    states only describe noise, so theirs is small.
    """
    model, steps = noise_model(pilot, problem, count), np.arange(1, problem.n_max + 1)[:, None]
    cut: np.ndarray | float = constants.NOISE_OF_EXACT_DATA**-0.5
    if not pilot.exact:
        first_rule = _cut_at(model, constants.FIRST_CUT)._replace(signs=model.signs[:, :1].copy())
        guess = lowest_states(pilot.replicas, problem, first_rule)
        ground = median(np.abs(guess.weight[0]) * model.sensitivity(steps, guess.value[0]) ** 0.5)
        halfway = np.sqrt(np.fmax(ground, constants.FIRST_CUT) / constants.CUT_DIVISOR)
        cut = np.minimum(halfway, constants.HIGHEST_CUT)
    rule = _cut_at(model, cut)
    states = lowest_states(pilot.replicas, problem, rule)
    threshold = rule.sensitivity(steps, median(states.value[0])[:, None])[:, 0] ** -0.5
    return Filter(rule._replace(signs=_usual_signs(states.weight)), threshold), states


def _ground_separation(pilot: Pilot, problem: Problem, states: States, steps: range) -> float:
    """The ground state's median Cullum-Willoughby distance, over the pilot and these steps."""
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
        first, last = (min(n, n_max) for n in constants.EARLY_STEPS)
        if name == "zcw":
            typical = float(median(np.abs(states.weight[0, first - 1 : last]).ravel()))
        else:
            typical = _ground_separation(pilot, problem, states, range(first, last + 1))
        signs, threshold = (
            automatic.rule.signs,
            np.nan_to_num(typical) / constants.BELOW_GROUND_STATE,
        )
    if name == "zcw":
        rule = Rule.weight_cut(threshold, n_max, count)._replace(signs=signs)
    else:
        rule = unfiltered._replace(separation=float(threshold))
    return Filter(rule, np.full(n_max, threshold))
