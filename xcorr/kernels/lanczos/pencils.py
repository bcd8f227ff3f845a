"""Correlator matrices over (correlator, time, sink, source) as eigenvalue problems."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.lanczos.constants import LARGEST_ELEMENT, SINGULAR_WITHIN, SMALLEST_PIVOT
from xcorr.kernels.lanczos.problem import Problem


class Pencil(NamedTuple):
    """K v = x J v for each correlator: a Hermitian `matrix` K, and a `signature` J of signs.

    `start` maps the leading components of v to the operators: a state contributes
    z z^H / (v^H J v) to C(0), with z = start v. If the pencil is nested, its leading blocks
    are the smaller steps, and the first `trusted` of them are accurate.
    """

    matrix: np.ndarray
    signature: np.ndarray
    start: np.ndarray
    trusted: np.ndarray

    def leading(self, n: int) -> "Pencil":
        size = n * self.start.shape[1]
        return self._replace(
            matrix=self.matrix[:, :size, :size], signature=self.signature[:, :size]
        )

    def take(self, chosen: np.ndarray) -> "Pencil":
        return Pencil(*(field[chosen] for field in self))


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
    return Pencil(matrix, signature, start, np.full(len(matrix), n))


def _max_norm(matrices: np.ndarray) -> np.ndarray:
    return np.abs(matrices).max(axis=(-1, -2))


def block_lanczos(moments: np.ndarray, n_max: int) -> Pencil:
    """The nested block tridiagonal pencil of the block three-term recurrence.

    The matrix polynomials P_k with <P_k, P_l> = J_k delta_kl obey
    x P_k = T_(k,k+1) P_(k+1) + T_kk P_k + T_(k,k-1) P_(k-1), and K = T J. Only their moments
    <P_k, x^l> and their leading coefficients are carried. Each block of T is solved for from
    the moment that it has to cancel: imposing the symmetry of K instead is unstable.
    """
    count, _, r, _ = moments.shape
    matrix = np.zeros((count, n_max * r, n_max * r), moments.dtype)
    signature = np.ones((count, n_max * r))
    sound, trusted = np.ones(count, bool), np.zeros(count, np.int64)
    # Side by side for l = k, k + 1, ...: the moments of what is left of x P_(k-1).
    residual = moments[:, : 2 * n_max].swapaxes(1, 2).reshape(count, r, -1)
    leading = inverse = np.broadcast_to(np.eye(r), (count, r, r))
    previous = residual
    with np.errstate(all="ignore"):
        for k in range(n_max):
            block, before = slice(k * r, (k + 1) * r), slice((k - 1) * r, k * r)
            normaliser, signature[:, block] = whitening(residual[:, :, :r] @ adjoint(leading))
            squares = (np.abs(normaliser) ** 2).sum(axis=2)
            coupling = adjoint(normaliser) / squares[:, None]
            leading, current = normaliser @ leading, normaliser @ residual
            sound &= squares.min(axis=1) > 0
            sound &= _max_norm(leading) ** 2 * _max_norm(moments[:, 2 * k]) < 1 / SMALLEST_PIVOT
            residual = current[:, :, r:]
            if k == 0:
                start = coupling * signature[:, None, block]
            else:
                matrix[:, before, block] = coupling
                matrix[:, block, before] = back = current[:, :, :r] @ inverse
                residual = residual - back @ previous[:, :, r : residual.shape[2] + r]
            sound &= np.abs(np.linalg.slogdet(current[:, :, :r])[0]) > 0
            inverse = np.linalg.inv(np.where(sound[:, None, None], current[:, :, :r], np.eye(r)))
            matrix[:, block, block] = diagonal = residual[:, :, :r] @ inverse
            residual, previous = residual[:, :, r:] - diagonal @ current[:, :, r:-r], current
            sound &= _max_norm(diagonal) < LARGEST_ELEMENT * r
            trusted += sound
    return Pencil(matrix * signature[:, None], signature, np.ascontiguousarray(start), trusted)
