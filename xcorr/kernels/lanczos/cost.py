"""Roughly how long the solvers take on one core of a server of about 2023.

The formulas are fits to timings, good to a factor of two; `examples/benchmarks/scaling.py`
compares them with the machine at hand.
"""

import numpy as np

from xcorr.kernels.lanczos.problem import Problem
from xcorr.kernels.lanczos.solve import MOST_COMPILED_STEPS, is_compiled

_MICROSECOND = 1e-6


def _sizes(problem: Problem, operators: int) -> np.ndarray:
    return operators * np.arange(1.0, problem.n_max + 1)


def solving_seconds(
    problem: Problem, operators: int, states: int, complex_values: bool, separation: bool
) -> float:
    """For every step of one noisy correlator. `separation` is the Cullum-Willoughby test."""
    sizes = _sizes(problem, operators)
    lapack = (20 + 0.3 * sizes**2 + 0.004 * sizes**3) * (2 if separation else 1)
    scalar = operators == 1 and problem.dt == problem.delta
    if not is_compiled(problem) or (separation and not scalar):
        steps = lapack
    elif scalar:
        steps = (0.04 + 0.004 * sizes + 1e-4 * sizes**2) * states
        steps = np.where(sizes > MOST_COMPILED_STEPS, lapack, steps)
    else:
        width = operators if problem.dt == problem.delta else sizes / 2
        steps = 0.2 + sizes**2 * (2e-3 + 4e-4 * width) + 4e-4 * sizes * operators**2 * states
        # The larger a step, the more often it fails its checks.
        steps += lapack * np.minimum((sizes / 600) ** 4, 1)
    return float(steps.sum()) * (3 if complex_values and operators > 1 else 1) * _MICROSECOND


def drawing_seconds(blocks: int, columns: int) -> float:
    """For one bootstrap mean of so many real numbers."""
    return blocks * (1.5e-3 + 6e-5 * columns) * _MICROSECOND


def residual_seconds(problem: Problem, operators: int, states: int) -> float:
    """For the residual bounds of one correlator."""
    return float((3e-5 * _sizes(problem, operators) ** 3).sum()) * states * _MICROSECOND
