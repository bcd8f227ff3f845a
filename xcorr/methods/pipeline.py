"""The steps that methods share: resample, solve, and turn replicas into errors."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.automatic_block import with_automatic_block
from xcorr.execution.graph import GraphBuilder, Variables
from xcorr.execution.labelling import labelled
from xcorr.messages import choice
from xcorr.methods import inspection
from xcorr.model import defaults
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import outer_replicas, without_names
from xcorr.model.names import DRAW, OWN_STATE, REPLICA, SAMPLE, STATE, SUBREPLICA
from xcorr.model.outputs import SUMMARIES, Method, Output
from xcorr.model.provenance.origin import Labelled
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Solver, solve_mean, solve_medians, transformed
from xcorr.statistics.arrays import apply
from xcorr.statistics.constants import PAIRED_SUBREPLICAS
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.pairing import paired

_VALID = Output("valid", dtype=bool)
_SHARED = ("found", "valid", "block", "blocks", "tau_int", "effective_samples", "doubts", "seal")

# For each dimension of a method's outputs, its labels or else its length.
Extent = Mapping[str, Any]


def graph_for(
    method: Method,
    da: xr.DataArray,
    plan: Resampling,
    estimator: Estimator | None = None,
    *,
    on_invalid: str = defaults.ON_INVALID,
    together: Sequence[Hashable] = (),
) -> GraphBuilder:
    """The graph builder of an ordered correlator, with the replicas that the estimator needs.

    Without an estimator it is for `run_whole`, and given subreplicas are averaged.
    """
    inspection.warn_of_unnamed_samples(da)
    if estimator is None and SUBREPLICA in da.dims:
        da = outer_replicas(da)
    elif estimator is not None and estimator.errors != "double":
        plan = replace(plan, subreplicas=None)
    elif SUBREPLICA in da.dims:
        plan = replace(plan, subreplicas=da.sizes[SUBREPLICA])
    elif estimator and plan.subreplicas is None and {SAMPLE, REPLICA} & set(da.dims):
        raise ValueError("errors='double' needs subreplicas: give a number, or other errors")
    taken = method.names.union(_SHARED, *(summary.names for summary in SUMMARIES.values()))
    tolerant = choice("on_invalid", on_invalid, ("raise", "nan")) == "nan"
    (da,) = with_automatic_block([without_names(da, taken)], plan)
    return GraphBuilder(da, plan, tolerant=tolerant, together=together)


def sizes_of(extent: Extent) -> dict[str, int]:
    return {dim: len(labels) if np.ndim(labels) else labels for dim, labels in extent.items()}


def _labelled_dims(extent: Extent) -> dict[str, Any]:
    return {dim: labels for dim, labels in extent.items() if np.ndim(labels)}


def _inspected_outputs(graph: GraphBuilder) -> list[Output]:
    return [_VALID, inspection.DOUBTS, *inspection.OF_SAMPLES * graph.layout.draws_blocks]


def _inspected(element: Element, used: np.ndarray, answers: Mapping[str, Any]) -> dict[str, Any]:
    """`answers` with the doubts about the data, plus their own `doubts` and less those `waived`."""
    found = inspection.inspect(element, used)
    doubts = (found["doubts"] & ~answers.get("waived", 0)) | answers.get("doubts", 0)
    return {**answers, **found, "doubts": doubts, "valid": True}


def _solved_mean(element: Element, solver: Solver) -> dict[str, Any] | None:
    """The solver's outputs for the mean, with the doubts about the data; None if it is invalid."""
    answers = solve_mean(element, solver)
    return answers and _inspected(element, solver.used, answers)


def _medians(
    main: str,
    subreplicas: int | None,
    of_bins: bool,
    element: Element,
    solver: Solver,
    numbers: np.ndarray,
) -> dict[str, np.ndarray]:
    """The medians of the replicas with these `numbers`, drawn from a jackknife's bins if asked."""
    ensemble = transformed(element, solver)
    drawn_from = (of_bins and ensemble.samples()) or ensemble
    medians, shares = solve_medians(drawn_from, solver, numbers, subreplicas)
    return medians | {"found": shares[main]}


def replica_medians(
    method: Method,
    graph: GraphBuilder,
    solvers: xr.Variable,
    extent: Extent,
    subreplicas: int | None,
    dim: str = REPLICA,
) -> Variables:
    """Each observable's medians over subreplicas, and the share `found`, along `dim`."""
    outputs = [Output(item.name, item.dims) for item in method.observables]
    outputs.append(Output("found", method.main.dims))
    task = functools.partial(_medians, method.main.name, subreplicas, dim == DRAW)
    return graph.replica_outputs(
        task, outputs, sizes_of(extent), solvers, dim=dim, solutions=subreplicas or 1
    )


