"""The accepted eigenvalues of one step, from its characteristic polynomial, in lanes."""

from typing import Any, NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import Lanes, Mask, any_lane, where
from xcorr.kernels.compilation.wide import WIDTH, load, splat, store, workspace
from xcorr.kernels.lanczos.bernstein import isolate_next
from xcorr.kernels.lanczos.constants import LAST_BEND, LAST_STEP, MOST_ITERATIONS
from xcorr.kernels.lanczos.problem import Rule, States


class Search(NamedTuple):
    """Workspaces of the search: Bernstein coefficients on (0, 1), scratch, and what it found."""

    coefficients: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    candidate: np.ndarray
    vector: np.ndarray
    polynomials: np.ndarray

    @classmethod
    def allocate(cls, degree: int, count: int, operators: int = 0, dtype: Any = float) -> "Search":
        return cls(
            workspace(degree + 1),
            workspace(degree + 1),
            workspace(degree + 1),
            workspace(count),
            workspace(count),
            workspace(operators, dtype=dtype),
            workspace(count, operators, dtype=dtype),
            workspace(2, degree + 1),
        )


# Each kind of matrix overloads these two for numba.
def evaluate(matrix: Any, size: int, x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """P(x), P'(x) and P''(x) / 2, then Q(x) and Q'(x) if the weight is Q / P'."""
    raise TypeError("only compiled code can call this")


def examine(
    matrix: Any, size: int, x: Lanes, weight: Lanes, separation: float, vector: np.ndarray
) -> tuple[Lanes, Mask, Mask]:
    """A root's weight, the lanes where it is separated, and the lanes in doubt. Sets `vector`."""
    raise TypeError("only compiled code can call this")


@routine
def _polish(
    matrix: Any, size: int, x: Lanes, low: Lanes, high: Lanes, rising: Mask, active: Mask
) -> tuple[Lanes, Lanes, Mask]:
    """Halley's iteration inside a bracket. Returns root, weight and the lanes that failed."""
    floor, ceiling, weight = low, high, splat(np.nan)
    polished = active
    for _ in range(MOST_ITERATIONS):
        p, slope, bend, q, q_slope = evaluate(matrix, size, x)
        beyond = ~((p > 0.0) ^ rising)
        low, high = where(beyond, low, x), where(beyond, x, high)
        inverse = 1.0 / slope
        newton, curvature = p * inverse, bend * inverse
        step = newton / (1.0 - newton * curvature)
        done = (abs(newton * curvature) < LAST_BEND) & (abs(step) < LAST_STEP * x)
        weight = where(active, (q - step * q_slope) / (slope - 2.0 * step * bend), weight)
        moved = x - step
        inside = done | ((moved > low) & (moved < high))
        x = where(active, where(inside, moved, 0.5 * (low + high)), x)
        active = active & ~done
        if not any_lane(active):
            break
    return x, weight, active | (polished & ~((x > floor) & (x < ceiling)))


@routine
def _passes_cut(rule: Rule, n: int, terms: int, x: Lanes, weight: Lanes) -> Mask:
    """`Rule.significant`, for a step that uses so many `terms`."""
    precision = rule.precision
    if not any_lane(weight * weight * precision[n - 1, 0] < 1.0):
        return splat(True)
    square, total = x * x, splat(0.0)
    for j in range(min(terms, len(rule.carry)) - 1, 0, -1):
        fresh = x - rule.carry[j]
        total = total * square + fresh * fresh * precision[n - 1, j]
    return ~(weight * weight * (total + precision[n - 1, 0]) < 1.0)


@routine
def find_states(
    matrix: Any, size: int, n: int, terms: int, rule: Rule, search: Search, doubt: Mask
) -> Mask:
    """Replace the states of step n - 1, which serve as guesses, by those of n. Adds to `doubt`."""
    states = len(search.value)
    wanted, top, count = ~doubt, splat(1.0), splat(0.0)
    while any_lane(wanted):
        expected, sign = splat(np.nan), splat(0.0)
        for k in range(states):
            expected = where(count == k, load(search.value, k), expected)
            sign = where(count == k, rule.signs[n - 1, k], sign)
        found, tangled, top, high, guess, rising = isolate_next(
            search.coefficients, size, top, expected, wanted, search.left, search.right
        )
        doubt = doubt | tangled
        if not any_lane(found):
            break
        start = where((expected > top) & (expected < high), expected, guess)
        x, weight, failed = _polish(matrix, size, start, top, high, rising, found)
        weight, separated, unsure = examine(
            matrix, size, x, weight, rule.separation, search.candidate
        )
        doubt = doubt | (found & (failed | unsure))
        accepted = found & separated & (weight * sign >= 0.0)
        accepted = accepted & _passes_cut(rule, n, terms, x, weight)
        for k in range(states):
            here = accepted & (count == k)
            store(search.value, k, where(here, x, load(search.value, k)))
            store(search.weight, k, where(here, weight, load(search.weight, k)))
            for i in range(len(search.candidate)):
                kept = load(search.vector, (k, i))
                store(search.vector, (k, i), where(here, load(search.candidate, i), kept))
        count = where(accepted, count + 1.0, count)
        wanted = found & ~doubt & (count < states)
    for k in range(states):
        store(search.value, k, where(count > k, load(search.value, k), np.nan))
        store(search.weight, k, where(count > k, load(search.weight, k), np.nan))
    return doubt


@routine
def report(
    search: Search, doubt: Mask, n: int, first: int, states: States, doubtful: np.ndarray
) -> None:
    """Copy the lanes' states of step n to the correlators from `first` on."""
    lanes = min(WIDTH, doubtful.shape[1] - first)
    store(search.left, 0, where(doubt, 1.0, 0.0))
    for lane in range(lanes):
        doubtful[n - 1, first + lane] = search.left[0, lane] > 0.0
    for k in range(len(search.value)):
        values, weights = states.value[k, n - 1, first:], states.weight[k, n - 1, first:]
        for lane in range(lanes):
            values[lane], weights[lane] = search.value[k, lane], search.weight[k, lane]
        for i in range(len(search.candidate)):
            for lane in range(lanes):
                if search.value[k, lane] > 0.0:
                    states.vector[k, n - 1, first + lane, i] = search.vector[k, i, lane]


@routine
def fill_lanes(correlators: np.ndarray, first: int, lanes: np.ndarray, search: Search) -> None:
    """Take up the correlators from `first` on, without the guesses that others have left."""
    for lane in range(WIDTH):
        index = min(first + lane, len(correlators) - 1)
        for i in range(len(lanes)):
            lanes[i, lane] = correlators[index, i]
    for k in range(len(search.value)):
        store(search.value, k, np.nan)
