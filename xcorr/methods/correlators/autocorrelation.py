"""The integrated autocorrelation time at each Euclidean time."""

from typing import Any

import xarray as xr

from xcorr.execution.graph import GraphBuilder
from xcorr.execution.labelling import labelled
from xcorr.kernels.autocorrelation import integrated_time
from xcorr.methods.correlators.replicas import sampled
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import time_coords, without_names
from xcorr.model.names import TIME
from xcorr.model.outputs import Method, Observable, Output, declare
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling

_TAU = Observable("tau_int", (TIME,), main=True)

AUTOCORRELATION = declare(
    Method(
        name="autocorrelation",
        observables=(_TAU,),
        outputs=(Output("window", (TIME,), column="{:.0f}"),),
        axes=(TIME,),
    )
)


def _tau_int(element: Element) -> dict[str, Any]:
    element.check_finite(~element.missing_times())
    samples = element.ensemble.samples()
    assert samples is not None
    return integrated_time(samples.series().real, samples.chains)._asdict()


def autocorrelation(da: xr.DataArray) -> xr.Dataset:
    da = without_names(sampled(da, "autocorrelation"), {*AUTOCORRELATION.names, "block"})
    graph = GraphBuilder(da, Resampling(block="auto"))
    outputs = [Output(name, _TAU.dims) for name in (_TAU.name, _TAU.error, "window")]
    result = labelled(graph, graph.outputs(_tau_int, outputs, {TIME: da.sizes[TIME]}))
    result.attrs = result_attributes(AUTOCORRELATION.name)
    return result.assign_coords(time_coords(da))
