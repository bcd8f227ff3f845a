"""The lowest states of many correlators: picks the solver, and settles the cases in doubt."""

import numpy as np

from xcorr.kernels.lanczos import dense
from xcorr.kernels.lanczos.constants import MOST_COMPILED_STEPS
from xcorr.kernels.lanczos.pencils import block_lanczos, hankel_pencil
from xcorr.kernels.lanczos.problem import Problem, Rule, States

_PENCIL_ELEMENTS = 2**18  # in one batch for LAPACK


def lowest_states(correlators: np.ndarray, problem: Problem, rule: Rule) -> States:
    """Solve Hermitian correlators over (correlator, time, sink, source) at every n."""
    from xcorr.kernels.compilation.decorators import compiles  # late: numba is slow to import

    count, _, operators, _ = correlators.shape
    correlators = np.ascontiguousarray(correlators)
    states = _no_states(correlators, problem, rule)
    compiled = compiles() and not problem.dense
    if compiled and operators == 1 and problem.dt == problem.delta:
        from xcorr.kernels.lanczos import tridiagonal

        doubtful = tridiagonal.solve(correlators.reshape(count, -1), problem, rule, states)
        doubtful[MOST_COMPILED_STEPS:] = True
    elif compiled and not rule.separation:
        doubtful = _solve_blocks(correlators, problem, rule, states)
    elif problem.lanczos:
        doubtful = _solve_dense_lanczos(correlators, problem, rule, states)
    else:
        doubtful = np.ones((problem.n_max, count), bool)
    for step in np.flatnonzero(doubtful.any(axis=1)):
        n = int(step) + 1
        for part in _batches(np.flatnonzero(doubtful[step]), n * operators):
            dense.solve(hankel_pencil(correlators[part], n, problem), n, rule, states, part)
    return states


def _no_states(correlators: np.ndarray, problem: Problem, rule: Rule) -> States:
    shape = (rule.signs.shape[1], problem.n_max, len(correlators))
    return States.missing(shape, correlators.shape[2], correlators.dtype)


def _batches(columns: np.ndarray, size: int) -> list[np.ndarray]:
    batch = max(_PENCIL_ELEMENTS // size**2, 1)
    return [columns[first : first + batch] for first in range(0, len(columns), batch)]


def _solve_blocks(
    correlators: np.ndarray, problem: Problem, rule: Rule, states: States
) -> np.ndarray:
    """Fill `states` by the compiled block solver. Returns the cases in doubt."""
    from xcorr.kernels.lanczos import block

    doubtful = block.solve(correlators, problem, rule, states)
    # Most doubts come from a pivot that is small by chance. Another order of operators has others.
    operators = np.arange(correlators.shape[2])
    for order in (operators[::-1], np.roll(operators, len(operators) // 2))[: len(operators) - 1]:
        again = np.flatnonzero(doubtful.any(axis=0))
        if not len(again):
            break
        shuffled = correlators[again][:, :, order[:, None], order]
        second = _no_states(shuffled, problem, rule)
        steps, places = np.nonzero(
            doubtful[:, again] & ~block.solve(shuffled, problem, rule, second)
        )
        second = second._replace(vector=second.vector[..., order.argsort()])
        for field, source in zip(states, second, strict=True):
            field[:, steps, again[places]] = source[:, steps, places]
        doubtful[steps, again[places]] = False
    return doubtful


def _solve_dense_lanczos(
    correlators: np.ndarray, problem: Problem, rule: Rule, states: States
) -> np.ndarray:
    """Fill `states` by LAPACK on the block tridiagonal matrix. Returns the cases in doubt."""
    trusted = np.empty(len(correlators), int)
    for part in _batches(np.arange(len(correlators)), problem.n_max * correlators.shape[2]):
        pencil = block_lanczos(correlators[part], problem.n_max)
        trusted[part] = pencil.trusted
        for n in range(1, pencil.trusted.max() + 1):
            chosen = np.flatnonzero(pencil.trusted >= n)
            dense.solve(pencil.leading(n).take(chosen), n, rule, states, part[chosen])
    return np.arange(problem.n_max)[:, None] >= trusted
