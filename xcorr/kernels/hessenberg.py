"""The compiled solver for nested pencils of any bandwidth, real or complex, in lanes.

Each step's matrix J K is reflected to Hessenberg form, whose characteristic polynomial and
eigenvectors follow from one recurrence over its rows (Hyman's method).
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from xcorr.kernels import roots
from xcorr.kernels.bernstein import inverse_binomials
from xcorr.kernels.compilation import INLINED, kernel, routine
from xcorr.kernels.lanes import (
    WIDTH,
    Lanes,
    Mask,
    conj,
    like,
    load,
    real,
    splat,
    sqrt,
    store,
    where,
    workspace,
)
from xcorr.kernels.pencils import Pencil
from xcorr.kernels.problem import Problem, Rule, States
from xcorr.kernels.roots import Search, find_states, forget, report

_LARGEST_RESIDUAL = 1e-8


class Hessenberg(NamedTuple):
    """`rows` is similar to the Hessenberg matrix, with ones in place of `below`, its subdiagonal.

    Row k of `mirrors` is the normal of the k-th reflection. Row k of `minors` is the
    determinant of x - H from row and column k on, with its derivatives.
    """

    rows: np.ndarray
    below: np.ndarray
    mirrors: np.ndarray
    minors: np.ndarray
    signature: np.ndarray
    scratch: np.ndarray


@routine
def _reflect(matrix: Hessenberg, size: int) -> None:
    h, mirrors, projection = matrix.rows, matrix.mirrors, matrix.scratch
    for k in range(size - 2):
        square = splat(0.0)
        for i in range(k + 1, size):
            square = square + real(conj(load(h, (i, k))) * load(h, (i, k)))
        head = load(h, (k + 1, k))
        length, head_length = sqrt(square), sqrt(real(conj(head) * head))
        phase = where(head_length > 0.0, (1.0 / head_length) * head, like(h, 1.0))
        scale = where(square > 0.0, 1.0 / sqrt(square + length * head_length), 0.0)
        store(h, (k + 1, k), head + length * phase)
        for i in range(k + 1, size):
            store(mirrors, (k, i), scale * load(h, (i, k)))
        store(h, (k + 1, k), -(length * phase))
        for j in range(k + 1, size):
            store(projection, j, 0.0)
        for i in range(k + 1, size):
            factor = conj(load(mirrors, (k, i)))
            for j in range(k + 1, size):
                store(projection, j, load(projection, j) + factor * load(h, (i, j)))
        for i in range(size):
            factor = load(mirrors, (k, i)) if i > k else like(h, 0.0)
            total = like(h, 0.0)
            for j in range(k + 1, size):
                element = load(h, (i, j)) - factor * load(projection, j)
                store(h, (i, j), element)
                total = total + element * load(mirrors, (k, j))
            for j in range(k + 1, size):
                store(h, (i, j), load(h, (i, j)) - total * conj(load(mirrors, (k, j))))
    for i in range(size):
        product = like(h, 1.0)
        for j in range(i + 1, size):
            product = product * load(h, (j, j - 1))
            store(h, (i, j), product * load(h, (i, j)))
        if i > 0:
            store(matrix.below, i, load(h, (i, i - 1)))


@routine
def _bernstein(
    h: np.ndarray, size: int, minors: np.ndarray, scales: np.ndarray, out: np.ndarray
) -> None:
    """The characteristic polynomial. Row d of `minors` is that of the last d rows and columns."""
    store(minors, (0, 0), 1.0)
    for degree in range(1, size + 1):
        k = size - degree
        store(minors, (degree, 0), 0.0)
        for d in range(degree):
            # Subtract a minor, then raise the degree by one, as in Horner's scheme.
            factor, below = load(h, (k, size - 1 - d)), like(h, 0.0)
            for i in range(d + 1):
                term = load(minors, (degree, i)) - factor * load(minors, (d, i))
                store(minors, (degree, i), term + below)
                below = term
            store(minors, (degree, d + 1), below)
        for i in range(degree):
            shifted = load(minors, (degree - 1, i))
            store(minors, (degree, i + 1), load(minors, (degree, i + 1)) + shifted)
    for i in range(size + 1):
        store(out, i, scales[size, i] * real(load(minors, (size, i))))


@routine
def _minors(matrix: Hessenberg, size: int, x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    h, minors = matrix.rows, matrix.minors
    p = like(h, 1.0)
    slope = bend = like(h, 0.0)
    for k in range(size - 1, -1, -1):
        store(minors, (k + 1, 0), p)
        store(minors, (k + 1, 1), slope)
        store(minors, (k + 1, 2), bend)
        p, slope, bend = x * p, x * slope + p, x * bend + slope
        for j in range(k, size):
            factor = load(h, (k, j))
            p = p - factor * load(minors, (j + 1, 0))
            slope = slope - factor * load(minors, (j + 1, 1))
            bend = bend - factor * load(minors, (j + 1, 2))
    return real(p), real(slope), real(bend), splat(0.0), splat(0.0)


@routine
def _eigenvector(matrix: Hessenberg, size: int, x: Lanes, vector: np.ndarray) -> tuple[Lanes, Mask]:
    """The weight, and the lanes where the vector's residual is too large."""
    residual, v = _minors(matrix, size, x)[0], matrix.scratch
    product = like(v, 1.0)
    for i in range(size):
        if i > 0:
            product = product * load(matrix.below, i)
        store(v, i, product * load(matrix.minors, (i + 1, 0)))
    for k in range(size - 3, -1, -1):
        total = like(v, 0.0)
        for i in range(k + 1, size):
            total = total + conj(load(matrix.mirrors, (k, i))) * load(v, i)
        for i in range(k + 1, size):
            store(v, i, load(v, i) - total * load(matrix.mirrors, (k, i)))
    length = norm = share = splat(0.0)
    for i in range(size):
        square = real(conj(load(v, i)) * load(v, i))
        length, norm = length + square, norm + load(matrix.signature, i) * square
        if i < max(len(vector), 1):
            share = norm
    scale = 1.0 / sqrt(abs(norm))
    for i in range(len(vector)):
        store(vector, i, scale * load(v, i))
    return share / norm, ~(abs(residual) < _LARGEST_RESIDUAL * sqrt(length))


