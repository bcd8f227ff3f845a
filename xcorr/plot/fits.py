"""The plain picture of a result of `spectrum` or `fit`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.model.names import TIME
from xcorr.model.outputs import method_of
from xcorr.plot import evidence, report
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.panels import Panels, Target
from xcorr.plot.drawing.series import extra_sizes, joined
from xcorr.plot.energies import bands_of, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_fit(result: xr.Dataset, target: Target, label: str | None) -> "Axes":
    """The effective masses, with the best fit's curve and a band for each energy."""
    result = report.checked(result)
    extra_sizes(result["effective_mass"], [TIME])
    curves = evidence.curves_of(result)
    bands = bands_of(result, curves[0].data[TIME])
    spans = [evidence.mass_span(curve.data) for curve in curves]
    # Correlators that share their energies share a panel.
    dims = set(result["energy"].dims) & set(result["effective_mass"].dims)
    panels = Panels(target, dims, curves, spans, most_shared=2)
    for curve, span in zip(curves, spans, strict=True):
        ((ax, name),), time = panels.of(curve), curve.data[TIME].values
        mass, error, fitted = (curve.data[own].values for own in evidence.CURVES[:3])
        entry = joined(label, name) or "effective mass"
        line = Canvas(ax).points(TIME, time, mass, error, name=curve.name, label=entry, span=span)
        ax.plot(np.asarray(line.get_xdata()), fitted, color=line.get_color(), linewidth=1, ls="--")
    for band in bands:
        band.draw(panels)
    return finished(panels, method_of(result).main)
