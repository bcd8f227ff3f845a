"""Energies by the Lanczos method and the Prony GEVM."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder
from xcorr.kernels.summaries import median
from xcorr.messages import choice, integers, option
from xcorr.methods import pipeline
from xcorr.methods.lanczos import options
from xcorr.methods.lanczos.options import Settings
from xcorr.methods.lanczos.solver import SpectrumSolver
from xcorr.model import defaults
from xcorr.model.layout import (
    ROW,
    as_matrix,
    check_room_for_list,
    is_matrix,
    operator_labels,
    step_of,
    without_overlap_names,
    without_padding,
)
from xcorr.model.names import OPERATOR, OWN_STATE, PART, REPLICA, STATE, STEP, T0, TIME
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Method, Observable, Output, declare, energy
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import solve_mean
from xcorr.statistics.estimators import Estimator

LANCZOS = declare(
    Method(
        name="lanczos",
        command="energies from the Lanczos method",
        axes=(STEP, T0),
        shared_drift=1.0,  # it is the scatter of the steps
        observables=(
            energy(OWN_STATE, STEP),
            Observable("amplitude", (OPERATOR, OWN_STATE, STEP)),
            Observable("overlap", (PART, OPERATOR, OWN_STATE, STEP), tabulated=False),
        ),
        outputs=(
            Output("residual_bound", (OWN_STATE, STEP)),
            Output("threshold", (STEP,)),
            Output("t_start"),
            Output("signal_length"),
            Output("levels", (STEP,)),
            Output("basis_size", dtype=np.int64),
            Output("asymmetry"),
            Output("repulsion", (OWN_STATE, STEP)),
            Output("pivot", (OWN_STATE, STEP)),
            # From stability():
            Output("displacement", (OWN_STATE, STEP)),
            Output("stable", (OWN_STATE, STEP), bool, column="{}"),
        ),
    )
)
PGEVM = declare(
    replace(LANCZOS, name="pgevm", command="energies from the Prony generalised eigenvalue method")
)


@dataclass(frozen=True, kw_only=True)
class StepOptions:
    """The arguments of the accessor's `pgevm`, as they were given."""

    state: Any
    n_max: int | None = None
    t0: Any = None
    dt: int | None = None
    delta: int | None = None
    errors: str | None = None
    bias_correction: bool | None = None
    filter: str = defaults.FILTER
    threshold: float | None = None
    pivot: Any = None
    variant: str | None = None
    solver: str = defaults.SOLVER
    on_invalid: str = defaults.ON_INVALID
    progress: bool = False
    warns: bool = True


def energies(da: xr.DataArray, method: Method, plan: Resampling, asked: StepOptions) -> xr.Dataset:
    """The result of `lanczos` or `pgevm`: the energies at every step, with their errors."""
    da = without_padding(ordered(da))
    times, step = da[TIME].values, step_of(da[TIME].values)
    errors, pivot, name = options.apply_variant(
        asked.variant, asked.errors, asked.pivot, asked.filter
    )
    name, threshold = options.checked_filter(name, asked.threshold)
    states = integers("state", asked.state, 0)
    pivot = options.checked_pivot(pivot, len(states))
    starts = (None,) if asked.t0 is None else integers("t0", asked.t0)
    check_room_for_list(da, STATE, asked.state)
    check_room_for_list(da, T0, asked.t0)
    if is_matrix(da):
        da = without_overlap_names(da)
    dense = choice("solver", asked.solver, ("auto", "dense")) == "dense"
    problem = options.problem_with_spacings(asked.dt, asked.delta, step)._replace(dense=dense)
    estimator = Estimator.for_input(da, errors, "double", asked.bias_correction)
    graph = pipeline.graph_for(method, as_matrix(da), plan, estimator, on_invalid=asked.on_invalid)
    all_settings = [
        Settings(
            problem=options.with_n_max(problem, asked.n_max, start, times),
            strict=asked.n_max is not None,
            t0=start,
            filter=name,
            threshold=threshold,
            states=states,
            every_state=bool(pivot),
            matrix=is_matrix(da),
            complex_overlaps=is_matrix(da) and da.dtype.kind == "c",
            warns=asked.warns,
        )
        for start in starts
    ]
    options.advise_on_cost(graph, max(settings.problem for settings in all_settings))
    results = [
        _energies_from_one_t0(da, method, graph, estimator, settings, pivot, asked.progress)
        for settings in all_settings
    ]
    result = _joined_along_t0(results, starts) if np.ndim(asked.t0) else results[0]
    result = pipeline.with_states(result, asked.state)
    result.attrs = pipeline.attributes_of(
        method,
        graph,
        estimator,
        n_max=result.sizes[STEP],
        t0=int(times[0]) if asked.t0 is None else starts,
        dt=problem.dt * step,
        delta=problem.delta * step,
        filter=name,
        threshold=threshold,
        pivot=pivot,
        variant=asked.variant,
        state=states,
        solver=asked.solver,
        on_invalid=asked.on_invalid,
    )
    return result


