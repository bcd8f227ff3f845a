"""The priors of a fit: the user's, and defaults whose scales are measured on the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xcorr.fitting.two_point import constants
from xcorr.fitting.two_point.window import Window

KINDS = ("ordinary", "oscillating", "backward", "backward_oscillating", "thermal", "constant")

Given = Mapping[str, np.ndarray]  # rows of (mean, width); the last row serves all further terms


def prior_name(kind: str, quantity: str) -> str:
    return quantity if kind == "ordinary" else f"{kind}_{quantity}"


@dataclass(frozen=True)
class Priors:
    """Log-normal priors on energies and gaps, and normal ones around zero on amplitudes.

    The sizes are by channel: `early` bounds the correlator one step from 0, `excited` the part of
    it that is not the ground state, and `late` the correlator at the end of the window. `hidden`
    is what a first excited state is allowed even if none is seen.
    """

    energy: float
    gap: float
    gap_width: float
    early: np.ndarray
    excited: np.ndarray
    hidden: np.ndarray
    late: np.ndarray
    step: int
    given: Given
    unit: np.ndarray  # of the window's values, in the user's terms

    @classmethod
    def rough(cls, window: Window, given: Given, constant: bool) -> "Priors":
        """Wide enough for any lattice spacing in use, for a first look at the data.

        With a `constant` among the terms, the states' scales are read off what lies above it.
        """
        states = window.above_constant if constant else window
        first, energy = int(window.time[0]), states.effective_mass
        early = 2 * states.size_at(first) * np.exp(energy * (first - window.step))
        return cls(
            energy=energy,
            gap=constants.FIRST_GAP / window.step,
            gap_width=constants.FIRST_GAP_WIDTH,
            early=early,
            excited=early,
            hidden=early,
            late=2 * window.size_at(window.time[-1]),
            step=window.step,
            given=given,
            unit=window.unit,
        )

    def _given(self, kind: str, quantity: str, index: int) -> np.ndarray | None:
        """The user's prior on a term's quantity, if any. The last one serves all higher terms."""
        rows = self.given.get(prior_name(kind, quantity)) if self.given else None
        return None if rows is None else rows[min(index, len(rows) - 1)]

    def has_amplitudes(self, kind: str) -> bool:
        return prior_name(kind, "amplitude") in self.given

    def logarithm(self, kind: str, level: int) -> tuple[float, float]:
        """Centre and width for a kind's lowest energy, or for the gap below a higher level."""
        given = self._given(kind, "gap", level - 1) if level else self._given(kind, "energy", 0)
        if given is not None:
            return math.log(given[0]), given[1] / given[0]
        if level:
            return math.log(self.gap * constants.GROWTH ** (level - 1)), self.gap_width
        centres = {"oscillating": self.energy + self.gap / 2, "thermal": self.energy / 3}
        width = constants.GROUND_WIDTH if kind == "ordinary" else constants.OTHER_WIDTH
        return math.log(centres.get(kind, self.energy)), width

    def _excited_widths(self, level: int) -> np.ndarray:
        """States that nothing shows have like amplitudes at time 0, so heavier ones are smaller."""
        above_first = self.gap * sum(constants.GROWTH**n for n in range(1, level))
        return np.maximum(self.excited, self.hidden * math.exp(-above_first * self.step))

    def amplitudes(self, kind: str, level: int) -> list[tuple[float, float]]:
        """Centre and width for each channel."""
        given = self._given(kind, "amplitude", level)
        if given is not None:
            return [(given[0] / unit, given[1] / unit) for unit in self.unit]
        if kind == "ordinary":
            widths = self._excited_widths(level) if level else constants.UNCONSTRAINED * self.early
        else:
            widths = self.early if kind == "oscillating" else self.late
        return [(0.0, width) for width in widths.tolist()]
