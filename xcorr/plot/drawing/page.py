"""A page of a report. Its layout is fixed, in inches, so it looks the same in any file."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.legends import no_mathtext
from xcorr.plot.drawing.units import fitting_ticks
from xcorr.statistics.verdicts import BY_NAME, Doubt

WIDTH, MARGIN, LABELS = 14.0, 0.3, 0.95  # LABELS is the room to the left of a panel
MAIN, STRIP, ABOVE, BELOW = 2.7, 1.0, 0.62, 0.62  # a panel, the strip under it, and their margins
GOOD, BAD = "#1a7f37", "#b42318"

_FONT, _LINE, _LETTER = 9.5, 0.18, 0.072


def wrapped(text: str, width: int) -> list[str]:
    """Lines that keep each equation whole."""
    lines = textwrap.wrap(text.replace(" = ", "\0=\0"), width, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


class Page:
    """Is filled from the top down to its `height`. Without a figure it only measures that."""

    def __init__(self, figure: Any = None, size: Any = (1, 1), corner: Any = (0, 0)) -> None:
        self.figure, self._size, self._corner, self.height = figure, size, corner, MARGIN

    def _figure_position(self, x: float, y: float) -> tuple[float, float]:
        return (self._corner[0] + x) / self._size[0], 1 - (self._corner[1] + y) / self._size[1]

    def text(self, x: float, text: str, **style: Any) -> None:
        if self.figure is not None:
            position = self._figure_position(x, self.height)
            no_mathtext(self.figure.text(*position, text, va="top", **style))

    def paragraph(self, x: float, width: float, text: str, **style: Any) -> float:
        """Write wrapped text without moving down, and return its height."""
        lines = wrapped(text, int(width / _LETTER))
        self.text(x, "\n".join(lines), size=_FONT, linespacing=1.35, **style)
        return len(lines) * _LINE

    def note(self, text: str, **style: Any) -> None:
        """Add a paragraph across the page."""
        self.height += self.paragraph(MARGIN, WIDTH - 2 * MARGIN, text, **style)

    def title(self, text: str) -> None:
        self.text(MARGIN, text, size=15)
        self.height += 0.4

    def heading(self, answer: str, verdict: str, own: Iterable[Doubt] = ()) -> None:
        """Add an answer with its verdict, and explain each doubt, in its `own` words if given."""
        self.text(MARGIN, answer, size=17, weight="bold")
        self.height += 0.05
        colour = GOOD if verdict == "ok" else BAD
        self.text(WIDTH / 3 + LABELS, f"verdict: {verdict}", size=13, color=colour)
        self.height += 0.33
        known = BY_NAME | {doubt.name: doubt for doubt in own}
        for name in verdict.split(", "):
            if name in known:
                self.note(f"{name.capitalize()}: {known[name].explained()}.", color=BAD)

    def axes(
        self, x: float, y: float, width: float, height: float = MAIN + STRIP, **options: Any
    ) -> Axes:
        """A panel that starts `y` below what is filled."""
        corner = self._figure_position(x, self.height + y + height)
        ax = self.figure.add_axes((*corner, *np.divide((width, height), self._size)), **options)
        ax.tick_params(labelsize=9)
        ax.ticklabel_format(useOffset=False)
        fitting_ticks(ax.xaxis)
        return ax

    def axes_with_strip(self, x: float, width: float) -> tuple[Axes, Axes]:
        ax = self.axes(x, ABOVE, width, MAIN)
        ax.tick_params(labelbottom=False)
        return ax, self.axes(x, ABOVE + MAIN + 0.08, width, STRIP - 0.08, sharex=ax)

    def columns(self, captions: Sequence[str], draw: Callable[[np.ndarray, float], Any]) -> None:
        """Add a row of panels above their captions. `draw` gets their left edges and width."""
        column = (WIDTH - 2 * MARGIN) / len(captions)
        lefts, width = MARGIN + LABELS + column * np.arange(len(captions)), column - LABELS
        if self.figure is not None:
            draw(lefts, width)
        self.height += ABOVE + MAIN + STRIP + BELOW
        pairs = zip(lefts, captions, strict=True)
        self.height += MARGIN + max(self.paragraph(x - 0.3, width + 0.3, t) for x, t in pairs)
