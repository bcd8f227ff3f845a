"""The two-point functions' terms, and a matrix element between each pair of their states."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from xcorr.fitting.covariance import Whitening
from xcorr.fitting.model import Model
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import THREE_POINT
from xcorr.fitting.three_point.points import Points
from xcorr.fitting.three_point.side import Side
from xcorr.kernels.least_squares.problem import Exponentials, Shapes


class ElementPriors(NamedTuple):
    """The matrix of elements is normal around `centre` times the unit matrix.

    `scale` is the typical size of the ratio. The ground states' element has many times that width,
    and those that involve another state have `excited_width`.
    """

    centre: float
    scale: float
    excited_width: float


@dataclass(frozen=True)
class Transitions(Model):
    """C3 is the sum of B_nm exp(-E_n (tau - 1/2) - F_m (T - tau - 1/2)), beside each side's C2.

    With the half steps, B_nm is J_nm times the root of both terms' parts of C2 at time 1. There
    is one side if the states are equal, and B is then symmetric. Parameters are each side's
    amplitudes, the B, and each side's logarithms.
    """

    points: Points
    sides: tuple[Side, ...]
    priors: ElementPriors

    @property
    def whitening(self) -> Whitening:
        return self.points.whitening

    @property
    def white(self) -> np.ndarray:
        return self.points.white

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The initial and the final term of each B, the ground states first."""
        initial, final = self.sides[0].states.tolist(), self.sides[-1].states.tolist()
        return [(n, m) for n in initial for m in final if n <= m or len(self.sides) > 1]

    @cached_property
    def _places(self) -> list[np.ndarray]:
        """The positions of each side's own parameters, and last those of the B."""
        linear = [side.towers.exponentials.linear for side in self.sides]
        free = [len(side.towers.free_terms) for side in self.sides]
        counts = np.cumsum([*linear, len(self.pairs), *free])
        blocks, sides = np.split(np.arange(counts[-1]), counts[:-1]), len(self.sides)
        return [*(np.r_[blocks[k], blocks[sides + 1 + k]] for k in range(sides)), blocks[sides]]

    @property
    def elements(self) -> np.ndarray:
        """The positions of the B among the parameters."""
        return self._places[-1]

    def of_side(self, parameters: np.ndarray, k: int) -> np.ndarray:
        """The parameters of the initial (0) or the final (-1) two-point function."""
        return parameters[..., self._places[:-1][k]]

    def _width(self, n: int, m: int) -> float:
        """Of the prior on B_nm, whose centre is 0 but for the part that `at` ties to C2."""
        (initial, final), priors = (self.sides[0], self.sides[-1]), self.priors
        width = priors.excited_width if n or m else constants.GROUND_WIDTH * priors.scale
        if n and initial.towers.labels[n] == final.towers.labels[m]:
            width = constants.DIAGONAL_WIDTH * width
            if len(self.sides) > 1 or initial.towers.oscillates[n]:  # not tied, so it needs room
                width = np.hypot(width, priors.centre)
        return width * np.sqrt(initial.sizes[n] * final.sizes[m])

    def at(self, function: np.ndarray, time: np.ndarray, separation: np.ndarray) -> Exponentials:
        """The model at these points."""
        own = [side.at(time, function == k) for k, side in enumerate(self.sides)]
        initial, final, inside = self.sides[0], self.sides[-1], function == THREE_POINT
        before, after = time, separation - time
        offset = len(own[0].link) * (len(own) - 1)  # of the final side's energies
        rows = []  # a part's parameter, energies, factor and two times
        for place, (n, m) in zip(self.elements, self.pairs, strict=True):
            for u, v in [(before, after), (after, before)][: 1 + (len(own) == 1 and n != m)]:
                factor = inside * initial.parity(n, u) * final.parity(m, v)
                rows.append((place, n, offset + m, factor, u - 0.5, v - 0.5))
        if len(own) == 1:  # the unit matrix: a multiple of C2's terms
            for n in range(1, initial.towers.terms[0]):
                elapsed = separation - initial.towers.anchors[0, n]
                rows.append((n, n, n, inside * self.priors.centre, elapsed, 0 * elapsed))
        owners, kets, bras, *tables = map(np.array, zip(*rows, strict=True))
        shapes = [part.shapes for part in own] + [Shapes.of(*tables)]
        parts = [own[0].parts, *(part.parts + _shift(own[0]) for part in own[1:])]
        first = sum(len(part.shapes.factor) for part in own)
        parts.append(np.column_stack([owners, first + np.arange(len(rows)), kets, bras]))
        priors = np.zeros((2, sum(map(len, self._places))))
        for places, part in zip(self._places, own, strict=False):
            priors[:, places] = part.centre, part.width
        priors[1, self.elements] = [self._width(*pair) for pair in self.pairs]
        return Exponentials(
            Shapes(*map(np.concatenate, zip(*shapes, strict=True))),
            np.concatenate(parts),
            np.ascontiguousarray(block_diag(*(part.link for part in own))),
            *priors,
        )

    @cached_property
    def exponentials(self) -> Exponentials:
        return self.at(self.points.function, self.points.time, self.points.separation)

    def observables(self, parameters: np.ndarray) -> np.ndarray:
        """The matrix element, and the initial and the final energy."""
        ends = [(self.sides[k].towers, self.of_side(parameters, k)) for k in (0, -1)]
        initial, final = (towers.amplitudes(own, 1)[..., 0, 0] for towers, own in ends)
        # The root of their product, with the sign that the ratio has if both are negative.
        element = parameters[..., self.elements[0]] / (final * np.sqrt(initial / final))
        return np.stack([element, *(towers.energies(own)[..., 0] for towers, own in ends)], -1)

    def penalty(self, parameters: np.ndarray) -> np.ndarray:
        penalties = [
            s.towers.penalty(self.of_side(parameters, k)) for k, s in enumerate(self.sides)
        ]
        return np.where(np.isnan(self.observables(parameters)[..., 0]), np.inf, sum(penalties))

    def is_same_minimum(self, parameters: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        same = np.isfinite(self.observables(parameters)[..., 0])
        for k, side in enumerate(self.sides):
            same &= side.towers.is_same_minimum(
                *(self.of_side(p, k) for p in (parameters, of_mean))
            )
        return same


def _shift(before: Exponentials) -> list[int]:
    """What to add to the `parts` of a sum that is appended to another."""
    return [before.linear, len(before.shapes.factor), len(before.link), len(before.link)]
