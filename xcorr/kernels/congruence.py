"""The compiled reduction of a Hankel pencil to a nested one, for any dt and delta, in lanes."""

import numpy as np

from xcorr.kernels.compilation import kernel, routine
from xcorr.kernels.lanes import WIDTH, conj, load, real, splat, sqrt, store, where, workspace
from xcorr.kernels.pencils import Pencil
from xcorr.kernels.problem import LARGEST_ELEMENT, SMALLEST_PIVOT, Problem


@routine
def _eliminate(gram: np.ndarray, matrix: np.ndarray, notes: np.ndarray, limit: float) -> None:
    """Turn `gram` = L J L^H into L, and `matrix` into L^-1 matrix L^-H.

    There is no pivoting, which keeps the leading blocks those of the smaller steps. `notes`
    gets J, and the number of rows that can be trusted.
    """
    size = len(gram)
    for k in range(size):
        store(notes, k, abs(real(load(gram, (k, k)))))
    sound, trusted = splat(True), splat(0.0)
    for k in range(size):
        pivot = real(load(gram, (k, k)))
        sound = sound & (abs(pivot) > SMALLEST_PIVOT * load(notes, k))
        sign, scale = where(pivot > 0.0, 1.0, -1.0), 1.0 / sqrt(abs(pivot))
        store(notes, k, sign)
        for i in range(k, size):
            store(gram, (i, k), (sign * scale) * load(gram, (i, k)))
        for j in range(size):
            store(matrix, (k, j), scale * load(matrix, (k, j)))
        for i in range(k + 1, size):
            factor = load(gram, (i, k))
            for j in range(k + 1, i + 1):
                store(gram, (i, j), load(gram, (i, j)) - sign * factor * conj(load(gram, (j, k))))
            for j in range(size):
                store(matrix, (i, j), load(matrix, (i, j)) - factor * load(matrix, (k, j)))
        for i in range(size):
            element = scale * load(matrix, (i, k))
            store(matrix, (i, k), element)
            for j in range(k + 1, size):
                store(matrix, (i, j), load(matrix, (i, j)) - element * conj(load(gram, (j, k))))
        sound = sound & (abs(real(load(matrix, (k, k)))) < limit)
        trusted = where(sound, k + 1, trusted)
    store(notes, size, trusted)


@kernel
def _reduce(
    correlators: np.ndarray,
    dt: int,
    delta: int,
    gram: np.ndarray,
    matrix: np.ndarray,
    notes: np.ndarray,
    pencil: Pencil,
) -> None:
    count, size, r = len(correlators), len(gram), correlators.shape[2]
    for first in range(0, count, WIDTH):
        for i in range(size):
            for j in range(size):
                t, sink, source = (i // r + j // r) * delta, i % r, j % r
                for lane in range(WIDTH):
                    index = min(first + lane, count - 1)
                    gram[i, j, lane] = correlators[index, t, sink, source]
                    matrix[i, j, lane] = correlators[index, t + dt, sink, source]
        _eliminate(gram, matrix, notes, LARGEST_ELEMENT * r)
        for lane in range(min(WIDTH, count - first)):
            pencil.trusted[first + lane] = int(notes[size, lane]) // r
            for i in range(size):
                pencil.signature[first + lane, i] = notes[i, lane]
                for j in range(size):
                    pencil.matrix[first + lane, i, j] = matrix[i, j, lane]
            for i in range(r):
                for j in range(i + 1):
                    pencil.start[first + lane, i, j] = gram[i, j, lane] * notes[j, lane]


def nested_pencil(correlators: np.ndarray, problem: Problem) -> Pencil:
    """Every step of the Prony GEVM at once."""
    count, _, r, _ = correlators.shape
    size, dtype = problem.n_max * r, correlators.dtype
    pencil = Pencil(
        np.empty((count, size, size), dtype),
        np.empty((count, size)),
        np.zeros((count, r, r), dtype),
        np.empty(count, np.int64),
    )
    gram, matrix = workspace(size, size, dtype=dtype), workspace(size, size, dtype=dtype)
    _reduce(correlators, problem.dt, problem.delta, gram, matrix, workspace(size + 1), pencil)
    return pencil
