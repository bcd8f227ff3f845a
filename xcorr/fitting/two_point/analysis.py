"""The whole fit of a mean: its window, the search for models, and each state's average."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.constants import PER_POINT_LEFT_OUT, POOR_P
from xcorr.fitting.scan import Scan
from xcorr.fitting.single import Fit
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.search import Request, search
from xcorr.fitting.two_point.window import Correlators, NoSignalError, Window, window_of


@dataclass(frozen=True)
class Analysis:
    """Every fit that was tried, and for each state asked for its average, or None."""

    request: Request
    window: Window
    scans: list[Scan[Towers]]
    averages: list[Average[Towers] | None]

    @property
    def best(self) -> Fit[Towers] | None:
        """The best fit of the first state that has one."""
        return next((one.fits[0] for one in self.averages if one is not None), None)


def eligible(scans: list[Scan[Towers]], state: int) -> list[Scan[Towers]]:
    """The scans that can give this state: an excited one needs a further term above it."""
    most = max((found.model.terms[0] for found in scans), default=0)
    fewest = max(min(state + 2, most), state + 1) if state else 1
    return [found for found in scans if found.model.terms[0] >= fewest]


def _analysis(data: Correlators, request: Request) -> Analysis | None:
    try:
        window = window_of(
            data, request.start, request.stop, fold=request.fold, textbook=request.textbook
        )
        scans = search(window, data.signs, request)
    except (NoSignalError, np.linalg.LinAlgError):
        return None
    averages = [
        Average.of(eligible(scans, state), functools.partial(Towers.observables, state=state))
        for state in request.states
    ]
    return Analysis(request, window, scans, averages)


def _is_strained(analysis: Analysis) -> bool:
    """Whether the best fit is poor, or has had to give up the first third of the window."""
    best = analysis.best
    return best is None or best.p_value < POOR_P or 3 * best.first > len(analysis.window.time)


def _score(analysis: Analysis | None) -> float:
    """The best fit's score, in a form that can be compared between windows."""
    if analysis is None or (best := analysis.best) is None:
        return np.inf
    score = best.scan.score[best.row] * analysis.window.whitening.dispersion
    return score - PER_POINT_LEFT_OUT * len(analysis.window.time)


def analyse(data: Correlators, request: Request) -> Analysis | None:
    """Fit the mean. None if the data is noise, or has too few usable times.

    Where no model describes the window with ease, its last third may be to blame: an open
    boundary, or noise that is far from Gaussian.
    """
    with np.errstate(all="ignore"):  # trial energies overflow, and are then rejected
        whole = _analysis(data, request)
        if whole is None or request.stop is not None or not _is_strained(whole):
            return whole
        first, last = whole.window.time[[0, -1]]
        shorter = _analysis(data, replace(request, stop=int(last - (last - first) // 3)))
        return min(whole, shorter, key=_score)
