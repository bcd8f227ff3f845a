"""The plain picture of a result of `spectrum` or `fit`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.model.names import TIME
from xcorr.model.outputs import method_of
from xcorr.plot import evidence, report
from xcorr.plot.canvas import Canvas
from xcorr.plot.energies import bands_of, by_variable, finished, name_within
from xcorr.plot.panels import Target
from xcorr.plot.series import extra_sizes, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_fit(result: xr.Dataset, target: Target, label: str | None) -> "Axes":
    """The effective masses, with the best fit's curve and a band for each energy."""
    result = report.checked(result)
    extra_sizes(result["effective_mass"], [TIME])
    curves = evidence.curves_of(result)
    bands = bands_of(result, curves[0].data[TIME])
    spans = [evidence.mass_span(curve.data) for curve in curves]
    axes = by_variable(target, [(c.variable, span) for c, span in zip(curves, spans, strict=True)])
    panels = list(dict.fromkeys(axes.values()))
    for curve, span in zip(curves, spans, strict=True):
        ax, time = axes[curve.variable], curve.data[TIME].values
        mass, error, fitted = (curve.data[name].values for name in evidence.CURVES[:3])
        name = joined(label, name_within(curve, len(panels) == 1)) or "effective mass"
        line = Canvas(ax).points(TIME, time, mass, error, name=curve.name, label=name, span=span)
        ax.plot(np.asarray(line.get_xdata()), fitted, color=line.get_color(), linewidth=1, ls="--")
    for band in bands:
        band.draw_among(axes)
    return finished(axes, method_of(result).main)
