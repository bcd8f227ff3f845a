"""Which kinds of term the data needs, and the scales of their priors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xcorr.fitting.scan import Scan, scan
from xcorr.fitting.two_point import constants
from xcorr.fitting.two_point.guesses import Ritz, best_logarithms, guesses, ritz_gaps
from xcorr.fitting.two_point.model import Family, Terms, Towers
from xcorr.fitting.two_point.priors import KINDS, Given, Priors
from xcorr.fitting.two_point.window import Window

_TOWER = -1  # as many oscillating terms as ordinary ones


@dataclass(frozen=True)
class Request:
    """What the user has fixed. `terms` lacks the kinds whose number is to be chosen.

    `hidden` is the size, over the correlator, of the excited states allowed where none is seen.
    """

    states: tuple[int, ...] = (0,)
    terms: Mapping[str, int] = field(default_factory=dict)
    start: int | None = None
    stop: int | None = None
    priors: Given = field(default_factory=dict)
    fold: bool = True
    textbook: bool = False
    hidden: float = constants.UNSEEN_EXCITED

    @property
    def sizes(self) -> range:
        """The numbers of ordinary terms to try."""
        if "ordinary" in self.terms:
            return range(self.terms["ordinary"], self.terms["ordinary"] + 1)
        return range(1, max(constants.MOST_TERMS, max(self.states) + 3) + 1)


@dataclass(frozen=True)
class Form:
    """The signs of a model's halves, and its number of terms of each kind but the ordinary."""

    signs: tuple[int, ...]
    oscillating: int = 0
    backward: int = 0
    backward_oscillating: int = 0
    thermal: int = 0
    constant: int = 0
    flips: int = 0  # of signs that the data was too short to show

    def terms(self, ordinary: int) -> Terms:
        oscillating = ordinary if self.oscillating == _TOWER else self.oscillating
        backward = self.backward, self.backward_oscillating
        return ordinary, oscillating, *backward, self.thermal, self.constant

    @property
    def penalty(self) -> float:
        """In chi2: most correlators need no further kind, and each is a chance to fit noise."""
        return constants.KIND_PENALTY * (int(np.count_nonzero(self.terms(1)[1:])) + self.flips)


def _neighbours(form: Form, window: Window, open_signs: list[int]) -> Iterator[Form]:
    """The forms with one more kind of term, or another sign in a channel whose sign is open."""
    if not form.oscillating:
        yield replace(form, oscillating=1)
    if form.oscillating != _TOWER:
        yield replace(form, oscillating=_TOWER)
    if not all(form.signs) and form.backward < constants.MOST_BACKWARD:
        yield replace(form, backward=form.backward + 1)
    if not all(form.signs) and (form.oscillating or form.backward):  # a staggered baryon
        count = min(form.backward_oscillating + 1, constants.MOST_BACKWARD)
        backward = max(form.backward, count)
        yield replace(form, oscillating=_TOWER, backward=backward, backward_oscillating=count)
    if not (form.thermal or form.constant) and -1 not in form.signs:
        yield replace(form, constant=1)
    if not form.thermal and all(form.signs):
        yield replace(form, thermal=1, constant=0)
    for k in open_signs:
        if form.signs[k] == 1:
            signs = (*form.signs[:k], -1, *form.signs[k + 1 :])
            yield replace(form, signs=signs, flips=form.flips + 1)
    if open_signs and not form.thermal:
        signs = tuple(0 if k in open_signs else sign for k, sign in enumerate(form.signs))
        yield replace(form, signs=signs, backward=max(form.backward, 1))


def _firsts(window: Window, request: Request, most: int, constant: bool) -> np.ndarray:
    """The first points of the ranges: evenly spread, and never so late that only noise is left."""
    if request.start is not None:
        return np.zeros(1, np.int64)
    last = (window.above_constant if constant else window).last_start
    times = np.unique(window.time[window.time <= last])
    starts = times[:: math.ceil(len(times) / most)]
    return np.searchsorted(window.time, starts)


@dataclass(frozen=True)
class _Scanner:
    """Scans a form with each number of ordinary terms in `sizes`."""

    window: Window
    ritz: Ritz
    priors: tuple[Priors, Priors]  # without and with a constant
    firsts: np.ndarray
    sizes: range
    families: dict[Any, Family] = field(default_factory=dict, init=False)  # which keep their shapes

    def __call__(self, form: Form, relatives: Sequence[Scan] = ()) -> list[Scan]:
        scans: list[Scan] = []
        relative = min(relatives, key=lambda found: found.score.min(), default=None)
        family = Family(self.window, form.signs, self.priors[form.constant])
        family = self.families.setdefault((form.signs, form.constant), family)
        known = {} if relative is None else best_logarithms(relative)
        for size in range(1, self.sizes[-1] + 1):  # each is the next one's starting point
            model = Towers(family, form.terms(size))
            starts = guesses(model, self.ritz, known, scans[-1] if scans else None)
            scans.append(scan(model, self.firsts, starts, form.penalty))
        return scans[self.sizes[0] - 1 :]


