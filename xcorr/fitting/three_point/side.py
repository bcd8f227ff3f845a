"""The states on one side of the current: before it, or after it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xcorr.fitting.covariance import Whitening
from xcorr.fitting.model import Model
from xcorr.fitting.scan import Scan, scan
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.constants import TERM_PENALTY
from xcorr.fitting.two_point.model import Towers
from xcorr.kernels.least_squares.problem import GROUP, Exponentials

_SCATTER = np.random.default_rng(0).standard_normal((128, GROUP)) * constants.GUESS_SCATTER
_LOWEST_OSCILLATING = ("oscillating", 0)


def _place_of(towers: Towers, term: tuple[str, int]) -> int:
    """The position of a term's logarithm among the parameters."""
    return towers.exponentials.linear + towers.free_terms.index(term)


def _prior_of(towers: Towers, term: tuple[str, int]) -> tuple[float, float]:
    place = _place_of(towers, term)
    return towers.exponentials.centre[place], towers.exponentials.width[place]


def _around_the_seen(scans: Sequence[Scan[Towers]]) -> tuple[float, float]:
    """A prior around the lowest oscillating energy of the fit that has no spare terms.

    A spare term has no amplitude in C2, and could sink far below the ground state. It would then
    dominate C3, where the width of its elements does not follow its energy.
    """
    found = min(scans, key=lambda own: own.score.min() + TERM_PENALTY * sum(own.model.terms))
    row, place = found.score.argmin(), _place_of(found.model, _LOWEST_OSCILLATING)
    width = constants.OSCILLATING_ERRORS * np.linalg.norm(found.root[row, place])
    return found.parameters[row, place], min(width, found.model.exponentials.width[place])


@dataclass(frozen=True)
class Side(Model):
    """The model of a two-point function's own fit `alone`, with other priors on its logarithms.

    `changed` has their centres and widths, by kind and level.
    """

    alone: Fit[Towers]
    changed: Mapping[tuple[str, int], tuple[float, float]]

    @classmethod
    def of(cls, analysis: Analysis, size: int, gaps: np.ndarray) -> "Side":
        """With the kinds of term of the best fit, and the nearest to `size` ordinary ones.

        `gaps` multiply the centres and the widths of the priors on the gaps between those.
        """
        ground = analysis.ground
        assert ground is not None
        best = ground.fits[0]
        form = set(best.model.kinds), best.model.signs
        alike = [own for own in analysis.scans if (set(own.model.kinds), own.model.signs) == form]
        alike = [own for own in alike if np.isfinite(own.score.min())]
        found = min(alike, key=lambda own: (abs(own.model.terms[0] - size), own.score.min()))
        row = best.row if np.isfinite(found.score[best.row]) else int(found.score.argmin())
        changed, given = {}, analysis.request.priors
        for level in range(1, 1 if "gap" in given else found.model.terms[0]):
            centre, width = _prior_of(found.model, ("ordinary", level))
            changed["ordinary", level] = centre + np.log(gaps[0]), width * gaps[1]
        if "energy" not in given:  # else a spare term could sink below it, and pass for it
            energy, error = ground.value[0], ground.error[0]
            changed["ordinary", 0] = np.log(energy), constants.GROUND_ERRORS * error / energy
        if "oscillating" in form[0] and "oscillating_energy" not in given:
            changed[_LOWEST_OSCILLATING] = _around_the_seen(alike)
        return cls(Fit(found, row), changed)

    @property
    def towers(self) -> Towers:
        return self.alone.model

    @property
    def whitening(self) -> Whitening:
        return self.towers.whitening

    @property
    def white(self) -> np.ndarray:
        return self.towers.white

    @cached_property
    def is_gap(self) -> np.ndarray:
        """For each logarithm: true, or false if it is that of a kind's lowest energy."""
        return np.array([level > 0 for _, level in self.towers.free_terms])

    @cached_property
    def exponentials(self) -> Exponentials:
        own = self.towers.exponentials
        priors = np.array([own.centre, own.width])
        for term, prior in self.changed.items():
            priors[:, _place_of(self.towers, term)] = prior
        return own._replace(centre=priors[0], width=priors[1])

    def at(self, time: np.ndarray, own: np.ndarray) -> Exponentials:
        """The two-point function at the points that are its `own`, and zero at the others."""
        return self.exponentials._replace(shapes=self.towers.at(time, np.where(own, 0, -1)).shapes)

    def penalty(self, parameters: np.ndarray) -> np.ndarray:
        return self.towers.penalty(parameters)

    @cached_property
    def fit(self) -> Fit:
        """To the two-point function by itself, with these priors."""
        found = scan(self, np.array([self.alone.first]), guesses([self], [self.alone]))
        return Fit(found, 0) if np.isfinite(found.score[0]) else self.alone

    @cached_property
    def states(self) -> np.ndarray:
        """The terms that move forward from the source."""
        return np.flatnonzero(np.isin(self.towers.kinds, ["ordinary", "oscillating"]))

    @cached_property
    def sizes(self) -> np.ndarray:
        """For each term, the root mean square of its part in the correlator at time 1."""

        def at_one(_: Model, parameters: np.ndarray) -> np.ndarray:
            return self.towers.amplitudes(parameters, 1)[..., 0]

        spread = self.fit.gradients(at_one) @ self.fit.scan.root[self.fit.row]
        return np.hypot(at_one(self, self.fit.parameters), np.linalg.norm(spread, axis=1))

    def forward(self, parameters: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Over (..., time): the part of C2 that moves forward from the source."""
        energies, amplitudes = self.towers.energies(parameters), self.towers.amplitudes(parameters)
        terms = [
            amplitudes[..., n, :] * self.parity(n, time) * np.exp(-energies[..., n, None] * time)
            for n in self.states
        ]
        return np.sum(terms, axis=0)

    def parity(self, term: int, time: np.ndarray) -> np.ndarray:
        return np.where(self.towers.oscillates[term], 1.0 - 2 * (time % 2), 1.0)


def guesses(sides: Sequence[Side], fits: Sequence[Fit]) -> np.ndarray:
    """Over (logarithm, lane): the `fits`' energies, with gaps around theirs or the priors'."""
    pairs = zip(sides, fits, strict=True)
    known = np.concatenate([fit.parameters[-len(side.is_gap) :] for side, fit in pairs])
    centre = np.concatenate([side.exponentials.centre[-len(side.is_gap) :] for side in sides])
    is_gap = np.concatenate([side.is_gap for side in sides])[:, None]
    scatter = np.resize(_SCATTER, (len(known), GROUP)) * (np.arange(GROUP) > 1)
    gaps = np.where(np.arange(GROUP) % 3 == 1, centre[:, None], known[:, None]) + scatter
    return np.where(is_gap, gaps, known[:, None])
