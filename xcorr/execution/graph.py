"""The dask graph that applies functions of one correlator to a labelled array of them.

Its arrays are `xarray.Variable`s, so that every axis is known by its name.
"""

import math
import uuid
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xcorr.execution import scheduling
from xcorr.execution.bundles import Bundled
from xcorr.execution.forecast import one_call
from xcorr.execution.tasks import ChunkTask
from xcorr.messages import SPELLING, option
from xcorr.model.layout import COLUMN, ROW, element_names, period_of
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA, TIME
from xcorr.model.outputs import Output
from xcorr.model.provenance.marks import doubts_of
from xcorr.resampling.blocks import block_count
from xcorr.resampling.constants import FEWEST_BLOCKS, PILOT_REPLICAS, PILOT_SUBREPLICAS
from xcorr.resampling.element import check_blocks
from xcorr.resampling.ensembles import DoubleBootstrap
from xcorr.resampling.inputs import Layout, chain_codes, chains_of, reweighting_of
from xcorr.resampling.plan import Resampling

Variables = dict[str, xr.Variable]

AUTOMATIC_BLOCK = "_block"  # the coordinate that holds what block="auto" stands for


class GraphBuilder:
    """Each function is called with one `Element`, and its part of the further `arguments`.

    `dims` are the dimensions that are broadcast over: all but the statistical ones, time, and
    those of a matrix or in `together`, which follow time in an element's values. If `tolerant`,
    a correlator with invalid data gets blank outputs in place of an error. `block` overrides
    the plan's, and may be lazy.
    """

    def __init__(
        self,
        da: xr.DataArray,
        plan: Resampling,
        *,
        tolerant: bool = False,
        fewest_blocks: int = FEWEST_BLOCKS,
        together: Sequence[Hashable] = (),
        block: xr.Variable | None = None,
    ) -> None:
        self.da, self.lazy = da, da.chunks is not None
        statistical = [dim for dim in (SAMPLE, REPLICA, SUBREPLICA) if dim in da.dims]
        core = [*statistical, TIME, *together, *(dim for dim in (ROW, COLUMN) if dim in da.dims)]
        self.dims = tuple(dim for dim in da.dims if dim not in core)
        self.layout = Layout.of(da, plan, gaps=bool(self.dims))
        self._tolerant, self._fewest_blocks = tolerant, fewest_blocks
        self._correlators = math.prod(da.sizes[dim] for dim in self.dims)
        with one_call() as self._call:
            self._call.remedies += self._advice_on_replicas()
        self._bundled: dict[str, Bundled] = {}  # by the names of their lazy arrays
        self._replica_values = math.prod(da.sizes[dim] for dim in core[len(statistical) :])
        self._values = self._chunked(da.variable.transpose(*self.dims, *core))
        self._chunks = {dim: self._values.chunksizes[dim] for dim in self.dims}
        self._slices = scheduling.chunk_slices(list(self._chunks.values()))
        names = np.char.add(element_names(da, self.dims), ": " * bool(self.dims))
        period, chain = period_of(da), chain_codes(da)
        if period is not None and (varying := set(period.dims) - set(self.dims)):
            if (period != period.max(varying)).any():
                raise ValueError(f"the period differs along {varying.pop()!r}: analyse each alone")
            period = period.max(varying)
        labels = {"name": xr.Variable(self.dims, names), "period": period, "chain": chain}
        labels |= {"weights": reweighting_of(da), "inherited": doubts_of(da, self.dims)}
        self._labels = {name: self._chunked_label(v) for name, v in labels.items() if v is not None}
        if self.layout.draws_blocks:  # what is too few even with its padding is refused at once
            length = plan.block if isinstance(plan.block, int) else 1
            check_blocks(self._samples, self.unpadded_blocks(length), length, fewest_blocks)
        self.block = self._block() if block is None else block
        self._labels["block"] = self._chunked_label(self.block)

    @property
    def _samples(self) -> int:
        return self.da.sizes[SAMPLE if SAMPLE in self.da.dims else REPLICA]

    def _advice_on_replicas(self) -> list[str]:
        drawn = {"replicas": self.layout.draws_blocks}
        drawn["subreplicas"] = bool(self.layout.plan.subreplicas) and SUBREPLICA not in self.da.dims
        names = [option(name) for name in drawn if drawn[name] and not self.layout.exact]
        return [f"lower {' or '.join(names)}"] if names else []

    def advise(self, remedies: Sequence[str], memory: float) -> None:
        """Add ways to make the call cheaper, and refuse it if a task cannot have its `memory`."""
        self._call.remedies[:0] = remedies
        if not self.lazy:
            scheduling.check_tasks(memory, self._correlators, ", or ".join(self._call.remedies))

    def unpadded_blocks(self, block: int) -> int:
        """The number of blocks, as far as it can be told without the values."""
        chain = self._labels.get("chain")
        codes = chain.values if chain is not None and chain.chunks is None else None
        return block_count(chains_of(codes, self._samples), block)

    def _chunked(self, values: xr.Variable) -> xr.Variable:
        """Whole correlators in each chunk, except that a double bootstrap is split by replica."""
        split = {REPLICA} if self.layout.form is DoubleBootstrap else set()
        whole = {dim: size for dim, size in values.sizes.items() if dim not in {*self.dims, *split}}
        piece = values.dtype.itemsize * math.prod(whole.values())
        given = [values.chunksizes.get(dim, (values.sizes[dim],)) for dim in self.dims]
        outer = scheduling.element_chunks(given, piece)
        chunks: dict[Hashable, Any] = dict(zip(self.dims, outer, strict=True)) | whole
        if split:
            solved = (self.layout.plan.subreplicas or 1) * self._replica_values
            count = values.sizes[REPLICA]
            chunks[REPLICA] = scheduling.replicas_in_a_task(outer, count, solved, piece)
        return _in_chunks(values, chunks)

    def _chunked_label(self, label: xr.Variable) -> xr.Variable:
        """A label of the correlators as a dask array. One that they all share stays as it is.

        If possible it stays in one piece, from which each task takes its slices. A cluster would
        queue a swarm of tiny chunks, and hold the data that it has read while they wait.
        """
        if label.chunks is None and not set(label.dims) & set(self.dims):
            return label
        own = [dim for dim in label.dims if dim not in self.dims]
        label = label.set_dims(dict.fromkeys(self.dims, 1) | dict(label.sizes))
        whole = self._slices is not None and (label.chunks is None or label.data.npartitions == 1)
        chunks = {d: -1 if whole or label.sizes[d] == 1 else self._chunks[d] for d in self.dims}
        return _in_chunks(label.transpose(*self.dims, *own), chunks | dict.fromkeys(own, -1))

    def _block(self) -> xr.Variable:
        """The plan's length of a block, or those that `with_automatic_block` has found."""
        if self.layout.plan.block != "auto" or not self.layout.draws_blocks:
            length = self.layout.plan.block
            return xr.Variable((), length if isinstance(length, int) else 1)
        block = self.da.coords.variables[AUTOMATIC_BLOCK].to_base_variable()
        joined = [dim for dim in block.dims if dim not in self.dims]
        return block.max(joined) if joined else block

    def _whole_inputs(self) -> Variables:
        """The inputs of a function of a whole correlator; of a double bootstrap, its start."""
        if self.layout.form is not DoubleBootstrap:
            return {"values": self._values}
        head = {REPLICA: slice(PILOT_REPLICAS)}
        if self.layout.plan.subreplicas:
            head = {REPLICA: slice(PILOT_REPLICAS // PILOT_SUBREPLICAS)}
            head[SUBREPLICA] = slice(PILOT_SUBREPLICAS)
        precise = self._values.astype(np.result_type(self._values.dtype, float))
        centre = precise.mean([REPLICA, SUBREPLICA], skipna=False)
        return {"values": self._values.isel(head).chunk({REPLICA: -1}), "centre": centre}

    def _bundles(
        self,
        function: Callable[..., Any],
        inputs: Variables,
        arguments: Sequence[xr.Variable],
        outputs: Sequence[Output] | None = None,
        sizes: Mapping[str, int] | None = None,
        along: tuple[str, ...] = (),
    ) -> xr.Variable:
        """One task for each chunk, which returns all of its outputs at once."""
        inputs = inputs | self._labels
        shared = {name: label.values[()] for name, label in inputs.items() if label.chunks is None}
        chunked = {name: label for name, label in inputs.items() if name not in shared}
        tasks = math.prod(map(len, self._chunks.values()))
        tasks *= inputs["numbers"].data.npartitions if along else 1
        task = ChunkTask(
            function=function,
            layout=self.layout,
            shared=shared,
            names=tuple(chunked),
            rank=len(self.dims),
            outputs=outputs,
            sizes=sizes or {},
            along=along,
            tolerant=self._tolerant,
            fewest_blocks=self._fewest_blocks,
            spelling=SPELLING.get(),
            stopwatch=self._call.stage(tasks),
        )
        kept, pairs = (*self.dims, *along), []
        for number, array in enumerate([*chunked.values(), *arguments]):
            pairs += [array.data, tuple(d if d in kept else f"{d} {number}" for d in array.dims)]
        data = dask.array.blockwise(
            task,
            kept,
            *(self._slices, None if self._slices is None else self.dims),
            *pairs,
            meta=np.empty((0,) * len(kept), object),
            align_arrays=False,
            name=f"{getattr(function, 'func', function).__name__.strip('_')}-{uuid.uuid4().hex}",
        )
        return xr.Variable(kept, data)

    def _lazy_outputs(self, parts: Sequence[Bundled]) -> Variables:
        """The parts as dask arrays, which `computed` can later trace back to their bundles."""
        self._bundled |= {part.name: part for part in parts}
        return {part.output.name: part.lazy() for part in parts}

    def objects(self, function: Callable[..., Any], *arguments: xr.Variable) -> xr.Variable:
        """Whatever `function` returns, such as a solver, or None where the data is invalid."""
        return self._bundles(function, self._whole_inputs(), arguments)

    def outputs(
        self,
        function: Callable[..., Mapping[str, Any] | None],
        outputs: Sequence[Output],
        sizes: Mapping[str, int],
        *arguments: xr.Variable,
        progress: bool = False,
    ) -> Variables:
        """`function` returns each of the `outputs` by its name.

        They are lazy until `computed`. But those that rest on data in memory alone are computed at
        once, which is cheaper, unless a bar is to show their `progress`.
        """
        bundles = self._bundles(function, self._whole_inputs(), arguments, outputs, sizes)
        parts = [Bundled.of(bundles, output, sizes) for output in outputs]
        if self.lazy or arguments or progress or not scheduling.has_short_cut():
            return self._lazy_outputs(parts)
        scheduling.check_results(sum(part.nbytes for part in parts))
        with self._call.waiting():
            values = scheduling.from_bundles(parts)
        return {output.name: own for output, own in zip(outputs, values, strict=True)}

    def replica_outputs(
        self,
        function: Callable[..., Mapping[str, Any] | None],
        outputs: Sequence[Output],
        sizes: Mapping[str, int],
        *arguments: xr.Variable,
        dim: str = REPLICA,
        solutions: int = 1,
    ) -> Variables:
        """Like `outputs`, with the replicas along `dim` shared out between tasks.

        `function` gets their `numbers` as a keyword, and returns arrays with them in front.
        `solutions` is the work for each.
        """
        count = self.layout.replica_count if dim == REPLICA else self.layout.plan.replicas
        size = sum(np.dtype(o.dtype).itemsize * math.prod(o.shape(sizes)) for o in outputs)
        if not self.lazy:
            scheduling.check_results(self._correlators * count * size)
            self._check_subreplicas(solutions, size * (1 if SUBREPLICA in sizes else solutions))
        chunks = self._values.chunksizes.get(dim) if self.layout.form is DoubleBootstrap else None
        outer = list(self._chunks.values())
        step = scheduling.replicas_in_a_task(outer, count, solutions * self._replica_values, size)
        numbers = _in_chunks(xr.Variable(dim, np.arange(count)), {dim: chunks or step})
        values = self._values
        if not chunks:  # each task sees every given replica
            values = xr.Variable([f"all {d}" if d == dim else d for d in values.dims], values.data)
        inputs = {"values": values, "numbers": numbers}
        bundles = self._bundles(function, inputs, arguments, outputs, sizes, along=(dim,))
        return self._lazy_outputs([Bundled.of(bundles, output, sizes) for output in outputs])

    def _check_subreplicas(self, count: int, answer_bytes: int) -> None:
        """A task holds all subreplicas of a replica, and their answers about twice."""
        values = self._replica_values * count
        size = values * np.result_type(self.da.dtype, float).itemsize + 2 * answer_bytes
        tasks = self._correlators * self.layout.replica_count
        scheduling.check_tasks(size, tasks, f"ask for fewer with {option('subreplicas')}")

    def computed(self, variables: Variables, progress: bool = False) -> Variables:
        """The `variables` in memory, unless the input is lazy and no `progress` is asked for."""
        if self.lazy and not progress:
            return variables
        pending = {name: v for name, v in variables.items() if dask.is_dask_collection(v.data)}
        if not pending:
            return variables
        scheduling.check_results(sum(array.nbytes for array in pending.values()), self.lazy)
        parts = [self._bundled[n] for v in pending.values() if (n := v.data.name) in self._bundled]
        direct = len(parts) == len(pending) and not (self.lazy or progress)
        with self._call.waiting():
            if direct and scheduling.has_short_cut():
                values = scheduling.from_bundles(parts)
            else:  # only a user's lazy input makes a graph that is worth optimising
                values = scheduling.compute(list(pending.values()), progress, optimise=self.lazy)
        return variables | dict(zip(pending, values, strict=True))


def squeezed(label: xr.Variable) -> xr.Variable:
    """A scalar, if the label is the same for every correlator."""
    values = np.unique(label.values)
    return xr.Variable((), values[0]) if len(values) == 1 else label


def _in_chunks(array: xr.Variable, chunks: Mapping[Hashable, Any]) -> xr.Variable:
    sizes = tuple(chunks[dim] for dim in array.dims)
    if array.chunks is not None:
        return xr.Variable(array.dims, array.data.rechunk(sizes))
    # Unnamed, because hashing the values would take longer than many analyses.
    return xr.Variable(array.dims, dask.array.from_array(array.data, sizes, name=False))
