"""The compiled solver for matrices of correlators, with any dt and delta, in lanes.

Each step's pencil is made tridiagonal, which finds its real eigenvalues as for one correlator.
That loses some digits, so every step and every state is checked against the Hankel matrices.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from xcorr.kernels.compilation.decorators import INLINED, kernel, routine
from xcorr.kernels.compilation.lanes import Mask, any_lane, keep_loops_rolled, sqrt, where
from xcorr.kernels.compilation.wide import WIDTH, like, load, splat, store, workspace
from xcorr.kernels.lanczos import constants, roots
from xcorr.kernels.lanczos.band import (
    Band,
    eigenvector,
    inertia,
    inverse_iteration,
    signed_norm,
    tridiagonalise,
)
from xcorr.kernels.lanczos.bernstein import inverse_binomials
from xcorr.kernels.lanczos.congruence import Hankel, rayleigh_quotient, reduce
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.roots import Search, fill_lanes, find_states, report
from xcorr.kernels.lanczos.tridiagonal import Tridiagonal, expand, polynomials


class Step(NamedTuple):
    """The whole pencil, the tridiagonal form of one of its leading blocks, and scratch.

    `tally` sums the signs of the norms of the eigenvalues that the search has come across.
    """

    operators: int
    pencil: Band
    tridiagonal: Tridiagonal
    work: Band
    vector: np.ndarray
    tally: np.ndarray


@overload(roots.evaluate, jit_options=INLINED, strict=False)
def _overload_of_evaluate(matrix: Any, size: Any, x: Any) -> Any:
    if matrix.instance_class is not Step:
        return None
    return lambda matrix, size, x: polynomials(matrix.tridiagonal, size, x)


@overload(roots.examine, jit_options=INLINED, strict=False)
def _examine(matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any) -> Any:
    """`roots.examine` for a matrix: the weight and overlaps from the root's eigenvector."""

    def weigh(matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any) -> Any:
        eigenvector(matrix.pencil, size, x, matrix.work, matrix.vector)
        norm = signed_norm(matrix.pencil, size, matrix.vector)
        share = signed_norm(matrix.pencil, matrix.operators, matrix.vector) / norm
        # The weight that comes in is NaN in the lanes that have no root.
        sign = where(weight == weight, where(norm > 0.0, 1.0, -1.0), 0.0)
        store(matrix.tally, 0, load(matrix.tally, 0) + sign)
        return share, splat(True), ~(share == share)

    return weigh if matrix.instance_class is Step else None


@routine
def _missed_roots(step: Step, size: int, search: Search) -> Mask:
    """Where the search has passed over a degenerate pair, which a polynomial cannot resolve."""
    last = load(search.value, len(search.value) - 1)
    bottom = where(last > 0.0, (1.0 - 2 * constants.PENCIL_WITHIN) * last, 0.0)
    passed = inertia(step.pencil, size, bottom, step.work, step.vector)
    passed = passed - inertia(step.pencil, size, splat(1.0), step.work, step.vector)
    return ~(passed == load(step.tally, 0))


@routine
def _refine(step: Step, size: int, hankel: Hankel, search: Search) -> Mask:
    """Give each state its last digits, weight and vector. Returns the lanes in doubt."""
    doubt, above = splat(False), splat(1.0)
    for k in range(len(search.value)):
        root = load(search.value, k)
        if not any_lane(root > 0.0):
            break
        x = inverse_iteration(step.pencil, size, root, step.work, step.vector)
        norm = signed_norm(step.pencil, size, step.vector)
        scale = 1.0 / sqrt(abs(norm))
        for i in range(len(search.candidate)):
            overlap = like(step.vector, 0.0)
            for j in range(i + 1):
                element = load(step.pencil.signs, j) * load(step.vector, j)
                overlap = overlap + load(hankel.lower, (i, j)) * element
            store(search.vector, (k, i), scale * overlap)
        store(search.weight, k, signed_norm(step.pencil, step.operators, step.vector) / norm)
        refined = rayleigh_quotient(hankel, size, step.vector)
        close = abs(x - root) < constants.ROOT_WITHIN * x
        close = close & (abs(refined - x) < constants.PENCIL_WITHIN * x)
        close = close & (refined < (1.0 - constants.PENCIL_WITHIN) * above)
        above = where(close, refined, root)
        store(search.value, k, above)
        doubt = doubt | ((root > 0.0) & ~close)
    return doubt


@kernel
def _solve(
    correlators: np.ndarray,
    terms: np.ndarray,
    rule: Rule,
    scales: np.ndarray,
    hankel: Hankel,
    step: Step,
    search: Search,
    states: States,
    doubtful: np.ndarray,
) -> None:
    """Fill `states` at every step, for one matrix in each lane. Marks the `doubtful` cases."""
    keep_loops_rolled()
    for first in range(0, len(correlators), WIDTH):
        fill_lanes(correlators, first, hankel.moments, search)
        trusted = reduce(hankel, step.pencil)
        for n in range(1, len(terms) + 1):
            size = n * step.operators
            doubt = trusted < size
            if any_lane(~doubt):
                matrix, determinant = step.tridiagonal, load(hankel.determinants, size - 1)
                tridiagonalise(step.pencil, size, step.work, matrix.a, matrix.b)
                doubt = doubt | expand(matrix, size, scales, determinant, search)
            store(step.tally, 0, 0.0)
            doubt = find_states(step, size, n, terms[n - 1], rule, search, doubt)
            doubt = doubt | _refine(step, size, hankel, search)
            report(search, doubt | _missed_roots(step, size, search), n, first, states, doubtful)


def solve(correlators: np.ndarray, problem: Problem, rule: Rule, states: States) -> np.ndarray:
    """Fill `states` for correlators over (correlator, time, sink, source). Returns the doubts."""
    count, _, operators, _ = correlators.shape
    size, dtype = problem.n_max * operators, correlators.dtype
    hankel = Hankel.allocate(problem, operators, dtype)
    width = len(hankel.lower) - size
    doubtful = np.empty((problem.n_max, count), bool)
    step = Step(
        operators,
        pencil=Band.allocate(size, width, dtype),
        tridiagonal=Tridiagonal.allocate(size),
        work=Band.allocate(size, width, dtype),
        vector=workspace(size + 1, dtype=dtype),
        tally=workspace(1),
    )
    _solve(
        np.ascontiguousarray(correlators).reshape(count, -1),
        problem.terms(),
        rule,
        inverse_binomials(size),
        hankel,
        step,
        Search.allocate(size, len(states.value), states.vector.shape[-1], dtype),
        states,
        doubtful,
    )
    return doubtful
