"""Where a picture goes: on one Axes, or on a panel for each group of series."""

import math
from collections.abc import Collection, Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from xcorr.plot.drawing.backend import Axes, Figure, SubFigure, matplotlib
from xcorr.plot.drawing.legends import no_mathtext
from xcorr.plot.drawing.limits import Range, union
from xcorr.plot.drawing.series import Series

Target: TypeAlias = "Axes | Figure | SubFigure | None"

_PANEL = (5.0, 3.4)  # inches


def is_axes(target: Target) -> bool:
    if target is not None and not (hasattr(target, "errorbar") or hasattr(target, "subplots")):
        raise ValueError(
            f"ax is a {type(target).__name__}: give one matplotlib Axes, or an empty Figure"
        )
    return hasattr(target, "errorbar")


def empty_figure(
    target: Any, size: tuple[float, float] | None = None, layout: str = "constrained"
) -> Any:
    """`target` or a new figure, with this layout and size in inches unless it is a SubFigure."""
    figure: Any = matplotlib("pyplot").figure() if target is None else target
    if figure.axes:
        raise ValueError("ax is a Figure that has Axes already: give one of them, or an empty one")
    if figure.figure is figure:
        figure.set_layout_engine(layout)
        figure.set_size_inches(size or figure.get_size_inches())
    return figure


def one_axes(target: Any) -> Axes:
    return target if is_axes(target) else empty_figure(target).subplots()


def scales_differ(spans: Sequence[Range | None], least_share: float = 0.25) -> bool:
    """Whether some span would fill too little of a view that holds them all."""
    whole = union(list(spans))
    heights = [np.ptp(union([span]) or ()) for span in spans if span is not None]
    return whole is not None and min(heights) < least_share * np.ptp(whole)


def panels_for(target: Target, groups: Sequence[str], apart: bool) -> list[Axes]:
    """The Axes of each series: its group's own if they go `apart`, unless one Axes is given."""
    titles = list(dict.fromkeys(groups))
    if is_axes(target) or not apart or len(titles) < 2:
        return [one_axes(target)] * len(groups)
    columns = math.ceil(math.sqrt(len(titles))) if len(titles) > 3 else len(titles)
    rows = math.ceil(len(titles) / columns)
    size = _PANEL[0] * columns, _PANEL[1] * rows + 0.6
    figure = empty_figure(target, size)
    grid = figure.add_gridspec(rows, columns)
    axes = {title: figure.add_subplot(grid[i]) for i, title in enumerate(titles)}
    for title, ax in axes.items():
        no_mathtext(ax.set_title(title, fontsize="medium"))
    return [axes[group] for group in groups]


class Panels:
    """A panel for each element along `dims` if the series' `spans` differ, and otherwise one.

    More than `most_shared` elements go apart whatever their spans.
    """

    def __init__(
        self,
        target: Target,
        dims: Collection[Hashable],
        series: Sequence[Series],
        spans: Sequence[Range | None],
        most_shared: float = math.inf,
    ) -> None:
        groups: dict[str, list[Range | None]] = {}
        for part, span in zip(series, spans, strict=True):
            groups.setdefault(part.along(dims), []).append(span)
        apart = len(groups) > most_shared or scales_differ([union(own) for own in groups.values()])
        self._by_title = dict(zip(groups, panels_for(target, list(groups), apart), strict=True))
        self._dims = dims
        self.axes = list(dict.fromkeys(self._by_title.values()))

    def of(self, series: Series) -> list[tuple[Axes, str]]:
        """Its panel, or all if it has none of its own, with its name there."""
        own = self._by_title.get(series.along(self._dims))
        if own is None or len(self.axes) == 1:
            return [(ax, series.name) for ax in self.axes]
        return [(own, series.without(self._dims))]
