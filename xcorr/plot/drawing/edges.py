"""What happens to points at the edge of the view. Import it late: it needs matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWN, CARETLEFT, CARETRIGHT, CARETUP


class EdgeMarks(Artist):
    """An arrowhead for each point that is out of view, and faint bars for those that say little.

    Both follow the limits at the time of drawing, so they stay true after `set_ylim`.
    """

    zorder = 1.9  # just before the bars that it fades

    def __init__(self, line: Any, bars: Any, errors: Any) -> None:
        super().__init__()
        self._line, self._bars, self._errors = line, bars, errors
        self.set_in_layout(False)

    def outside(self) -> dict[Any, np.ndarray]:
        """For each arrowhead, where it goes, in shares of the Axes."""
        x, y = self._places(0).T
        across = (x >= 0) & (x <= 1)
        beyond = {CARETDOWN: across & (y < 0), CARETUP: across & (y > 1)}
        if self._line.axes.get_aspect() != "auto":  # elsewhere a narrow x range is a choice
            beyond |= {CARETLEFT: x < 0, CARETRIGHT: x > 1}
        return {mark: np.column_stack([x, y])[where].clip(0, 1) for mark, where in beyond.items()}

    def _places(self, errors: float) -> np.ndarray:
        """The positions of the points, moved by so many errors, as shares of the Axes."""
        x, y = np.asarray(self._line.get_xydata()).T
        moved = np.column_stack([x, y + errors * np.nan_to_num(self._errors)])
        ax = self._line.axes
        return (ax.transData - ax.transAxes).transform(moved)

    def draw(self, renderer: Any) -> None:
        ax = self._line.axes
        if ax is None or not self._line.get_visible():
            return
        height, lower, upper = (self._places(errors)[:, 1] for errors in (0, -1, 1))
        hidden, endless = (height < 0) | (height > 1), (lower < 0) & (upper > 1)
        for bars in self._bars:
            bars.set_alpha(np.select([hidden, endless], [0.2, 0.5], 1.0))
        for marker, places in self.outside().items():
            marks = Line2D(
                *places.T,
                linestyle="none",
                marker=marker,
                markersize=5,
                color=self._line.get_color(),
                transform=ax.transAxes,
            )
            marks.set_figure(ax.figure)
            marks.draw(renderer)
