"""A task returns all its outputs as one bundle, a dict of arrays. These take bundles apart."""

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from xcorr.model.outputs import Output


class Unbundled(NamedTuple):
    """The array of one output, and the `bundles` that hold it as `name`."""

    variable: xr.Variable
    bundles: dask.array.Array
    name: str

    def joined(self, computed: Mapping[Any, Mapping[str, np.ndarray]]) -> np.ndarray:
        """Its values, from the computed bundles by their keys."""

        def nested(keys: Any) -> Any:
            if isinstance(keys, list):
                return [nested(key) for key in keys]
            return computed[self.bundles.name, *keys[1 : 1 + self.bundles.ndim]][self.name]

        parts = nested(self.variable.data.__dask_keys__())
        return np.block(parts) if self.variable.ndim else parts[0]


def unbundled(bundles: xr.Variable, output: Output, sizes: Mapping[str, int]) -> Unbundled:
    """One output of the bundles, as a lazy array with the output's own dimensions last."""
    own = output.own_dims(sizes)
    if clash := set(own).intersection(bundles.dims):
        raise ValueError(
            f"the result has a dimension {clash.pop()!r}, and so has the correlator: "
            "rename the correlator's"
        )
    # Written out, since a blockwise layer for each output would double the cost of a small call.
    source, pick = bundles.data, operator.itemgetter(output.name)
    name, corner = f"{output.name}-{source.name}", (0,) * len(own)
    layer: Any = {
        (name, *i, *corner): (pick, (source.name, *i)) for i in np.ndindex(source.numblocks)
    }
    data = dask.array.Array(
        HighLevelGraph.from_collections(name, layer, [source]),
        name,
        (*source.chunks, *((sizes[dim],) for dim in own)),
        meta=np.empty((0,) * (source.ndim + len(own)), output.dtype),
    )
    return Unbundled(xr.Variable((*bundles.dims, *own), data), source, output.name)
