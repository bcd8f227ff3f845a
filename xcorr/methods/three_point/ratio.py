"""The ratio of a labelled three-point function to its two-point functions."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.three_point import functions
from xcorr.kernels.summaries import deviation
from xcorr.methods import pipeline
from xcorr.methods.three_point import doubts
from xcorr.methods.three_point.inputs import FUNCTION, Grid
from xcorr.methods.three_point.outputs import RATIO
from xcorr.methods.three_point.sides import check_sides
from xcorr.model.names import INSERTION, SEPARATION
from xcorr.model.provenance.origin import spread_to_error
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.verdicts import data_doubts, packed, pass_verdict


def _ratio(grid: Grid, element: Element) -> dict[str, Any]:
    """One channel's ratio of three- to two-point functions, with its error and replicas."""
    grid.check_insertions(element, 0)
    check_sides(grid, element)
    ensemble, other = grid.parts(element)
    mean, separations = ensemble.mean(), grid.separations
    value, replicas = (functions.ratio(own, separations) for own in (mean, ensemble.replicas()))
    replicas = np.moveaxis(replicas, 0, -1)
    error = np.full(value.shape, np.nan)
    if count := ensemble.replica_count:
        error = deviation(replicas) * spread_to_error(ensemble.kind, count) + 0 * value
    with np.errstate(all="ignore"):
        precision = np.fmin.reduce(error / np.abs(value), axis=1)
        raised = {
            doubts.OTHER_PART: doubts.other_part_has_signal(
                ensemble, other, grid.inside(mean.shape[1], 1)
            ),
            doubts.BACKWARD_IMAGE: doubts.image_matters(
                mean, separations, element.period, precision
            ),
        }
    return {
        "value": value[:, grid.insertions],
        "error": error[:, grid.insertions],
        "drift": 0.0,
        "value_replicas": replicas[:, grid.insertions],
        "doubts": packed(doubt for doubt, flag in raised.items() if flag),
        "used": np.zeros(len(element.times), bool),  # the joined functions have no shape to doubt
    }


def ratio(
    da: xr.DataArray, grid: Grid, plan: Resampling, on_invalid: str, progress: bool
) -> xr.Dataset:
    """Of the `joined` functions."""
    graph = pipeline.graph_for(RATIO, da, plan, on_invalid=on_invalid, together=[FUNCTION])
    extent = {SEPARATION: grid.separations, INSERTION: grid.insertions}
    result = pipeline.run_whole(RATIO, graph, functools.partial(_ratio, grid), extent, progress)
    result.attrs = pipeline.attributes_of(RATIO, graph, part=grid.part, on_invalid=on_invalid)
    return result.drop_vars("drift").assign(verdict=pass_verdict(data_doubts(result)).variable)
