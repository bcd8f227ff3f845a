"""Correlators on a logarithmic axis."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xcorr.methods.correlators.means import mean_and_error
from xcorr.model.layout import STATISTICAL_DIMS, time_labels
from xcorr.model.names import TIME
from xcorr.plot.drawing.backend import Axes, Line2D
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.limits import Range, magnitude_range, union
from xcorr.plot.drawing.panels import Target, panels_for, scales_differ
from xcorr.plot.drawing.series import MOST_SERIES, extra_sizes, joined, split

_NEGATIVE = "negative"
_WIDEST_GAP = 100  # between the sizes of two variables that share a panel


def _draw_open_symbols(ax: Axes, line: Line2D, where: np.ndarray) -> None:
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


def _need_panels(spans: dict[str, list[Range | None]]) -> bool:
    """Whether some variables are squeezed by the others, or far from them."""
    known = [np.log(span) for own in spans.values() if (span := union(own)) is not None]
    if len(known) < 2:
        return False
    lows, highs = np.transpose(known)
    far = lows.max() - highs.min() > np.log(_WIDEST_GAP)
    return bool(far) or scales_differ(list(zip(lows, highs, strict=True)))


def _label_log_axis(ax: Axes, is_complex: bool) -> None:
    if any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")  # matplotlib refuses it without one positive value
    quantity = r"\mathrm{Re}\,C(t)" if is_complex else "C(t)"
    if any(line.get_gid() == _NEGATIVE for line in ax.lines):
        Canvas(ax).finish(f"$|{quantity}|$ (open symbols: negative)", margin=0)
    else:
        Canvas(ax).finish(f"${quantity}$", margin=0)


def plot_correlators(
    correlators: Mapping[Hashable, xr.DataArray], target: Target, label: str | None
) -> Axes:
    """The size of each mean, with open symbols where it is negative."""
    series, spans = [], {}
    for variable, da in correlators.items():
        time_labels(da)
        sizes = extra_sizes(da, (TIME, *STATISTICAL_DIMS))
        means = mean_and_error(da.real.astype(float))
        means[TIME].attrs = da[TIME].attrs
        parts = split(means.assign(size=abs(means["mean"]).where(means["mean"] != 0)), sizes)
        series += [(str(variable), part) for part in parts]
        spans[str(variable)] = [magnitude_range(part.data["size"].values) for part in parts]
        if len(series) > MOST_SERIES:
            raise ValueError(
                f"the variables hold more than {MOST_SERIES} series, too many for this plot: "
                f"select first, as in ds[[{variable!r}]]"
            )
    axes = panels_for(target, [variable for variable, _ in series], _need_panels(spans))
    for ax, (variable, part) in zip(axes, series, strict=True):
        entry = joined(label, variable if len(set(axes)) == 1 else None, part.name)
        span = magnitude_range(part.data["size"].values)
        line = Canvas(ax).points(part, TIME, ("size", "error"), entry, span)
        if (negative := part.data["mean"].values < 0).any():
            _draw_open_symbols(ax, line, negative)
    for ax in dict.fromkeys(axes):
        _label_log_axis(ax, any(da.dtype.kind == "c" for da in correlators.values()))
    return axes[0]
