"""Legends outside the Axes, where no point or bar can cross them."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from xcorr.plot.drawing.backend import Axes

_MOST_BELOW = 6
_STYLE: dict[str, Any] = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5}
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
_ABOVE = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "borderaxespad": 0.1,
    "handlelength": 1.1,
    "columnspacing": 0.9,
}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}

_LITERAL: WeakKeyDictionary[Axes, set[str]] = WeakKeyDictionary()


def literal(ax: Axes, label: str) -> str:
    """Have the legend show a label as it is, even with a dollar sign or a leading underscore."""
    if label:
        _LITERAL.setdefault(ax, set()).add(label)
    return label


def no_mathtext(text: Any) -> None:
    text.set(parse_math=False, usetex=False)


def _handles(ax: Axes) -> list[Any]:
    """What the legend lists, with points before bands."""
    drawn: list[Any] = [*ax.containers, *ax.lines, *ax.patches]
    hidden = [
        handle
        for handle in drawn
        if handle.get_label() in _LITERAL.get(ax, ()) and str(handle.get_label()).startswith("_")
    ]
    handles: list[Any] = [*ax.get_legend_handles_labels()[0], *hidden]
    return sorted(handles, key=lambda handle: not isinstance(handle, tuple))  # as error bars are


def _legend(ax: Axes, handles: list[Any], **style: Any) -> Any:
    legend = ax.legend(handles, ["-"] * len(handles), **_STYLE | style)
    no_mathtext(legend.get_title())
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())
        if handle.get_label() in _LITERAL.get(ax, ()):
            no_mathtext(text)
    return legend


def place_heading(ax: Axes, title: str) -> None:
    """A title, and between it and the Axes a legend of one line."""
    handles = _handles(ax)
    ax.set_title(title, loc="left", size=11, y=1, pad=22 if handles else 6)
    if handles:
        width = sum(2.6 + 0.6 * len(handle.get_label()) for handle in handles)  # in font sizes
        size = np.clip(72 * ax.bbox.width / ax.figure.dpi / width, 5, 9)
        _legend(ax, handles, ncols=len(handles), fontsize=size, **_ABOVE)


def place_legend(ax: Axes, *, beside: bool = False, title: str | None = None) -> None:
    """Below the Axes, or beside it if the legend is long."""
    handles = _handles(ax)
    if not handles:
        return
    beside = beside or len(handles) > _MOST_BELOW
    style = dict(_BESIDE if beside else _BELOW)
    style["fontsize"] = "small" if len(handles) <= 10 else "x-small"
    for columns in range(1 if beside else len(handles), 0, -1):
        legend = _legend(ax, handles, title=title, ncols=columns, **style)
        if columns == 1 or legend.get_window_extent().width <= ax.bbox.width:
            break
    makes_room = ax.figure.figure.get_constrained_layout()
    if not makes_room and isinstance(ax.get_axes_locator(), _RoomForLegend | None):
        ax.set_axes_locator(_RoomForLegend(legend, beside))


class _RoomForLegend:
    """Shrinks an Axes for its legend while it is drawn.

    The place that the user gave the Axes is kept, so `tight_layout` and the like still work.
    """

    def __init__(self, legend: Any, beside: bool) -> None:
        self._ax, self._legend, self._beside = legend.axes, legend, beside

    def get_subplotspec(self) -> Any:  # tight_layout asks for it
        return self._ax.get_subplotspec()

    def __call__(self, ax: Any, renderer: Any) -> Any:
        whole = ax.get_position(original=True)
        places = [other.get_position(original=True).bounds for other in ax.figure.axes]
        has_twin = places.count(whole.bounds) > 1  # which would not shrink with it
        if has_twin or ax.get_legend() is not self._legend:
            return whole
        size = self._legend.get_window_extent(renderer)
        size = size.transformed(ax.figure.transSubfigure.inverted())
        width = min(size.width, whole.width / 2) if self._beside else 0
        height = 0 if self._beside else min(1.3 * size.height, whole.height / 2)
        return whole.from_extents(whole.x0, whole.y0 + height, whole.x1 - width, whole.y1)
