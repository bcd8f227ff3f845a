"""Whether a correlator is real, or a matrix Hermitian, within its noise."""

import numpy as np
from scipy.special import ndtr, stdtrit

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.messages import label, warn
from xcorr.resampling.element import InvalidDataError
from xcorr.resampling.pilot import Pilot

SIGNIFICANT = 5.0  # errors, which noise reaches in fewer than one in a million values
NEGLIGIBLE = 1e-6  # relative; covers single precision and text files of six or seven digits
_ASYMMETRIC = 10.0  # errors; twice as many, since a matrix has many elements and is only warned of


def _asymmetry(pilot: Pilot) -> np.ndarray:
    """For each time, the largest significance of an anti-Hermitian part that is not negligible."""
    odd = pilot.of((pilot.replicas - adjoint(pilot.replicas)) / 2)
    roots = np.sqrt(np.abs(np.einsum("tii->ti", pilot.centre)))
    floor = NEGLIGIBLE / SIGNIFICANT * roots[:, :, None] * roots[:, None]
    error = np.maximum(np.maximum(odd.noise, floor), np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        return (np.abs(odd.centre) / error).max(axis=(1, 2))


def _significance_threshold(pilot: Pilot) -> float:
    """SIGNIFICANT errors, or the equally rare value of Student's t if the replicas are few."""
    if pilot.exact:
        return SIGNIFICANT
    return float(-stdtrit(len(pilot.replicas) - 1, ndtr(-SIGNIFICANT)))


def check_real(pilot: Pilot, times: np.ndarray) -> None:
    """Refuse one correlator, over (time, 1, 1), whose imaginary part is more than noise."""
    if not np.iscomplexobj(pilot.replicas):
        return
    if (size := _asymmetry(pilot)).max() > _significance_threshold(pilot):
        raise InvalidDataError(
            f"the imaginary part at time {label(times[size.argmax()])} is neither negligible nor "
            "noise: choose da.real or da.imag, or remove the phase"
        )


def checked_asymmetry(pilot: Pilot, times: np.ndarray, name: str) -> float:
    """The largest anti-Hermitian part in errors, with a warning if it is no chance."""
    asymmetry = _asymmetry(pilot)
    if asymmetry.max() > max(_ASYMMETRIC, _significance_threshold(pilot)):
        warn(
            f"{name}the matrix differs from its Hermitian conjugate far beyond its noise at time "
            f"{label(times[asymmetry.argmax()])}, and is symmetrised: check the operators' signs, "
            "phases and normalisations at sink and source"
        )
    return float(asymmetry.max())
