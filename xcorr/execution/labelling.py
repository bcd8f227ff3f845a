"""From a graph's variables to a Dataset with the labels of the correlators and the replicas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder, Variables
from xcorr.model.attributes import attributes
from xcorr.model.names import ORIGIN, REPLICA, TRACKED
from xcorr.model.origin import BOOTSTRAP, ORIGIN_DTYPE, Origin, origin_coords


def _bootstrap_origins(blocks: np.ndarray, seed: int) -> np.ndarray:
    texts = [str(Origin(BOOTSTRAP, seed, block)) for block in np.ravel(blocks).tolist()]
    return np.array(texts, ORIGIN_DTYPE).reshape(np.shape(blocks))


def _replica_coords(graph: GraphBuilder, block: xr.Variable) -> dict[Any, Any]:
    da, plan = graph.da, graph.layout.plan
    if REPLICA in da.dims:
        return {name: da.coords.variables[name] for name in (REPLICA, ORIGIN, TRACKED)}
    if block.chunks is None:
        texts = _bootstrap_origins(block.values, plan.seed)
    else:
        texts = block.data.map_blocks(_bootstrap_origins, plan.seed, meta=np.empty(0, ORIGIN_DTYPE))
    known = block.values.item() if block.chunks is None and block.ndim == 0 else plan.block
    attrs = attributes(kind=BOOTSTRAP, seed=plan.seed, block=known)
    labels = xr.Variable(REPLICA, np.arange(plan.replicas), attrs)
    return {REPLICA: labels} | origin_coords(xr.Variable(block.dims, texts))


def labelled(
    graph: GraphBuilder,
    variables: Variables,
    coords: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Computed, unless the input is lazy. For samples it also has `block`, the length used."""
    if graph.layout.draws_blocks:
        variables = variables | {"block": graph.block}
    variables = graph.computed(variables, progress)
    own = {dim for array in variables.values() for dim in array.dims} - set(graph.dims)
    dropped = [
        name
        for name, coord in graph.da.coords.variables.items()
        if name in own or name in variables or not set(coord.dims) <= set(graph.dims)
    ]
    result = xr.Dataset(variables, graph.da.drop_vars(dropped).coords)
    labels = dict(coords or {})
    if REPLICA in own:
        labels |= _replica_coords(graph, variables.get("block", graph.block))
    return result.assign_coords(labels)
