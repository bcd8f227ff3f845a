"""A result's main quantity along n, time or t0, and the bands of fits and estimates."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xcorr.model.names import STEP, T0, TIME, VARIABLE
from xcorr.model.outputs import Observable, method_of
from xcorr.model.results import check_result, is_result
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.legends import no_mathtext
from xcorr.plot.drawing.limits import Range, around, plateau_range, union
from xcorr.plot.drawing.panels import Panels, Target, one_axes
from xcorr.plot.drawing.series import Series, extra_sizes, joined, label_text, split
from xcorr.plot.drawing.units import energy_label
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.notation import with_error


class Constant(NamedTuple):
    """A constant over a range of `dim`."""

    series: Series
    dim: str
    ends: Range
    value: float
    error: float
    title: str

    def draw(self, panels: Panels, label: str | None = None) -> None:
        data = self.series.data
        verdict = data["verdict"].item() if "verdict" in data else "ok"
        text = joined(with_error(self.value, self.error), None if verdict == "ok" else verdict)
        for ax, own in panels.of(self.series):
            entry = f"{joined(label or self.title, own)}: {text}"
            Canvas(ax).band(self.series, self.dim, self.ends, self.value, self.error, entry)


def is_summary(result: object) -> bool:
    """Whether it is from `estimate` or `fit_constant`."""
    return isinstance(result, xr.Dataset) and "summary" in result.attrs


def is_fit(result: object) -> bool:
    """Whether it is from `fit` or `spectrum`."""
    return (
        isinstance(result, xr.Dataset)
        and is_result(result)
        and result.attrs["method"] in ("fit", "spectrum")
    )


def checked_main(result: xr.Dataset) -> Observable:
    check_result(result, "plot")
    main = method_of(result).main
    check_result(result, "plot", main.name, main.error)
    return main


def _fitted_dim(summary: xr.Dataset) -> str:
    return summary.attrs.get("fit_dim", STEP)


def bands_of(answer: xr.Dataset, along: xr.DataArray | None = None) -> list[Constant]:
    """Each constant over its own range, or, if it has none there, over all the labels `along`."""
    main = checked_main(answer)
    title, dim = answer.attrs["method"], TIME if along is None else str(along.name)
    if answer.attrs.get("summary") == "estimate":
        check_result(answer, "plot", "n_start", "n_stop")
        title, dim, start, stop = "estimate", STEP, answer["n_start"], answer["n_stop"]
    elif is_summary(answer):
        title, dim = "fit", _fitted_dim(answer)
        start, stop = answer.attrs["fit_start"], answer.attrs["fit_stop"]
    else:
        assert along is not None
        start, stop = along.values.min(), along.values.max()
    kept = [name for name in (main.name, main.error, "verdict") if name in answer]
    table = answer[kept].assign(_start=start, _stop=stop)
    bands = []
    for part in split(table, extra_sizes(answer[main.name], ())):
        first, last, value, error = (float(part.data[n]) for n in ("_start", "_stop", *kept[:2]))
        bands.append(Constant(part, dim, (first, last), value, error, title))
    return bands


def main_label(result: xr.Dataset) -> str:
    main = method_of(result).main
    return energy_label(main.label or main.name, result, main.name)


def finished(panels: Panels, result: xr.Dataset) -> Axes:
    """The first panel, after all have got their labels and limits."""
    for ax in panels.axes:
        Canvas(ax).finish(main_label(result))
    return panels.axes[0]


def plot_summary(summary: xr.Dataset, target: Target, label: str | None) -> Axes:
    bands = bands_of(summary)
    spans = [around(band.value, band.error, 2) for band in bands]
    panels = Panels(target, [VARIABLE], [b.series for b in bands], spans)
    for band in bands:
        band.draw(panels, label)
    return finished(panels, summary)


def _selected_alike(fit: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """The part of `fit` that belongs to a result which was narrowed down after fitting."""
    dims = fit[checked_main(fit).name].dims
    shared = [dim for dim in dims if dim in fit.coords and dim in result.coords]
    return fit.sel(
        {
            dim: result[dim].values
            for dim in shared
            if result[dim].isin(fit[dim].values).values.all()
        }
    )


def plot_energies(
    result: xr.Dataset, target: Target, label: str | None, fit: xr.Dataset | None
) -> Axes:
    main = checked_main(result)
    if fit is not None and not (is_summary(fit) or is_fit(fit)):
        raise ValueError(
            "fit= is not valid: give what estimate(), fit_constant(), fit() or spectrum() returned"
        )
    dim = axis_of(result, _fitted_dim(fit) if fit is not None and is_summary(fit) else None)
    series = split(
        result[[main.name, main.error]].sortby(dim), extra_sizes(result[main.name], [dim])
    )
    bands = [] if fit is None else bands_of(_selected_alike(fit, result), result[dim])
    spans = [plateau_range(s.data[main.name].values, s.data[main.error].values) for s in series]
    panels = Panels(target, [VARIABLE], series, spans)
    for part, span in zip(series, spans, strict=True):
        ((ax, name),) = panels.of(part)
        Canvas(ax).points(part, dim, (main.name, main.error), joined(label, name), span)
    for band in bands:
        band.draw(panels)
    return finished(panels, result)


def plot_values(result: xr.Dataset, target: Target, label: str | None) -> Axes:
    """A result without a plateau, as of `derive`: against n, time, t0 or its longest dimension."""
    main = checked_main(result)
    sizes = result[main.name].sizes
    plateau = next((dim for dim in (STEP, TIME, T0) if dim in sizes), None)
    dim = plateau or str(max(sizes, key=sizes.__getitem__))
    labels = result[dim].values
    numeric = labels.dtype.kind in "iuf"
    x = labels if numeric else np.arange(len(labels))
    table = result[[main.name, main.error]].assign_coords({dim: (dim, x, result[dim].attrs)})
    series = split(table, extra_sizes(result[main.name], [dim]))
    canvas = Canvas(one_axes(target))
    for part in series:
        value, error = part.data[main.name].values, part.data[main.error].values
        ends = np.array([value - np.nan_to_num(error), value + np.nan_to_num(error)]).T
        whole = union([tuple(pair) for pair in ends if np.isfinite(pair).all()])
        span = plateau_range(value, error, positive=False) if plateau else whole
        canvas.points(part, dim, (main.name, main.error), joined(label, part.name), span)
    ax = canvas.finish(main_label(result))
    if not numeric:
        ax.set_xticks(x, [label_text(own) for own in labels])
        for text in ax.get_xticklabels():
            no_mathtext(text)
    return ax
