"""The panels that support one energy of `spectrum` or `fit`. `part` holds that energy alone."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.methods.fit.outputs import SIZE, START
from xcorr.model.names import STEP, TIME
from xcorr.model.outputs import method_of
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import COLOURS, GUIDE, MARKERS, error_bars
from xcorr.plot.drawing.legends import literal
from xcorr.plot.drawing.limits import Range, around, plateau_range, union
from xcorr.plot.drawing.series import Series, joined, split
from xcorr.plot.drawing.units import energy_label, fitting_ticks, time_step, with_units
from xcorr.plot.words import by_method, flawed_times, number, prior_on_energy

CURVES = ("effective_mass", "effective_mass_error", "effective_mass_fit", "residual")
ANSWER_COLOUR = "C3"

_LEAST_WEIGHT = 0.002  # of a fit that is drawn as part of the average
_MOST_TICKS = 12
_SIZE_COLOURS = ("C7", "C0", "C1", "C2", "C4", "C9", "C5", "C6", "C8")


def _cycled(options: Any, index: int) -> Any:
    return options[index % len(options)]


def draw_answer(ax: Axes, part: xr.Dataset, spans: list[Range | None], errors: float) -> None:
    """Draw the answer's band, and keep in view `spans` and so many of the answer's `errors`."""
    energy, error = number(part, method_of(part).main.name), np.nan_to_num(number(part, "error"))
    if np.isfinite(energy):
        style: dict[str, Any] = {"color": ANSWER_COLOUR, "zorder": 1}
        ax.axhspan(energy - error, energy + error, alpha=0.18, lw=0, label="answer", **style)
        ax.axhline(energy, linewidth=0.8, **style)
    if limits := union([*spans, around(energy, error, errors)], 0.06):
        ax.set_ylim(limits)


def _write_in_empty_panel(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.8, text, transform=ax.transAxes, ha="center", color="0.4")


def curves_of(part: xr.Dataset) -> list[Series]:
    """The effective mass and fit of each correlator, up to a little past the end of the fit."""
    times, stop = part[TIME].values, np.fmax.reduce(np.ravel(part["t_stop"].values))
    if np.isfinite(stop):
        last = stop + max((stop - times[0]) / 4, 2 * time_step(part))
        middle = np.fmax.reduce(np.ravel(part["mirror_period"].values)) / 2
        if stop <= middle:  # the halves were averaged, so later masses repeat the earlier ones
            last = min(last, middle)
            part = part.assign({name: part[name].where(part[TIME] < middle) for name in CURVES[:3]})
        part = part.isel({TIME: times <= last})
    sizes = {dim: size for dim, size in part[CURVES[0]].sizes.items() if dim != TIME}
    return split(part[list(CURVES)], sizes)


def mass_span(curve: xr.Dataset) -> Range | None:
    """The range of the effective mass's plateau, up to the end of the fit if there is one."""
    mass, error, fitted = (curve[name].values for name in CURVES[:3])
    inside = np.arange(len(mass)) <= np.flatnonzero(np.isfinite(fitted)).max(initial=-1)
    inside |= not inside.any()
    return plateau_range(mass[inside], error[inside])


def draw_masses(ax: Axes, below: Axes, part: xr.Dataset) -> None:
    """The effective masses with the fitted curve, and below them the fit's residuals."""
    curves = curves_of(part)
    for i, curve in enumerate(curves):
        time = curve.data[TIME].values + 0.5 * time_step(part) * i / len(curves)
        mass, error, fitted, residual = (curve.data[name].values for name in CURVES)
        style = {"color": _cycled(COLOURS, i), "marker": _cycled(MARKERS, i)}
        error_bars(ax, time, mass, error, label=literal(ax, joined(curve.name) or "data"), **style)
        if np.isfinite(fitted).any():
            ax.plot(time, fitted, color="k", linewidth=1, label=None if i else "best fit", zorder=3)
        error_bars(below, time, residual, np.full(len(time), np.nan), markersize=3, **style)
    flawed = flawed_times(part)
    for n, at in enumerate(flawed[flawed <= curves[0].data[TIME].values[-1]]):
        ends = at - time_step(part) / 2, at + time_step(part) / 2
        ax.axvspan(*ends, color="0.85", lw=0, zorder=0, label=None if n else "left out")
    draw_answer(ax, part, [mass_span(curve.data) for curve in curves], 4)
    if not part[CURVES[0]].notnull().any():
        _write_in_empty_panel(ax, "no effective mass")
    below.axhspan(-1, 1, color="0.92", zorder=0)
    below.axhline(0, **GUIDE)
    below.set(ylim=(-3.8, 3.8), yticks=[-2, 0, 2], ylabel=r"residual / $\sigma$")
    below.set_xlabel(with_units("time $t$", part, TIME))
    fitting_ticks(below.xaxis, part[TIME].values)
    ax.set_ylabel(energy_label(r"$am_\mathrm{eff}(t)$", part))


