"""The compiled Lanczos method for one correlator: every n from one recurrence, in lanes."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from xcorr.kernels.compilation.decorators import INLINED, kernel, reused_by_each_thread, routine
from xcorr.kernels.compilation.lanes import Lanes, Mask, any_lane, fma, where
from xcorr.kernels.compilation.wide import WIDTH, load, splat, store, workspace
from xcorr.kernels.lanczos import constants, roots
from xcorr.kernels.lanczos.bernstein import inverse_binomials
from xcorr.kernels.lanczos.extended import Pair, divide, multiply, normalised, subtract
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.roots import Search, fill_lanes, find_states, report


class Tridiagonal(NamedTuple):
    """P_(k+1)(x) = (x - a_k) P_k(x) - b_k P_(k-1)(x), in pairs, and the largest |a| up to k."""

    a: np.ndarray
    b: np.ndarray
    a_low: np.ndarray
    b_low: np.ndarray
    peak: np.ndarray

    @classmethod
    def allocate(cls, size: int) -> "Tridiagonal":
        return cls(*workspace(len(cls._fields), size))


@routine
def _extended_value(matrix: Tridiagonal, size: int, x: Lanes) -> Lanes:
    """P(x) in extended precision. Not normalising the pairs lets the steps overlap in time."""
    zero = splat(0.0)
    p, previous = (splat(1.0), zero), (zero, zero)
    for k in range(size):
        shift = subtract((x, zero), (load(matrix.a, k), load(matrix.a_low, k)))
        back = multiply((load(matrix.b, k), load(matrix.b_low, k)), previous)
        p, previous = subtract(multiply(shift, p), back), p
    return p[0] + p[1]


@routine
def polynomials(
    matrix: Tridiagonal, size: int, x: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """P, P' and P'' / 2 at x, then Q and Q'."""
    # From the last row up, the determinant before P is Q: that without the first row and column.
    p, slope, q = x - load(matrix.a, size - 1), splat(1.0), splat(1.0)
    bend = q_slope = q_bend = splat(0.0)
    for k in range(size - 2, -1, -1):
        shift, b = x - load(matrix.a, k), load(matrix.b, k + 1)
        bend, q_bend = fma(shift, bend, slope - b * q_bend), bend
        slope, q_slope = fma(shift, slope, p - b * q_slope), slope
        p, q = fma(shift, p, -b * q), p
    delicate = load(matrix.peak, size - 1) > constants.LARGEST_ELEMENT
    if any_lane(delicate):
        p = where(delicate, _extended_value(matrix, size, x), p)
    return p, slope, bend, q, q_slope


@overload(roots.evaluate, jit_options=INLINED, strict=False)
def _overload_of_evaluate(matrix: Any, size: Any, x: Any) -> Any:
    if matrix.instance_class is not Tridiagonal:
        return None
    return lambda matrix, size, x: polynomials(matrix, size, x)


@overload(roots.examine, jit_options=INLINED, strict=False)
def _examine(matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any) -> Any:
    """`roots.examine` for one correlator: whether Q has a root within the `separation`."""

    def cullum_willoughby(
        matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any
    ) -> Any:
        if separation == 0.0:
            return weight, splat(True), splat(False)
        centre = polynomials(matrix, size, x)[3]
        below = polynomials(matrix, size, x - separation)[3] / centre
        above = polynomials(matrix, size, x + separation)[3] / centre
        separated = (below > 0.0) & (above > 0.0)
        # Equal signs can hide a pair of roots, but then Q is far from a straight line.
        return weight, separated, separated & (abs(below + above - 2.0) > 0.5)

    return cullum_willoughby if matrix.instance_class is Tridiagonal else None


@routine
def _load_pair(rows: np.ndarray, row: int, t: int) -> Pair:
    return load(rows, (2 * row, t)), load(rows, (2 * row + 1, t))


@routine
def _recur(moments: np.ndarray, rows: np.ndarray, matrix: Tridiagonal) -> Lanes:
    """Chebyshev's algorithm, in extended precision. Returns how many steps can be trusted."""
    n_max, zero = len(matrix.a), splat(0.0)
    for t in range(2 * n_max):
        store(rows, (0, t), load(moments, t))
        for row in range(1, 4):
            store(rows, (row, t), zero)
    pivot = _load_pair(rows, 0, 0)
    a = ratio = divide(_load_pair(rows, 0, 1), pivot)
    b = (zero, zero)
    sound, peak, trusted = splat(True), zero, zero
    for k in range(n_max):
        if k > 0:
            new, old = k & 1, ~k & 1
            for t in range(k, 2 * n_max - k):
                step = subtract(_load_pair(rows, old, t + 1), multiply(a, _load_pair(rows, old, t)))
                high, low = normalised(subtract(step, multiply(b, _load_pair(rows, new, t))))
                store(rows, (2 * new, t), high)
                store(rows, (2 * new + 1, t), low)
            b, pivot = divide(_load_pair(rows, new, k), pivot), _load_pair(rows, new, k)
            following = divide(_load_pair(rows, new, k + 1), pivot)
            a, ratio = normalised(subtract(following, ratio)), following
        peak = where(abs(a[0]) < peak, peak, abs(a[0]))
        store(matrix.a, k, a[0])
        store(matrix.b, k, b[0])
        store(matrix.a_low, k, a[1])
        store(matrix.b_low, k, b[1])
        store(matrix.peak, k, peak)
        # A pivot that is small by chance has a neighbour that is not.
        row = abs(pivot[0]) * (1.0 + abs(ratio[0]))
        sound = sound & (row > constants.SMALLEST_PIVOT * abs(load(moments, 2 * k)))
        sound = sound & (peak < constants.LARGEST_EXTENDED_ELEMENT)
        trusted = where(sound, k + 1, trusted)
    return trusted


