"""Results that have no plateau to show, such as those of `derive`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.model.names import STEP, T0, TIME
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.legends import no_mathtext
from xcorr.plot.drawing.limits import plateau_range, union
from xcorr.plot.drawing.panels import Target, one_axes
from xcorr.plot.drawing.series import extra_sizes, joined, label_text, split
from xcorr.plot.energies import checked_main

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_values(result: xr.Dataset, target: Target, label: str | None) -> "Axes":
    """Against n, time or t0, or else against the longest dimension."""
    main = checked_main(result)
    sizes = result[main.name].sizes
    plateau = next((dim for dim in (STEP, TIME, T0) if dim in sizes), None)
    dim = plateau or str(max(sizes, key=sizes.__getitem__))
    series = split(result[[main.name, main.error]], extra_sizes(result[main.name], [dim]))
    labels = result[dim].values
    numeric = labels.dtype.kind in "iuf"
    x = labels if numeric else np.arange(len(labels))
    canvas = Canvas(one_axes(target))
    for part in series:
        value, error = part.data[main.name].values, part.data[main.error].values
        ends = np.array([value - np.nan_to_num(error), value + np.nan_to_num(error)]).T
        whole = union([tuple(pair) for pair in ends if np.isfinite(pair).all()])
        span = plateau_range(value, error, positive=False) if plateau else whole
        name = joined(label, part.name)
        canvas.points(dim, x, value, error, name=part.name, label=name, span=span)
    ax = canvas.finish(main.label or main.name)
    if not numeric:
        ax.set_xticks(x, [label_text(own) for own in labels])
        for text in ax.get_xticklabels():
            no_mathtext(text)
    elif labels.dtype.kind == "f":
        ax.locator_params(axis="x", integer=False)
    return ax
