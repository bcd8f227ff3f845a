"""Whole spectra by LAPACK: the cross-check of the compiled solvers, and their fallback."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.lanczos.constants import REAL_WITHIN
from xcorr.kernels.lanczos.pencils import Pencil, adjoint, whitening
from xcorr.kernels.lanczos.problem import Rule, States


class Spectrum(NamedTuple):
    """Over (correlator, eigenvalue), by falling real part. Missing eigenvalues are NaN."""

    value: np.ndarray
    weight: np.ndarray
    vector: np.ndarray


def _partners(values: np.ndarray) -> np.ndarray:
    """Where each eigenvalue's complex conjugate is. A real one is its own partner."""
    nearest = np.abs(values[:, :, None] - values.conj()[:, None]).argmin(axis=1)
    real = np.abs(values.imag) <= REAL_WITHIN * np.abs(values)
    return np.where(real, np.arange(values.shape[1]), nearest)


def _eigenpairs(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eig(np.where(np.isfinite(matrices), matrices, 0))
    real = _partners(values) == np.arange(values.shape[1])
    return np.where(real, values.real, values).astype(complex), vectors


def spectrum(pencil: Pencil) -> Spectrum:
    """Every eigenvalue with its share of C(0)."""
    values, vectors = _eigenpairs(pencil.signature[:, :, None] * pencil.matrix)
    order = np.argsort(np.where(values == 0, np.inf, -values.real), axis=1, kind="stable")
    values = np.take_along_axis(values, order, 1)
    vectors = np.take_along_axis(vectors, order[:, None], 2)
    # The left eigenvector of x is J times the right one of conj(x).
    left = np.take_along_axis(vectors, _partners(values)[:, None], 2)
    norm = np.einsum("cis,ci,cis->cs", left.conj(), pencil.signature, vectors)
    start = pencil.start
    inverse, signs = whitening((start * pencil.signature[:, None]) @ adjoint(start))
    z, z_left = start @ vectors, start @ left
    share = np.einsum("cis,ci,cis->cs", (inverse @ z_left).conj(), signs, inverse @ z)
    with np.errstate(all="ignore"):
        scale = np.where(values == 0, np.nan, np.abs(norm) ** -0.5)[:, None]
        return Spectrum(
            np.where(values == 0, np.nan, values),
            np.where(values == 0, np.nan, share / norm),
            (scale * z).swapaxes(1, 2),
        )


def separations(pencil: Pencil, values: np.ndarray) -> np.ndarray:
    """Each value's distance from the real eigenvalues of the pencil without its first block."""
    _, operators, size = pencil.start.shape
    if size == operators:
        return np.full(values.shape, np.inf)
    rest = np.linalg.qr(adjoint(pencil.start), mode="complete")[0][:, :, operators:]
    basis, signs = whitening(adjoint(rest) @ (pencil.signature[:, :, None] * rest))
    rest = rest @ adjoint(basis)
    reduced = _eigenpairs(signs[:, :, None] * (adjoint(rest) @ pencil.matrix @ rest))[0]
    distance = np.abs(values[:, :, None] - reduced[:, None])
    return np.where((reduced.imag == 0)[:, None], distance, np.inf).min(axis=2)


def significant(pencil: Pencil, found: Spectrum, n: int, rule: Rule) -> np.ndarray:
    """Which eigenvalues pass the rule's cuts, wherever they lie and whatever their sign."""
    with np.errstate(all="ignore"):
        passes = rule.significant(n, found.value, found.weight) & ~np.isnan(found.value)
    if rule.separation:
        passes &= separations(pencil, found.value) > rule.separation
    return passes


def ranks(found: Spectrum, passes: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Which state each eigenvalue is, or -1. `signs` has one entry for each wanted state."""
    x = found.value
    candidate = passes & (x.imag == 0) & (x.real > 0) & (x.real < 1)
    rank, count = np.full(x.shape, -1), np.zeros(len(x), int)
    for i in np.flatnonzero(candidate.any(axis=0)):
        sign = signs[np.minimum(count, len(signs) - 1)]
        accepted = candidate[:, i] & (count < len(signs)) & (found.weight[:, i].real * sign >= 0)
        rank[accepted, i] = count[accepted]
        count += accepted
    return rank


def solve(pencil: Pencil, n: int, rule: Rule, states: States, columns: np.ndarray) -> None:
    """Set step n of the given columns of `states`, one for each correlator of `pencil`."""
    found = spectrum(pencil)
    rank = ranks(found, significant(pencil, found, n, rule), rule.signs[n - 1])
    row, i = np.nonzero(rank >= 0)
    vector = found.vector if np.iscomplexobj(states.vector) else found.vector.real
    vector = vector[..., : states.vector.shape[-1]]
    for field, source in zip(states, (found.value.real, found.weight.real, vector), strict=True):
        field[:, n - 1, columns] = np.nan
        field[rank[row, i], n - 1, columns[row]] = source[row, i]
