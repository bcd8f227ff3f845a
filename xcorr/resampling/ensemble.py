"""A labelled array of correlators as dask arrays of solvers, means and replicas."""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xcorr.kernels.autocorrelation import automatic_block, typical_time
from xcorr.messages import choice, integer, warn
from xcorr.model.attributes import attributes
from xcorr.model.layout import (
    COLUMN,
    ROW,
    chains_of,
    element_names,
    period_of,
    replica_kind,
    statistical_dims,
)
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA, TIME
from xcorr.resampling import scheduling
from xcorr.resampling.scheduling import Array, each_element
from xcorr.resampling.source import (
    PILOT_REPLICAS,
    PILOT_SUBREPLICAS,
    Element,
    Source,
    in_double_precision,
)
from xcorr.resampling.tasks import Solver, Tasks


@dataclass(frozen=True)
class Resampling:
    """How to draw replicas from samples. `subreplicas` is None for a single level."""

    replicas: int = 200
    subreplicas: int | None = None
    block: int | str = 1
    seed: int = 0

    def __post_init__(self) -> None:
        checked = {"replicas": 2, "seed": 0}
        if self.subreplicas is not None:
            checked["subreplicas"] = 1
        if isinstance(self.block, str):
            choice("block", self.block, ["auto"])
        else:
            checked["block"] = 1
        for name, minimum in checked.items():
            object.__setattr__(self, name, integer(name, getattr(self, name), minimum))


class Column(NamedTuple):
    """One field of an array of records. Splitting records after computing them saves tasks."""

    records: Array
    field: str

    @property
    def array(self) -> Array:
        return self.records[self.field]


def _source(da: xr.DataArray, plan: Resampling) -> Source:
    labels, times = {dim: da[dim].values for dim in statistical_dims(da)}, da[TIME].values
    if SAMPLE in da.dims:
        drawn = plan.replicas, plan.subreplicas, plan.seed
        return Source("bootstrap", *drawn, chains_of(da), labels, times)
    if REPLICA not in da.dims:
        return Source("exact", 0, None, 0, None, labels, times)
    if da.sizes[REPLICA] < 2:
        raise ValueError("too few replicas: give at least 2, or drop 'replica' for exact data")
    if (plan.replicas, plan.block, plan.seed) != (200, 1, 0):
        warn("replicas=, block= and seed= are ignored: the correlator's replicas are used as given")
    inner = plan.subreplicas and da.sizes.get(SUBREPLICA)
    return Source(replica_kind(da), da.sizes[REPLICA], inner, 0, None, labels, times)


