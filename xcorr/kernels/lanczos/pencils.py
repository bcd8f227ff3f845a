"""Correlator matrices over (correlator, time, sink, source) as eigenvalue problems."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.lanczos.constants import SINGULAR_WITHIN
from xcorr.kernels.lanczos.problem import Problem


class Pencil(NamedTuple):
    """K v = x J v for each correlator: a Hermitian `matrix` K, and a `signature` J of signs.

    `start` maps v to the operators: a state contributes
    z z^H / (v^H J v) to C(0), with z = start v.
    """

    matrix: np.ndarray
    signature: np.ndarray
    start: np.ndarray


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def hankel(correlators: np.ndarray, n: int, shift: int, delta: int) -> np.ndarray:
    """The block Hankel matrices H(shift)."""
    count, _, operators, _ = correlators.shape
    blocks = correlators[:, shift + delta * np.add.outer(np.arange(n), np.arange(n))]
    return blocks.swapaxes(2, 3).reshape(count, n * operators, n * operators)


def whitening(gram: np.ndarray, tolerance: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """G and signs J with G gram G^H = J. Rows of G are zero where `gram` is singular."""
    values, vectors = np.linalg.eigh(np.where(np.isfinite(gram), gram, 0))
    sizes = np.abs(values)
    kept = sizes > tolerance * sizes.max(axis=-1, keepdims=True)
    scales = kept / np.sqrt(np.where(kept, sizes, 1))
    return scales[..., None] * adjoint(vectors), np.where(kept, np.sign(values), 1.0)


def hankel_scales(correlators: np.ndarray, n: int, problem: Problem) -> np.ndarray:
    """Factors for rows and columns that bring the diagonal of H(0) close to one."""
    sizes = np.abs(np.einsum("ctii->cti", correlators))
    # The next time stands in for a diagonal element that happens to be close to zero.
    diagonal = 2 * problem.delta * np.arange(n)
    scales = np.maximum(sizes[:, diagonal], sizes[:, diagonal + problem.dt])
    return np.where(scales > 0, scales, 1).reshape(len(sizes), -1) ** -0.5


def hankel_pencil(correlators: np.ndarray, n: int, problem: Problem) -> Pencil:
    """Step n of the Prony GEVM by itself, without the directions that are rounding errors."""
    gram, scales = hankel(correlators, n, 0, problem.delta), hankel_scales(correlators, n, problem)
    basis, signature = whitening(scales[:, :, None] * gram * scales[:, None], SINGULAR_WITHIN)
    basis = basis * scales[:, None]
    matrix = basis @ hankel(correlators, n, problem.dt, problem.delta) @ adjoint(basis)
    start = gram[:, : correlators.shape[2]] @ adjoint(basis)
    return Pencil(matrix, signature, start)
