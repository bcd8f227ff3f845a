"""From Hankel matrices to the nested pencil of block Lanczos, in lanes.

With H(0) = L J L^H for signs J, the pencil is K v = x J v with K = L^-1 H(dt) L^-H. L is
triangular, so the leading blocks of K are the smaller steps. If dt = delta, K is the band matrix
of the block three-term recurrence, and H(dt) is H(0) moved up by one block.
"""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import Lanes, conj, real, sqrt, where
from xcorr.kernels.compilation.wide import like, load, splat, store, workspace
from xcorr.kernels.lanczos.band import Band
from xcorr.kernels.lanczos.constants import SMALLEST_PIVOT
from xcorr.kernels.lanczos.problem import Problem


class Hankel(NamedTuple):
    """Element (i, j) of H(0) is `moments[rows[i] + columns[j]]`, and H(dt) is `shift` further.

    `rows` goes on with those rows of H(dt) that H(0) lacks, and so does `lower`, which is L.
    `determinants` are those of the leading blocks of -J K.
    """

    moments: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    shift: int
    lower: np.ndarray
    pivots: np.ndarray
    scales: np.ndarray
    determinants: np.ndarray
    scratch: np.ndarray

    @classmethod
    def allocate(cls, problem: Problem, operators: int, dtype: np.dtype) -> "Hankel":
        size, shift = problem.n_max * operators, problem.dt * operators**2
        block, operator = np.divmod(np.arange(size), operators)
        columns = block * problem.delta * operators**2 + operator
        rows = columns + operator * (operators - 1)
        added = operators if problem.dt == problem.delta else size
        return cls(
            workspace(problem.times() * operators**2, dtype=dtype),
            np.append(rows, rows[-added:] + shift),
            columns,
            shift,
            workspace(size + added, size | 1, dtype=dtype),  # odd, to spread over the cache's sets
            workspace(size),
            workspace(size),
            workspace(size),
            workspace(size, dtype=dtype),
        )


@routine
def _factorise(hankel: Hankel, shift: int, rows: int) -> None:
    """Crout's method on the first `rows` rows of H(shift). Pivoting would mix the steps."""
    lower, factors = hankel.lower, hankel.scratch
    for j in range(len(hankel.columns)):
        column = hankel.columns[j] + shift
        pivot = real(load(hankel.moments, hankel.rows[j] + column))
        for k in range(j):
            factor = where(load(hankel.pivots, k) > 0.0, 1.0, -1.0) * conj(load(lower, (j, k)))
            store(factors, k, factor)
            pivot = pivot - real(factor * load(lower, (j, k)))
        scale = 1.0 / sqrt(abs(pivot))
        store(hankel.pivots, j, pivot)
        store(hankel.scales, j, scale)
        store(lower, (j, j), abs(pivot) * scale)
        scale = where(pivot > 0.0, scale, -scale)
        for i0 in range(j + 1, rows, 4):
            # Four sums at once hide each other's latency.
            i1, i2, i3 = min(i0 + 1, rows - 1), min(i0 + 2, rows - 1), min(i0 + 3, rows - 1)
            s0 = load(hankel.moments, hankel.rows[i0] + column)
            s1 = load(hankel.moments, hankel.rows[i1] + column)
            s2 = load(hankel.moments, hankel.rows[i2] + column)
            s3 = load(hankel.moments, hankel.rows[i3] + column)
            for k in range(j):
                factor = load(factors, k)
                s0, s1 = s0 - factor * load(lower, (i0, k)), s1 - factor * load(lower, (i1, k))
                s2, s3 = s2 - factor * load(lower, (i2, k)), s3 - factor * load(lower, (i3, k))
            store(lower, (i0, j), scale * s0)
            store(lower, (i1, j), scale * s1)
            store(lower, (i2, j), scale * s2)
            store(lower, (i3, j), scale * s3)


@routine
def reduce(hankel: Hankel, pencil: Band) -> Lanes:
    """Fill `pencil`. Returns how many of its rows come before the spectrum is exhausted."""
    lower, size, column = hankel.lower, len(hankel.columns), hankel.scratch
    added = len(lower) - size
    _factorise(hankel, hankel.shift, size)
    for j in range(size):
        store(hankel.determinants, j, load(hankel.pivots, j))
    _factorise(hankel, 0, len(lower))
    sound, trusted, determinant = splat(True), splat(0.0), splat(1.0)
    for j in range(size):
        pivot = load(hankel.pivots, j)
        sign, top = where(pivot > 0.0, 1.0, -1.0), max(j - added, 0)
        store(pencil.signs, j, sign)
        for i in range(top, j + 1):
            element = sign * load(lower, (i + added, j))
            for k in range(top, i):
                element = element - load(lower, (i, k)) * load(column, k)
            store(column, i, load(hankel.scales, i) * element)
            store(pencil.rows, (j, j - i), conj(load(column, i)))
        diagonal = real(load(column, j))
        store(pencil.rows, (j, 0), diagonal)
        determinant = -determinant * load(hankel.determinants, j) / pivot
        store(hankel.determinants, j, determinant)
        # A pivot that is small by chance has a neighbour that is not.
        original = abs(real(load(hankel.moments, hankel.rows[j] + hankel.columns[j])))
        sound = sound & (abs(pivot) * (1.0 + abs(diagonal)) > SMALLEST_PIVOT * original)
        trusted = where(sound, j + 1, trusted)
    return trusted


@routine
def rayleigh_quotient(hankel: Hankel, size: int, vector: np.ndarray) -> Lanes:
    """The eigenvalue from the data itself, for an eigenvector of the pencil, which is used up.

    Its error is of second order in those of the pencil and the vector.
    """
    for i in range(size - 1, -1, -1):
        element = load(hankel.scales, i) * load(vector, i)
        store(vector, i, element)
        for k in range(i):
            store(vector, k, load(vector, k) - element * conj(load(hankel.lower, (i, k))))
    norm = form = splat(0.0)
    for i in range(size):
        row, first, second = hankel.rows[i], like(vector, 0.0), like(vector, 0.0)
        for k in range(i + 1):
            place, element = row + hankel.columns[k], load(vector, k)
            element = element if k < i else 0.5 * element
            first = first + load(hankel.moments, place) * element
            second = second + load(hankel.moments, place + hankel.shift) * element
        norm = norm + real(conj(load(vector, i)) * first)
        form = form + real(conj(load(vector, i)) * second)
    return form / norm
