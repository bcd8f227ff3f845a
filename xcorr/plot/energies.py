"""A result's main quantity along n, time or t0, and the bands of fits and estimates."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xcorr.model.attributes import check_result, is_result
from xcorr.model.names import STEP, TIME, VARIABLE
from xcorr.model.outputs import Method, Observable, method_of
from xcorr.plot.drawing.canvas import Canvas
from xcorr.plot.drawing.limits import Range, plateau_range
from xcorr.plot.drawing.panels import Panels, Target
from xcorr.plot.drawing.series import Series, extra_sizes, joined, split
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.notation import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Constant(NamedTuple):
    """A constant over a range of `dim`."""

    series: Series
    dim: str
    ends: Range
    value: float
    error: float
    title: str

    def draw(self, panels: Panels, label: str | None = None) -> None:
        data, name = self.series.data, self.series.name
        verdict = data["verdict"].item() if "verdict" in data else "ok"
        text = joined(with_error(self.value, self.error), None if verdict == "ok" else verdict)
        for ax, own in panels.of(self.series):
            entry = f"{joined(label or self.title, own)}: {text}"
            Canvas(ax).band(self.dim, self.ends, self.value, self.error, name=name, label=entry)

    @property
    def span(self) -> Range | None:
        reach = 2 * np.nan_to_num(self.error)
        return (self.value - reach, self.value + reach) if np.isfinite(self.value) else None


def is_summary(result: object) -> bool:
    """Whether it is from `estimate` or `fit_constant`."""
    return isinstance(result, xr.Dataset) and "summary" in result.attrs


def has_report(method: Method) -> bool:
    return "effective_mass_fit" in method.names


def is_fit(result: object) -> bool:
    """Whether it is from `fit` or `spectrum`."""
    return isinstance(result, xr.Dataset) and is_result(result) and has_report(method_of(result))


def checked_main(result: xr.Dataset) -> Observable:
    check_result(result, "plot")
    main = method_of(result).main
    check_result(result, "plot", main.name, main.error)
    return main


def _summed_dim(summary: xr.Dataset) -> str:
    return summary.attrs.get("fit_dim", STEP)


def bands_of(answer: xr.Dataset, along: xr.DataArray | None = None) -> list[Constant]:
    """Each constant over its own range, or, if it has none there, over all the labels `along`."""
    main = checked_main(answer)
    title, dim = answer.attrs["method"], TIME if along is None else str(along.name)
    if answer.attrs.get("summary") == "estimate":
        check_result(answer, "plot", "n_start", "n_stop")
        title, dim, start, stop = "estimate", STEP, answer["n_start"], answer["n_stop"]
    elif is_summary(answer):
        title, dim = "fit", _summed_dim(answer)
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


def finished(panels: Panels, main: Observable) -> "Axes":
    """The first panel, after all have got their labels and limits."""
    for ax in panels.axes:
        Canvas(ax).finish(main.label or main.name)
    return panels.axes[0]


def plot_summary(summary: xr.Dataset, target: Target, label: str | None) -> "Axes":
    bands = bands_of(summary)
    panels = Panels(target, [VARIABLE], [b.series for b in bands], [b.span for b in bands])
    for band in bands:
        band.draw(panels, label)
    return finished(panels, method_of(summary).main)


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
) -> "Axes":
    main = checked_main(result)
    if fit is not None and not (is_summary(fit) or is_fit(fit)):
        raise ValueError(
            "fit= is not valid: give what estimate(), fit_constant(), fit() or spectrum() returned"
        )
    dim = axis_of(result, _summed_dim(fit) if fit is not None and is_summary(fit) else None)
    series = split(
        result[[main.name, main.error]].sortby(dim), extra_sizes(result[main.name], [dim])
    )
    bands = [] if fit is None else bands_of(_selected_alike(fit, result), result[dim])
    spans = [plateau_range(s.data[main.name].values, s.data[main.error].values) for s in series]
    panels = Panels(target, [VARIABLE], series, spans)
    for part, span in zip(series, spans, strict=True):
        ((ax, name),) = panels.of(part)
        x, values, errors = (part.data[own].values for own in (dim, main.name, main.error))
        Canvas(ax).points(
            dim, x, values, errors, name=part.name, label=joined(label, name), span=span
        )
    for band in bands:
        band.draw(panels)
    return finished(panels, main)
