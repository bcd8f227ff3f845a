"""A result of `matrix_element` or `ratio`: its plot, and a channel's page of the report."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xcorr.methods.fit.outputs import METHOD, SIZE
from xcorr.methods.three_point.doubts import OF_AN_ELEMENT
from xcorr.methods.three_point.outputs import MATRIX_ELEMENT, METHODS, SKIP
from xcorr.model.names import INSERTION, SEPARATION
from xcorr.model.results import check_result
from xcorr.plot import evidence, words
from xcorr.plot.drawing.backend import Axes, matplotlib
from xcorr.plot.drawing.canvas import MARKERS, error_bars
from xcorr.plot.drawing.legends import no_mathtext, place_heading, place_legend
from xcorr.plot.drawing.limits import Range, around, union
from xcorr.plot.drawing.page import ABOVE, Page
from xcorr.plot.drawing.panels import Target, is_axes, panels_for
from xcorr.plot.drawing.series import check_count, extra_sizes, joined, split
from xcorr.plot.drawing.units import energy_label, fitting_ticks, time_step, with_units
from xcorr.statistics.notation import with_error

_NAMES = dict(zip(METHODS, ("fit", "summation", "plateau", "Lanczos"), strict=True))
_NOISY = 4  # times the median error: a point with a longer bar need not be in view


def checked(result: xr.Dataset) -> xr.Dataset:
    """The computed result of `matrix_element`, if it has all that the report needs."""
    check_result(result, "plot", "value", *(output.name for output in MATRIX_ELEMENT.outputs))
    for dim in (SEPARATION, INSERTION, METHOD, SKIP, SIZE):
        if dim not in result.dims:
            raise ValueError(f"the result has no dimension {dim!r}: plot it before one is selected")
    return result.compute()


def _span(values: np.ndarray, errors: np.ndarray) -> Range | None:
    """Of the values and their bars, but for the noisiest."""
    errors = np.nan_to_num(errors[np.isfinite(values)])
    values = values[np.isfinite(values)]
    clear = errors <= _NOISY * np.median(errors) if len(errors) else errors > 0
    return union([around(*pair, 1) for pair in zip(values[clear], errors[clear], strict=True)])


def _draw_ratio(ax: Axes, channel: xr.Dataset) -> None:
    """A series for each separation. Points that the fit leaves out are open."""
    is_fit = "ratio_fit" in channel
    names = ("ratio", "ratio_error", "ratio_fit") if is_fit else ("value", "error", "value")
    value, error, fitted = (channel[n].transpose(SEPARATION, INSERTION).values for n in names)
    tau, sinks = channel[INSERTION].values, channel[SEPARATION].values
    inside = np.minimum(tau, sinks[:, None] - tau) > time_step(channel) / 2
    used = np.isfinite(fitted) if is_fit and np.isfinite(fitted).any() else inside
    colours = matplotlib("cm").viridis(np.linspace(0.85, 0, len(sinks)))
    for k, sink in enumerate(sinks):
        x = tau - sink / 2 + 0.2 * time_step(channel) * ((k + 0.5) / len(sinks) - 0.5)
        style: dict[str, Any] = {"color": colours[k], "marker": MARKERS[k % len(MARKERS)]}
        on, off = used[k], ~used[k] & (tau <= sink)
        error_bars(ax, x[on], value[k, on], error[k, on], label=f"T = {sink:g}", **style)
        error_bars(ax, x[off], value[k, off], error[k, off], markerfacecolor="w", **style)
        if is_fit:
            ax.plot(x, fitted[k], color=colours[k], linewidth=0.8)
    if is_fit:
        evidence.draw_answer(ax, channel, [_span(value[used], error[used])], 1.5)
    elif limits := union([_span(value[used], error[used])], 0.06):
        ax.set_ylim(limits)
    fitting_ticks(ax.xaxis, tau)
    ax.set(xlabel=with_units(r"$\tau - T / 2$", channel, INSERTION), ylabel="ratio")


def _draw_sums(ax: Axes, below: Axes, channel: xr.Dataset) -> None:
    """Below, the answer's slope is taken off, so that sums without excited states are level."""
    sinks, slope = channel[SEPARATION].values, np.nan_to_num(words.number(channel, "value"))
    sums, error, fitted = (channel[f"summed_{name}"].values for name in ("ratio", "error", "fit"))
    for own, line in [(ax, 0), (below, slope * sinks)]:
        error_bars(own, sinks, sums - line, error, color="C0", label="data")
        own.plot(sinks, fitted - line, color="k", linewidth=1, label="best fit")
    fitting_ticks(below.xaxis, sinks)
    ax.set_ylabel(with_units("sum of the ratio", channel, "summed_ratio"))
    below.set(xlabel=with_units("separation $T$", channel, SEPARATION), ylabel="less $J\\,T$")


def _draw_methods(ax: Axes, channel: xr.Dataset) -> None:
    value, error, bias = (channel[f"method_{name}"].values for name in ("value", "error", "bias"))
    x, whole = np.arange(len(value)), np.hypot(error, np.nan_to_num(bias))
    error_bars(ax, x, value, whole, color="0.6", marker="", capsize=3, label="with excited states")
    error_bars(ax, x, value, error, color="C0", elinewidth=2, label="own error")
    evidence.draw_answer(
        ax, channel, [around(*own, 1) for own in zip(value, whole, strict=True)], 2
    )
    ax.set_xticks(x, [_NAMES[name] for name in channel[METHOD].values])
    ax.set(xlim=(-0.5, len(x) - 0.5), ylabel="$J$")


