"""Which picture a Dataset gets."""

from functools import partial
from typing import Any

import xarray as xr

from xcorr.atomic import PathLike
from xcorr.messages import choice
from xcorr.model.names import CHAIN, PERIOD, REWEIGHTING, TIME
from xcorr.model.outputs import method_of
from xcorr.model.results import is_result
from xcorr.plot import files
from xcorr.plot.correlators import plot_correlators
from xcorr.plot.diagnostics import plot_autocorrelation, plot_ritz
from xcorr.plot.drawing.backend import Axes
from xcorr.plot.drawing.panels import Target
from xcorr.plot.drawing.series import MOST_SERIES
from xcorr.plot.energies import (
    checked_main,
    is_fit,
    is_summary,
    plot_energies,
    plot_summary,
    plot_values,
)
from xcorr.plot.fits import plot_fit
from xcorr.plot.overview import plot_all_curves, plot_overview
from xcorr.plot.replicas import At, plot_correlation, plot_histogram
from xcorr.plot.report import MODULES, plot_report
from xcorr.plot.three_point import plot_three_point
from xcorr.statistics.arrays import axis_of

_OF_REPLICAS = {"correlation": plot_correlation, "histogram": plot_histogram}
_THREE_POINT = ("matrix_element", "ratio")
_DIAGNOSTICS = {"ritz": plot_ritz, "autocorrelation": plot_autocorrelation}


def _plot_correlator_dataset(dataset: xr.Dataset, target: Target, label: str | None) -> Axes:
    labels = [name for name in (PERIOD, CHAIN, REWEIGHTING) if name in dataset]
    correlators = {name: da for name, da in dataset.set_coords(labels).items() if TIME in da.dims}
    if not correlators or {"energy", "error"} <= set(dataset):
        raise ValueError(
            "plot() needs correlators with a 'time' dimension, or a result with its attributes: "
            "rename the dimension, or use keep_attrs=True in what follows the analysis"
        )
    return plot_correlators(correlators, target, label)


def _is_crowded(result: xr.Dataset, has_plateau: bool) -> bool:
    """Whether the usual plot would have more series than a legend can tell apart."""
    values = result[checked_main(result).name]
    if has_plateau:
        return values.size > MOST_SERIES * values.sizes[axis_of(result)]
    if result.attrs["method"] == "ratio":
        return False
    final = is_summary(result) or result.attrs["method"] in MODULES
    along_x = 1 if final else max(values.shape, default=1)
    return values.size > MOST_SERIES * along_x


def plot_dataset(
    dataset: xr.Dataset,
    kind: str,
    target: Target,
    *,
    label: str | None = None,
    fit: xr.Dataset | None = None,
    at: At | None = None,
    path: PathLike | None = None,
) -> Any:
    choice("kind", kind, ("auto", "energy", "overview", "report", *_OF_REPLICAS))
    if at is not None and kind not in _OF_REPLICAS:
        raise ValueError("at= belongs to kind='correlation' or 'histogram': otherwise use .sel()")
    if path is not None and target is not None:
        raise ValueError("path= makes a figure of its own: leave out ax=, or use its savefig()")
    if kind == "report":
        if fit is not None:
            raise ValueError("a report shows the result's own fit: leave out fit=")
        if path is None:
            return plot_report(dataset, target, label)
        return files.write_report(dataset, path, label)
    if path is not None:
        return files.write(path, partial(plot_dataset, dataset, kind, label=label, fit=fit, at=at))
    method = dataset.attrs["method"] if is_result(dataset) else None
    if method is None or method in _DIAGNOSTICS:
        if kind != "auto" or fit is not None:
            raise ValueError(
                "kind= and fit= need a result of lanczos(), pgevm() or effective_mass(), with its "
                "attributes: call plot() without them"
            )
        return _DIAGNOSTICS.get(method or "", _plot_correlator_dataset)(dataset, target, label)
    has_plateau = bool(method_of(dataset).axes) and not is_summary(dataset)
    if fit is not None and (kind in _OF_REPLICAS or not has_plateau):
        raise ValueError("fit= belongs to a plot of energies against n, time or t0: leave it out")
    if kind in _OF_REPLICAS:
        return _OF_REPLICAS[kind](dataset, target, label, at)
    if kind == "overview" or (kind == "auto" and fit is None and _is_crowded(dataset, has_plateau)):
        if fit is not None:
            raise ValueError("an overview has no room for bands: plot the fit by itself")
        if has_plateau:
            return plot_all_curves(dataset, target, label, axis_of(dataset))
        return plot_overview(dataset, target, label)
    if method in _THREE_POINT:
        return plot_three_point(dataset, target, label)
    if is_fit(dataset):
        return plot_fit(dataset, target, label)
    if has_plateau:
        return plot_energies(dataset, target, label, fit)
    if is_summary(dataset):
        return plot_summary(dataset, target, label)
    if dataset[checked_main(dataset).name].ndim:
        return plot_values(dataset, target, label)
    return plot_histogram(dataset, target, label, None)
