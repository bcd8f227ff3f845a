"""Levels in the order of their fitted energies, which early times can get wrong."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xcorr.fitting.average import analyse
from xcorr.fitting.search import Request
from xcorr.methods.fit import fit
from xcorr.methods.matrix.vectors import Rotation
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.variational.levels import ranking

_APART = 3.0  # errors of a difference
_DOMINANT = 1 / 3
_VAGUE = 0.2  # a relative error
_NEAR = 2  # levels
_ALIKE = 2.0  # the ratio of two errors


class Energies(NamedTuple):
    """Over levels. One is `credible` if it is precise, and dominates where its vector was taken.

    Otherwise it may be that of a thermal term, or of a lower level that has leaked in.
    """

    value: np.ndarray
    error: np.ndarray
    credible: np.ndarray

    def take(self, order: np.ndarray) -> "Energies":
        return Energies(*(field[order] for field in self))


def _energy(
    element: Element, request: Request, sign: int | None, time: float | None
) -> tuple[float, float, bool]:
    try:
        analysis = analyse(fit.plain(element, sign)[0], request)
    except InvalidDataError:
        analysis = None
    if analysis is None or (average := analysis.averages[0]) is None:
        return np.nan, np.nan, False
    time = analysis.window.clear_time if time is None else time
    with np.errstate(all="ignore"):
        terms = [abs(own.model.amplitudes(own.parameters, time)) for own in average.fits]
        share = average.weights @ [sizes[0, 0] / sizes.sum() for sizes in terms]
    value, error = average.value[0], average.error[0]
    return value, error, share > _DOMINANT and error < _VAGUE * value


def fitted_energies(
    element: Element, rotation: Rotation, request: Request, sign: int | None
) -> Energies:
    """Exact data has no fits, and so none that is credible."""
    found = np.tile([np.nan, np.nan, False], (len(rotation), 1))
    prepared = element.ensemble.mapped(rotation.prepared)
    for level in range(len(rotation) if len(rotation.matrix.deviations) else 0):
        rotated = rotation.correlator(prepared.values, level, unspoilt=request.stop is None)
        own = replace(element, ensemble=replace(prepared, values=rotated[..., None]))
        # Given times may be far too early for a level to dominate.
        time = None if rotation.given else rotation.labels(level)[1]
        found[level] = _energy(own, request, sign, time)
    return Energies(found[:, 0], found[:, 1], found[:, 2] > 0)


def order_of(energies: Energies, every: bool) -> np.ndarray:
    """The order in which the levels come, but for those whose energies clearly say otherwise.

    With `every`, neighbours are also sorted if their errors are alike. A vague level never passes
    a precise one, which would then get the wrong number.
    """
    values, errors, credible = energies
    gaps, places = values - values[:, None], np.arange(len(values))
    clear = (abs(gaps) > _APART * np.hypot(errors, errors[:, None])) & credible & credible[:, None]
    order = ranking(np.where(clear, gaps > 0, places[:, None] < places))
    alike = (errors < _ALIKE * errors[:, None]) & (errors[:, None] < _ALIKE * errors)
    within_errors = abs(gaps) < _APART * np.hypot(errors, errors[:, None])
    exchanged = (gaps < 0) & (clear | (every & alike & within_errors))
    while len(wrong := np.flatnonzero(exchanged[order[:-1], order[1:]])):
        pair = slice(wrong[0], wrong[0] + 2)
        order[pair] = order[pair][::-1].copy()
    return order


def out_of_order(energies: Energies) -> np.ndarray:
    """Of two levels whose energies fall: the vaguer, and the other too if that may be right."""
    values, errors, credible = energies
    falls, places = np.triu(values[:, None] - values, 1), np.arange(len(values))
    falls = falls + falls.T
    vaguer = errors[:, None] * credible > errors * credible[:, None]
    vaguer |= ~credible[:, None] & ~credible
    near = abs(places - places[:, None]) <= _NEAR
    challenged = credible & (near | (falls > np.hypot(errors, errors[:, None])))
    return ((falls > 0) & (vaguer | challenged)).any(axis=1)
