"""A result of `spectrum` or `fit`: its plot, and a channel's page of its report."""

from functools import partial

import numpy as np
import xarray as xr

from xcorr.methods.fit.outputs import SIZE, START
from xcorr.model.names import STATE, STEP, TIME
from xcorr.model.results import check_result
from xcorr.plot import evidence, levels, words
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.legends import place_heading
from xcorr.plot.drawing.page import ABOVE, BELOW, LABELS, MARGIN, WIDTH, Page
from xcorr.plot.drawing.panels import Panels, Target
from xcorr.plot.drawing.series import check_filled, extra_sizes, joined
from xcorr.plot.drawing.units import energy_label, with_units
from xcorr.plot.energies import bands_of, finished

NEEDED = (
    *("text", "verdict", "energy", "error", "sign", "terms", "term_kind", "term_energy", "t_stop"),
    *("mirror_period", "scan_energy", "scan_error", "scan_weight", *evidence.CURVES),
)


def checked(result: xr.Dataset) -> xr.Dataset:
    """The computed result, if it has all that the pictures need."""
    check_result(result, "plot", *NEEDED)
    for dim in (TIME, START, SIZE):
        if dim not in result.dims:
            raise ValueError(f"the result has no dimension {dim!r}: plot it before one is selected")
    for name in ("energy", "scan_energy", "residual"):
        check_filled(result[name])
    return result.compute()


def states_of(channel: xr.Dataset) -> list[xr.Dataset]:
    if STATE not in channel.dims:
        return [channel]
    return [channel.isel({STATE: i}) for i in range(channel.sizes[STATE])]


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
    return finished(panels, result)


def describe(part: xr.Dataset) -> list[str]:
    """How one energy came about: a paragraph each on the data, the fit and the Lanczos method."""
    return [words.of_data(part), words.of_fit(part), words.of_lanczos(part)]


def lay_out(page: Page, channel: xr.Dataset) -> None:
    """A row for each state, below a diagram of their levels."""
    parts = states_of(channel)
    if len(parts) > 1 or "overlap" in channel:
        _add_levels(page, parts)
    # A single correlator has one curve, whichever state a row is about.
    shared = len(parts) > 1 and STATE not in channel["residual"].dims
    whose = f", and the fit for state {words.state_label(parts[0])}" if shared else ""
    for part in parts:
        page.heading(_answer_text(part), str(part["verdict"].item()))
        captions = describe(part)
        if "step_energy" not in part or STEP not in part.dims:
            captions[1:] = [" ".join(captions[1:])]
        page.columns(captions, partial(_draw_evidence, page, part, f"Effective mass{whose}"))


def _add_levels(page: Page, parts: list[xr.Dataset]) -> None:
    height = min(1.3 + 0.3 * len(parts), 4.5) if len(parts) > 1 else 1.2
    if page.figure is not None:
        left, whole = MARGIN + LABELS, WIDTH - 2 * MARGIN
        share = 0.4 if "overlap" in parts[0] else 1
        ax = page.axes(left, ABOVE, share * whole - LABELS, height)
        levels.draw_levels(ax, parts)
        doubted = any(part["verdict"] != "ok" for part in parts)
        place_heading(ax, "Levels; hatched if in doubt" if doubted else "Levels")
        if "overlap" in parts[0]:
            ax = page.axes(left + share * whole, ABOVE, (1 - share) * whole - LABELS, height)
            unit = levels.draw_overlaps(ax, parts)
            place_heading(ax, f"Overlaps, shaded by their size against {unit}")
    page.height += ABOVE + height + BELOW + 0.2


def _answer_text(part: xr.Dataset) -> str:
    state = words.state_label(part)
    name = "" if state == "0" and STATE not in part.coords else f"State {state}:  "
    found = np.isfinite(words.number(part, "energy"))
    return name + (energy_label(f"aE = {part['text'].item()}", part) if found else "no energy")


def _draw_evidence(
    page: Page, part: xr.Dataset, title: str, lefts: np.ndarray, width: float
) -> None:
    ax, below = page.axes_with_strip(lefts[0], width)
    evidence.draw_masses(ax, below, part)
    place_heading(ax, title)
    ax, below = page.axes_with_strip(lefts[1], width)
    evidence.draw_stability(ax, below, part)
    evidence.draw_prior(ax, part)
    ax.set_ylabel(energy_label("$aE$", part))
    below.set_xlabel(with_units("first time of the fit", part, TIME))
    place_heading(ax, "Fits by number of terms; open if weightless")
    if len(lefts) > 2:
        ax = page.axes(lefts[2], ABOVE, width)
        evidence.draw_steps(ax, part)
        place_heading(ax, "Lanczos steps")
