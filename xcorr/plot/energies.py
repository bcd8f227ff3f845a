"""A result's main quantity along n, time or t0, and the bands of fits and estimates."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xcorr.model.attributes import check_result, is_result
from xcorr.model.names import STEP, TIME
from xcorr.model.outputs import Method, Observable, method_of
from xcorr.plot.canvas import Canvas
from xcorr.plot.limits import Range, plateau_range, union
from xcorr.plot.panels import Target, panels_for, scales_differ
from xcorr.plot.series import Series, extra_sizes, joined, split
from xcorr.statistics.arrays import axis_of
from xcorr.statistics.notation import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Band(NamedTuple):
    """A constant over a range of `dim`."""

    series: Series
    dim: str
    ends: Range
    value: float
    error: float
    title: str

    def draw_among(self, axes: "dict[str, Axes]", label: str | None = None) -> None:
        """In the panel of its variable, or in each if it has none of its own."""
        panels, own = list(dict.fromkeys(axes.values())), axes.get(self.series.variable)
        shared = len(panels) == 1 or own is None
        data, name = self.series.data, self.series.name
        verdict = data["verdict"].item() if "verdict" in data else "ok"
        text = joined(with_error(self.value, self.error), None if verdict == "ok" else verdict)
        label = f"{joined(label or self.title, name_within(self.series, shared))}: {text}"
        for ax in panels if own is None else [own]:
            Canvas(ax).band(self.dim, self.ends, self.value, self.error, name=name, label=label)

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


def name_within(series: Series, shared: bool) -> str:
    """Without the variable, if that is the panel's title."""
    return joined(*(text for text in series.labels.values() if shared or text != series.variable))


def _summed_dim(summary: xr.Dataset) -> str:
    return summary.attrs.get("fit_dim", STEP)


def bands_of(answer: xr.Dataset, along: xr.DataArray | None = None) -> list[Band]:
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
        bands.append(Band(part, dim, (first, last), value, error, title))
    return bands


def by_variable(target: Target, spans: list[tuple[str, Range | None]]) -> "dict[str, Axes]":
    """The Axes of each variable, from the spans that must be in view for it."""
    variables = list(dict.fromkeys(variable for variable, _ in spans))
    own = [union([span for name, span in spans if name == variable]) for variable in variables]
    return dict(zip(variables, panels_for(target, variables, scales_differ(own)), strict=True))


def finished(axes: "dict[str, Axes]", main: Observable) -> "Axes":
    """The first panel, after all have got their labels and limits."""
    panels = [Canvas(ax).finish(main.label or main.name) for ax in dict.fromkeys(axes.values())]
    return panels[0]


def plot_summary(summary: xr.Dataset, target: Target, label: str | None) -> "Axes":
    bands = bands_of(summary)
    axes = by_variable(target, [(band.series.variable, band.span) for band in bands])
    for band in bands:
        band.draw_among(axes, label)
    return finished(axes, method_of(summary).main)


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
    axes = by_variable(target, [(s.variable, span) for s, span in zip(series, spans, strict=True)])
    panels = list(dict.fromkeys(axes.values()))
    for part, span in zip(series, spans, strict=True):
        Canvas(axes[part.variable]).points(
            dim,
            part.data[dim].values,
            part.data[main.name].values,
            part.data[main.error].values,
            name=part.name,
            label=joined(label, name_within(part, len(panels) == 1)),
            span=span,
        )
    for band in bands:
        band.draw_among(axes)
    return finished(axes, main)
