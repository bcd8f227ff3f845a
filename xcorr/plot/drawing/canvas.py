"""Axes that take one series after another: offsets, styles, limits and the legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from xcorr.model.names import STEP
from xcorr.plot.drawing.backend import Axes, Line2D
from xcorr.plot.drawing.legends import literal, place_legend
from xcorr.plot.drawing.limits import Range, around, union
from xcorr.plot.drawing.series import Series
from xcorr.plot.drawing.units import fitting_ticks, symbol, time_step, with_units

COLOURS = ("C0", "C2", "C1", "C4", "C9", "C5", "C6", "C8")  # red is for answers and doubts
MARKERS = "osD^vP<>X"  # not as many as there are colours, so that no pair repeats
_OFFSETS = np.array([0, 4, -4, 8, -8, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7]) / 20
_POINTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 4, "elinewidth": 1}

GUIDE: dict[str, Any] = {"color": "0.7", "linewidth": 0.8, "zorder": 0}


@dataclass(frozen=True)
class _Record:
    name: str
    dim: str
    span: Range | None
    is_band: bool
    xlabel: str
    x: Any  # without the offset


# Kept by line and not by Axes, so that clearing the Axes forgets them.
_RECORDS: WeakKeyDictionary[Line2D, _Record] = WeakKeyDictionary()


def mark_edges(line: Any, bars: Any = (), errors: Any = 0.0) -> None:
    from xcorr.plot.drawing.edges import EdgeMarks

    line.axes.add_artist(EdgeMarks(line, bars, errors))


def error_bars(ax: Axes, x: Any, y: Any, errors: np.ndarray, **style: Any) -> Line2D:
    """Points with their bars, and a mark at the edge for each that is out of view."""
    errors = np.where(np.isfinite(errors), errors, np.nan)
    style = _POINTS | style
    series = ax.errorbar(x, y, errors if np.isfinite(errors).any() else None, **style)
    mark_edges(series.lines[0], series.lines[2], errors)
    return series.lines[0]


class Canvas:
    """An Axes, with what earlier calls drew there."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax

    def _lines_with_records(self) -> list[tuple[Line2D, _Record]]:
        return [(line, _RECORDS[line]) for line in self.ax.lines if line in _RECORDS]

    def points(
        self, series: Series, dim: str, names: Sequence[str], label: str, span: Range | None
    ) -> Line2D:
        """Draw the value and error `names` beside earlier points, keeping `span` in view."""
        x, y, errors = (series.data[name].values for name in (dim, *names[:2]))
        slot = sum(not record.is_band for _, record in self._lines_with_records())
        spacing = np.diff(np.unique(x)).min(initial=1)
        line = error_bars(
            self.ax,
            x + spacing * _OFFSETS[slot % len(_OFFSETS)],
            y,
            errors,
            label=literal(self.ax, label),
            marker=MARKERS[slot % len(MARKERS)],
        )
        _RECORDS[line] = _Record(
            series.name, dim, span, False, with_units(symbol(dim), series.data, dim), x
        )
        return line

    def band(
        self, series: Series, dim: str, ends: Range, value: float, error: float, label: str
    ) -> None:
        """A constant with its error, in the colour of the latest points of the same name."""
        style: dict[str, Any] = {}
        for line, record in self._lines_with_records():
            if not record.is_band and (record.name, record.dim) == (series.name, dim):
                style["color"] = line.get_color()
        if any(
            r.is_band and line.get_color() == style.get("color")
            for line, r in self._lines_with_records()
        ):
            style.clear()  # a second band for the same points must be told from the first
        overhang = 0.5 if dim == STEP else time_step(series.data) / 2
        x, error = [ends[0] - overhang, ends[1] + overhang], float(np.nan_to_num(error))
        (line,) = self.ax.plot(
            x, [value, value], linewidth=1, label=literal(self.ax, label), **style
        )
        self.ax.fill_between(
            x, value - error, value + error, color=line.get_color(), alpha=0.2, linewidth=0
        )
        _RECORDS[line] = _Record(
            series.name,
            dim,
            around(value, error, 2),
            True,
            with_units(symbol(dim), series.data, dim),
            ends,
        )

    def finish(self, ylabel: str, margin: float = 0.08) -> Axes:
        """Label the axes, and keep in view the spans of everything drawn so far."""
        records = [record for _, record in self._lines_with_records()]
        limits = union([record.span for record in records], margin)
        if limits is not None:
            self.ax.set_ylim(limits)
        if self.ax.get_yscale() == "linear":
            self.ax.yaxis.get_major_formatter().set_useOffset(False)  # type: ignore[attr-defined]
        fitting_ticks(self.ax.xaxis, np.concatenate([[], *(record.x for record in records)]))
        return self.labelled(", ".join(dict.fromkeys(r.xlabel for r in records)), ylabel)

    def labelled(self, xlabel: str, ylabel: str) -> Axes:
        self.ax.set(xlabel=xlabel, ylabel=ylabel)
        place_legend(self.ax)
        return self.ax
