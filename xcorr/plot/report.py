"""A result of `spectrum` or `fit`: its plot, and its report with a page for each channel."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import option
from xcorr.model.attributes import check_result
from xcorr.model.names import STATE, STEP, TIME
from xcorr.model.outputs import method_of
from xcorr.plot import evidence, levels, words
from xcorr.plot.drawing.backend import Axes, Figure
from xcorr.plot.drawing.canvas import Canvas, whole_ticks
from xcorr.plot.drawing.legends import no_mathtext, place_heading
from xcorr.plot.drawing.panels import Panels, Target, empty_figure, is_axes
from xcorr.plot.drawing.series import check_filled, extra_sizes, joined, split
from xcorr.plot.energies import bands_of, finished, is_fit

MOST_TILED = 12  # pages in one picture

NEEDED = (
    *("text", "verdict", "energy", "error", "sign", "terms", "term_kind", "term_energy", "t_stop"),
    *("mirror_period", "scan_energy", "scan_error", "scan_weight", *evidence.CURVES),
)

# The layout is fixed, in inches: a page then looks the same in any file, and is quick to draw.
_WIDTH, _MARGIN, _LABELS = 14.0, 0.3, 0.95
_MAIN, _STRIP, _ABOVE, _BELOW = 2.7, 1.0, 0.62, 0.62
_FONT, _LINE, _LETTER = 9.5, 0.18, 0.072

_GOOD, _BAD = "#1a7f37", "#b42318"


class _Page:
    """Lays out a channel from the top down. Without a figure it only measures the height."""

    def __init__(self, figure: Any = None, size: Any = (1, 1), corner: Any = (0, 0)) -> None:
        self.figure, self.size, self.corner, self.height = figure, size, corner, _MARGIN

    def _figure_position(self, x: float, y: float) -> tuple[float, float]:
        return (self.corner[0] + x) / self.size[0], 1 - (self.corner[1] + y) / self.size[1]

    def _text(self, x: float, text: str, **style: Any) -> None:
        if self.figure is not None:
            no_mathtext(
                self.figure.text(*self._figure_position(x, self.height), text, va="top", **style)
            )

    def _paragraph(self, x: float, width: float, text: str, **style: Any) -> float:
        lines = words.wrapped(text, int(width / _LETTER))
        self._text(x, "\n".join(lines), size=_FONT, linespacing=1.35, **style)
        return len(lines) * _LINE

    def _axes(self, x: float, y: float, width: float, height: float, **options: Any) -> Axes:
        box = (
            *self._figure_position(x, self.height + y + height),
            width / self.size[0],
            height / self.size[1],
        )
        ax = self.figure.add_axes(box, **options)
        ax.tick_params(labelsize=9)
        ax.ticklabel_format(useOffset=False)
        whole_ticks(ax.xaxis)
        return ax

    def _axes_with_strip(self, x: float, width: float) -> tuple[Axes, Axes]:
        ax = self._axes(x, _ABOVE, width, _MAIN)
        ax.tick_params(labelbottom=False)
        return ax, self._axes(x, _ABOVE + _MAIN + 0.08, width, _STRIP - 0.08, sharex=ax)

    def lay_out(self, channel: xr.Dataset, label: str | None) -> float:
        parts = states_of(channel)
        if title := joined(label, words.channel_name(channel)):
            self._text(_MARGIN, title, size=15)
            self.height += 0.4
        if len(parts) > 1 or "overlap" in channel:
            self._overview(parts)
        # A single correlator has one curve, whichever state a row is about.
        shared = len(parts) > 1 and STATE not in channel["residual"].dims
        whose = f", and the fit for state {levels.state_label(parts[0])}" if shared else ""
        for part in parts:
            self._heading(part)
            self._evidence_row(part, f"Effective mass{whose}")
        return self.height

    def _overview(self, parts: list[xr.Dataset]) -> None:
        height = min(1.3 + 0.3 * len(parts), 4.5) if len(parts) > 1 else 1.2
        if self.figure is not None:
            left, whole = _MARGIN + _LABELS, _WIDTH - 2 * _MARGIN
            share = 0.4 if "overlap" in parts[0] else 1
            ax = self._axes(left, _ABOVE, share * whole - _LABELS, height)
            levels.draw_levels(ax, parts)
            doubted = any(part["verdict"] != "ok" for part in parts)
            place_heading(ax, "Levels; hatched if in doubt" if doubted else "Levels")
            if "overlap" in parts[0]:
                ax = self._axes(left + share * whole, _ABOVE, (1 - share) * whole - _LABELS, height)
                unit = levels.draw_overlaps(ax, parts)
                place_heading(ax, f"Overlaps, shaded by their size against {unit}")
        self.height += _ABOVE + height + _BELOW + 0.2

    def _heading(self, part: xr.Dataset) -> None:
        state, verdict = levels.state_label(part), str(part["verdict"].item())
        name = "" if state == "0" and STATE not in part.coords else f"State {state}:  "
        found = np.isfinite(words.number(part, "energy"))
        answer = f"aE = {part['text'].item()}" if found else "no energy"
        self._text(_MARGIN, name + answer, size=17, weight="bold")
        self.height += 0.05
        colour = _GOOD if verdict == "ok" else _BAD
        self._text(_WIDTH / 3 + _LABELS, f"verdict: {verdict}", size=13, color=colour)
        self.height += 0.33
        for doubt in words.doubts(part):
            self.height += self._paragraph(_MARGIN, _WIDTH - 2 * _MARGIN, doubt, color=_BAD)

    def _evidence_row(self, part: xr.Dataset, title: str) -> None:
        has_steps = "step_energy" in part and STEP in part.dims
        captions = [words.of_data(part), words.of_fit(part), words.of_lanczos(part)]
        if not has_steps:
            captions[1:] = [" ".join(captions[1:])]
        column = (_WIDTH - 2 * _MARGIN) / len(captions)
        lefts, width = _MARGIN + _LABELS + column * np.arange(len(captions)), column - _LABELS
        if self.figure is not None:
            ax, below = self._axes_with_strip(lefts[0], width)
            evidence.draw_masses(ax, below, part)
            place_heading(ax, title)
            ax, below = self._axes_with_strip(lefts[1], width)
            evidence.draw_stability(ax, below, part)
            place_heading(ax, "Fits by number of terms; open if weightless")
            if has_steps:
                ax = self._axes(lefts[2], _ABOVE, width, _MAIN + _STRIP)
                evidence.draw_steps(ax, part)
                place_heading(ax, "Lanczos steps")
        self.height += _ABOVE + _MAIN + _STRIP + _BELOW
        pairs = zip(lefts, captions, strict=True)
        self.height += _MARGIN + max(self._paragraph(x - 0.3, width + 0.3, t) for x, t in pairs)


def states_of(channel: xr.Dataset) -> list[xr.Dataset]:
    if STATE not in channel.dims:
        return [channel]
    return [channel.isel({STATE: i}) for i in range(channel.sizes[STATE])]


def _channel_sizes(result: xr.Dataset) -> dict[Hashable, int]:
    return {dim: size for dim, size in result["energy"].sizes.items() if dim != STATE}


def checked(result: xr.Dataset) -> xr.Dataset:
    """The computed result, if a report can be made of it."""
    if not is_fit(result):
        raise ValueError(
            "a report needs a result of spectrum() or fit(), with its attributes: call one of "
            "those on the correlator, or use plot() without 'report'"
        )
    check_result(result, "plot", *NEEDED)
    for dim in (TIME, evidence.START, evidence.SIZE):
        if dim not in result.dims:
            raise ValueError(f"the result has no dimension {dim!r}: plot it before one is selected")
    for name in ("energy", "scan_energy", "residual"):
        check_filled(result[name])
    return result.compute()


def channels_of(result: xr.Dataset) -> list[xr.Dataset]:
    sizes = _channel_sizes(result)
    result = result.assign_coords({dim: result[dim].values for dim in sizes})
    return [channel.data for channel in split(result, sizes)]


def check_tiles(count: int, parameter: str = "path") -> None:
    if count > MOST_TILED:
        raise ValueError(
            f"{count} channels are too many for one picture, which takes {MOST_TILED}: select "
            f"some, or give each a page with {option(parameter, 'report.pdf')}"
        )


def plot_report(result: xr.Dataset, target: Target, label: str | None) -> Figure:
    """All its pages in one figure."""
    result = checked(result)
    check_tiles(math.prod(_channel_sizes(result).values()))
    if is_axes(target):
        raise ValueError("a report has several panels: give an empty Figure as ax, or leave it out")
    channels = channels_of(result)
    height = max(_Page().lay_out(channel, label) for channel in channels)
    columns = 1 if len(channels) <= 4 else 2
    size = columns * _WIDTH, math.ceil(len(channels) / columns) * height
    figure = empty_figure(target, size, "none")
    for i, channel in enumerate(channels):
        _Page(figure, size, (i % columns * _WIDTH, i // columns * height)).lay_out(channel, label)
    return figure


def plot_fit(result: xr.Dataset, target: Target, label: str | None) -> Axes:
    """The effective masses, with the best fit's curve and a band for each energy."""
    result = checked(result)
    extra_sizes(result["effective_mass"], [TIME])
    curves = evidence.curves_of(result)
    bands = bands_of(result, curves[0].data[TIME])
    spans = [evidence.mass_span(curve.data) for curve in curves]
    # Correlators that share their energies share a panel.
    dims = set(result["energy"].dims) & set(result["effective_mass"].dims)
    panels = Panels(target, dims, curves, spans, most_shared=2)
    for curve, span in zip(curves, spans, strict=True):
        ((ax, name),), fitted = panels.of(curve), curve.data["effective_mass_fit"].values
        entry = joined(label, name) or "effective mass"
        line = Canvas(ax).points(curve, TIME, evidence.CURVES, entry, span)
        ax.plot(np.asarray(line.get_xdata()), fitted, color=line.get_color(), linewidth=1, ls="--")
    for band in bands:
        band.draw(panels)
    return finished(panels, method_of(result).main)
