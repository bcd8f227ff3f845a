"""Computing a lazy array a second time, so that dask need not hold it between two passes.

`dask.graph_manipulation.bind` is meant for this, but loses dependencies of sliced arrays.
"""

import uuid
from dataclasses import dataclass
from typing import Any

import dask
import dask.array
import dask.core
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph


@dataclass(frozen=True)
class _Repeat:
    """A task of another graph, called with what it waits for and the values of its `inputs`."""

    key: Any
    task: Any
    inputs: list[Any]

    def __call__(self, _awaited: Any, *values: Any) -> Any:
        known = {key: (dask.core.literal(v),) for key, v in zip(self.inputs, values, strict=True)}
        return dask.core.get(known | {self.key: self.task}, [self.key])[0]


def computed_again(array: dask.array.Array, after: Delayed) -> dask.array.Array:
    """The same values from tasks of their own, none of which starts before `after` is known."""
    token, chunks = uuid.uuid4().hex, list(np.ndindex(array.numblocks))
    graph = dict(array.__dask_optimize__(array.__dask_graph__(), array.__dask_keys__()))
    known = {**array.__dask_graph__(), **graph}  # with what a cluster's workers hold
    inputs = {key: list(dask.core.get_dependencies(known, key)) for key in graph}
    new = {
        key: (f"{key[0]}-{token}", *key[1:]) if isinstance(key, tuple) else f"{key}-{token}"
        for key, task in graph.items()
        if inputs[key] or dask.core.istask(task)  # the rest is data that is in memory anyway
    }
    layer = {key: data for key, data in graph.items() if key not in new}
    for key in new:
        sources = [new.get(source, source) for source in inputs[key]]
        layer[new[key]] = (_Repeat(key, graph[key], inputs[key]), after.key, *sources)
    name = f"{array.name}-{token}"
    for index in chunks:
        layer.setdefault((name, *index), (array.name, *index))
    needed: list[Any] = [array, after]
    graphs = HighLevelGraph.from_collections(name, layer, needed)
    return dask.array.Array(graphs, name, array.chunks, array.dtype)
