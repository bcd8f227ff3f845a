"""The basis of operators in which a correlator is 1 at its first time."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.messages import option, warn
from xcorr.methods.hermiticity import NEGLIGIBLE, SIGNIFICANT, check_real, checked_asymmetry
from xcorr.methods.lanczos import constants
from xcorr.resampling.element import InvalidDataError
from xcorr.resampling.pilot import Pilot


class Basis(NamedTuple):
    """C = sign * `back` c `back`^H, where c = sign * `forth` C `forth`^H is what is solved.

    `asymmetry` is the largest anti-Hermitian part of C, in units of its error.
    """

    forth: np.ndarray
    back: np.ndarray
    sign: float
    asymmetry: float

    def transform(self, values: np.ndarray) -> np.ndarray:
        if self.forth.shape == (1, 1):
            return values.real * (self.sign * self.forth[0, 0] ** 2)
        reduced = self.sign * (self.forth @ ((values + adjoint(values)) / 2) @ adjoint(self.forth))
        return reduced.real if len(self.forth) == 1 else reduced


def _check_first_time_is_nonzero(first: Pilot, mean: np.ndarray, t0: int, name: str | None) -> None:
    diagonal = np.einsum("rii->ri", first.replicas).real
    zero = np.abs(np.diagonal(mean).real) <= constants.ZERO_WITHIN * np.abs(diagonal).max(axis=0)
    if zero.any():
        which = f" for the operator at position {zero.argmax()}" if len(zero) > 1 else ""
        remedy = f"choose another {option('t0')}" + ", or drop that operator" * (len(zero) > 1)
        raise InvalidDataError(f"C(t0) is zero at {option('t0', t0)}{which}: {remedy}")
    if (
        name is not None
        and len(zero) == 1
        and np.abs(first.centre) < constants.FIRST_TIME_ERRORS * first.noise
    ):
        warn(
            f"{name}C(t0) is zero within its noise at {option('t0', t0)}, which upsets the "
            "filter: move t0"
        )


def _rounding_floor(first: Pilot, sizes: np.ndarray) -> float:
    """How large rounding can make the eigenvalue of a dependent direction."""
    if not first.exact:  # the noise of the replicas includes their rounding
        return constants.ROUNDING_OF_REPLICAS
    digits = np.frexp(first.centre.real)[0]
    single = np.array_equal(digits, digits.astype(np.float32))
    # A negative eigenvalue shows the size of the rounding, which may make others positive.
    shown = min(-constants.ROUNDING_MARGIN * sizes[0], NEGLIGIBLE)
    return max(NEGLIGIBLE if single else constants.ROUNDING_OF_DOUBLES, shown)


def basis_of(pilot: Pilot, first_mean: np.ndarray, times: np.ndarray, name: str | None) -> Basis:
    """From a pilot over (time, sink, source), and the best known mean at its first time.

    Warnings start with `name`, and there are none if it is None.
    """
    first, t0 = pilot.of(pilot.replicas[:, 0]), times[0]
    diagonal = np.diagonal(first.centre).real
    if len(diagonal) == 1:
        check_real(pilot, times)
    _check_first_time_is_nonzero(first, first_mean, t0, name)
    sign, norms = float(np.sign(diagonal[0])), np.sqrt(np.abs(diagonal))
    if len(diagonal) == 1:
        return Basis(1 / norms[None], norms[None], sign, 0.0)
    asymmetry = np.nan if name is None else checked_asymmetry(pilot, times, name)
    scaled = sign * (first.replicas + adjoint(first.replicas)) / 2 / norms[:, None] / norms
    sizes, vectors = np.linalg.eigh(scaled.mean(axis=0))
    noise = first.of(np.einsum("ia,rij,ja->ra", vectors.conj(), scaled, vectors).real).noise
    floor = np.maximum(SIGNIFICANT * noise, _rounding_floor(first, sizes))
    # Rounded input leaves a dependent direction with a small eigenvalue of either sign.
    if np.any(sizes < -np.maximum(floor, NEGLIGIBLE)) or not np.any(kept := sizes > floor):
        raise InvalidDataError(
            f"C(t0) is not positive definite at {option('t0', t0)} (with a unit diagonal its "
            f"eigenvalues are {np.array2string(sizes, precision=3, max_line_width=10**6)}): "
            "choose another t0, or check the operators' signs"
        )
    if name is not None and not kept.all():
        warn(
            f"{name}the operators are linearly dependent at {option('t0', t0)} within noise or "
            f"rounding: the basis is reduced from {len(kept)} to {kept.sum()}"
        )
    roots, vectors = np.sqrt(sizes[kept]), vectors[:, kept]
    forth, back = adjoint(vectors / roots) / norms, norms[:, None] * vectors * roots
    return Basis(forth, back, sign, asymmetry)