def draw_stability(ax: Axes, below: Axes, part: xr.Dataset, dim: str = START) -> None:
    """Each fit against the time `dim`, and below it its weight. Open symbols have next to none."""
    names = (f"scan_{method_of(part).main.name}", "scan_error", "scan_weight")
    energy, error, weight = (part[name].transpose(dim, SIZE).values for name in names)
    starts, sizes = part[dim].values, part[SIZE].values
    counted = weight >= _LEAST_WEIGHT
    tried = starts[np.isfinite(energy).any(axis=1)]
    step = np.diff(tried).min() if len(tried) > 1 else time_step(part)
    shown = starts <= starts[counted.any(axis=1)].max(initial=starts[0]) + 3.5 * step
    columns = np.flatnonzero(np.isfinite(energy[shown]).any(axis=0))
    room = 0.8 * step
    floor = np.zeros(len(starts))
    for place, k in enumerate(columns):
        x = starts + room * (place - (len(columns) - 1) / 2) / len(columns)
        colour = _cycled(_SIZE_COLOURS, sizes[k] - 1)
        style = {"color": colour, "marker": _cycled(MARKERS, sizes[k] - 1), "markersize": 3.5}
        on, off = shown & counted[:, k], shown & ~counted[:, k]
        error_bars(ax, x[on], energy[on, k], error[on, k], label=str(sizes[k]), **style)
        faint = {"markerfacecolor": "w", "elinewidth": 0.4, "markeredgewidth": 0.6, "zorder": 1.95}
        error_bars(ax, x[off], energy[off, k], error[off, k], **style | faint)
        share = np.nan_to_num(weight[:, k])
        some = shown & (share > 0)
        below.bar(starts[some], share[some], room, bottom=floor[some], color=colour)
        floor += share
    heavy = counted & (weight >= np.fmax.reduce(weight, axis=None) / 10)
    draw_answer(
        ax, part, [around(*pair, 1) for pair in zip(energy[heavy], error[heavy], strict=True)], 4
    )
    fitting_ticks(below.xaxis, starts)
    if 0 < len(ticks := tried[tried <= starts[shown].max()]) <= _MOST_TICKS:
        below.set(xticks=ticks, xlim=(ticks[0] - room, ticks[-1] + room))
    if not len(columns):
        _write_in_empty_panel(ax, "no fit")
    below.set(ylabel="weight", ylim=(0, 1.15 * floor.max() or 1))


def draw_prior(ax: Axes, part: xr.Dataset) -> None:
    """The user's prior on this energy and the fit without priors, at the edges of a full panel."""
    left, right = ax.get_xlim()
    free = number(part, "unconstrained_energy"), number(part, "unconstrained_error")
    points = {"your prior": (0.02, "*", prior_on_energy(part)), "without priors": (0.98, "P", free)}
    for name, (across, marker, pair) in points.items():
        if pair is not None and np.isfinite(pair[0]):
            style = {"color": "k", "marker": marker, "markersize": 7, "label": name}
            error_bars(ax, [left + across * (right - left)], pair[:1], np.array(pair[1:]), **style)
    if span := union([ax.get_ylim(), around(*free, 1.5)]):
        ax.set(xlim=(left, right), ylim=span)


def draw_steps(ax: Axes, part: xr.Dataset) -> None:
    """The Lanczos steps, filled where the estimate used them."""
    n, energy, error = (part[name].values for name in (STEP, "step_energy", "step_error"))
    start, stop = number(part, "n_start"), number(part, "n_stop")
    used = (n >= start) & (n <= stop)
    error_bars(ax, n[used], energy[used], error[used], color="C0", label="used")
    unused = {"color": "0.5", "markerfacecolor": "w", "elinewidth": 0.6, "label": "not used"}
    error_bars(ax, n[~used], energy[~used], error[~used], **unused)
    value, spread = by_method(part, "lanczos")
    if np.isfinite(value):
        ends = [start - 0.5, stop + 0.5]
        ax.plot(ends, [value, value], color="C0", linewidth=1, label="estimate")
        ax.fill_between(ends, value - spread, value + spread, color="C0", alpha=0.15, linewidth=0)
    if not np.isfinite(energy).any():
        _write_in_empty_panel(ax, "no step has this state")
    spans = [around(value, spread, 3) or plateau_range(energy, error)]
    if (known := used & np.isfinite(energy + error)).any():  # so that most of those fit whole
        lows, highs = energy[known] - error[known], energy[known] + error[known]
        spans.append((np.quantile(lows, 0.3), np.quantile(highs, 0.7)))
    draw_answer(ax, part, spans, 5)
    ax.set(xlabel="step $n$", ylabel=energy_label("$aE$", part), xlim=(n.min() - 1, n.max() + 1))
