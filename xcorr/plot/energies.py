"""Energies along n, time or t0, and the bands of fits and estimates."""

from typing import TYPE_CHECKING

import xarray as xr

from xcorr.model.attributes import check_result
from xcorr.model.names import STEP
from xcorr.model.outputs import method_of
from xcorr.plot.canvas import Canvas
from xcorr.plot.limits import plateau_range
from xcorr.plot.series import extra_sizes, joined, split
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.notation import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENERGY_LABEL = "energy $aE$"


def is_summary(result: object) -> bool:
    """Whether it is from `estimate` or `fit_constant`."""
    return isinstance(result, xr.Dataset) and "summary" in result.attrs


def _summed_dim(summary: xr.Dataset) -> str:
    return summary.attrs.get("fit_dim", STEP)


def _bands(summary: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Each constant, with the ends of its range as `start` and `stop`."""
    check_result(summary, "plot", "energy", "error")
    if summary.attrs["summary"] == "estimate":
        check_result(summary, "plot", "n_start", "n_stop")
        start, stop = summary["n_start"], summary["n_stop"]
    else:
        start, stop = summary.attrs["fit_start"], summary.attrs["fit_stop"]
    bands = summary[["energy", "error"]].assign(start=start, stop=stop)
    if "verdict" in summary:
        bands["verdict"] = summary["verdict"]
    return split(bands, extra_sizes(summary["energy"], ()))


def _draw_bands(
    canvas: Canvas, summary: xr.Dataset, bands: list[tuple[str, xr.Dataset]], label: str | None
) -> None:
    title = label or ("estimate" if summary.attrs["summary"] == "estimate" else "fit")
    for name, band in bands:
        energy, error = float(band["energy"]), float(band["error"])
        verdict = band["verdict"].item() if "verdict" in band else "ok"
        text = joined(with_error(energy, error), None if verdict == "ok" else verdict)
        canvas.band(
            _summed_dim(summary),
            (float(band["start"]), float(band["stop"])),
            energy,
            error,
            name=name,
            label=f"{joined(title, name)}: {text}",
        )


def plot_summary(summary: xr.Dataset, ax: "Axes | None", label: str | None) -> "Axes":
    bands = _bands(summary)
    canvas = Canvas(ax)
    _draw_bands(canvas, summary, bands, label)
    return canvas.finish(ENERGY_LABEL)


def _selected_alike(fit: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """The part of `fit` that belongs to a result which was narrowed down after fitting."""
    shared = [dim for dim in fit["energy"].dims if dim in fit.coords and dim in result.coords]
    return fit.sel(
        {
            dim: result[dim].values
            for dim in shared
            if result[dim].isin(fit[dim].values).values.all()
        }
    )


def plot_energies(
    result: xr.Dataset, ax: "Axes | None", label: str | None, fit: xr.Dataset | None
) -> "Axes":
    check_result(result, "plot")
    main = method_of(result).main
    check_result(result, "plot", main.name, main.error)
    if fit is not None and not is_summary(fit):
        raise ValueError("fit= is not valid: give what estimate() or fit_constant() returned")
    dim = axis_of(result, None if fit is None else _summed_dim(fit))
    series = split(
        result[[main.name, main.error]].sortby(dim), extra_sizes(result[main.name], [dim])
    )
    bands = [] if fit is None else _bands(_selected_alike(fit, result))
    canvas = Canvas(ax)
    for name, part in series:
        energy, error = part[main.name].values, part[main.error].values
        canvas.points(
            dim,
            part[dim].values,
            energy,
            error,
            name=name,
            label=joined(label, name),
            span=plateau_range(energy, error),
        )
    if fit is not None:
        _draw_bands(canvas, fit, bands, None)
    return canvas.finish(main.label or main.name)
