"""The spectrum of `ritz`, and the times of `autocorrelation`."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xcorr.methods.lanczos.ritz import LEVEL
from xcorr.model.names import STEP, TIME
from xcorr.model.results import check_result
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import GUIDE, Canvas, mark_edges
from xcorr.plot.drawing.legends import place_legend
from xcorr.plot.drawing.limits import union
from xcorr.plot.drawing.panels import Target, one_axes
from xcorr.plot.drawing.series import check_count, extra_sizes, joined, split
from xcorr.plot.drawing.units import fitting_ticks, symbol

_STYLES: dict[str, dict[str, Any]] = {
    "accepted": {"marker": "o", "color": "C0", "markersize": 4.5, "zorder": 3},
    "spurious": {"marker": "x", "color": "C3", "markersize": 4.5},
    "backward": {"marker": "^", "color": "C2", "markersize": 4},
    "oscillating": {"marker": "v", "color": "C1", "markersize": 4},
    "complex": {"marker": ".", "color": "0.7", "markersize": 3, "zorder": 1.5},
}
_FARTHEST = 2.0  # eigenvalues of noise can be arbitrarily large


def _eigenvalue_range(values: np.ndarray, least: tuple[float, float]) -> tuple[float, float] | None:
    """Limits of an axis that cover `least` and all values that are not far off."""
    near = values[np.abs(values) <= _FARTHEST]
    return union([least, (near.min(initial=0), near.max(initial=0))], 0.05)


def plot_ritz(spectrum: xr.Dataset, target: Target, label: str | None) -> Axes:
    """Real parts against n, or the complex plane once one n is selected."""
    names = ["eigenvalue", "eigenvalue_imag", "verdict"]
    check_result(spectrum, "plot", *names)
    sizes = {dim: n for dim, n in spectrum["verdict"].sizes.items() if dim not in (STEP, LEVEL)}
    check_count(math.prod(sizes.values()), sizes, most=1)
    table = spectrum[names].compute()
    real, imaginary, verdicts, steps = (
        array.values.ravel() for array in xr.broadcast(*(table[name] for name in [*names, STEP]))
    )
    over_steps, ax = STEP in table.dims, one_axes(target)
    x, y = (steps, real) if over_steps else (real, imaginary)
    for verdict, style in _STYLES.items():
        if (chosen := verdicts == verdict).any():
            (line,) = ax.plot(x[chosen], y[chosen], linestyle="none", label=verdict, **style)
            if verdict != "complex":  # those are noise, and would crowd the edge
                mark_edges(line)
    if over_steps:
        for edge in (0, 1):
            ax.axhline(edge, **GUIDE)
        ax.set(xlabel=symbol(STEP), ylabel=r"Re $\lambda$", ylim=_eigenvalue_range(y, (0, 1)))
        fitting_ticks(ax.xaxis)
    else:
        angle = np.linspace(0, 2 * np.pi, 200)
        ax.plot(np.cos(angle), np.sin(angle), **GUIDE)
        ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", aspect="equal")
        ax.set(xlim=_eigenvalue_range(x, (-1, 1)), ylim=_eigenvalue_range(y, (-1, 1)))
    place_legend(ax, beside=True, title=label)
    return ax


def plot_autocorrelation(result: xr.Dataset, target: Target, label: str | None) -> Axes:
    check_result(result, "plot", "tau_int", "error")
    if TIME not in result.dims:
        raise ValueError("the result has no dimension 'time': plot it before one is selected")
    series = split(result[["tau_int", "error"]], extra_sizes(result["tau_int"], [TIME]))
    canvas = Canvas(one_axes(target))
    for part in series:
        top = np.fmax.reduce((part.data["tau_int"] + part.data["error"]).values, initial=1)
        canvas.points(part, TIME, ("tau_int", "error"), joined(label, part.name), (0, top))
    canvas.ax.axhline(0.5, **GUIDE)  # independent samples
    canvas.finish(r"$\tau_\mathrm{int}$ in samples").set_ylim(bottom=0)
    return canvas.ax
