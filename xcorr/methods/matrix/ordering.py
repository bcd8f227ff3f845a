"""Levels in the order of their fitted energies, which early times can get wrong."""

from dataclasses import replace

import numpy as np

from xcorr.fitting.two_point.analysis import analyse
from xcorr.fitting.two_point.search import Request
from xcorr.methods.fit.channels import live_channels, stacked
from xcorr.methods.fit.constants import FAINT_SHARE, UNRESOLVED_ERROR
from xcorr.methods.matrix.constants import ALIKE, NEAR
from xcorr.methods.matrix.vectors import Rotation
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.variational.constants import TOLD_APART
from xcorr.variational.levels import ranking


def _lowest_energy(
    element: Element, request: Request, sign: int | None, time: float | None
) -> tuple[float, float, bool]:
    """A correlator's fitted energy, its error, and whether it is credible as the level's own.

    One that is vague, or faint at `time`, may be that of a thermal term or of a lower level.
    """
    try:
        analysis = analyse(stacked(list(live_channels(element, sign).values()))[0], request)
    except InvalidDataError:
        analysis = None
    if analysis is None or (average := analysis.averages[0]) is None:
        return np.nan, np.nan, False
    time = analysis.window.clear_time if time is None else time
    with np.errstate(all="ignore"):
        terms = [abs(own.model.amplitudes(own.parameters, time)) for own in average.fits]
        share = average.weights @ [sizes[0, 0] / sizes.sum() for sizes in terms]
    value, error = average.value[0], average.error[0]
    return value, error, share > FAINT_SHARE and error < UNRESOLVED_ERROR * value


def _order(values: np.ndarray, errors: np.ndarray, credible: np.ndarray, ties: bool) -> np.ndarray:
    """The levels' positions, changed only where credible energies clearly call for it.

    With `ties`, neighbours that are equal within errors of a like size are sorted too. A vague
    level never passes a precise one, which would then get the wrong number.
    """
    gaps, places = values - values[:, None], np.arange(len(values))
    pulls = abs(gaps) / np.hypot(errors, errors[:, None])
    clear = (pulls > TOLD_APART) & credible & credible[:, None]
    order = ranking(np.where(clear, gaps > 0, places[:, None] < places))
    alike = (errors < ALIKE * errors[:, None]) & (errors[:, None] < ALIKE * errors)
    exchanged = (gaps < 0) & (clear | (ties & alike & (pulls < TOLD_APART)))
    while len(wrong := np.flatnonzero(exchanged[order[:-1], order[1:]])):
        pair = slice(wrong[0], wrong[0] + 2)
        order[pair] = order[pair][::-1].copy()
    return order


def _misplaced(values: np.ndarray, errors: np.ndarray, credible: np.ndarray) -> tuple[int, ...]:
    """The levels whose numbers are in doubt, because a level before has more energy than one after.

    The less precise of such a pair is always in doubt. The more precise one is too if its partner
    is credible, and is either near it in the list or more than an error away in energy.
    """
    falls, places = np.triu(values[:, None] - values, 1), np.arange(len(values))
    falls = falls + falls.T
    vaguer = errors[:, None] * credible > errors * credible[:, None]
    vaguer |= ~credible[:, None] & ~credible
    near = abs(places - places[:, None]) <= NEAR
    challenged = credible & (near | (falls > np.hypot(errors, errors[:, None])))
    return tuple(places[((falls > 0) & (vaguer | challenged)).any(axis=1)])


def sorted_by_fits(
    element: Element, rotation: Rotation, request: Request, sign: int | None, ties: bool
) -> Rotation:
    """Fit every level's correlator, and reorder the levels by the energies found."""
    if not (len(rotation) and len(rotation.matrix.deviations)):  # exact data cannot be fitted
        return rotation
    prepared, matrix = element.ensemble.mapped(rotation.prepared), rotation.matrix
    # A level that is gone by the second time of a fit has no energy to be sorted by.
    second = min(int(rotation.times[0] <= 0) + 1, len(rotation.times) - 1)
    lasting = matrix.minus(rotation.levels.baseline).has_signal(rotation.levels.vectors, second)
    fitted = [(np.nan, np.nan, False)] * len(rotation)
    for level in np.flatnonzero(lasting[: len(rotation)]).tolist():
        rotated = rotation.correlator(prepared.values, level, truncated=request.stop is None)
        own = replace(element, ensemble=replace(prepared, values=rotated[..., None]))
        # Given times may be far too early for a level to dominate.
        time = None if rotation.given else rotation.labels(level)[1]
        fitted[level] = _lowest_energy(own, request, sign, time)
    values, errors, credible = map(np.array, zip(*fitted, strict=True))
    order = _order(values, errors, credible, ties)
    return replace(
        rotation,
        levels=rotation.levels.take(np.r_[order, len(rotation) : len(rotation.levels)]),
        lengths=rotation.lengths[order],
        misplaced=_misplaced(values[order], errors[order], credible[order]),
    )
