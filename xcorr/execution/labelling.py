"""From a graph's variables to a Dataset with the labels of the correlators and the replicas."""

import functools
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import AUTOMATIC_BLOCK, GraphBuilder, Variables, squeezed
from xcorr.model.attributes import attributes
from xcorr.model.names import ORIGIN, REPLICA, SAMPLE
from xcorr.model.outputs import Output
from xcorr.model.provenance.marks import without_marks
from xcorr.model.provenance.origin import BOOTSTRAP, ORIGIN_DTYPE, Origin, origin_coords
from xcorr.resampling.element import Element

_CONFIGURATIONS = "configurations"


def _checksum(element: Element) -> dict[str, int]:
    """A number for the labels of the samples in their order, without those of any padding."""
    labels = element.ensemble.labels[SAMPLE]
    numeric = labels.dtype.kind in "iuf"
    data = labels.astype("<f8").tobytes() if numeric else repr(labels.tolist()).encode()
    return {_CONFIGURATIONS: zlib.crc32(data) + 1}


def _configurations(graph: GraphBuilder) -> Variables:
    """The checksum of each correlator's sample labels, which is 0 where there are none."""
    if SAMPLE in graph.da.indexes:
        return graph.outputs(_checksum, [Output(_CONFIGURATIONS, dtype=np.int64)], {})
    known = graph.da[REPLICA].attrs.get(_CONFIGURATIONS, 0) if REPLICA in graph.da.dims else 0
    return {_CONFIGURATIONS: xr.Variable((), int(known))}


def configuration_attributes(graph: GraphBuilder) -> dict[str, int]:
    """What the replicas of a correlator record of its sample labels, if all have the same.

    It is not part of their origin, with which those of two ensembles could not share a Dataset.
    """
    if graph.lazy:
        return {}
    checksum = squeezed(graph.computed(_configurations(graph))[_CONFIGURATIONS])
    return {_CONFIGURATIONS: int(checksum)} if checksum.ndim == 0 and checksum else {}


def _origin_text(seed: int, source: Any, checksum: int) -> str:
    """`source` is the block of a bootstrap that is drawn now, or the origin of given replicas."""
    origin = Origin.parse(source) if isinstance(source, str) else Origin(BOOTSTRAP, seed, source)
    return str(replace(origin, configurations=checksum or None))


def _replica_coords(
    graph: GraphBuilder, block: xr.Variable, checksums: xr.Variable
) -> dict[Any, Any]:
    """The labels of a result's replicas, and the record of how each element's were drawn."""
    da, plan = graph.da, graph.layout.plan
    if REPLICA in da.dims:
        labels, source = da.coords.variables[REPLICA], da.coords.variables[ORIGIN]
    else:
        known = block.values.item() if block.chunks is None and block.ndim == 0 else plan.block
        attrs = attributes(kind=BOOTSTRAP, seed=plan.seed, block=known)
        labels, source = xr.Variable(REPLICA, np.arange(plan.replicas), attrs), block
    if checksums.chunks is not None:
        labels.attrs[_CONFIGURATIONS] = "auto"
    else:  # invalid correlators have none, and need no origin of their own
        filled = checksums.where(checksums > 0, checksums.max())
        checksums = squeezed(filled)
    texts = np.vectorize(functools.partial(_origin_text, plan.seed), [ORIGIN_DTYPE])
    origins = xr.apply_ufunc(
        texts, source, checksums, dask="parallelized", output_dtypes=[ORIGIN_DTYPE]
    )
    return {REPLICA: labels} | origin_coords(origins)


def labelled(
    graph: GraphBuilder,
    variables: Variables,
    coords: Mapping[str, Any] | None = None,
    progress: bool = False,
    is_correlator: bool = False,
) -> xr.Dataset:
    """Computed, unless the input is lazy. For samples it also has `block`, the length used."""
    own = {dim for array in variables.values() for dim in array.dims} - set(graph.dims)
    if graph.layout.draws_blocks:
        variables = variables | {"block": graph.block}
    if REPLICA in own and not is_correlator:
        variables = variables | _configurations(graph)
    variables = dict(graph.computed(variables, progress))
    checksums = variables.pop(_CONFIGURATIONS, xr.Variable((), 0))
    dropped = [
        name
        for name, coord in graph.da.coords.variables.items()
        if name in {*own, *variables, AUTOMATIC_BLOCK} or not set(coord.dims) <= set(graph.dims)
    ]
    labels = dict(coords or {})
    if REPLICA in own:
        labels |= _replica_coords(graph, variables.get("block", graph.block), checksums)
    kept = without_marks(graph.da.drop_vars(dropped)).coords.to_dataset()
    return xr.Dataset(variables, kept.assign_coords(labels).coords)
