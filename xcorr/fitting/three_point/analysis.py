"""The joint fit of a mean: each side's terms, the priors, and the average over the fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.scan import Scan, scan
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import Functions
from xcorr.fitting.three_point.model import ElementPriors, Side, Transitions
from xcorr.fitting.three_point.points import Points, points_of
from xcorr.fitting.three_point.priors import measured_width, rough_priors
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.window import NoSignalError
from xcorr.kernels.least_squares.problem import GROUP

_SCATTER = np.random.default_rng(0).standard_normal((128, GROUP)) * constants.GUESS_SCATTER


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
    """The fits that were tried, by their size, and their average if any has converged."""

    scans: dict[int, Scan[Transitions]]
    average: Average[Transitions] | None
    is_swapped: bool = False


def _sides(alone: Sequence[Analysis], size: int) -> tuple[Side, ...]:
    """Each one's fit with the kinds of term of its best, and nearest to `size` ordinary ones."""
    sides = []
    for analysis in alone:
        best = analysis.best
        assert best is not None
        alike = [
            found
            for found in analysis.scans
            if (set(found.model.kinds), found.model.signs)
            == (set(best.model.kinds), best.model.signs)
            and np.isfinite(found.score.min())
        ]
        found = min(alike, key=lambda own: (abs(own.model.terms[0] - size), own.score.min()))
        row = best.row if np.isfinite(found.score[best.row]) else int(found.score.argmin())
        is_given = any(name.endswith("gap") for name in analysis.request.priors)
        widening = 1.0 if len(alone) == 1 or is_given else constants.TWO_SIDED_GAP_WIDTH
        sides.append(Side(Fit(found, row), widening))
    return tuple(sides)


def _scan(points: Points, sides: tuple[Side, ...], priors: ElementPriors) -> Scan[Transitions]:
    """The search starts from the two-point functions' own energies, and from gaps around those."""
    model = Transitions(points, sides, priors)
    known = np.concatenate([side.fit.parameters[-len(side.is_gap) :] for side in sides])
    is_gap = np.concatenate([side.is_gap for side in sides])
    guesses = known[:, None] + np.resize(_SCATTER, (len(known), GROUP)) * is_gap[:, None]
    guesses[:, 0] = known
    guesses[is_gap, 1] = model.exponentials.centre[-len(known) :][is_gap]
    return scan(model, points.firsts, guesses)


def _analysis(data: Functions, alone: Sequence[Analysis], choices: Choices) -> Joint:
    fits = [own.best for own in alone if own.best is not None]
    if len(fits) < len(alone):
        raise NoSignalError
    points = points_of(data, fits, choices.skip, alone[0].request.textbook)
    sides = _sides(alone, constants.TRIAL_TERMS)

    def first_look(points: Points) -> Scan[Transitions]:
        return _scan(points, sides, rough_priors(data, points, sides))

    trial = first_look(points)
    priors, least = trial.model.priors, trial.score.min()
    is_swapped = (
        len(sides) > 1 and first_look(points.swapped()).score.min() < least - constants.SWAPPED
    )
    if choices.excited_width is not None:
        priors = priors._replace(excited_width=choices.excited_width)
    elif np.isfinite(least):
        width = measured_width(Fit(trial, int(trial.score.argmin())))
        priors = priors._replace(excited_width=width)
    scans: dict[int, Scan[Transitions]] = {}
    sizes = sizes_for([own.request.terms.get("ordinary") for own in alone])
    for size in sizes:
        best = [found.score.min() for found in scans.values()]
        if size == sizes[-1] and best and best[-2] - best[-1] < constants.USEFUL_TERM:
            break
        scans[size] = _scan(points, _sides(alone, size), priors)
    averaged = [scans[n] for n in scans if n >= min(constants.FEWEST_AVERAGED, sizes[-1])]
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
        return Joint({}, None)
