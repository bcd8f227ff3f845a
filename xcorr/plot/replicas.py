"""What the replicas of a result show: correlations along its axis, and their distribution."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xcorr.model.names import REPLICA
from xcorr.model.outputs import method_of
from xcorr.model.results import check_result
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import GUIDE, Canvas
from xcorr.plot.drawing.legends import literal
from xcorr.plot.drawing.limits import bulk_range, union
from xcorr.plot.drawing.panels import Target, panels_for, scales_differ
from xcorr.plot.drawing.series import extra_sizes, joined, split
from xcorr.plot.drawing.units import fitting_ticks, symbol, with_units
from xcorr.plot.energies import checked_main, is_summary, main_label
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.correlation import correlation

At = float | Sequence[float]

_CURVES = 4
_FEWEST_BINS, _MOST_BINS = 20, 200


def _checked_labels(result: xr.Dataset, dim: str, at: At) -> list[float]:
    """The labels of `dim` that `at` names, though rounding may set them apart."""
    wanted, labels = np.atleast_1d(at), result[dim].values
    fits = np.isclose(wanted[:, None], labels, 1e-6, 0) if wanted.dtype.kind in "iuf" else None
    if fits is None or not wanted.size or not fits.any(axis=1).all():
        raise ValueError(
            f"at={at!r} is not valid: {dim} runs from {labels.min()} to {labels.max()}"
        )
    return list(dict.fromkeys(labels[fits.argmax(axis=1)].tolist()))


def plot_correlation(result: xr.Dataset, target: Target, label: str | None, at: At | None) -> Axes:
    check_result(result, "plot", checked_main(result).replicas)
    dim = axis_of(result)
    result, primed = result.sortby(dim), f"{dim}_prime"
    if at is None:
        # Inner points, since the curve of the last one has nothing to its right.
        positions = np.arange(1, _CURVES + 1) * result.sizes[dim] // (_CURVES + 1)
        at = np.unique(result[dim].values[positions]).tolist()
    rows = correlation(result, dim).sel({dim: _checked_labels(result, dim, at)})
    curves = split(rows.to_dataset(), extra_sizes(rows, [primed]))
    groups = [curve.without([dim]) for curve in curves]
    axes = panels_for(target, groups, apart=True)
    for ax, curve in zip(axes, curves, strict=True):
        name = curve.name if len(set(axes)) == 1 else curve.labels[dim]
        ax.plot(
            curve.data[primed].values,
            curve.data["correlation"].values,
            marker="o",
            markersize=3,
            linewidth=1,
            label=literal(ax, joined(label, name)),
        )
    letter = symbol(dim).strip("$")
    for ax in dict.fromkeys(axes):
        ax.axhline(0, **GUIDE)
        lowest = min(np.fmin.reduce(np.asarray(line.get_ydata()), initial=0) for line in ax.lines)
        ax.set_ylim(lowest - 0.05, 1.05)
        fitting_ticks(ax.xaxis, result[dim].values)
        Canvas(ax).labelled(
            with_units(f"${letter}'$", result, dim), rf"$\mathrm{{Cor}}({letter}, {letter}')$"
        )
    return axes[0]


def _last_with_values(values: xr.DataArray, dim: str) -> float:
    """The last label at which as many series have a value as at any."""
    count = values.notnull().sum([other for other in values.dims if other != dim]).values
    return values[dim].values[count == count.max()].max().item()


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Bins that resolve the main peak, even if there is a second one far away."""
    low, high = union([bulk_range(values)]) or (0.0, 1.0)
    inside = values[(values >= low) & (values <= high)]
    quartiles = np.quantile(inside, [0.25, 0.75]) if len(inside) else (low, high)
    width = 1.5 * (quartiles[1] - quartiles[0]) / max(len(inside), 1) ** (1 / 3)
    bins = np.clip((high - low) / width, _FEWEST_BINS, _MOST_BINS) if width else _FEWEST_BINS
    return np.linspace(low, high, int(bins) + 1)


def plot_histogram(result: xr.Dataset, target: Target, label: str | None, at: At | None) -> Axes:
    main = checked_main(result)
    check_result(result, "plot", main.replicas)
    has_axis = set(method_of(result).axes) & set(result[main.name].dims)
    if at is not None or (has_axis and not is_summary(result)):
        dim = axis_of(result)
        at = _last_with_values(result[main.name], dim) if at is None else at
        result = result.sel({dim: _checked_labels(result, dim, at)})
    series = split(result[[main.name, main.replicas]], extra_sizes(result[main.name], ()))
    spans = [bulk_range(part.data[main.replicas].values) for part in series]
    # Distributions of unlike widths are compared as they are, unless one would be a mere line.
    axes = panels_for(target, [part.name for part in series], scales_differ(spans, 0.1))
    for ax, part in zip(axes, series, strict=True):
        values = part.data[main.replicas].values
        edges = _bin_edges(values)
        counts = np.histogram(values[np.isfinite(values)], edges)[0]
        hidden = len(values) - counts.sum()
        remark = f"{hidden} of {len(values)} outside or NaN" if hidden else None
        name = joined(label, part.name if len(set(axes)) == 1 else None, remark)
        colour = ax.plot([], [])[0].get_color()  # the next one of the user's cycle
        ax.stairs(counts, edges, fill=True, alpha=0.5, color=colour, label=literal(ax, name))
        ax.axvline(float(part.data[main.name]), color=colour, linewidth=1)
    kind = joined(result[REPLICA].attrs.get("kind"))
    for ax in dict.fromkeys(axes):
        ax.locator_params(axis="x", nbins=5)
        if ax.get_xscale() == "linear":
            ax.ticklabel_format(axis="x", useOffset=False)
        fitting_ticks(ax.yaxis)
        Canvas(ax).labelled(main_label(result), f"{kind} replicas".strip())
    return axes[0]
