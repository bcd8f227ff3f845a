"""A method that is declared here alone gets lazy results, a table and a plot."""

from dataclasses import dataclass

import dask
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xcorr
from xcorr import synthetic
from xcorr.methods import pipeline
from xcorr.model.ordering import ordered
from xcorr.model.outputs import METHODS, Method, Observable, Output
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Solver
from xcorr.statistics.estimators import Estimator

SLOPES = Method(
    name="slopes",
    axes=("lag",),
    observables=(Observable("slope", ("lag",), main=True), Observable("start")),
    outputs=(Output("last_time", ("lag",), int, column="t={}"),),
)
LAGS = np.arange(1, 5)


@dataclass
class Slopes(Solver):
    used: np.ndarray

    def solve(self, correlators):
        slope = np.log(correlators[:, :1] / correlators[:, LAGS]) / LAGS
        return {"slope": slope.T, "start": correlators[:, 0].copy()}

    def describe(self, mean, raw):
        return {"last_time": LAGS}


def slopes(da):
    da = ordered(da)
    estimator = Estimator.for_input(da, None, "std", None)
    graph = pipeline.graph_for(SLOPES, da, Resampling(), estimator)
    solvers = graph.objects(lambda element: Slopes(element.times < 5))
    result = pipeline.run(SLOPES, graph, solvers, estimator, {"lag": LAGS})
    return result.assign_attrs(pipeline.attributes_of(SLOPES, graph, estimator))


def test_a_method_needs_no_edit_elsewhere(monkeypatch):
    monkeypatch.setitem(METHODS, SLOPES.name, SLOPES)
    parts = [synthetic.ensemble(synthetic.exact([e], [3], times=8)) for e in (0.3, 0.5)]
    da = xr.concat(parts, "channel")
    with dask.config.set(scheduler=pytest.fail):
        result = slopes(da.chunk(channel=1))
    assert (abs(result.slope - xr.DataArray([0.3, 0.5], dims="channel")) < 3 * result.error).all()
    np.testing.assert_allclose(result.start_error, da[..., 0].std("sample") / 300**0.5, 0.15)

    header, *rows = (line.split() for line in result.spectral.table().splitlines())
    assert header == ["channel", "lag", "slope", "start", "slope_raw", "found", "last_time"]
    assert [row[-1] for row in rows] == ["t=1", "t=2", "t=3", "t=4"] * 2

    ax = result.sel(channel=0).spectral.plot(ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), result.slope[0])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lag", "slope")
    assert set(result.spectral.to_gvar()) == {"slope", "start"}
    assert xcorr.derive(lambda a: a.slope * a.start, result).verdict.isin("ok").all()
