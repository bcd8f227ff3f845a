"""A flaw at one time of a correlator: a spike there, or a step in its size from there on.

Either is one more linear parameter, so what it would take off chi2 follows from the residuals
without a further fit. That is a score test.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from xcorr.diagnostics.constants import FALSE_ALARM
from xcorr.fitting.constants import POOR_P
from xcorr.fitting.scan import Scan
from xcorr.fitting.single import Fit
from xcorr.fitting.two_point.constants import FEWEST_TIMES
from xcorr.fitting.two_point.model import Towers


class Flaw(NamedTuple):
    """`p_value` is that of a fit that would allow for the flaw."""

    p_value: float
    time: int
    is_step: bool


def _worst_flaw(fit: Fit[Towers]) -> Flaw | None:
    """The flaw that best explains a fit's residuals, if it is no chance and leaves a good fit."""
    window, used = fit.model.window, slice(fit.first, None)
    whitening, curve = window.whitening, fit.model.exponentials.curve(fit.parameters)[0][used]
    matrix, time = whitening.matrix[used, used], window.time[used]
    times = np.unique(time)[FEWEST_TIMES + 1 :]  # a later start avoids an earlier one at no loss
    if not len(times):
        return None
    shapes = matrix @ (curve[:, None] * np.hstack([time[:, None] == times, time[:, None] >= times]))
    unabsorbed = shapes - fit.alone.white_jacobian[0, used] @ (
        fit.alone.response[0, :, used] @ shapes
    )
    overlaps = (window.white[used] - matrix @ curve) @ shapes
    variances = (unabsorbed * (whitening.white_covariance[used, used] @ unabsorbed)).sum(axis=0)
    gains = np.nan_to_num(overlaps**2 / np.maximum(variances, (shapes * unabsorbed).sum(axis=0)))
    by_chance = special.stdtrit(whitening.freedom - whitening.band, FALSE_ALARM / len(gains)) ** 2
    is_step, place = divmod(int(gains.argmax()), len(times))
    p_value = whitening.p_value(max(fit.chi2 - gains.max(), 0), *fit.alone.moments).item()
    explains = gains.max() > by_chance and p_value > POOR_P
    return Flaw(p_value, int(times[place]), bool(is_step)) if explains else None


def flaw_in(scans: list[Scan[Towers]], best: Fit[Towers]) -> Flaw | None:
    """The flaw, sought also in ranges that start before the `best` fit, which may avoid it."""
    rows = {0, best.row // 2, best.row}
    fits = [min((Fit(found, row) for found in scans), key=lambda fit: fit.score) for row in rows]
    flaws = [_worst_flaw(fit) for fit in fits if np.isfinite(fit.score)]
    return max(filter(None, flaws), default=None)
