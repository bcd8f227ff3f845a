"""Matrix elements without a fit: the summation method, the ratio's plateau, and Lanczos.

Each method has candidates, which differ in the times that they use. A candidate's `apply` takes
values over (..., function, time from 0), and gives NaN if any that it needs is.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import FINAL, INITIAL, THREE_POINT, has_one_side, ratio


class Candidate(NamedTuple):
    """It uses the separations from `first` to `last`. Later candidates have less excited states."""

    first: int
    last: int
    apply: Callable[[np.ndarray], np.ndarray]


def completed(values: np.ndarray, separations: np.ndarray) -> np.ndarray:
    """Between equal states: with C3 at tau and T - tau averaged, or one in place of the other."""
    if not has_one_side(values):
        return values
    values = values.copy()
    for row, sink in enumerate(separations.tolist(), THREE_POINT):
        own = values[..., row, : sink + 1]
        image = own[..., ::-1]
        own[:] = (np.where(np.isnan(own), image, own) + np.where(np.isnan(image), own, image)) / 2
    return values


def summed(values: np.ndarray, separations: np.ndarray, skip: int) -> np.ndarray:
    """Over (..., separation): the sum of the ratio from tau = skip to T - skip."""
    tau = np.arange(separations.max() + 1)
    inside = (tau >= skip) & (tau <= separations[:, None] - skip)
    sums = ratio(values, separations).sum(axis=-1, where=inside)
    return np.where(inside.any(axis=1), sums, np.nan)


def line_through(sums: np.ndarray, separations: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Slope and intercept over (..., 2), of the weighted straight line where `errors` is finite."""
    used = np.isfinite(errors)
    design = np.column_stack([separations, np.ones(len(used))])[used] / errors[used, None]
    return sums[..., used] / errors[used] @ np.linalg.pinv(design).T


def summation(separations: np.ndarray, skip: int, errors: np.ndarray) -> Iterator[Candidate]:
    """The slope of the summed ratio, whose `errors` are given, from each separation on."""
    usable = separations[np.isfinite(errors)].tolist()

    def slope(first: int, values: np.ndarray) -> np.ndarray:
        own = np.where(separations >= first, errors, np.nan)
        return line_through(summed(values, separations, skip), separations, own)[..., 0]

    for first in usable[: max(len(usable) - constants.FEWEST_SUMMED + 1, 0)]:
        yield Candidate(first, usable[-1], functools.partial(slope, first))


def plateau(mean: np.ndarray, separations: np.ndarray, skip: int) -> Iterator[Candidate]:
    """The mean of the ratio over the middle third of each separation."""

    def middle(k: int, used: np.ndarray, values: np.ndarray) -> np.ndarray:
        return ratio(values, separations)[..., k, used].mean(axis=-1)

    for k, (sink, own) in enumerate(
        zip(separations.tolist(), ratio(mean, separations), strict=True)
    ):
        tau = np.arange(len(own))
        used = np.isfinite(own) & (np.minimum(tau, sink - tau) >= max(sink / 3, skip))
        if used.any():
            yield Candidate(sink, sink, functools.partial(middle, k, used))


def _ritz_vector(
    correlator: np.ndarray, times: np.ndarray, step: int, energy: float
) -> tuple[np.ndarray, np.ndarray]:
    """The ground state's, with v H v = 1 for H = C(t + t') over `times`, and the sign of H there.

    It is the Ritz state nearest to an `energy`, which may be 0 for the lowest.
    """
    index = np.add.outer(times, times)
    scale = np.abs(correlator[..., 2 * times]) ** -0.5  # evens out the eigenvalues of H
    outer = scale[..., None] * scale[..., None, :] * np.sign(correlator[..., 2 * times[:1], None])
    hankel, shifted = (np.nan_to_num(correlator[..., i] * outer) for i in (index, index + step))
    inverse = np.linalg.pinv(hankel, constants.RANK, hermitian=True)
    ritz, vectors = np.linalg.eig(inverse @ shifted)
    norms = np.einsum("...ik,...ij,...jk->...k", vectors.real, hankel, vectors.real)
    physical = (ritz.imag == 0) & (ritz.real > 0) & (ritz.real < 1) & (norms > constants.RANK)
    distance = np.where(physical, np.abs(-np.log(ritz.real) / step - energy), np.inf)
    best = distance.argmin(axis=-1)[..., None]
    norm = np.take_along_axis(np.where(physical, norms, np.nan), best, -1)
    vector = np.take_along_axis(vectors.real, best[..., None], -1)[..., 0]
    overlap = np.einsum("...i,...i->...", hankel[..., 0, :], vector)  # positive, as sqrt(A) is
    return vector * scale * np.sign(overlap)[..., None] / np.sqrt(norm), outer[..., 0, 0] > 0


def lanczos(
    mean: np.ndarray, separations: np.ndarray, skip: int, energies: np.ndarray
) -> Iterator[Candidate]:
    """C3 between the Ritz vectors of the two sides (Hackett and Wagman, arXiv:2407.21777).

    Step n needs 2 n - 1 evenly spaced separations. `energies` help to tell each ground state.
    """
    rows = {sink: row for row, sink in enumerate(separations.tolist(), THREE_POINT)}
    step = int(np.diff(np.flatnonzero(np.isfinite(mean[INITIAL]))).min(initial=len(mean.T)))

    def element(before: np.ndarray, after: np.ndarray, values: np.ndarray) -> np.ndarray:
        places = [[rows[tau + rest] for tau in before] for rest in after]
        ket, _ = _ritz_vector(values[..., INITIAL, :], before, step, energies[0])
        bra, is_positive = _ritz_vector(values[..., FINAL, :], after, step, energies[-1])
        found = np.einsum("...i,...ij,...j->...", bra, values[..., places, before], ket)
        return np.where(is_positive, found, -found)

    def is_known(row: int, times: np.ndarray) -> bool:
        needed = np.add.outer(times, np.r_[times, times + step])
        return needed.max() < mean.shape[1] and bool(np.isfinite(mean[row, needed]).all())

    measured = [sink for sink, row in rows.items() if np.isfinite(mean[row]).any()]
    steps, strides = range(2, constants.MOST_STEPS + 1), np.unique(np.diff(measured))
    for n, first, stride in itertools.product(steps, measured, strides):
        before, after = (start + stride * np.arange(n) for start in (first // 2, (first + 1) // 2))
        sinks = np.unique(np.add.outer(before, after)).tolist()
        fits = before[0] >= skip and set(sinks) <= set(measured)
        if fits and is_known(INITIAL, before) and is_known(FINAL, after):
            yield Candidate(first, sinks[-1], functools.partial(element, before, after))
