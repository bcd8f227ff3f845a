"""Energies by the Lanczos method and the Prony GEVM."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.problem import Problem
from xcorr.kernels.summaries import median
from xcorr.messages import choice, integer
from xcorr.methods import options, pipeline
from xcorr.methods.options import Settings
from xcorr.methods.pipeline import OBSERVABLE
from xcorr.methods.solver import SpectrumSolver
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import (
    ROW,
    as_matrix,
    is_matrix,
    operator_labels,
    ordered,
    without_names,
    without_padding,
)
from xcorr.model.names import OPERATOR, PART, STATE, STEP, T0, TIME
from xcorr.resampling.ensemble import Ensemble, Resampling
from xcorr.resampling.scheduling import Array
from xcorr.statistics.estimators import Estimator

_STATE = "_state"  # the correlator may have a dimension 'state' of its own, as from gevp()


def energies(
    da: xr.DataArray,
    method: str,
    plan: Resampling,
    *,
    n_max: int | None,
    t0: Any,
    dt: int,
    delta: int,
    errors: str | None,
    bias_correction: bool | None,
    filter: str,
    threshold: float | None,
    pivot: Any,
    variant: str | None,
    state: Any,
    solver: str,
    on_invalid: str,
    progress: bool,
) -> xr.Dataset:
    """The arguments are those of the accessor's `pgevm`."""
    da = without_padding(ordered(da))
    errors, pivot, filter = options.apply_variant(variant, errors, pivot, filter)
    filter, threshold = options.checked_filter(filter, threshold)
    states = options.integers("state", state, 0)
    pivot = options.checked_pivot(pivot, len(states))
    starts = (None,) if t0 is None else options.integers("t0", t0)
    listed = [dim for dim, given in [(STATE, state), (T0, t0)] if np.ndim(given)]
    if clash := set(listed).intersection(da.dims):
        raise ValueError(
            f"a list adds the dimension {clash.pop()!r}, which the correlator has: rename that one"
        )
    if is_matrix(da):
        da = without_names(da, (OPERATOR, PART) if da.dtype.kind == "c" else (OPERATOR,))
    dense = choice("solver", solver, ("auto", "dense")) == "dense"
    problem = Problem(
        1, integer("dt", dt, 1), integer("delta", delta, 1), method == "lanczos", dense
    )
    estimator = Estimator.for_input(da, errors, "double", bias_correction)
    ensemble = pipeline.ensemble_for(as_matrix(da), estimator, plan, on_invalid)
    shared = Settings(problem, n_max is not None, None, filter, threshold, states, bool(pivot))
    problems = [options.sized(problem, n_max, start, da[TIME].values) for start in starts]
    results = [
        _analyse(da, ensemble, estimator, replace(shared, problem=p, t0=start), pivot, progress)
        for p, start in zip(problems, starts, strict=True)
    ]
    result = _over_t0(results, starts) if T0 in listed else results[0]
    if STATE in listed:
        result = result.drop_vars(STATE, errors="ignore").rename({_STATE: STATE})
        result = result.assign_coords({STATE: list(states)})
    else:
        result = result.squeeze(_STATE)
    result.attrs = result_attributes(
        method,
        n_max=result.sizes[STEP],
        t0=int(da[TIME][0]) if t0 is None else starts,
        dt=problem.dt,
        delta=problem.delta,
        **pipeline.resampling_options(ensemble),
        errors=estimator.errors,
        bias_correction=estimator.bias_correction,
        filter=filter,
        threshold=threshold,
        pivot=pivot,
        variant=variant,
        state=states,
        solver=solver,
        on_invalid=on_invalid,
    )
    return result


def _over_t0(results: list[xr.Dataset], starts: tuple[int | None, ...]) -> xr.Dataset:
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


def _set_pivots(solver: SpectrumSolver | None, energies: np.ndarray) -> SpectrumSolver | None:
    return solver and solver.with_pivots(energies)


def _median_pivots(solver: SpectrumSolver | None, replicas: np.ndarray) -> SpectrumSolver | None:
    return _set_pivots(solver, median(np.moveaxis(replicas, 0, -1)))


def _pivoted(ensemble: Ensemble, solvers: Array, pivot: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(pivot, tuple):
        given = np.broadcast_to(np.array(pivot)[:, None], shape[1:])
        return ensemble.each(functools.partial(_set_pivots, energies=given), [solvers], object)
    if pivot == "data" or ensemble.source.kind == "exact":
        raw = ensemble.describe(solvers, [("raw", float, shape)])["raw"].array
        return ensemble.each(_set_pivots, [solvers, raw[..., 0, :, :]], object)
    replicas = ensemble.medians(solvers, shape, single=True)[0].array[..., 0, :, :]
    return ensemble.each(_median_pivots, [solvers, replicas.rechunk({-3: -1})], object)


def _analyse(
    da: xr.DataArray,
    ensemble: Ensemble,
    estimator: Estimator,
    settings: Settings,
    pivot: Any,
    progress: bool,
) -> xr.Dataset:
    operators, n_max = ensemble.da.sizes[ROW], settings.problem.n_max
    if max(settings.states) >= n_max * operators:
        raise ValueError(
            f"state={max(settings.states)} is out of reach: n_max={n_max} gives "
            f"{n_max * operators} eigenvalues. Ask for a lower state, or raise n_max"
        )
    parts = is_matrix(da) * (2 if da.dtype.kind == "c" else 1)
    sizes: dict[Hashable, int] = {
        OBSERVABLE: 1 + operators * (1 + parts),
        _STATE: len(settings.states),
        STEP: n_max,
    }
    details: list[pipeline.Field] = [
        ("residual_bound", float, [_STATE, STEP]),
        ("threshold", float, [STEP]),
        ("t_start", float, []),
        ("signal_length", float, []),
    ]
    if max(settings.states) > 0:
        details.append(("levels", float, [STEP]))
    if parts:
        details += [("basis_size", np.int64, []), ("asymmetry", float, [])]
    solvers = ensemble.solvers(functools.partial(SpectrumSolver.prepare, settings, parts))
    if pivot is not None:
        solvers = _pivoted(ensemble, solvers, pivot, tuple(sizes.values()))
        details.append(("pivot", float, [_STATE, STEP]))
    solved = pipeline.run(ensemble, solvers, estimator, sizes, details, progress)
    variables = pipeline.energy_variables(solved) | _couplings(solved, operators, parts)
    labels: dict[str, Any] = {STEP: np.arange(1, n_max + 1)}
    if parts:
        labels[OPERATOR] = operator_labels(da)
    if parts == 2:
        labels[PART] = ["real", "imag"]
    return pipeline.assemble(solved, variables).assign_coords(labels)


def _couplings(solved: xr.Dataset, operators: int, parts: int) -> dict[str, xr.Variable]:
    """Amplitudes and, for a matrix, overlaps, from their places among the observables."""
    places = {"amplitude": xr.Variable((), 1)}
    if parts:
        table = 1 + np.arange(operators * (1 + parts)).reshape(-1, operators)
        places["amplitude"] = xr.Variable(OPERATOR, table[0])
        places["overlap"] = xr.Variable((PART, OPERATOR), table[1:])
    suffixes = {"value": "", "error": "_error", "replicas": "_replicas"}
    variables = {}
    for name, place in places.items():
        for source, suffix in suffixes.items():
            if source in solved:
                array = solved.variables[source].isel({OBSERVABLE: place})
                variables[name + suffix] = (
                    array.squeeze(PART) if place.shape[:-1] == (1,) else array
                )
    return variables
