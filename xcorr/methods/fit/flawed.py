"""The times that a fit leaves out for not going with the others."""

from collections.abc import Sequence

import numpy as np

from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.search import Request
from xcorr.methods.fit.channels import Channel


def mirror_period(analysis: Analysis | None) -> float:
    """The period of the best fit's images, or NaN if it has none."""
    if analysis and analysis.best and any(analysis.best.model.signs):
        return analysis.window.period or np.nan
    return np.nan


def flawed_times(analysis: Analysis | None, channels: Sequence[Channel]) -> np.ndarray:
    """Over (channel, time): breaks of the symmetry, and a spike or the unused side of a step."""
    flawed, times = np.array([own.flawed for own in channels]), channels[0].element.times
    if not (analysis and analysis.best and (flaw := analysis.flaw)):
        return flawed
    period = mirror_period(analysis)
    folded = np.array(analysis.best.model.signs, bool)[:, None] & (2 * flaw.time <= period)
    distance = np.where(folded, np.minimum(times, period - times), times)
    if not flaw.is_step:
        return flawed | (distance == flaw.time)
    return flawed | ((distance >= flaw.time) == (analysis.window.time[-1] < flaw.time))


def has_flaw_in_range(
    analysis: Analysis | None, request: Request, channels: Sequence[Channel]
) -> bool:
    """Whether a flawed time lies between the start and the stop that the user has given."""
    times, period = channels[0].element.times, mirror_period(analysis)
    flawed = times[flawed_times(analysis, channels).any(axis=0)]
    if request.fold and 2 * (request.start or 0) < period:
        flawed = np.minimum(flawed, period - flawed)
    start, stop = request.start or times[0], request.stop or times[-1]
    return bool(((start <= flawed) & (flawed <= stop)).any())
