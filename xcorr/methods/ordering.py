"""Levels in the order of their fitted energies, which early times can get wrong."""

from dataclasses import replace

import numpy as np

from xcorr.fitting.average import analyse
from xcorr.fitting.search import Request
from xcorr.methods import fit
from xcorr.methods.vectors import Rotation
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.variational.levels import ranking

_APART = 3.0  # errors of a difference
_DOMINANT = 1 / 3  # of a rotated correlator; a fainter state has leaked in, and is not its level
_NEAR = 2  # levels
_ALIKE = 2.0  # the ratio of two errors


def _energy(element: Element, request: Request, sign: int | None) -> tuple[float, float]:
    """With its error, or NaN."""
    try:
        analysis = analyse(fit.plain(element, sign)[0], request)
    except InvalidDataError:
        analysis = None
    if analysis is None or (average := analysis.averages[0]) is None:
        return np.nan, np.nan
    if average.weights @ [own.scan.share[own.row] for own in average.fits] < _DOMINANT:
        return np.nan, np.nan
    return average.value[0], average.error[0]


def fitted_energies(
    element: Element, rotation: Rotation, request: Request, sign: int | None
) -> np.ndarray:
    """Over (energy or error, level)."""
    found, prepared = (
        np.full((2, len(rotation)), np.nan),
        element.ensemble.mapped(rotation.prepared),
    )
    for level in range(len(rotation) * bool(len(rotation.matrix.deviations))):
        rotated = rotation.correlator(prepared.values, level, unspoilt=request.stop is None)
        own = replace(element, ensemble=replace(prepared, values=rotated[..., None]))
        found[:, level] = _energy(own, request, sign)
    return found


def order_of(energies: np.ndarray, errors: np.ndarray, every: bool) -> np.ndarray:
    """The order in which the levels come, but for those whose energies clearly say otherwise.

    With `every`, neighbours are also sorted if their errors are alike. A vague level never passes
    a precise one, which would then get the wrong number.
    """
    gaps, places = energies - energies[:, None], np.arange(len(energies))
    clear = abs(gaps) > _APART * np.hypot(errors, errors[:, None])
    order = ranking(np.where(clear, gaps > 0, places[:, None] < places))
    least, most = np.minimum(errors, errors[:, None]), np.maximum(errors, errors[:, None])
    exchanged = every & (gaps < 0) & (clear | (most < _ALIKE * least))
    while len(wrong := np.flatnonzero(exchanged[order[:-1], order[1:]])):
        pair = slice(wrong[0], wrong[0] + 2)
        order[pair] = order[pair][::-1].copy()
    return order


def out_of_order(energies: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Levels whose energies fall. Of two far apart and within errors, only the vaguer is."""
    falls = np.triu(energies[:, None] - energies, 1)
    falls, places = falls + falls.T, np.arange(len(energies))
    clear = falls > np.hypot(errors, errors[:, None])
    clear |= (falls > 0) & (abs(places - places[:, None]) <= _NEAR)
    return (clear | ((falls > 0) & (errors[:, None] > errors))).any(axis=1)
