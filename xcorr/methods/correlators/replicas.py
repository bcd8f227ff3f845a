"""Correlators with replicas in place of their samples."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder, squeezed
from xcorr.execution.labelling import configuration_attributes, labelled
from xcorr.messages import warn
from xcorr.methods import inspection
from xcorr.methods.sampling import OUTLIER, REPEATED_SAMPLES, UNEVEN_WEIGHTS
from xcorr.model.layout import is_matrix
from xcorr.model.names import ORIGIN, REPLICA, SAMPLE, SINK, SOURCE, SUBREPLICA, TIME, TRACKED
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Output
from xcorr.model.provenance.marks import DOUBTS, doubts_of, without_marks
from xcorr.model.provenance.origin import JACKKNIFE, Origin, origin_coords, stamped, with_kind_mark
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Answers, Solver, solve_all, transformed
from xcorr.statistics.verdicts import AUTOCORRELATED, FEW_BLOCKS, packed, pass_verdict, unpacked

VALUES = "_values"

_LEFT_OUT = "_left_out"
_HIDDEN_BY_REPLICAS = (AUTOCORRELATED, REPEATED_SAMPLES, UNEVEN_WEIGHTS, OUTLIER)


@dataclass(frozen=True)
class Identity(Solver):
    """A solver that returns what it is given, and NaN at the times that hold no data."""

    used: np.ndarray

    @classmethod
    def prepare(cls, element: Element) -> "Identity":
        used = ~element.missing_times()
        element.check_finite(used)
        return cls(used if used.any() else ~used)

    def padded(self, correlators: np.ndarray) -> np.ndarray:
        out = np.full((len(self.used), len(correlators)), np.nan, correlators.dtype)
        out[self.used] = correlators.T
        return out

    def solve(self, correlators: np.ndarray) -> Answers:
        return {VALUES: self.padded(correlators)}


def sampled(da: xr.DataArray, call: str) -> xr.DataArray:
    """The checked correlator, which must have samples."""
    da = ordered(da)
    if SAMPLE not in da.dims:
        raise ValueError(
            f"{call}() needs a 'sample' dimension (found: {list(da.dims)}): pass the measurements, "
            "and rename their dimension if it has another name"
        )
    return da


def _prepare_and_warn(prepare: Callable[[Element], Solver], element: Element) -> Solver:
    solver = prepare(element)
    flags = unpacked(inspection.inspect_sampling(element)["doubts"])
    for doubt in _HIDDEN_BY_REPLICAS:
        if flags[doubt]:
            warn(element.name + doubt.explained())
    return solver


def _solvers(graph: GraphBuilder, prepare: Callable[[Element], Solver]) -> xr.Variable:
    """Each correlator's solver. For lazy data, preparing it also warns of doubts."""
    if graph.lazy and _has_sampled_times(graph):
        prepare = functools.partial(_prepare_and_warn, prepare)
    return graph.objects(prepare)


def _has_sampled_times(graph: GraphBuilder) -> bool:
    return SAMPLE in graph.da.dims and graph.da.sizes[TIME] > 1


def _check_sampling(graph: GraphBuilder) -> xr.Variable:
    """Warn of the faults of the samples that replicas hide, and return all doubts as bits."""
    if graph.lazy or not _has_sampled_times(graph):
        return doubts_of(graph.da, graph.dims)
    if is_matrix(graph.da):  # as a whole, since one of its many elements is doubted by chance
        graph = GraphBuilder(
            graph.da,
            graph.layout.plan,
            fewest_blocks=2,
            together=(SINK, SOURCE),
            block=graph.block.max(),
        )
    inspected = graph.outputs(inspection.inspect_sampling, [inspection.DOUBTS], {})
    doubts = labelled(graph, inspected)["doubts"]
    flags = unpacked(doubts)
    pass_verdict({doubt: flags[doubt] for doubt in _HIDDEN_BY_REPLICAS})
    return doubts.variable


def _solve_replicas(element: Element, solver: Solver, numbers: np.ndarray) -> Answers:
    ensemble = transformed(element, solver)
    return solve_all(ensemble, solver, numbers, ensemble.plan.subreplicas)


def _solve_exact(element: Element, solver: Solver) -> Answers:
    solved = solver.solve(transformed(element, solver).mean()[None])
    return {name: values[..., 0] for name, values in solved.items()}


