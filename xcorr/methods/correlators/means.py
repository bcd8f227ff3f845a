"""The mean of a labelled correlator, and its error."""

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder
from xcorr.execution.labelling import labelled
from xcorr.model.layout import outer_replicas, time_coords, time_labels
from xcorr.model.names import PERIOD, TIME
from xcorr.model.outputs import Output
from xcorr.model.provenance.marks import without_marks
from xcorr.model.provenance.origin import each_jackknife
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling


def _mean_and_error(element: Element) -> dict[str, np.ndarray | float]:
    ensemble, error = element.ensemble, np.nan
    if ensemble.labels and (ensemble.count or len(ensemble.values)) > 1:
        error = np.hypot.reduce(np.abs(ensemble.deviations()))  # which cannot overflow
    return {"_mean": ensemble.mean(), "_error": error}


def mean_and_error(
    da: xr.DataArray, block: int | xr.Variable = 1, fewest_blocks: int = 1
) -> xr.Dataset:
    """`mean` and `error`, which is NaN for exact data. A `block` that is an array may be lazy.

    The values are not checked: a NaN among them gives NaN at its time.
    """

    def of_part(part: xr.DataArray) -> xr.Dataset:
        graph = GraphBuilder(
            part,
            Resampling(block=block if isinstance(block, int) else 1),
            fewest_blocks=fewest_blocks,
            block=None if isinstance(block, int) else block,
        )
        outputs = [Output("_mean", (TIME,), np.result_type(da.dtype, float))]
        outputs.append(Output("_error", (TIME,)))
        result = labelled(graph, graph.outputs(_mean_and_error, outputs, {TIME: da.sizes[TIME]}))
        return xr.Dataset({"mean": result["_mean"], "error": result["_error"]})

    da = outer_replicas(da.assign_coords({TIME: time_labels(da)}))
    bare = without_marks(da.drop_vars([TIME, PERIOD], errors="ignore"))
    return each_jackknife(of_part, bare).assign_coords(time_coords(da))
