"""Axes that take one series after another: offsets, styles, limits and the legend."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from xcorr.extras import require
from xcorr.model.names import STEP, T0, TIME
from xcorr.plot.limits import Range, union

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_SYMBOLS = {STEP: "$n$", TIME: "$t$", T0: "$t_0$"}
_MARKERS = "osD^vP<>X"  # not as many as there are colours, so that no pair repeats
_OFFSETS = np.array([0, 4, -4, 8, -8, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7]) / 20
_LONGEST_LEGEND_INSIDE = 5


@dataclass(frozen=True)
class _Record:
    name: str
    dim: str
    span: Range | None
    is_band: bool


# Kept by line and not by Axes, so that clearing the Axes forgets them.
_RECORDS: "WeakKeyDictionary[Line2D, _Record]" = WeakKeyDictionary()


def symbol(dim: str) -> str:
    return _SYMBOLS.get(dim, dim)


class Canvas:
    """`ax`, or a new figure's Axes, with what earlier calls drew there."""

    def __init__(self, ax: "Axes | None") -> None:
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot", "plot()")
            ax = pyplot.subplots(layout="constrained")[1]
        elif not hasattr(ax, "errorbar"):
            raise ValueError(f"ax is a {type(ax).__name__}: give one matplotlib Axes")
        self.ax: Axes = ax

    def _drawn(self) -> "list[tuple[Line2D, _Record]]":
        return [(line, _RECORDS[line]) for line in self.ax.lines if line in _RECORDS]

    def points(
        self,
        dim: str,
        x: np.ndarray,
        y: np.ndarray,
        errors: np.ndarray,
        *,
        name: str,
        label: str,
        span: Range | None,
    ) -> "Line2D":
        """Points with error bars, beside the earlier ones. `span` is the range to keep in view."""
        slot = sum(not record.is_band for _, record in self._drawn())
        line = self.ax.errorbar(
            x + _OFFSETS[slot % len(_OFFSETS)],
            y,
            errors if np.isfinite(errors).any() else None,
            label=label,
            linestyle="none",
            marker=_MARKERS[slot % len(_MARKERS)],
            markersize=4,
            elinewidth=1,
        ).lines[0]
        _RECORDS[line] = _Record(name, dim, span, is_band=False)
        return line

    def band(
        self, dim: str, ends: Range, value: float, error: float, *, name: str, label: str
    ) -> None:
        """A constant with its error, in the colour of the latest points of the same name."""
        style: dict[str, Any] = {}
        for line, record in self._drawn():
            if not record.is_band and (record.name, record.dim) == (name, dim):
                style["color"] = line.get_color()
        if any(r.is_band and line.get_color() == style.get("color") for line, r in self._drawn()):
            style.clear()  # a second band for the same points must be told from the first
        x, error = [ends[0] - 0.5, ends[1] + 0.5], float(np.nan_to_num(error))
        (line,) = self.ax.plot(x, [value, value], linewidth=1, label=label, **style)
        self.ax.fill_between(
            x, value - error, value + error, color=line.get_color(), alpha=0.2, linewidth=0
        )
        span = (value - 2 * error, value + 2 * error) if np.isfinite(value) else None
        _RECORDS[line] = _Record(name, dim, span, is_band=True)

    def finish(self, ylabel: str, margin: float = 0.08) -> "Axes":
        """Label the axes, and keep in view the spans of everything drawn so far."""
        records = [record for _, record in self._drawn()]
        limits = union([record.span for record in records], margin)
        if limits is not None:
            self.ax.set_ylim(limits)
        self.whole_ticks()
        return self.labelled(", ".join(dict.fromkeys(symbol(r.dim) for r in records)), ylabel)

    def whole_ticks(self) -> None:
        ticker = require("matplotlib.ticker", "plot", "plot()")
        self.ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5], integer=True))

    def labelled(self, xlabel: str, ylabel: str) -> "Axes":
        self.ax.set(xlabel=xlabel, ylabel=ylabel)
        self.legend()
        return self.ax

    def legend(self, *, beside: bool = False, title: str | None = None) -> None:
        """Points before bands; beside the Axes if it is long and the figure will make room."""
        entries = sorted(
            zip(*self.ax.get_legend_handles_labels(), strict=True),
            key=lambda entry: not isinstance(entry[0], tuple),  # error bars are tuples of artists
        )
        if not entries:
            return
        place: dict[str, Any] = {"fontsize": "small" if len(entries) <= 10 else "x-small"}
        has_room = self.ax.figure.figure.get_layout_engine() is not None
        if has_room and (beside or len(entries) > _LONGEST_LEGEND_INSIDE):
            place |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        self.ax.legend(*zip(*entries, strict=True), title=title, **place)