def resampled(
    graph: GraphBuilder,
    prepare: Callable[[Element], Solver],
    sizes: Mapping[str, int],
    dtype: Any = float,
) -> xr.DataArray:
    """A solver's answer VALUES, over `sizes`, for each replica and subreplica, or exact."""
    solvers = _solvers(graph, prepare)
    if graph.layout.exact:
        values = graph.outputs(_solve_exact, [Output(VALUES, tuple(sizes), dtype)], sizes, solvers)
        return labelled(graph, values)[VALUES]
    if inner := graph.layout.plan.subreplicas:
        sizes = {SUBREPLICA: inner, **sizes}
    output = Output(VALUES, tuple(sizes), dtype)
    values = graph.replica_outputs(_solve_replicas, [output], sizes, solvers, solutions=inner or 1)
    result = labelled(graph, values, is_correlator=True)[VALUES]
    labels = result[REPLICA].assign_attrs(configuration_attributes(graph)).variable
    return with_kind_mark(result.assign_coords({REPLICA: labels, DOUBTS: _check_sampling(graph)}))


def _labelled_like(da: xr.DataArray, result: xr.DataArray) -> xr.DataArray:
    """`result` with the labels and the order of `da`."""
    replica_dims = [dim for dim in (REPLICA, SUBREPLICA) if dim in result.dims]
    order = [new for dim in da.dims for new in (replica_dims if dim == SAMPLE else [dim])]
    along_samples = [name for name, coord in da.coords.items() if SAMPLE in coord.dims]
    coords = without_marks(da).drop_vars([*along_samples, ORIGIN, TRACKED], errors="ignore").coords
    result = result.transpose(*order).assign_coords(coords).assign_attrs(da.attrs)
    return result.rename(da.name)


def over_time(quantity: xr.DataArray) -> xr.DataArray:
    """A quantity that has no times as a correlator with one, so that it can be resampled."""
    return quantity.drop_vars(TIME, errors="ignore").expand_dims(TIME)


def bootstrap(da: xr.DataArray, plan: Resampling) -> xr.DataArray:
    da = sampled(da, "bootstrap")
    graph, dtype = GraphBuilder(da, plan, fewest_blocks=2), np.result_type(da.dtype, float)
    return _labelled_like(da, resampled(graph, Identity.prepare, {TIME: da.sizes[TIME]}, dtype))


def _block_count(element: Element) -> dict[str, int | None]:
    return {"blocks": element.ensemble.count}


def _jackknife_means(count: int, lazy: bool, element: Element, _checked: Solver) -> Answers:
    samples = element.ensemble.samples()
    assert samples is not None
    if lazy and samples.count != count:
        raise InvalidDataError(
            "a lazy jackknife has to know its number of replicas, which padding hides: load the "
            "data first, or use bootstrap()"
        )
    means = samples.blocks().jackknife()
    return {VALUES: np.pad(means, [(0, count - len(means)), (0, 0)], constant_values=np.nan)}


def jackknife(da: xr.DataArray, plan: Resampling) -> xr.DataArray:
    da = sampled(da, "jackknife")
    graph = GraphBuilder(da, plan, fewest_blocks=2)
    if graph.block.chunks is not None:
        raise ValueError(
            "a lazy jackknife has to know its number of replicas: give block as a number, such as "
            "autocorrelation() suggests"
        )
    if graph.lazy:
        counts = xr.Variable((), graph.unpadded_blocks(int(graph.block.max())))
    else:
        counted = graph.outputs(_block_count, [Output("blocks", dtype=np.int64)], {})
        counts = squeezed(graph.computed(counted)["blocks"])
    sizes = {_LEFT_OUT: int(counts.max()), TIME: da.sizes[TIME]}
    solvers = _solvers(graph, Identity.prepare)
    output = Output(VALUES, tuple(sizes), np.result_type(da.dtype, float))
    task = functools.partial(_jackknife_means, sizes[_LEFT_OUT], graph.lazy)
    result = labelled(graph, graph.outputs(task, [output], sizes, solvers))[VALUES]
    doubts = _check_sampling(graph) & ~packed([AUTOCORRELATED, FEW_BLOCKS])  # the bins show those
    known = configuration_attributes(graph)
    length = "auto" if graph.block.ndim else graph.block.values.item()
    result = stamped(result.rename({_LEFT_OUT: REPLICA}), JACKKNIFE, block=length, **known)
    texts = [str(Origin(JACKKNIFE, count=count)) for count in counts.values.ravel().tolist()]
    origins = xr.Variable(counts.dims, np.reshape(texts, counts.shape))
    return _labelled_like(da, result.assign_coords(origin_coords(origins) | {DOUBTS: doubts}))
