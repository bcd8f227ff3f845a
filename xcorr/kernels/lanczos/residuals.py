"""How far a Ritz value can be from the nearest true eigenvalue."""

import contextlib

import numpy as np

from xcorr.kernels.lanczos.constants import DETUNING
from xcorr.kernels.lanczos.pencils import hankel, hankel_scales
from xcorr.kernels.lanczos.problem import Problem

_EPSILON = np.finfo(float).eps
_STEPS_AT_ONCE = 12


def residuals(correlator: np.ndarray, problem: Problem, values: np.ndarray) -> np.ndarray:
    """|T y - x y| / |y| for the Ritz values x over (state, n), and their Ritz vectors y.

    `correlator` is over (time, sink, source). Step n needs dt times more than its Ritz values
    do, and is NaN without them.
    """
    out, operators = np.full(values.shape, np.nan), correlator.shape[1]
    n = min(problem.reach(len(correlator) - problem.dt), values.shape[1])
    if n == 0:
        return out
    scales = hankel_scales(correlator[None], n, problem)[0]
    h = np.concatenate(
        [hankel(correlator[None], n, k * problem.dt, problem.delta) for k in range(3)]
    ) * np.outer(scales, scales)
    for first in range(0, n, _STEPS_AT_ONCE):
        steps = np.arange(first, min(first + _STEPS_AT_ONCE, n))
        size = (steps[-1] + 1) * operators
        for state, known in enumerate(values[:, steps]):
            with contextlib.suppress(np.linalg.LinAlgError):
                out[state, steps] = _residuals_at(h[:, :size, :size], operators, steps + 1, known)
    return out


def _residuals_at(
    h: np.ndarray, operators: int, steps: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """`h` holds H(0), H(dt) and H(2 dt). The steps are padded to its size, to be solved at once."""
    inside, identity = np.arange(len(h[0])) < operators * steps[:, None], np.eye(len(h[0]))
    # Unequal factors keep the start from being orthogonal to a state by symmetry.
    start = inside * (h[0, :, :operators] @ np.sqrt(np.arange(1.0, operators + 1)))
    # One inverse iteration gives y.
    x = np.nan_to_num(known)[:, None, None]
    shifted = h[1] - (1 + DETUNING) * x * h[0] + 16 * _EPSILON * identity
    shifted = np.where(inside[:, :, None] & inside[:, None], shifted, identity)
    y = np.linalg.solve(shifted, start[..., None])[..., 0]
    forms = ((y.conj() @ h) * y).sum(axis=-1).real
    sizes = ((np.abs(y) @ np.abs(h)) * np.abs(y)).sum(axis=-1)
    factors = np.array([known**2, -2 * known, np.ones(len(known))])
    rounding = 2 * _EPSILON * (np.abs(factors) * sizes).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt((np.abs((factors * forms).sum(axis=0)) + rounding) / np.abs(forms[0]))
