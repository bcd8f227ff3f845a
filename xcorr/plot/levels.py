"""The overview of several states: their levels, and their overlaps with a matrix's operators."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import OPERATOR, PART
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import error_bars
from xcorr.plot.drawing.legends import no_mathtext
from xcorr.plot.drawing.series import label_text
from xcorr.plot.drawing.units import energy_label
from xcorr.plot.evidence import ANSWER_COLOUR
from xcorr.plot.words import METHOD_NAMES, by_method, number, state_label
from xcorr.statistics.notation import with_error

_MOST_WRITTEN = 8  # levels or operators, for each to have room for its number
_ABOVE: dict[str, Any] = {
    "xytext": (0, 6),
    "textcoords": "offset points",
    "ha": "center",
    "zorder": 4,
    "bbox": {"color": "w", "alpha": 0.8, "pad": 1},
}
_METHOD_STYLES: dict[str, dict[str, Any]] = {
    "fit": {"color": "k", "marker": "s"},
    "lanczos": {"color": "C0", "marker": "o"},
    "block": {"color": "C2", "marker": "D"},
}


def draw_levels(ax: Axes, parts: list[xr.Dataset]) -> None:
    """A box of one error for each state, hatched if it is in doubt, with each method's energy."""
    x = np.arange(len(parts))
    for place, part in zip(x, parts, strict=True):
        energy, error = number(part, "energy"), np.nan_to_num(number(part, "error"))
        if np.isnan(energy):
            continue
        ends, hatch = [place - 0.4, place + 0.4], None if part["verdict"] == "ok" else "////"
        box: dict[str, Any] = {"color": ANSWER_COLOUR, "alpha": 0.25, "linewidth": 0}
        ax.fill_between(ends, energy - error, energy + error, hatch=hatch, **box)
        ax.plot(ends, [energy, energy], color=ANSWER_COLOUR, linewidth=1.2)
        if len(parts) <= _MOST_WRITTEN:
            size = "small" if len(parts) <= 4 else "x-small"
            ax.annotate(with_error(energy, error), (place, energy + error), size=size, **_ABOVE)
    ax.margins(y=0.18 if len(parts) > 1 else 0.7)
    limits = ax.get_ylim()
    for i, (method, style) in enumerate(_METHOD_STYLES.items()):
        energies, errors = np.transpose([by_method(part, method) for part in parts])
        if "method_energy" in parts[0] and np.isfinite(energies).any():
            shifted, name = x + 0.2 * (i - 1), METHOD_NAMES[method]
            error_bars(ax, shifted, energies, errors, label=name, markersize=3, **style)
    ax.set_ylabel(energy_label("$aE$", parts[0]))
    ax.set(xlabel="state", xlim=(-0.7, len(parts) - 0.3), ylim=limits)
    ax.set_xticks(x, [state_label(part) for part in parts])


def _overlaps(part: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """A state's overlaps and their errors, by operator. Complex ones give their modulus."""
    value, error = part["overlap"], part["overlap_error"]
    if PART in value.dims:
        size = (value**2).sum(PART, skipna=False) ** 0.5
        value, error = size, ((value * error) ** 2).sum(PART, skipna=False) ** 0.5 / size
    return np.atleast_1d(value.values), np.atleast_1d(error.values)


def draw_overlaps(ax: Axes, parts: list[xr.Dataset]) -> str:
    """A table of states by operators, shaded by size. Returns what the shade means."""
    value, error = np.transpose([_overlaps(part) for part in parts], (1, 0, 2))
    # Operators have norms of their own, so each is compared with itself where that is possible.
    largest = np.fmax.reduce(np.abs(value), axis=0 if len(parts) > 1 else None)
    shade = np.abs(value) / np.where(largest > 0, largest, np.nan)
    ax.imshow(shade, cmap="Blues", vmin=0, vmax=1.15, aspect="auto", origin="lower")
    if value.shape[1] <= _MOST_WRITTEN and len(parts) <= 2 * _MOST_WRITTEN:
        for i, j in np.argwhere(np.isfinite(value)):
            colour, text = "w" if shade[i, j] > 0.65 else "k", with_error(value[i, j], error[i, j])
            ax.text(j, i, text, ha="center", va="center", color=colour, size="small")
    operators = [label_text(label) for label in np.atleast_1d(parts[0][OPERATOR].values)]
    crowded = len(operators) * max(map(len, operators)) > 90
    tilt: dict[str, Any] = {"rotation": 30, "ha": "right", "size": "x-small"} if crowded else {}
    ax.set_xticks(range(len(operators)), operators, **tilt)
    ax.set_yticks(range(len(parts)), [state_label(part) for part in parts])
    for tick in ax.get_xticklabels():
        no_mathtext(tick)
    ax.set(xlabel="" if crowded else "operator", ylabel="state")
    return "each operator's largest" if len(parts) > 1 else "the largest"
