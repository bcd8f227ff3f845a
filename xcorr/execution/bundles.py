"""A task returns all its outputs as one bundle, a dict of arrays. These take bundles apart."""

import math
import operator
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from xcorr.model.outputs import Output


class Bundled(NamedTuple):
    """An `output` of the lazy array of `bundles`, with its dimensions and their chunks."""

    bundles: dask.array.Array
    output: Output
    dims: tuple[Hashable, ...]
    chunks: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, bundles: xr.Variable, output: Output, sizes: Mapping[str, int]) -> "Bundled":
        own, data = output.own_dims(sizes), bundles.data
        if clash := set(own).intersection(bundles.dims):
            raise ValueError(
                f"the result has a dimension {clash.pop()!r}, and so has the correlator: "
                "rename the correlator's"
            )
        return cls(data, output, (*bundles.dims, *own), (*data.chunks, *((sizes[d],) for d in own)))

    @property
    def name(self) -> str:
        return f"{self.output.name}-{self.bundles.name}"

    @property
    def nbytes(self) -> int:
        return np.dtype(self.output.dtype).itemsize * math.prod(map(sum, self.chunks))

    def lazy(self) -> xr.Variable:
        """Written out, since a blockwise layer for each output would double a small call's cost."""
        source: Any = self.bundles
        pick = operator.itemgetter(self.output.name)
        corner = (0,) * (len(self.dims) - source.ndim)
        layer: Any = {
            (self.name, *i, *corner): (pick, (source.name, *i))
            for i in np.ndindex(source.numblocks)
        }
        graph = HighLevelGraph.from_collections(self.name, layer, [source])
        meta = np.empty((0,) * len(self.dims), self.output.dtype)
        return xr.Variable(self.dims, dask.array.Array(graph, self.name, self.chunks, meta=meta))

    def joined(self, computed: Mapping[Any, Mapping[str, np.ndarray]]) -> xr.Variable:
        """In memory, from the computed bundles by their keys."""

        def along(*index: int) -> np.ndarray:
            if len(index) == self.bundles.ndim:
                return computed[self.bundles.name, *index][self.output.name]
            parts = [along(*index, i) for i in range(len(self.chunks[len(index)]))]
            return np.concatenate(parts, len(index)) if len(parts) > 1 else parts[0]

        return xr.Variable(self.dims, along())
