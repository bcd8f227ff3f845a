"""How far a Ritz value can be from the nearest true eigenvalue."""

import numpy as np

from xcorr.kernels.pencils import hankel, hankel_scales
from xcorr.kernels.problem import Problem

_EPSILON = np.finfo(float).eps
_DETUNING = 1e-11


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
    inside = np.arange(n * operators) < operators * np.arange(1, n + 1)[:, None]
    identity = np.eye(n * operators)
    # Unequal factors keep the start from being orthogonal to a state by symmetry.
    start = inside * (h[0, :, :operators] @ np.sqrt(np.arange(1.0, operators + 1)))
    for state, known in enumerate(values[:, :n]):
        x = np.nan_to_num(known)
        # One inverse iteration gives y; every step is padded to one size to solve them at once.
        shifted = h[1] - (1 + _DETUNING) * x[:, None, None] * h[0] + 16 * _EPSILON * identity
        shifted = np.where(inside[:, :, None] & inside[:, None], shifted, identity)
        try:
            y = np.linalg.solve(shifted, start[..., None])[..., 0]
        except np.linalg.LinAlgError:
            continue
        forms = ((y.conj() @ h) * y).sum(axis=-1).real
        sizes = ((np.abs(y) @ np.abs(h)) * np.abs(y)).sum(axis=-1)
        factors = np.array([known**2, -2 * known, np.ones(n)])
        rounding = 2 * _EPSILON * (np.abs(factors) * sizes).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            square = (np.abs((factors * forms).sum(axis=0)) + rounding) / np.abs(forms[0])
        out[state, :n] = np.sqrt(square)
    return out