def run(
    method: Method,
    graph: GraphBuilder,
    solvers: xr.Variable,
    estimator: Estimator,
    extent: Extent,
    progress: bool = False,
) -> xr.Dataset:
    """Solve the mean and the replicas, and give each observable its value and error."""
    layout, observables = graph.layout, method.observables
    outputs = [Output(item.name, item.dims) for item in observables]
    outputs += [*method.outputs, *_inspected_outputs(graph)]
    variables = graph.outputs(_solved_mean, outputs, sizes_of(extent), solvers)
    dim = DRAW if layout.rebinned else REPLICA
    if not layout.exact:
        medians = replica_medians(method, graph, solvers, extent, layout.plan.subreplicas, dim)
        variables |= {item.replicas: medians[item.name] for item in observables}
        variables["found"] = medians["found"]
    if layout.rebinned:
        medians = replica_medians(method, graph, solvers, extent, PAIRED_SUBREPLICAS)
        variables |= {item.draws: variables[item.replicas] for item in observables}
        variables |= {item.replicas: medians[item.name] for item in observables}
    solved = labelled(graph, variables, _labelled_dims(extent), progress)
    valid = solved.variables["valid"]
    summary: Variables = {}
    for item in observables:
        raw = solved.variables[item.name]
        summary |= {item.name: raw, item.error: raw * np.nan}
        if item.main:
            summary[item.raw] = raw
        if layout.exact:
            continue
        name = item.draws if layout.rebinned else item.replicas
        summary[name] = replicas = solved.variables[name].where(valid).transpose(..., dim)
        value, error = apply(estimator.summarise, [(raw, []), (replicas, [dim])], [(float, [])] * 2)
        summary |= {item.name: value, item.error: error}
        if layout.rebinned:
            summary[item.replicas] = paired(solved.variables[item.replicas], value, error)
    if layout.exact:
        summary["found"] = summary[method.main.name].notnull().astype(float)
    else:
        summary["found"] = solved.variables["found"].mean(dim, skipna=False).where(valid, 0.0)
    rest = {name: solved.variables[name] for name in solved if name not in summary}
    return xr.Dataset(summary | rest, solved.coords)


def _analysed_and_inspected(
    analyse: Callable[[Element], Mapping[str, Any]], element: Element
) -> dict[str, Any]:
    answers = analyse(element)
    return _inspected(element, answers.get("used", ~element.missing_times()), answers)


def run_whole(
    method: Method,
    graph: GraphBuilder,
    analyse: Callable[[Element], Mapping[str, Any]],
    extent: Extent,
    progress: bool = False,
) -> xr.Dataset:
    """For a method that needs all of a correlator's replicas at once: one task for each.

    `analyse` returns every output by name and, for each observable, its value, error, drift and
    replicas. Those run along the last axis, and are paired with `element.ensemble.replicas()`.
    It may add `used`, the times that the doubts about the data are to be raised for.
    """
    outputs = []
    for item in method.observables:
        outputs += [Output(name, item.dims) for name in (item.name, item.error, item.drift)]
        if not graph.layout.exact:
            outputs.append(Output(item.replicas, (*item.dims, REPLICA)))
    outputs += [*method.outputs, *_inspected_outputs(graph)]
    sizes = sizes_of(extent) | {REPLICA: graph.layout.replica_count}
    task = functools.partial(_analysed_and_inspected, analyse)
    variables = graph.outputs(task, outputs, sizes, progress=progress)
    return labelled(graph, variables, _labelled_dims(extent), progress)


def with_states(result: Labelled, state: Any, dim: str = OWN_STATE) -> Labelled:
    """A list of states becomes the dimension `state`, and a single one leaves none."""
    if not np.ndim(state):
        return result.isel({dim: 0})
    result = result.drop_vars(STATE, errors="ignore").rename({dim: STATE})
    return result.assign_coords({STATE: [int(level) for level in state]})


def attributes_of(
    method: Method, graph: GraphBuilder, estimator: Estimator | None = None, **options: Any
) -> dict[str, Any]:
    """The `options`, and the resampling in force. Without an estimator, errors are "std"."""
    layout = graph.layout
    known = vars(layout.plan) if not layout.exact else {}
    if REPLICA in graph.da.dims and not layout.rebinned:
        known = graph.da[REPLICA].attrs
    return result_attributes(
        method.name,
        **options,
        replicas=layout.replica_count,
        subreplicas=0 if layout.exact else layout.plan.subreplicas or 0,
        block=known.get("block"),
        seed=known.get("seed"),
        errors=estimator.errors if estimator else "std",
        bias_correction=bool(estimator and estimator.bias_correction),
    )
