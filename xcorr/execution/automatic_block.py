"""The block length that `block="auto"` stands for.

It belongs to the Markov chain and not to one correlator: replicas can be combined one by one only
if they were drawn in the same blocks. So an ensemble gets the longest that any of its correlators
needs. Ensembles are told apart by their numbers of samples without padding.
"""

from collections.abc import Sequence

import dask
import dask.array
import numpy as np
import xarray as xr

from xcorr.execution.graph import AUTOMATIC_BLOCK, GraphBuilder, squeezed
from xcorr.execution.rereading import computed_again
from xcorr.model.names import REPLICA, SAMPLE, SINK, SOURCE
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Output
from xcorr.resampling.element import Element
from xcorr.resampling.inputs import Layout
from xcorr.resampling.plan import Resampling

_NEED = Output("need", ("block and samples",), np.int64)


def _need(element: Element) -> dict[str, tuple[int, int]]:
    """The block length that one correlator's autocorrelation asks for, and its samples' number."""
    samples = element.ensemble.samples()
    assert samples is not None
    return {_NEED.name: (samples.automatic_block(), len(samples.values))}


def _needs(da: xr.DataArray, plan: Resampling) -> xr.Variable:
    """The block that each correlator needs, and its number of samples; 0 if it is invalid."""
    operators = [dim for dim in (SINK, SOURCE) if dim in da.dims]
    plan = Resampling(subreplicas=plan.subreplicas)
    graph = GraphBuilder(ordered(da), plan, tolerant=True, fewest_blocks=1, together=operators)
    return graph.computed(graph.outputs(_need, [_NEED], {_NEED.dims[0]: 2}))[_NEED.name]


def _longest(needs: list[np.ndarray]) -> list[np.ndarray]:
    """For each correlator, the longest block among those with its number of samples."""
    blocks, samples = np.concatenate([need.reshape(-1, 2) for need in needs]).T
    longest = np.ones(samples.max() + 1, np.int64)
    np.maximum.at(longest, samples, blocks)
    longest[0] = longest[samples.max()]  # an invalid correlator needs no length of its own
    return [np.asarray(longest[need[..., 1]]) for need in needs]


def _lacks_block(da: xr.DataArray, plan: Resampling) -> bool:
    """Whether an automatic block is asked for, applies to this input, and is not yet chosen."""
    if plan.block != "auto" or AUTOMATIC_BLOCK in da.coords:
        return False
    if SAMPLE in da.dims or REPLICA not in da.dims:
        return SAMPLE in da.dims
    return Layout.of(da, Resampling(subreplicas=plan.subreplicas), gaps=True).rebinned


def with_automatic_block(
    arrays: Sequence[xr.DataArray], plan: Resampling, at_once: bool = False
) -> list[xr.DataArray]:
    """The correlators with their blocks as a coordinate, if the plan leaves those to the data.

    Lazy data is read for them when the result is computed, or else `at_once`.
    """
    arrays = list(arrays)
    needs = {i: _needs(da, plan) for i, da in enumerate(arrays) if _lacks_block(da, plan)}
    if not needs:
        return arrays
    values = [need.data for need in needs.values()]
    if at_once or not any(map(dask.is_dask_collection, values)):
        blocks = _longest([need.values for need in needs.values()])
        for (i, need), block in zip(needs.items(), blocks, strict=True):
            label = squeezed(xr.Variable(need.dims[:-1], block))
            arrays[i] = arrays[i].assign_coords({AUTOMATIC_BLOCK: label})
        return arrays
    pending = dask.delayed(_longest)(values)
    for place, (i, need) in enumerate(needs.items()):
        da, block = arrays[i].chunk(), pending[place]
        label = xr.Variable(need.dims[:-1], dask.array.from_delayed(block, need.shape[:-1], int))
        if SAMPLE not in da.indexes:  # joining ensembles of different lengths takes labels
            label = label.max()
        if da.data.npartitions > 1:
            da = da.copy(deep=False, data=computed_again(da.data, after=pending))
        arrays[i] = da.assign_coords({AUTOMATIC_BLOCK: label})
    return arrays