def _describe_data(channel: xr.Dataset) -> str:
    initial, final = (
        with_error(*(words.number(channel, f"{side}_energy{end}") for end in ("", "_error")))
        for side in ("initial", "final")
    )
    energies = f"The energy goes from {initial} to {final}."
    if initial == final:
        energies = f"The states are equal, with {energy_label(f'aE = {initial}', channel)}."
    known = np.isfinite(words.number(channel, "initial_energy"))
    return f"{energies * bool(known)} {words.describe_resampling(channel)}".strip()


def _describe_fit(channel: xr.Dataset) -> str:
    names = ("chi2", "dof", "p_value", "t_skip", "t_start", "excited_width", "drift")
    chi2, dof, p, skip, start, width, drift = (words.number(channel, name) for name in names)
    if np.isnan(chi2):
        return "There is no fit."
    count = np.count_nonzero(channel["scan_weight"].values > 0)
    opening = f"The answer averages over {count} choices of skip and terms. The best fit"
    return (
        f"{opening if count > 1 else 'The best fit'} has "
        f"{channel['terms'].item()} terms, insertions at least {skip:g} from source and sink, and "
        f"two-point functions from t = {start:g}, with chi2/dof = {chi2:.1f}/{dof:.1f} and "
        f"p = {p:.2g}. The prior on excited states' elements has the width {width:.2g}. The "
        f"error's part from the priors and the choice of fit is {drift:.2g}."
    )


def _describe_method(own: xr.Dataset) -> str:
    names = ("method_value", "method_error", "method_bias", "tension")
    value, error, bias, tension = (words.number(own, name) for name in names)
    first, last = (words.number(own, f"t_{end}_separation") for end in ("first", "last"))
    name = _NAMES[own[METHOD].item()].capitalize()
    if np.isnan(value):
        return f"{name}: the separations allow no estimate."
    text = (
        f"{name}: {with_error(value, error)} from T = {first:g}{f' to {last:g}' * (last > first)}"
    )
    if np.isfinite(tension):
        return f"{text}, which is {abs(tension):.1f} errors from the fit."
    return f"{text}, which excited states move by about {bias:.2g}." if bias > 0 else f"{text}."


def describe(channel: xr.Dataset) -> list[str]:
    """How the answer came about: a paragraph each on the data, the fit and the other methods."""
    others = (channel.sel({METHOD: name}) for name in channel[METHOD].values if name != "fit")
    return [
        _describe_data(channel),
        _describe_fit(channel),
        " ".join(map(_describe_method, others)),
    ]


def _draw_data(page: Page, channel: xr.Dataset, lefts: np.ndarray, width: float) -> None:
    ax = page.axes(lefts[0], ABOVE, width)
    _draw_ratio(ax, channel)
    place_heading(ax, "Ratio and best fit; open if left out")


def _draw_checks(page: Page, channel: xr.Dataset, lefts: np.ndarray, width: float) -> None:
    ax, below = page.axes_with_strip(lefts[0], width)
    _draw_sums(ax, below, channel)
    place_heading(ax, "Summed ratio")
    ax, below = page.axes_with_strip(lefts[1], width)
    evidence.draw_stability(ax, below, channel, SKIP)
    ax.set_ylabel("$J$")
    below.set_xlabel(with_units("skip at source and sink", channel, SKIP))
    place_heading(ax, "Fits by number of terms; open if weightless")
    ax = page.axes(lefts[2], ABOVE, width)
    _draw_methods(ax, channel)
    place_heading(ax, "Methods")


def lay_out(page: Page, channel: xr.Dataset) -> None:
    """The ratio across the page, and below it the summed ratio, the fits and the methods."""
    found = np.isfinite(words.number(channel, "value"))
    answer = f"J = {channel['text'].item()}" if found else "no matrix element"
    page.heading(answer, str(channel["verdict"].item()), OF_AN_ELEMENT)
    page.columns([""], partial(_draw_data, page, channel))
    page.columns(describe(channel), partial(_draw_checks, page, channel))


def plot_three_point(result: xr.Dataset, target: Target, label: str | None) -> Axes:
    """The ratio, with the fit and the answer if there are any. Each channel gets a panel."""
    is_fit = result.attrs["method"] == MATRIX_ELEMENT.name
    result = checked(result) if is_fit else result
    check_result(result, "plot", "value", "error")
    for dim in {SEPARATION, INSERTION} - set(result.dims):
        result = result.expand_dims(dim)
    sizes = extra_sizes(result["value"], [SEPARATION, INSERTION])
    channels = split(result, sizes)
    if is_axes(target):
        check_count(len(channels), sizes, 1)
    axes = panels_for(target, [channel.name for channel in channels], apart=True)
    for ax, channel in zip(axes, channels, strict=True):
        _draw_ratio(ax, channel.data)
        no_mathtext(ax.set_title(joined(label, channel.name), fontsize="medium"))
        place_legend(ax)
    return axes[0]
