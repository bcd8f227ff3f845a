"""The lowest states of many correlators: picks the solver, and settles the cases in doubt."""

import numpy as np

from xcorr.kernels.lanczos import dense
from xcorr.kernels.lanczos.constants import MOST_COMPILED_STEPS
from xcorr.kernels.lanczos.pencils import hankel_pencil
from xcorr.kernels.lanczos.problem import Problem, Rule, States

_PENCIL_ELEMENTS = 2**18  # in one batch for LAPACK


def lowest_states(correlators: np.ndarray, problem: Problem, rule: Rule) -> States:
    """Solve Hermitian correlators over (correlator, time, sink, source) at every n."""
    from xcorr.kernels.compilation.decorators import compiles  # late: numba is slow to import

    count, _, operators, _ = correlators.shape
    correlators = np.ascontiguousarray(correlators)
    states = States.allocate(correlators, rule)
    compiled = compiles() and not problem.dense
    if compiled and operators == 1 and problem.dt == problem.delta:
        from xcorr.kernels.lanczos import tridiagonal

        doubtful = tridiagonal.solve(correlators.reshape(count, -1), problem, rule, states)
        doubtful[MOST_COMPILED_STEPS:] = True
    elif compiled and operators == 1 and not rule.separation:
        from xcorr.kernels.lanczos import spaced

        doubtful = spaced.solve(correlators.reshape(count, -1), problem, rule, states)
    elif compiled and not rule.separation:
        doubtful = _solve_blocks(correlators, problem, rule, states)
    else:
        doubtful = np.ones((problem.n_max, count), bool)
    for step in np.flatnonzero(doubtful.any(axis=1)):
        n, columns = int(step) + 1, np.flatnonzero(doubtful[step])
        batch = max(_PENCIL_ELEMENTS // (n * operators) ** 2, 1)
        for part in np.split(columns, range(batch, len(columns), batch)):
            dense.solve(hankel_pencil(correlators[part], n, problem), n, rule, states, part)
    return states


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
        second = States.allocate(shuffled, rule)
        steps, places = np.nonzero(
            doubtful[:, again] & ~block.solve(shuffled, problem, rule, second)
        )
        second = second._replace(vector=second.vector[..., order.argsort()])
        for field, source in zip(states, second, strict=True):
            field[:, steps, again[places]] = source[:, steps, places]
        doubtful[steps, again[places]] = False
    return doubtful
