"""The compiled solver for one correlator whose dt and delta differ, in lanes.

Its pencil is a full matrix. Each step is made tridiagonal by rotations that leave the first basis
vector alone, so that roots and weights follow as in the Lanczos method.
"""

from typing import Any, NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import kernel, reused_by_each_thread, routine
from xcorr.kernels.compilation.lanes import Lanes, Mask, any_lane, keep_loops_rolled, where
from xcorr.kernels.compilation.wide import WIDTH, load, splat, store, workspace
from xcorr.kernels.lanczos import constants
from xcorr.kernels.lanczos.band import Band, inverse_iteration, signed_norm
from xcorr.kernels.lanczos.bernstein import inverse_binomials
from xcorr.kernels.lanczos.congruence import Hankel, rayleigh_quotient, reduce
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.roots import Search, fill_lanes, find_states, report
from xcorr.kernels.lanczos.tridiagonal import Tridiagonal, expand


class Rotations(NamedTuple):
    """Changes of basis for K v = x D v, with a diagonal D, which spares them square roots.

    To clear column c, the new vector c + 1 is the sum over j > c of `tails[c, j]` e_j, times
    `factors[c, c + 1]`. Each later one, q, is e_(q - 1) plus `factors[c, q]` times that sum from
    j = q on. `matrix` is K over (column, row), from the diagonal down, and `sums` is scratch.
    """

    matrix: np.ndarray
    inverse_metric: np.ndarray
    sums: np.ndarray
    tails: np.ndarray
    factors: np.ndarray


@routine
def _rotate(rotations: Rotations, size: int, column: int) -> None:
    """Apply the rotations that clear a column to both sides of the rest, from its last column."""
    matrix, sums, tails, factors = (
        rotations.matrix,
        rotations.sums,
        rotations.tails,
        rotations.factors,
    )
    last = size - 1
    store(sums, last, load(tails, (column, last)) * load(matrix, (last, last)))
    for q in range(last, column, -1):
        factor, tail = load(factors, (column, q)), load(tails, (column, q - 1))
        rotated_sum = old_sum = splat(0.0)
        for i in range(last, q - 1, -1):
            old, row_sum, own = load(matrix, (q - 1, i)), load(sums, i), load(tails, (column, i))
            rotated = old + factor * row_sum
            store(matrix, (q, i + 1), rotated + load(factors, (column, i + 1)) * rotated_sum)
            store(sums, i, row_sum + tail * old)
            rotated_sum, old_sum = rotated_sum + own * rotated, old_sum + own * old
        diagonal = load(matrix, (q - 1, q - 1))
        store(matrix, (q, q), diagonal + factor * (old_sum + rotated_sum))
        store(sums, q - 1, old_sum + tail * diagonal)


@routine
def _tridiagonalise(pencil: Band, size: int, rotations: Rotations, out: Tridiagonal) -> None:
    """The recurrence of the leading `size` rows. In the new basis K is 1 beside its diagonal."""
    matrix, metric = rotations.matrix, rotations.inverse_metric
    for i in range(size):
        store(metric, i, load(pencil.signs, i))
        for j in range(i + 1):
            store(matrix, (j, i), load(pencil.rows, (i, i - j)))
    for column in range(size):
        store(out.a, column, load(matrix, (column, column)) * load(metric, column))
        store(matrix, (column, column), 0.0)
        if column == size - 1:
            break
        norm = inverse = splat(0.0)
        for j in range(size - 1, column, -1):
            element, own = load(matrix, (column, j)), load(metric, j)
            store(matrix, (column, j), 0.0)
            store(rotations.tails, (column, j), element * own)
            store(rotations.factors, (column, j + 1), -element * inverse)
            later, norm = norm, norm + element * element * own
            inverse = 1.0 / norm
            store(metric, j + 1, own * later * inverse)
        store(rotations.factors, (column, column + 1), inverse)
        store(metric, column + 1, norm)
        store(out.b, column + 1, norm * load(metric, column))
        _rotate(rotations, size, column)


