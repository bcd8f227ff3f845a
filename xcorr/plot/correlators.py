"""Correlators on a logarithmic axis."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.methods.means import mean_and_error
from xcorr.model.layout import STATISTICAL_DIMS, time_labels
from xcorr.model.names import TIME
from xcorr.plot.canvas import Canvas
from xcorr.plot.limits import magnitude_range
from xcorr.plot.series import MOST_SERIES, extra_sizes, joined, split

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_NEGATIVE = "negative"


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


def plot_correlators(
    correlators: Mapping[Hashable, xr.DataArray], ax: "Axes | None", label: str | None
) -> "Axes":
    """The size of each mean, with open symbols where it is negative."""
    series = []
    for variable, da in correlators.items():
        time_labels(da)
        sizes = extra_sizes(da, (TIME, *STATISTICAL_DIMS))
        for name, part in split(mean_and_error(da.real.astype(float)), sizes):
            series.append((joined(str(variable), name), part))
        if len(series) > MOST_SERIES:
            raise ValueError(
                f"the variables hold more than {MOST_SERIES} series, too many for this plot: "
                f"select first, as in ds[[{variable!r}]]"
            )
    canvas = Canvas(ax)
    for name, part in series:
        mean = part["mean"].values
        size = np.where(mean == 0, np.nan, np.abs(mean))
        line = canvas.points(
            TIME,
            part[TIME].values,
            size,
            part["error"].values,
            name=name,
            label=joined(label, name),
            span=magnitude_range(size),
        )
        if np.any(mean < 0):
            _hollow(canvas.ax, line, mean < 0)
    if any(np.isfinite(line.get_ydata()).any() for line in canvas.ax.lines):
        canvas.ax.set_yscale("log")  # matplotlib refuses it without one positive value
    is_complex = any(da.dtype.kind == "c" for da in correlators.values())
    quantity = r"\mathrm{Re}\,C(t)" if is_complex else "C(t)"
    if any(line.get_gid() == _NEGATIVE for line in canvas.ax.lines):
        return canvas.finish(f"$|{quantity}|$ (open symbols: negative)", margin=0)
    return canvas.finish(f"${quantity}$", margin=0)
