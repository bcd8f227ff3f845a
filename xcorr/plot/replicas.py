"""What the replicas of a result show: correlations along its axis, and their distribution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xcorr.methods.options import integers
from xcorr.model.attributes import check_result
from xcorr.model.names import REPLICA, STEP, T0, TIME
from xcorr.plot.canvas import Canvas, symbol
from xcorr.plot.energies import ENERGY_LABEL, is_summary
from xcorr.plot.limits import bulk_range, union
from xcorr.plot.series import extra_sizes, joined, split
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.constant import correlation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = 4
_FEWEST_BINS, _MOST_BINS = 20, 200


def _checked_labels(result: xr.Dataset, dim: str, at: int | Sequence[int]) -> list[int]:
    wanted, labels = list(integers("at", at)), result[dim].values
    if not np.isin(wanted, labels).all():
        raise ValueError(
            f"at={at!r} is not valid: {dim} runs from {labels.min()} to {labels.max()}"
        )
    return wanted


def plot_correlation(
    result: xr.Dataset, ax: "Axes | None", label: str | None, at: int | Sequence[int] | None
) -> "Axes":
    check_result(result, "plot", "energy", "energy_replicas")
    dim = axis_of(result)
    result, primed = result.sortby(dim), f"{dim}_prime"
    if at is None:
        # Inner points, since the curve of the last one has nothing to its right.
        positions = np.arange(1, _CURVES + 1) * result.sizes[dim] // (_CURVES + 1)
        at = np.unique(result[dim].values[positions]).tolist()
    rows = correlation(result, dim).sel({dim: _checked_labels(result, dim, at)})
    curves = split(rows.to_dataset(), extra_sizes(rows, [primed]))
    canvas = Canvas(ax)
    for name, curve in curves:
        canvas.ax.plot(
            curve[primed].values,
            curve["correlation"].values,
            marker="o",
            markersize=3,
            linewidth=1,
            label=joined(label, name),
        )
    canvas.ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    lowest = min(
        np.fmin.reduce(np.asarray(line.get_ydata()), initial=0) for line in canvas.ax.lines
    )
    canvas.ax.set_ylim(lowest - 0.05, 1.05)
    canvas.whole_ticks()
    letter = symbol(dim).strip("$")
    return canvas.labelled(f"${letter}'$", rf"$\mathrm{{Cor}}({letter}, {letter}')$")


def _last_with_energies(result: xr.Dataset, dim: str) -> int:
    """The last label at which as many series have an energy as at any."""
    energy = result["energy"]
    count = energy.notnull().sum([other for other in energy.dims if other != dim]).values
    return int(result[dim].values[count == count.max()].max())


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Bins that resolve the main peak, even if there is a second one far away."""
    low, high = union([bulk_range(values)]) or (0.0, 1.0)
    inside = values[(values >= low) & (values <= high)]
    quartiles = np.quantile(inside, [0.25, 0.75]) if len(inside) else (low, high)
    width = 1.5 * (quartiles[1] - quartiles[0]) / max(len(inside), 1) ** (1 / 3)
    bins = np.clip((high - low) / width, _FEWEST_BINS, _MOST_BINS) if width else _FEWEST_BINS
    return np.linspace(low, high, int(bins) + 1)


def plot_histogram(
    result: xr.Dataset, ax: "Axes | None", label: str | None, at: int | Sequence[int] | None
) -> "Axes":
    check_result(result, "plot", "energy", "energy_replicas")
    if at is not None or (not is_summary(result) and {STEP, TIME, T0} & set(result["energy"].dims)):
        dim = axis_of(result)
        at = _last_with_energies(result, dim) if at is None else at
        result = result.sel({dim: _checked_labels(result, dim, at)})
    series = split(result[["energy", "energy_replicas"]], extra_sizes(result["energy"], ()))
    canvas = Canvas(ax)
    for name, part in series:
        values = part["energy_replicas"].values
        edges = _bin_edges(values)
        counts = np.histogram(values[np.isfinite(values)], edges)[0]
        hidden = len(values) - counts.sum()
        remark = f"{hidden} of {len(values)} outside or NaN" if hidden else None
        colour = canvas.ax.plot([], [])[0].get_color()  # the next one of the user's cycle
        canvas.ax.stairs(
            counts, edges, fill=True, alpha=0.5, color=colour, label=joined(label, name, remark)
        )
        canvas.ax.axvline(float(part["energy"]), color=colour, linewidth=1)
    canvas.ax.locator_params(axis="x", nbins=6)
    return canvas.labelled(ENERGY_LABEL, joined(result[REPLICA].attrs.get("kind")) + " replicas")
