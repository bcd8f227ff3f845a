"""Legends outside the Axes, where no point or bar can cross them."""

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.transforms import Bbox

_MOST_BELOW = 6
_STYLE: dict[str, Any] = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5}
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}

_PLAIN: "WeakKeyDictionary[Axes, set[str]]" = WeakKeyDictionary()
_WHOLE: "WeakKeyDictionary[Axes, tuple[Bbox, Bbox]]" = WeakKeyDictionary()


def plain(ax: "Axes", label: str) -> str:
    """Note a label as text: a dollar sign or a leading underscore in it means nothing."""
    if label:
        _PLAIN.setdefault(ax, set()).add(label)
    return label


def as_text(text: Any) -> None:
    text.set(parse_math=False, usetex=False)


def place_legend(ax: "Axes", *, beside: bool = False, title: str | None = None) -> None:
    """Points before bands; below the Axes, or beside it if the legend is long."""
    own = _PLAIN.get(ax, set())
    hidden = [
        handle
        for handle in (*ax.containers, *ax.lines, *ax.patches)
        if handle.get_label() in own and str(handle.get_label()).startswith("_")
    ]
    # Error bars are tuples of artists.
    handles = sorted(
        [*ax.get_legend_handles_labels()[0], *hidden], key=lambda h: not isinstance(h, tuple)
    )
    if not handles:
        return
    beside = beside or len(handles) > _MOST_BELOW
    style = _STYLE | (_BESIDE if beside else _BELOW)
    style["fontsize"] = "small" if len(handles) <= 10 else "x-small"
    for columns in range(1 if beside else len(handles), 0, -1):
        legend = ax.legend(handles, ["-"] * len(handles), title=title, ncols=columns, **style)
        as_text(legend.get_title())
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_text(handle.get_label())
            if handle.get_label() in own:
                as_text(text)
        if columns == 1 or legend.get_window_extent().width <= ax.bbox.width:
            break
    if ax.figure.figure.get_layout_engine() is None:
        _make_room(ax, legend, beside)


def _make_room(ax: "Axes", legend: "Legend", beside: bool) -> None:
    """Shrink the Axes, since the figure has no layout that would."""
    whole = ax.get_position(original=True)
    if ax in _WHOLE and _WHOLE[ax][1].bounds == whole.bounds:
        whole = _WHOLE[ax][0]
    size = legend.get_window_extent().transformed(ax.figure.transSubfigure.inverted())
    width = min(size.width, whole.width / 2) if beside else 0
    height = 0 if beside else min(1.2 * size.height, whole.height / 2)
    ax.set_position((whole.x0, whole.y0 + height, whole.width - width, whole.height - height))
    ax.set_in_layout(True)  # a later tight_layout() is to count it
    _WHOLE[ax] = whole, ax.get_position(original=True)
