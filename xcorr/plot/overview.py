"""One picture of any number of channels."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import STATE
from xcorr.plot.drawing.backend import Axes, matplotlib
from xcorr.plot.drawing.canvas import COLOURS, error_bars
from xcorr.plot.drawing.legends import literal, no_mathtext, place_legend
from xcorr.plot.drawing.limits import plateau_range, union
from xcorr.plot.drawing.page import BAD
from xcorr.plot.drawing.panels import Target, empty_figure, is_axes
from xcorr.plot.drawing.series import check_filled, joined, label_text
from xcorr.plot.drawing.units import fitting_ticks, symbol, with_units
from xcorr.plot.energies import checked_main, main_label

_SIZE = (12, 6.5)  # inches
_MOST_TICKS, _MOST_NAMED_DOUBTS = 24, 5


def plot_overview(result: xr.Dataset, target: Target, label: str | None) -> Axes:
    """Each channel's answer and verdict, and below them its relative error."""
    main = checked_main(result)
    check_filled(result[main.name])
    dims = [dim for dim in result[main.name].dims if dim != STATE]
    table = result[[n for n in (main.name, main.error, "verdict") if n in result]].compute()
    table = table if STATE in table.dims else table.expand_dims(STATE)
    if "verdict" not in table:
        table["verdict"] = xr.full_like(table[main.name], "ok", "U2")
    values, errors, verdicts = (
        table[name].transpose(STATE, *dims).values.reshape(table.sizes[STATE], -1)
        for name in (main.name, main.error, "verdict")
    )
    ax, below = _panels(target)
    x = _label_channels(below or ax, table, dims)
    size = float(np.clip(60 / np.sqrt(len(x)), 2, 4.5))
    for n, state in enumerate(table[STATE].values):
        ok = verdicts[n] == "ok"
        name = literal(ax, f"{STATE}={state}" if STATE in result.dims else f"ok ({ok.sum()})")
        style: dict[str, Any] = {"color": COLOURS[n % len(COLOURS)], "markersize": size}
        _draw_answers(ax, below, x[ok], values[n, ok], errors[n, ok], name, style)
    x, found = np.broadcast_to(x, values.shape), np.isfinite(values)
    for marker, (name, chosen) in zip("osD^vP", _by_doubt(verdicts, found).items(), strict=False):
        style = {"color": BAD, "markersize": size + 1.5, "marker": marker, "markerfacecolor": "w"}
        name = literal(ax, f"{name} ({chosen.sum()})")
        _draw_answers(ax, below, x[chosen], values[chosen], errors[chosen], name, style)
    if not found.all():
        lost, edge = x[~found], ax.get_xaxis_transform()
        name = f"no answer ({len(lost)})"
        ax.plot(lost, np.full(len(lost), 0.02), "x", color="k", transform=edge, label=name)
    if found.any():  # a doubtful answer's bar may be of any length, and leave the picture
        values, errors = values[found], np.nan_to_num(errors[found])
        reach = np.minimum(errors, 3 * np.median(errors))
        ax.set_ylim(union([((values - reach).min(), (values + reach).max())], 0.08))
    ax.set_ylabel(main_label(result))
    place_legend(ax, beside=True, title=label)
    return ax


def _panels(target: Any) -> tuple[Axes, Axes | None]:
    """One for the answers and, unless a single Axes is given, one for their relative errors."""
    if is_axes(target):
        return target, None
    ax, below = empty_figure(target, _SIZE).subplots(2, sharex=True, height_ratios=[3, 1])
    below.set_ylabel("relative error")
    return ax, below


def _draw_answers(
    ax: Axes, below: Axes | None, x: Any, values: Any, errors: Any, name: str, style: dict[str, Any]
) -> None:
    error_bars(ax, x, values, errors, label=name, elinewidth=0.7, **style)
    shown = (errors > 0) & (np.abs(values) > 0)
    if below is not None and shown.any():
        relative = errors[shown] / np.abs(values[shown])
        below.semilogy(x[shown], relative, **{"marker": "o", "linestyle": "none"} | style)


def _by_doubt(verdicts: np.ndarray, found: np.ndarray) -> dict[str, np.ndarray]:
    """Where each of the commonest verdicts other than "ok" is, and where the rest are."""
    rest = found & (verdicts != "ok")
    groups = {}
    for verdict, _ in Counter(verdicts[rest].tolist()).most_common(_MOST_NAMED_DOUBTS):
        groups[verdict] = rest & (verdicts == verdict)
        rest &= verdicts != verdict
    return groups | ({"other doubts": rest} if rest.any() else {})


def _label_channels(ax: Axes, table: xr.Dataset, dims: list[Any]) -> np.ndarray:
    """Label the x axis, and return each channel's place: its label if that is one number."""
    if len(dims) == 1 and table[dims[0]].dtype.kind in "iuf":
        ax.set_xlabel(with_units(symbol(str(dims[0])), table, dims[0]))
        fitting_ticks(ax.xaxis, table[dims[0]].values)
        return table[dims[0]].values
    ax.set_xlabel(symbol(joined(*dims)))
    places, names = _ticks(table, dims)
    ax.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor", size="small")
    for text in ax.get_xticklabels():
        no_mathtext(text)
    return np.arange(np.prod([table.sizes[dim] for dim in dims], dtype=int))


def _ticks(table: xr.Dataset, dims: list[Any]) -> tuple[range, list[str]]:
    """Few enough of the channels to name, at the starts of the first dimension's groups if many."""
    shape = [table.sizes[dim] for dim in dims]
    count = int(np.prod(shape))
    step = -(-count // _MOST_TICKS)
    for group in np.cumprod(shape[:0:-1], dtype=int):
        if step > 1 and step > group / 3:
            step = -(-step // group) * group
    places = range(0, count, step)
    labels = [[label_text(label) for label in table[dim].values] for dim in dims]
    indices = (np.unravel_index(place, shape) for place in places)
    return places, [joined(*(own[i] for own, i in zip(labels, at, strict=True))) for at in indices]


def plot_all_curves(result: xr.Dataset, target: Target, label: str | None, dim: str) -> Axes:
    """A thin line along `dim` for each channel, whose colour a bar explains."""
    main = checked_main(result)
    check_filled(result[main.name])
    table = result[[main.name, main.error]].sortby(dim).transpose(..., dim).compute()
    values, errors = (table[name].values.reshape(-1, table.sizes[dim]) for name in table)
    ax: Any = target if is_axes(target) else empty_figure(target, _SIZE).subplots()
    points = np.stack(np.broadcast_arrays(table[dim].values, values), axis=-1)
    lines = matplotlib("collections").LineCollection(points, array=range(len(values)), lw=0.6)
    ax.add_collection(lines)
    ax.autoscale()
    if limits := union([plateau_range(*pair) for pair in zip(values, errors, strict=True)], 0.05):
        ax.set_ylim(limits)
    dims = list(map(str, table[main.name].dims[:-1]))
    places, names = _ticks(table, dims)
    bar = ax.figure.colorbar(lines, ax=ax, label=symbol(joined(*dims)))
    bar.set_ticks(places, labels=names, size="small", parse_math=False)
    fitting_ticks(ax.xaxis, table[dim].values)
    ax.set(xlabel=with_units(symbol(dim), table, dim), ylabel=main_label(result))
    no_mathtext(ax.set_title(label or ""))
    return ax