def _mean(axes: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # infinities are reported elsewhere
        return in_double_precision(values).mean(axis=axes)


class Ensemble:
    """Every array here starts with one axis of length 1 and then the extra dimensions."""

    def __init__(
        self,
        da: xr.DataArray,
        plan: Resampling,
        *,
        tolerant: bool = False,
        fewest_blocks: int = 5,
    ) -> None:
        self.da, self.plan, self.lazy = da, plan, da.chunks is not None
        self.source = _source(da, plan)
        self.source.check_blocks(plan.block if isinstance(plan.block, int) else 1, fewest_blocks)
        self._tasks = Tasks(self.source, tolerant, fewest_blocks)
        core = [*self.source.labels, TIME, *((ROW, COLUMN) if ROW in da.dims else ())]
        self.dims = [dim for dim in da.dims if dim not in core]
        self._depth = 1 + len(self.dims)
        self._given = REPLICA in da.dims
        self.values = self._chunked(da.variable.transpose(*self.dims, *core).data[None])
        self._chunks = self.values.chunks[: self._depth]

    def _chunked(self, data: Any) -> Array:
        depth, lazy = self._depth, isinstance(data, Array)
        whole = tuple((size,) for size in data.shape)
        piece = data.dtype.itemsize * int(np.prod(data.shape[depth + self._given :]))
        outer = scheduling.element_chunks((data.chunks if lazy else whole)[:depth], piece)
        chunks: list[Any] = [*outer, *whole[depth:]]
        if self._given:
            chunks[depth] = self._replicas_in_a_task(outer, piece)
        return data.rechunk(chunks) if lazy else dask.array.from_array(data, chunks, name=False)

    def _replicas_in_a_task(self, chunks: Sequence[tuple[int, ...]], size: int) -> int:
        elements = int(np.prod([max(sizes) for sizes in chunks]))
        solutions = self.source.subreplicas or 1
        count = int(np.prod([len(sizes) for sizes in chunks]))
        return scheduling.replicas_in_a_task(
            self.source.replicas, solutions, elements * size, count
        )

    def _spread(self, values: np.ndarray) -> Array:
        shape = self.values.shape[: self._depth]
        return dask.array.from_array(np.broadcast_to(values, shape), self._chunks, name=False)

    def each(self, function: Callable[..., Any], arrays: list[Array], dtype: DTypeLike) -> Array:
        """One number, object or record for each correlator."""
        return each_element(function, arrays, self._depth, np.dtype(dtype))

    @functools.cached_property
    def _names(self) -> Array:
        """How messages about each correlator start."""
        names = element_names(self.da, self.dims)
        return self._spread(np.char.add(names, ": " * bool(self.dims)))

    @functools.cached_property
    def tau_int(self) -> Array:
        return self.each(
            functools.partial(typical_time, chains=self.source.chains or []), [self.values], float
        )

    @functools.cached_property
    def block(self) -> Array:
        """One length for all correlators, so that their replicas stay correlated."""
        shape = (1,) * self._depth
        if self.plan.block != "auto" or self.source.chains is None:
            length = self.plan.block if isinstance(self.plan.block, int) else 1
            return dask.array.from_array(np.full(shape, length), -1, name=False)
        lengths = self.tau_int.map_blocks(automatic_block, self.da.sizes[SAMPLE], dtype=np.int64)
        return lengths.max(keepdims=True)

    def solvers(self, method: Callable[[Element], Solver]) -> Array:
        period = period_of(self.da)
        sizes = {dim: self.da.sizes[dim] for dim in self.dims}
        periods = np.array(0) if period is None else period.set_dims(sizes).values
        head = self.values
        if self._given:
            outer, first = (slice(None),) * self._depth, [slice(PILOT_REPLICAS)]
            if self.source.subreplicas:
                first = [slice(PILOT_REPLICAS // PILOT_SUBREPLICAS), slice(PILOT_SUBREPLICAS)]
            head = head[(*outer, *first)].rechunk({self._depth: -1})
        prepare = functools.partial(self._tasks.prepare, method)
        return self.each(prepare, [self._names, self._spread(periods), self.block, head], object)

    def describe(self, solvers: Array, fields: list[tuple[Any, ...]]) -> dict[str, Column]:
        """What the solvers report about the mean, and whether the data was `valid`."""
        axes = tuple(self._depth + axis for axis in self.source.axes)
        dtype, precise = np.dtype([*fields, ("valid", bool)]), np.result_type(self.da.dtype, float)
        if self._given:
            mean = self.values.mean(axes, dtype=precise)
        else:
            mean = self.values.map_blocks(
                functools.partial(_mean, axes), drop_axis=axes, meta=np.empty(0, precise)
            )
        records = self.each(functools.partial(self._tasks.describe, dtype), [solvers, mean], dtype)
        return {name: Column(records, name) for name in dtype.names or ()}

    def _records(self, solvers: Array, dtype: np.dtype, subreplicas: int | None) -> Array:
        if not self.lazy:
            scheduling.check_memory(solvers.size * self.source.replicas * dtype.itemsize)
        step = self._replicas_in_a_task(self._chunks, dtype.itemsize)
        chunks = (1,) * self._depth + (self.values.chunks[self._depth] if self._given else step,)
        numbers = np.arange(self.source.replicas).reshape((1,) * self._depth + (-1,))
        indices = dask.array.from_array(numbers, chunks, name=False)
        arrays, by_replica = [solvers, self._names, self.block, self.values], [indices]
        if self._given:
            by_replica.insert(0, arrays.pop())
        task = functools.partial(self._tasks.replicas, dtype, subreplicas)
        return each_element(task, arrays, self._depth, dtype, by_replica=by_replica)

    def medians(
        self, solvers: Array, shape: tuple[int, ...], single: bool = False
    ) -> tuple[Column, Column]:
        """Over (replica, *shape), the median over subreplicas; and the share that had an answer.

        With `single`, or without subreplicas, the replicas themselves are solved.
        """
        dtype = np.dtype([("median", float, shape), ("found", float, shape[1:])])
        records = self._records(solvers, dtype, None if single else self.source.subreplicas)
        return Column(records, "median"), Column(records, "found")

    def every_replica(self, solvers: Array, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Over (replica, *shape), with subreplicas in between if there are any."""
        inner = self.source.subreplicas
        records = np.dtype([("subreplicas", dtype, (inner or 1, *shape))])
        values = self._records(solvers, records, inner)["subreplicas"]
        return values if inner else values.squeeze(self._depth + 1)

    def labelled(
        self, arrays: dict[str, tuple[Sequence[Hashable], Any]], progress: bool = False
    ) -> xr.Dataset:
        """Arrays with their trailing dimensions as a Dataset: computed, unless the input is lazy.

        For samples it also has `block`, the length that was used.
        """
        own = {dim for trailing, _ in arrays.values() for dim in trailing}
        if clash := own.intersection(self.dims):
            raise ValueError(
                f"the result has a dimension {clash.pop()!r}, and so has the correlator: "
                "rename the correlator's"
            )
        whole = {name: getattr(array, "records", array) for name, (_, array) in arrays.items()}
        if SAMPLE in self.da.dims:
            whole["block"] = self.block
        data = {array.name: array for array in whole.values()}
        if progress or not self.lazy:
            data = scheduling.compute(data, progress, self.lazy)
        variables: dict[str, Any] = {}
        for name, (dims, array) in arrays.items():
            values = data[whole[name].name][0, ...]
            values = values[array.field] if isinstance(array, Column) else values
            variables[name] = (*self.dims, *dims), values
        if SAMPLE in self.da.dims:
            variables["block"] = (), data[self.block.name].squeeze()
        coords = self.da.coords
        dropped = [
            name
            for name, coord in coords.variables.items()
            if name in own or name in variables or not set(coord.dims) <= set(self.dims)
        ]
        result = xr.Dataset(variables, self.da.drop_vars(dropped).coords)
        if REPLICA in own:
            result.coords[REPLICA] = self._replica_labels(variables.get("block", [None])[-1])
        return result

    def _replica_labels(self, block: Any) -> xr.Variable:
        if self._given:
            labels = self.da[REPLICA]
            return xr.Variable(REPLICA, labels.values, labels.attrs | {"kind": self.source.kind})
        known = block.item() if isinstance(block, np.ndarray) else self.plan.block
        attrs = attributes(kind="bootstrap", seed=self.plan.seed, block=known)
        return xr.Variable(REPLICA, np.arange(self.source.replicas), attrs)