def _best_score(scans: list[Scan]) -> float:
    return min(found.score.min() for found in scans)


def _tried_forms(
    scanner: _Scanner, signs: tuple[int | None, ...], fixed: Mapping[str, int]
) -> dict[Form, list[Scan]]:
    """Add one kind of term at a time, for as long as that improves the score."""
    window = scanner.window
    open_signs = [k for k, sign in enumerate(signs) if sign is None and window.period]
    kinds: dict[str, Any] = {kind: fixed[kind] for kind in KINDS[1:] if kind in fixed}
    best = Form(tuple(1 if k in open_signs else s or 0 for k, s in enumerate(signs)), **kinds)
    tried = {best: scanner(best)}
    while True:
        for form in _neighbours(best, window, open_signs):
            if (form := replace(form, **kinds)) not in tried:
                tried[form] = scanner(form, tried[best])
        previous, best = best, min(tried, key=lambda form: _best_score(tried[form]))
        if best == previous:
            return tried


def _measured_priors(scans: list[Scan], hidden: float) -> Priors:
    """Priors whose scales are those of the states that the first pass has seen."""
    rough = scans[0].model.priors
    scores = np.array(
        [found.score + constants.TERM_PENALTY * found.model.terms[0] for found in scans]
    )
    weights = np.exp((scores.min() - scores) / 2)
    logarithms = np.full((*scores.shape, 2), np.log(rough.gap))
    for own, found in zip(logarithms, scans, strict=True):
        seen = min(found.model.terms[0], 2)
        own[:, :seen] = found.parameters[:, found.model.exponentials.linear :][:, :seen]
    energy, gap = np.exp(np.average(logarithms[weights > 0], 0, weights[weights > 0]))

    size, row = np.unravel_index(scores.argmin(), scores.shape)
    model, parameters = scans[size].model, scans[size].parameters[row].copy()
    window, ground = model.window, np.abs(model.amplitudes(parameters, model.window.step)[0])
    parameters[window.channels : model.terms[0] * window.channels] = 0
    excess = np.abs(window.value - model.exponentials.curve(parameters)[0])
    excess *= np.exp((energy + gap) * (window.time - window.step))
    first = [excess[window.channel == k][:2].max(initial=0) for k in range(window.channels)]
    early = np.maximum(rough.early / 2, ground)
    # Excited states may cancel in one channel, so it is allowed as much as any other shows.
    floor = min(np.max(first / early), 1)
    return replace(
        rough,
        energy=energy,
        gap=constants.MERGED * gap,
        gap_width=constants.GAP_WIDTH,
        early=early,
        excited=np.clip(first, floor * early, constants.MOST_EXCITED * early),
        hidden=hidden * early,
    )


def search(window: Window, signs: tuple[int | None, ...], request: Request) -> list[Scan]:
    """Every fit that is worth averaging over; none if nothing converges."""
    sizes = request.sizes if "ordinary" in request.terms else range(1, constants.TRIAL_TERMS + 1)
    trial = _Scanner(
        window=window,
        ritz=ritz_gaps(window),
        priors=(
            Priors.rough(window, request.priors, False),
            Priors.rough(window, request.priors, True),
        ),
        firsts=_firsts(
            window, request, constants.TRIAL_STARTS, bool(request.terms.get("constant"))
        ),
        sizes=sizes,
    )
    tried = _tried_forms(trial, signs, request.terms)
    ranked = sorted(tried, key=lambda form: _best_score(tried[form]))
    least = _best_score(tried[ranked[0]])
    if not np.isfinite(least):
        return []
    final = replace(
        trial,
        priors=(_measured_priors(tried[ranked[0]], request.hidden),) * 2,
        firsts=_firsts(window, request, constants.STARTS, bool(ranked[0].constant)),
        sizes=request.sizes,
    )
    contenders = [
        form
        for form in ranked[: constants.MOST_CONTENDERS]
        if _best_score(tried[form]) < least + constants.CONTENDER
    ]
    # The trial had few terms, and another kind may have stood in for the missing ones.
    forms = dict.fromkeys([*contenders, next(iter(tried))])
    return [found for form in forms for found in final(form, tried[form])]
