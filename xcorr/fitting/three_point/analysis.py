"""The joint fit of a mean: each side's terms, the priors, and the average over the fits."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.scan import Scan, scan
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import Functions
from xcorr.fitting.three_point.model import ElementPriors, Transitions
from xcorr.fitting.three_point.points import Points, points_of
from xcorr.fitting.three_point.priors import measured_width, rough_priors
from xcorr.fitting.three_point.side import Side, guesses
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.window import NoSignalError


@dataclass(frozen=True)
class Choices:
    """What the user has fixed of the three-point function's range and priors."""

    skip: int | None = None
    excited_width: float | None = None

    @property
    def least_skip(self) -> int:
        """An insertion at the source or the sink has contact terms, and is used only on request."""
        return 1 if self.skip is None else self.skip


@dataclass(frozen=True)
class Joint:
    """The fits that were tried, each with its size, and their average if any has converged."""

    scans: Sequence[tuple[int, Scan[Transitions]]] = ()
    average: Average[Transitions] | None = None
    is_swapped: bool = False


def _scan(points: Points, sides: tuple[Side, ...], priors: ElementPriors) -> Scan[Transitions]:
    starts = guesses(sides, [side.fit for side in sides])
    return scan(Transitions(points, sides, priors), points.firsts, starts)


def _analysis(data: Functions, alone: Sequence[Analysis], choices: Choices) -> Joint:
    """The joint fits and their average, given each two-point function's analysis `alone`."""
    fits = [own.best for own in alone if own.best is not None]
    if len(fits) < len(alone):
        raise NoSignalError
    points = points_of(data, fits, choices.skip, alone[0].request.textbook)

    seen = constants.SHARED_SPECTRUM ** (data.shared_noise if len(alone) > 1 else 0)

    @functools.cache
    def sides_with(size: int, denser: bool = False) -> tuple[Side, ...]:
        gaps = seen * constants.DENSER if denser else seen
        return tuple(Side.of(own, size, gaps) for own in alone)

    def first_look(points: Points) -> Scan[Transitions]:
        sides = sides_with(constants.TRIAL_TERMS)
        return _scan(points, sides, rough_priors(data, points, sides))

    trial = first_look(points)
    priors, least = trial.model.priors, trial.score.min()
    is_swapped = (
        len(alone) > 1 and first_look(points.swapped()).score.min() < least - constants.SWAPPED
    )
    if choices.excited_width is not None:
        priors = priors._replace(excited_width=choices.excited_width)
    elif np.isfinite(least):
        width = measured_width(Fit(trial, int(trial.score.argmin())))
        priors = priors._replace(excited_width=width)
    scans: list[tuple[int, Scan[Transitions]]] = []
    sizes = sizes_for([own.request.terms.get("ordinary") for own in alone])
    for size in sizes:
        best = [found.score.min() for _, found in scans]
        if size == sizes[-1] and len(best) > 1 and best[-2] - best[-1] < constants.USEFUL_TERM:
            break
        scans.append((size, _scan(points, sides_with(size), priors)))
    if len(sizes) > 1:
        scans += [(n, _scan(points, sides_with(n, denser=True), priors)) for n, _ in scans[-2:]]
    averaged = [found for n, found in scans if n >= min(constants.FEWEST_AVERAGED, sizes[-1])]
    return Joint(scans, Average.of(averaged, Transitions.observables), is_swapped)


def sizes_for(fixed: Sequence[int | None]) -> Sequence[int]:
    """The numbers of ordinary terms to try, given those that are fixed for each side."""
    return constants.SIZES if None in fixed else [max(n or 0 for n in fixed)]


def analyse(data: Functions, alone: Sequence[Analysis], choices: Choices) -> Joint:
    """Fit all functions together, given the analysis of each two-point function `alone`."""
    try:
        with np.errstate(all="ignore"):  # trial energies overflow, and are then rejected
            return _analysis(data, alone, choices)
    except (NoSignalError, np.linalg.LinAlgError):
        return Joint()
