"""Hermitian band pencils K v = x J v with signs J, in lanes: tridiagonal form and eigenvectors."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import Lanes, any_lane, conj, real, sqrt, where
from xcorr.kernels.compilation.wide import like, load, splat, store, workspace
from xcorr.kernels.lanczos.constants import MOST_SHIFTS, SHIFT_WITHIN


class Band(NamedTuple):
    """`rows[i, d]` is element (i, i - d) of K, for d up to `width`, with room for one more."""

    rows: np.ndarray
    signs: np.ndarray
    width: int

    @classmethod
    def allocate(cls, size: int, width: int, dtype: np.dtype) -> "Band":
        return cls(workspace(size, width + 2, dtype=dtype), workspace(size), width)


@routine
def _squared_modulus(z: Lanes) -> Lanes:
    return real(conj(z) * z)


@routine
def _rotate(band: Band, size: int, q: int, distance: int) -> None:
    """Mix rows and columns q - 1 and q so that element (q, q - distance) vanishes.

    The rotation is hyperbolic where the two signs differ. It leaves a bulge beyond the band, at
    (q + width, q - 1).
    """
    rows, p = band.rows, q - 1
    a, b = load(rows, (p, distance - 1)), load(rows, (q, distance))
    sign_p, sign_q = load(band.signs, p), load(band.signs, q)
    norm = sign_p * _squared_modulus(a) + sign_q * _squared_modulus(b)
    empty = _squared_modulus(a) + _squared_modulus(b) < 1e-280
    scale = 1.0 / sqrt(abs(where(empty, 1.0, norm)))
    store(rows, (p, distance - 1), (scale * norm) * like(rows, 1.0))
    sign = where(empty, sign_p, where(norm > 0.0, 1.0, -1.0))
    store(band.signs, p, sign)
    store(band.signs, q, sign * sign_p * sign_q)
    # The new rows are (c, d) and (-b, a) times the old.
    a, b = scale * where(empty, like(rows, 1.0), a), scale * b
    c, d = sign_p * conj(a), sign_q * conj(b)
    last = q + band.width
    if last < size:
        second = load(rows, (last, band.width))
        store(rows, (last, band.width + 1), conj(d) * second)
        store(rows, (last, band.width), conj(a) * second)
    for i in range(min(last, size) - 1, q, -1):
        first, second = load(rows, (i, i - p)), load(rows, (i, i - q))
        store(rows, (i, i - p), conj(c) * first + conj(d) * second)
        store(rows, (i, i - q), conj(a) * second - conj(b) * first)
    for k in range(2, distance):
        first, second = load(rows, (p, k - 1)), load(rows, (q, k))
        store(rows, (p, k - 1), c * first + d * second)
        store(rows, (q, k), a * second - b * first)
    pp, qp, qq = load(rows, (p, 0)), load(rows, (q, 1)), load(rows, (q, 0))
    left, right = a * qp - b * pp, a * qq - b * conj(qp)
    store(rows, (p, 0), real((c * pp + d * qp) * conj(c) + (c * conj(qp) + d * qq) * conj(d)))
    store(rows, (q, 1), left * conj(c) + right * conj(d))
    store(rows, (q, 0), real(right * conj(a) - left * conj(b)))


@routine
def tridiagonalise(pencil: Band, size: int, work: Band, a: np.ndarray, b: np.ndarray) -> None:
    """The recurrence P_(k+1) = (x - a_k) P_k - b_k P_(k-1) that ends in det(x - J K).

    This is Schwarz's chase of bulges on the leading `size` rows, in size^2 width operations.
    """
    width = pencil.width
    for i in range(size):
        store(work.signs, i, load(pencil.signs, i))
        for d in range(min(i, width) + 1):
            store(work.rows, (i, d), load(pencil.rows, (i, d)))
    for column in range(size - 2):
        for row in range(min(column + width, size - 1), column + 1, -1):
            q, distance = row, row - column
            while q < size:
                _rotate(work, size, q, distance)
                q, distance = q + width, width + 1
    above = splat(0.0)
    for i in range(size):
        sign = load(work.signs, i)
        store(a, i, sign * real(load(work.rows, (i, 0))))
        store(b, i, sign * above * _squared_modulus(load(work.rows, (i, 1))))
        above = sign


@routine
def _factorise(pencil: Band, size: int, x: Lanes, work: Band, scratch: np.ndarray) -> None:
    """K - x J = L D L^H, with the unit triangle L in the rows of `work` and 1 / D as its signs."""
    for i in range(size):
        reach = min(i, pencil.width)
        pivot = real(load(pencil.rows, (i, 0))) - x * load(pencil.signs, i)
        for d in range(reach, 0, -1):
            element = load(pencil.rows, (i, d))
            for k in range(reach, d, -1):
                element = element - load(scratch, k) * conj(load(work.rows, (i - d, k - d)))
            factor = load(work.signs, i - d) * element
            store(scratch, d, element)
            store(work.rows, (i, d), factor)
            pivot = pivot - real(conj(factor) * element)
        store(work.signs, i, 1.0 / where(pivot == 0.0, 1e-17 * x, pivot))


@routine
def inertia(pencil: Band, size: int, x: Lanes, work: Band, scratch: np.ndarray) -> Lanes:
    """How many eigenvalues of K - x J are positive.

    As x falls through a real eigenvalue of the pencil, this grows by the sign of its v^H J v.
    """
    _factorise(pencil, size, x, work, scratch)
    count = splat(0.0)
    for i in range(size):
        count = where(load(work.signs, i) > 0.0, count + 1.0, count)
    return count


@routine
def eigenvector(pencil: Band, size: int, x: Lanes, work: Band, vector: np.ndarray) -> None:
    """The eigenvector of x, not normalised, by inverse iteration."""
    _factorise(pencil, size, x, work, vector)
    for iteration in range(2):
        for i in range(size):
            element = like(vector, i + 1.0)  # unequal, or a symmetry could hide a state from it
            if iteration:
                element = load(pencil.signs, i) * load(vector, i)
                for d in range(min(i, pencil.width), 0, -1):
                    element = element - load(work.rows, (i, d)) * load(vector, i - d)
            store(vector, i, element)
        for i in range(size - 1, -1, -1):
            element = load(work.signs, i) * load(vector, i)
            for d in range(min(size - 1 - i, pencil.width), 0, -1):
                element = element - conj(load(work.rows, (i + d, d))) * load(vector, i + d)
            store(vector, i, element)


@routine
def _quadratic_form(pencil: Band, size: int, vector: np.ndarray) -> Lanes:
    """v^H K v."""
    form = splat(0.0)
    for i in range(size):
        half = 0.5 * load(pencil.rows, (i, 0)) * load(vector, i)
        for d in range(min(i, pencil.width), 0, -1):
            half = half + load(pencil.rows, (i, d)) * load(vector, i - d)
        form = form + real(conj(load(vector, i)) * half)
    return 2.0 * form


@routine
def signed_norm(pencil: Band, size: int, vector: np.ndarray) -> Lanes:
    """v^H J v, over the first `size` components."""
    norm = splat(0.0)
    for i in range(size):
        norm = norm + load(pencil.signs, i) * _squared_modulus(load(vector, i))
    return norm


@routine
def inverse_iteration(pencil: Band, size: int, x: Lanes, work: Band, vector: np.ndarray) -> Lanes:
    """Set the eigenvector for a rough root. Returns the last shift, or NaN if it still moves."""
    far = splat(True)
    for _ in range(MOST_SHIFTS):
        eigenvector(pencil, size, x, work, vector)
        quotient = _quadratic_form(pencil, size, vector) / signed_norm(pencil, size, vector)
        far = abs(quotient - x) > SHIFT_WITHIN * x
        if not any_lane(far):
            break
        x = where(far, quotient, x)
    return where(far, np.nan, x)
