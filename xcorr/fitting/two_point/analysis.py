"""The whole fit of a mean: its window, the search for models, and each state's average."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.constants import PER_POINT_LEFT_OUT, POOR_P
from xcorr.fitting.scan import Scan
from xcorr.fitting.single import Fit
from xcorr.fitting.two_point import constants
from xcorr.fitting.two_point.flaws import Flaw, flaw_in
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.search import Request, search
from xcorr.fitting.two_point.window import Correlators, NoSignalError, Window, window_of

Scans = list[Scan[Towers]]


@dataclass(frozen=True)
class Analysis:
    """Every fit that was tried, and for each state asked for its average, or None.

    `ambiguity` is the weight of the fits that were left out for taking another term for the ground
    state. `flaw` is a time that the best fit leaves out, or a step that it does not cross.
    """

    request: Request
    window: Window
    scans: Scans
    ambiguity: float
    flaw: Flaw | None = None

    @functools.cached_property
    def averages(self) -> list[Average[Towers] | None]:
        return [self.average(state) for state in self.request.states]

    @functools.cached_property
    def ground(self) -> Average[Towers] | None:
        """The ground state's average, on which every choice rests, whatever is asked for."""
        return Average.of(self.scans, functools.partial(Towers.observables, state=0))

    def average(self, state: int) -> Average[Towers] | None:
        observe = functools.partial(Towers.observables, state=state)
        return Average.of(eligible(self.scans, state), observe) if state else self.ground

    @property
    def best(self) -> Fit[Towers] | None:
        """The best fit of the first state that has one."""
        return next((one.fits[0] for one in self.averages if one is not None), None)


def eligible(scans: Scans, state: int) -> Scans:
    """The scans that can give this state: an excited one needs a further term above it."""
    most = max((found.model.terms[0] for found in scans), default=0)
    fewest = max(min(state + 2, most), state + 1) if state else 1
    return [found for found in scans if found.model.terms[0] >= fewest]


def _with_one_ground_state(scans: Scans) -> tuple[Scans, float]:
    """Without the fits that disagree with most about the lightest term, and their weight.

    One fit's thermal term or constant is another's ground state, and an average of the two
    readings would be neither.
    """
    scores = np.array([found.score for found in scans])
    energies = np.array([found.model.energies(found.parameters)[:, 0] for found in scans])
    thermal = np.array([found.model.has_light_term for found in scans])
    if not np.isfinite(scores[thermal]).any():
        return scans, 0.0
    above = energies[thermal].flat[scores[thermal].argmin()]
    light = (energies < constants.HEAVIEST_THERMAL * above) & ~thermal[:, None]
    weights = np.exp((scores.min() - scores) / 2)
    share = weights[light].sum() / weights.sum()
    dropped = light if share < 0.5 else np.broadcast_to(thermal[:, None], light.shape)
    kept = [
        replace(found, score=np.where(own, np.inf, found.score))
        for found, own in zip(scans, dropped, strict=True)
    ]
    return kept, weights[dropped].sum() / weights.sum()


def _analysis(data: Correlators, request: Request) -> Analysis | None:
    """The fits to one window, or None if none converges."""
    try:
        window = window_of(
            data, request.start, request.stop, fold=request.fold, textbook=request.textbook
        )
        scans = search(window, data.signs, request)
    except (NoSignalError, np.linalg.LinAlgError):
        return None
    if not any(np.isfinite(found.score).any() for found in scans):
        return None
    return Analysis(request, window, *_with_one_ground_state(scans))


def _ground_state_of(analysis: Analysis) -> Average[Towers]:
    assert analysis.ground is not None
    return analysis.ground


def _without_vacuum(data: Correlators, analysis: Analysis) -> Analysis:
    """Fitted again with a constant, if the ground state hardly falls, and may not fall at all."""
    request, window, ground = analysis.request, analysis.window, _ground_state_of(analysis)
    energy, error = ground.value[0], ground.error[0]
    reach = max(np.ptp(window.time), (window.period or 0) / 2)
    power = 2 if all(ground.fits[0].model.signs) else 1  # of the energy, that a flat term shows
    flat = energy * reach < 1 and energy < constants.FALLS_CLEARLY * power * error
    if not flat or "constant" in request.terms or "energy" in request.priors:
        return analysis
    again = _analysis(data, replace(request, terms={**request.terms, "constant": 1}))
    return again or analysis


def _without_flaw(data: Correlators, analysis: Analysis) -> Analysis:
    """Fitted again without a spike, or on the side of a step that tells more."""
    request, ground = analysis.request, _ground_state_of(analysis)
    if (flaw := flaw_in(analysis.scans, ground.fits[0])) is None:
        return analysis
    if flaw.is_step:
        again = _analysis(data, replace(request, stop=flaw.time - 1))
    else:
        made_of = analysis.window.averaging[:, analysis.window.time == flaw.time].any(axis=1)
        mean = np.where(made_of.reshape(data.mean.shape), np.nan, data.mean)
        again = _analysis(replace(data, mean=mean), request)
    if again is None:
        return analysis
    avoided = analysis.window.time[ground.fits[0].first] >= flaw.time
    if avoided and ground.error[0] < _ground_state_of(again).error[0]:
        again = analysis
    return replace(again, flaw=flaw)


def _score(analysis: Analysis) -> float:
    """The best fit's score, in a form that can be compared between windows."""
    weights = analysis.window.whitening
    score = _ground_state_of(analysis).fits[0].score * weights.dispersion / weights.tails
    return score - PER_POINT_LEFT_OUT * len(analysis.window.time)


def _without_last_third(data: Correlators, analysis: Analysis) -> Analysis:
    """The better of the whole window and its first two thirds, if the whole is hard to fit.

    Its end may then be to blame: an open boundary, or noise that is far from Gaussian.
    """
    best, time = _ground_state_of(analysis).fits[0], analysis.window.time
    if analysis.flaw or not (best.p_value < POOR_P or 3 * best.first > len(time)):
        return analysis
    again = _analysis(data, replace(analysis.request, stop=int(time[-1] - np.ptp(time) // 3)))
    return min(analysis, again or analysis, key=_score)


def analyse(data: Correlators, request: Request) -> Analysis | None:
    """Fit the mean. None if the data is noise, has too few usable times, or nothing converges."""
    steps = [_without_vacuum]
    if request.stop is None:
        # Where the user has named the terms, a flaw in the residuals may be their choice's.
        steps += [_without_flaw] * ("ordinary" not in request.terms) + [_without_last_third]
    with np.errstate(all="ignore"):  # trial energies overflow, and are then rejected
        analysis = _analysis(data, request)
        for step in steps:
            analysis = analysis and step(data, analysis)
    return analysis