@routine
def _eigenvector(
    rotations: Rotations, matrix: Tridiagonal, size: int, x: Lanes, vector: np.ndarray
) -> None:
    """The pencil's eigenvector of x: that of the tridiagonal form, rotated back."""
    element, below = splat(1.0), splat(0.0)
    store(vector, size, below)
    for i in range(size - 1, -1, -1):
        store(vector, i, element)
        shift = (x - load(matrix.a, i)) / load(rotations.inverse_metric, i)
        element, below = shift * element - below, element
    for column in range(size - 2, -1, -1):
        total, element = splat(0.0), load(vector, column + 1)
        for j in range(column + 1, size):
            total = total + load(rotations.factors, (column, j)) * element
            element = load(vector, j + 1)
            store(vector, j, element + load(rotations.tails, (column, j)) * total)


@routine
def _refine(
    hankel: Hankel,
    pencil: Band,
    rotations: Rotations,
    matrix: Tridiagonal,
    size: int,
    work: Band,
    vector: np.ndarray,
    search: Search,
) -> Mask:
    """Give each state its last digits from the data itself. Returns the lanes in doubt."""
    doubt, above = splat(False), splat(1.0)
    for k in range(len(search.value)):
        root = x = refined = load(search.value, k)
        pending, within = root > 0.0, constants.ROTATIONS_WITHIN
        for attempt in range(2):
            if not any_lane(pending):
                break
            if attempt:  # the rotations have lost too many digits, which is rare
                x = inverse_iteration(pencil, size, root, work, vector)
                x = where(abs(x - root) < constants.ROOT_WITHIN * x, x, np.nan)
                within = constants.PENCIL_WITHIN
            else:
                _eigenvector(rotations, matrix, size, root, vector)
            weight = signed_norm(pencil, 1, vector) / signed_norm(pencil, size, vector)
            store(search.weight, k, where(pending, weight, load(search.weight, k)))
            refined = where(pending, rayleigh_quotient(hankel, size, vector), refined)
            pending = pending & ~(abs(refined - x) < within * x)
        doubt = doubt | pending | (refined > (1.0 - constants.PENCIL_WITHIN) * above)
        above = where(doubt, root, refined)
        store(search.value, k, above)
    return doubt


@kernel
def _solve(
    correlators: np.ndarray,
    terms: np.ndarray,
    rule: Rule,
    scales: np.ndarray,
    hankel: Hankel,
    pencil: Band,
    rotations: Rotations,
    matrix: Tridiagonal,
    work: Band,
    vector: np.ndarray,
    search: Search,
    states: States,
    doubtful: np.ndarray,
) -> None:
    """Fill `states` at every step, for one correlator in each lane. Marks the `doubtful` cases."""
    keep_loops_rolled()
    for first in range(0, len(correlators), WIDTH):
        fill_lanes(correlators, first, hankel.moments, search)
        trusted = reduce(hankel, pencil)
        for n in range(1, len(terms) + 1):
            _tridiagonalise(pencil, n, rotations, matrix)
            doubt = expand(matrix, n, scales, load(hankel.determinants, n - 1), search)
            doubt = find_states(matrix, n, n, terms[n - 1], rule, search, doubt | (trusted < n))
            doubt = doubt | _refine(hankel, pencil, rotations, matrix, n, work, vector, search)
            report(search, doubt, n, first, states, doubtful)


@reused_by_each_thread
def _workspaces(problem: Problem, dtype: np.dtype, states: int) -> tuple[Any, ...]:
    size = problem.n_max
    row = size + 1 | 1  # odd, to spread over the cache's sets
    return (
        Hankel.allocate(problem, 1, dtype),
        Band.allocate(size, size, dtype),
        Rotations(workspace(size, row), *workspace(2, row), *workspace(2, size, row)),
        Tridiagonal.allocate(size),
        Band.allocate(size, size, dtype),
        workspace(size + 1),
        Search.allocate(size, states),
    )


def solve(correlators: np.ndarray, problem: Problem, rule: Rule, states: States) -> np.ndarray:
    """Fill `states` for correlators over (correlator, time). Returns the cases in doubt."""
    doubtful = np.empty((problem.n_max, len(correlators)), bool)
    scales = inverse_binomials(problem.n_max)
    workspaces = _workspaces(problem, correlators.dtype, len(states.value))
    _solve(correlators, problem.terms(), rule, scales, *workspaces, states, doubtful)
    return doubtful
