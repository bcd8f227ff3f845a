"""Correlators on a logarithmic axis."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.methods.correlators.means import mean_and_error
from xcorr.model.layout import STATISTICAL_DIMS, time_labels
from xcorr.model.names import TIME
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.limits import Range, magnitude_range, union
from xcorr.plot.drawing.panels import Target, panels_for, scales_differ
from xcorr.plot.drawing.series import MOST_SERIES, extra_sizes, joined, split

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_NEGATIVE = "negative"
_WIDEST_GAP = 100  # between the sizes of two variables that share a panel


def _hollow(ax: "Axes", line: "Line2D", where: np.ndarray) -> None:
    x, y = np.asarray(line.get_xydata())[where].T
    ax.plot(
        x,
        y,
        linestyle="none",
        marker=line.get_marker(),
        markersize=line.get_markersize(),
        color=line.get_color(),
        markerfacecolor=ax.get_facecolor(),
        zorder=line.get_zorder(),
        gid=_NEGATIVE,
    )


def _sizes(part: xr.Dataset) -> np.ndarray:
    return np.where(part["mean"] == 0, np.nan, np.abs(part["mean"]))


def _need_panels(spans: dict[str, list[Range | None]]) -> bool:
    """Whether some variables are squeezed by the others, or far from them."""
    known = [np.log(span) for own in spans.values() if (span := union(own)) is not None]
    if len(known) < 2:
        return False
    lows, highs = np.transpose(known)
    far = lows.max() - highs.min() > np.log(_WIDEST_GAP)
    return bool(far) or scales_differ(list(zip(lows, highs, strict=True)))


def _finish(ax: "Axes", is_complex: bool) -> None:
    if any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")  # matplotlib refuses it without one positive value
    quantity = r"\mathrm{Re}\,C(t)" if is_complex else "C(t)"
    if any(line.get_gid() == _NEGATIVE for line in ax.lines):
        Canvas(ax).finish(f"$|{quantity}|$ (open symbols: negative)", margin=0)
    else:
        Canvas(ax).finish(f"${quantity}$", margin=0)


def plot_correlators(
    correlators: Mapping[Hashable, xr.DataArray], target: Target, label: str | None
) -> "Axes":
    """The size of each mean, with open symbols where it is negative."""
    series, spans = [], {}
    for variable, da in correlators.items():
        time_labels(da)
        sizes = extra_sizes(da, (TIME, *STATISTICAL_DIMS))
        parts = split(mean_and_error(da.real.astype(float)), sizes)
        series += [(str(variable), part) for part in parts]
        spans[str(variable)] = [magnitude_range(_sizes(part.data)) for part in parts]
        if len(series) > MOST_SERIES:
            raise ValueError(
                f"the variables hold more than {MOST_SERIES} series, too many for this plot: "
                f"select first, as in ds[[{variable!r}]]"
            )
    axes = panels_for(target, [variable for variable, _ in series], _need_panels(spans))
    for ax, (variable, part) in zip(axes, series, strict=True):
        name, size = joined(variable, part.name), _sizes(part.data)
        line = Canvas(ax).points(
            TIME,
            part.data[TIME].values,
            size,
            part.data["error"].values,
            name=name,
            label=joined(label, name if len(set(axes)) == 1 else part.name),
            span=magnitude_range(size),
        )
        if (negative := part.data["mean"].values < 0).any():
            _hollow(ax, line, negative)
    for ax in dict.fromkeys(axes):
        _finish(ax, any(da.dtype.kind == "c" for da in correlators.values()))
    return axes[0]