def _joined_along_t0(results: list[xr.Dataset], starts: tuple[int | None, ...]) -> xr.Dataset:
    varying = [name for name in results[0] if name not in ("block", "blocks", "tau_int")]
    return xr.concat(
        [result.drop_vars(T0, errors="ignore") for result in results],
        xr.DataArray(list(starts), dims=T0, name=T0),
        data_vars=varying,
        coords="minimal",
        compat="override",
        join="outer",
        fill_value={"found": 0.0},
    )


def _given_pivots(energies: np.ndarray, _: Element, solver: SpectrumSolver) -> SpectrumSolver:
    """The solver that follows the states nearest to the user's `energies`."""
    # Repulsion is a fault of counting from below, which given pivots do not do.
    return replace(solver.with_pivots(energies), repulsion=None)


def _pivots_of_mean(element: Element, solver: SpectrumSolver) -> SpectrumSolver:
    """The solver that follows the states nearest to those of the mean."""
    raw = solve_mean(element, solver)
    return solver if raw is None else solver.with_pivots(raw["energy"])


def _median_pivots(_: Element, solver: SpectrumSolver, replicas: np.ndarray) -> SpectrumSolver:
    """The solver that follows the states nearest to the median energies of the `replicas`."""
    return solver.with_pivots(median(np.moveaxis(replicas, 0, -1)))


def _solvers_with_pivots(
    method: Method, graph: GraphBuilder, solvers: xr.Variable, pivot: Any, extent: pipeline.Extent
) -> xr.Variable:
    if isinstance(pivot, tuple):
        given = np.repeat(np.array(pivot)[:, None], len(extent[STEP]), axis=1)
        return graph.objects(functools.partial(_given_pivots, given), solvers)
    if pivot == "data" or graph.layout.exact:
        return graph.objects(_pivots_of_mean, solvers)
    replicas = pipeline.replica_medians(method, graph, solvers, extent, None)["energy"]
    return graph.objects(_median_pivots, solvers, replicas.chunk({REPLICA: -1}))


def _energies_from_one_t0(
    da: xr.DataArray,
    method: Method,
    graph: GraphBuilder,
    estimator: Estimator,
    settings: Settings,
    pivot: Any,
    progress: bool,
) -> xr.Dataset:
    operators, n_max, highest = graph.da.sizes[ROW], settings.problem.n_max, max(settings.states)
    if highest >= n_max * operators:
        raise ValueError(
            f"{option('state', highest)} is out of reach: {option('n_max', n_max)} gives "
            f"{n_max * operators} eigenvalues. Ask for a lower state, or raise n_max"
        )
    extent: dict[str, Any] = {OWN_STATE: len(settings.states), STEP: np.arange(1, n_max + 1)}
    if settings.matrix:
        extent[OPERATOR] = operator_labels(da)
    if settings.complex_overlaps:
        extent[PART] = ["real", "imag"]
    method = method.without(
        "displacement",
        "stable",
        *["overlap", "basis_size", "asymmetry", "repulsion"] * (not settings.matrix),
        *["levels"] * (highest == 0),
        *["pivot"] * (pivot is None),
    )
    solvers = graph.objects(functools.partial(SpectrumSolver.prepare, settings))
    if pivot is not None:
        solvers = _solvers_with_pivots(method, graph, solvers, pivot, extent)
    return pipeline.run(method, graph, solvers, estimator, extent, progress)