@overload(roots.evaluate, jit_options=INLINED, strict=False)
def _evaluate(matrix: Any, size: Any, x: Any) -> Any:
    if matrix.instance_class is not Hessenberg:
        return None
    return lambda matrix, size, x: _minors(matrix, size, x)


@overload(roots.examine, jit_options=INLINED, strict=False)
def _examine(matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any) -> Any:
    def weigh(matrix: Any, size: Any, x: Any, weight: Any, separation: Any, vector: Any) -> Any:
        share, unsure = _eigenvector(matrix, size, x, vector)
        return share, splat(True), unsure

    return weigh if matrix.instance_class is Hessenberg else None


@kernel
def _solve(
    pencil: Pencil,
    terms: np.ndarray,
    rule: Rule,
    scales: np.ndarray,
    whole: np.ndarray,
    trusted: np.ndarray,
    polynomials: np.ndarray,
    matrix: Hessenberg,
    search: Search,
    states: States,
    doubtful: np.ndarray,
) -> None:
    count, operators = len(pencil.matrix), len(whole) // len(terms)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            index = min(first + lane, count - 1)
            trusted[0, lane] = pencil.trusted[index]
            for i in range(len(whole)):
                sign = matrix.signature[i, lane] = pencil.signature[index, i]
                for j in range(len(whole)):
                    whole[i, j, lane] = sign * pencil.matrix[index, i, j]
        forget(search)
        for n in range(1, len(terms) + 1):
            size = n * operators
            for i in range(size):
                for j in range(size):
                    store(matrix.rows, (i, j), load(whole, (i, j)))
            _reflect(matrix, size)
            _bernstein(matrix.rows, size, polynomials, scales, search.coefficients)
            find_states(matrix, size, n, terms[n - 1], rule, search, load(trusted, 0) < n)
            report(search, n, first, states, doubtful)


def solve(pencil: Pencil, problem: Problem, rule: Rule, states: States) -> np.ndarray:
    """Fill `states` from the leading blocks of `pencil`. Returns the cases in doubt."""
    count, size = pencil.signature.shape
    dtype = pencil.matrix.dtype
    doubtful = np.empty((problem.n_max, count), bool)
    matrix = Hessenberg(
        rows=workspace(size, size, dtype=dtype),
        below=workspace(size, dtype=dtype),
        mirrors=workspace(size, size, dtype=dtype),
        minors=workspace(size + 1, 3, dtype=dtype),
        signature=workspace(size),
        scratch=workspace(size, dtype=dtype),
    )
    _solve(
        pencil,
        np.array([(problem.times(n + 1) - 1) // problem.dt + 1 for n in range(problem.n_max)]),
        rule,
        inverse_binomials(size),
        workspace(size, size, dtype=dtype),
        workspace(1),
        workspace(size + 1, size + 1, dtype=dtype),
        matrix,
        Search.allocate(size, states),
        states,
        doubtful,
    )
    if states.vector.size:
        states.vector[...] = np.einsum("cij,sncj->snci", pencil.start, states.vector)
    return doubtful