@routine
def _advance(matrix: Tridiagonal, n: int, scales: np.ndarray, search: Search) -> None:
    """Replace P_(n-2) by P_n, as factors of x^i (1 - x)^(degree - i), and set the coefficients."""
    rows, new, old = search.polynomials, n & 1, ~n & 1
    if n == 1:
        store(rows, (old, 0), 1.0)
    store(rows, (old, n), 0.0)
    store(rows, (new, n - 1), 0.0)
    store(rows, (new, n), 0.0)
    a, b = load(matrix.a, n - 1), load(matrix.b, n - 1)
    newer_below = older_below = raised_below = splat(0.0)
    for i in range(n + 1):
        newer, older = load(rows, (old, i)), load(rows, (new, i))
        raised = older + older_below
        value = (1.0 - a) * newer_below - a * newer - b * (raised + raised_below)
        store(rows, (new, i), value)
        store(search.coefficients, i, value * scales[n, i])
        newer_below, older_below, raised_below = newer, older, raised


@routine
def expand(
    matrix: Tridiagonal, size: int, scales: np.ndarray, determinant: Lanes, search: Search
) -> Mask:
    """Set the characteristic polynomial. Returns the lanes where it misses the determinant."""
    for degree in range(1, size + 1):
        _advance(matrix, degree, scales, search)
    return ~(abs(load(search.coefficients, 0) / determinant - 1.0) < constants.DETERMINANT_WITHIN)


@kernel
def _solve(
    correlators: np.ndarray,
    rule: Rule,
    scales: np.ndarray,
    moments: np.ndarray,
    rows: np.ndarray,
    matrix: Tridiagonal,
    search: Search,
    states: States,
    doubtful: np.ndarray,
) -> None:
    """Fill `states` at every step, for one correlator in each lane. Marks the `doubtful` cases."""
    for first in range(0, len(correlators), WIDTH):
        fill_lanes(correlators, first, moments, search)
        trusted = _recur(moments, rows, matrix)
        for n in range(1, len(matrix.a) + 1):
            _advance(matrix, n, scales, search)
            doubt = find_states(matrix, n, n, 2 * n, rule, search, trusted < n)
            report(search, doubt, n, first, states, doubtful)


@reused_by_each_thread
def _workspaces(n_max: int, states: int) -> tuple[Any, ...]:
    moments, rows = workspace(2 * n_max), workspace(4, 2 * n_max)
    return moments, rows, Tridiagonal.allocate(n_max), Search.allocate(n_max, states)


def solve(correlators: np.ndarray, problem: Problem, rule: Rule, states: States) -> np.ndarray:
    """Fill `states` for correlators over (correlator, time). Returns the cases in doubt."""
    n_max = problem.n_max
    doubtful = np.empty((n_max, len(correlators)), bool)
    _solve(
        np.ascontiguousarray(correlators[:, :: problem.dt]),
        rule,
        inverse_binomials(n_max),
        *_workspaces(n_max, len(states.value)),
        states,
        doubtful,
    )
    return doubtful
