"""The lowest states of many correlators: picks the solver, and settles the cases in doubt."""

import numpy as np

from xcorr.kernels import dense
from xcorr.kernels.pencils import block_lanczos, hankel_pencil
from xcorr.kernels.problem import Problem, Rule, States

_PENCIL_ELEMENTS = 2**18


def lowest_states(correlators: np.ndarray, problem: Problem, rule: Rule) -> States:
    """Solve Hermitian correlators over (correlator, time, sink, source) at every n."""
    count, _, operators, _ = correlators.shape
    correlators = np.ascontiguousarray(correlators)
    shape = (rule.signs.shape[1], problem.n_max, count)
    states = States.missing(shape, operators, correlators.dtype)
    if operators == 1 and problem.dt == problem.delta and not problem.dense:
        from xcorr.kernels import tridiagonal  # late, because numba is slow to import

        doubtful = tridiagonal.solve(correlators.reshape(count, -1), problem, rule, states)
    else:
        doubtful = np.empty(shape[1:], bool)
        batch = 8 * max(_PENCIL_ELEMENTS // (problem.n_max * operators) ** 2 // 8, 1)
        for first in range(0, count, batch):
            part = slice(first, min(first + batch, count))
            solved = States.missing((*shape[:2], part.stop - first), operators, correlators.dtype)
            doubtful[:, part] = _solve_pencils(correlators[part], problem, rule, solved)
            for field, source in zip(states, solved, strict=True):
                field[:, :, part] = source
    _settle(correlators, problem, rule, states, doubtful)
    return states


def _solve_pencils(
    correlators: np.ndarray, problem: Problem, rule: Rule, states: States
) -> np.ndarray:
    steps = np.arange(1, problem.n_max + 1)
    compiled = not problem.dense and not rule.separation
    if problem.lanczos:
        pencil = block_lanczos(correlators, problem.n_max)
    elif compiled:
        from xcorr.kernels.congruence import nested_pencil

        pencil = nested_pencil(correlators, problem)
    else:
        return np.ones((len(steps), len(correlators)), bool)
    if compiled:
        from xcorr.kernels import hessenberg

        return hessenberg.solve(pencil, problem, rule, states)
    for n in range(1, pencil.trusted.max() + 1):
        columns = np.flatnonzero(pencil.trusted >= n)
        dense.solve(pencil.leading(n).take(columns), n, rule, states, columns)
    return steps[:, None] > pencil.trusted


def _settle(
    correlators: np.ndarray, problem: Problem, rule: Rule, states: States, doubtful: np.ndarray
) -> None:
    for step in np.flatnonzero(doubtful.any(axis=1)):
        n, columns = int(step) + 1, np.flatnonzero(doubtful[step])
        batch = max(_PENCIL_ELEMENTS // (n * correlators.shape[2]) ** 2, 1)
        for first in range(0, len(columns), batch):
            part = columns[first : first + batch]
            dense.solve(hankel_pencil(correlators[part], n, problem), n, rule, states, part)
