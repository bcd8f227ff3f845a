"""The steps that every method shares: resample, solve, select, estimate."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import choice
from xcorr.model.layout import without_names
from xcorr.model.names import REPLICA, RESULT_VARIABLES, SAMPLE, SUBREPLICA
from xcorr.resampling.blocks import block_count
from xcorr.resampling.ensemble import Ensemble, Resampling
from xcorr.resampling.scheduling import Array
from xcorr.statistics.arrays import apply
from xcorr.statistics.estimators import Estimator

OBSERVABLE = "_observable"

_NAMES = RESULT_VARIABLES | {"raw", "value", "replicas"}

Field = tuple[str, Any, Sequence[Hashable]]


def ensemble_for(
    da: xr.DataArray, estimator: Estimator, plan: Resampling, on_invalid: str
) -> Ensemble:
    """The ensemble with the levels of replicas that the estimator needs."""
    inner = None
    if estimator.errors == "double":
        inner = da.sizes.get(SUBREPLICA, plan.subreplicas)
        if inner is None and SAMPLE in da.dims:
            raise ValueError("errors='double' needs subreplicas: give a number, or other errors")
    tolerant = choice("on_invalid", on_invalid, ("raise", "nan")) == "nan"
    plan = replace(plan, subreplicas=inner)
    return Ensemble(without_names(da, _NAMES), plan, tolerant=tolerant)


def resampling_options(ensemble: Ensemble) -> dict[str, Any]:
    """What was in force, for the result's attributes."""
    source, da = ensemble.source, ensemble.da
    known = vars(ensemble.plan) if SAMPLE in da.dims else {}
    if REPLICA in da.dims:
        known = da[REPLICA].attrs
    counts = {"replicas": source.replicas, "subreplicas": source.subreplicas or 0}
    return counts | {name: known.get(name) for name in ("block", "seed")}


def run(
    ensemble: Ensemble,
    solvers: Array,
    estimator: Estimator,
    sizes: dict[Hashable, int],
    details: Sequence[Field],
    progress: bool,
) -> xr.Dataset:
    """Solve the mean and the replicas, and estimate each observable.

    `sizes` is the shape of a solver's answer, starting with OBSERVABLE. The result has `value`,
    `error`, `raw` and, unless the data is exact, `replicas`; also `found`, `valid` and `details`.
    """
    fields = [("raw", float, list(sizes)), *details]
    described = ensemble.describe(
        solvers, [(name, dtype, tuple(sizes[dim] for dim in dims)) for name, dtype, dims in fields]
    )
    arrays: dict[str, Any] = {name: (dims, described[name]) for name, _, dims in fields}
    arrays["valid"] = [], described["valid"]
    exact = ensemble.source.kind == "exact"
    if not exact:
        medians, found = ensemble.medians(solvers, tuple(sizes.values()))
        arrays["replicas"] = [REPLICA, *sizes], medians
        arrays["found"] = [REPLICA, *list(sizes)[1:]], found
    if ensemble.source.chains is not None:
        arrays["tau_int"] = [], ensemble.tau_int
    result = ensemble.labelled(arrays, progress)
    raw, valid = result.variables["raw"], result.variables["valid"]
    if exact:
        share = raw.isel({OBSERVABLE: 0}).notnull().astype(float)
        return result.assign(value=raw, error=raw * np.nan, found=share)
    replicas = result.variables["replicas"].where(valid).transpose(..., REPLICA)
    value, error = apply(estimator.summarise, [(raw, []), (replicas, [REPLICA])], [(float, [])] * 2)
    share = result.variables["found"].mean(REPLICA, skipna=False).where(valid, 0.0)
    summary = {"value": value, "error": error, "replicas": replicas, "found": share}
    if (chains := ensemble.source.chains) is not None:
        count = np.vectorize(lambda block: block_count(chains, block), otypes=[np.int64])
        summary["blocks"] = apply(count, [(result.variables["block"], [])], [(np.int64, [])])
    return result.assign(summary)


def energy_variables(solved: xr.Dataset) -> dict[str, xr.Variable]:
    """The first observable, under the names that every result has."""
    names = {"energy": "value", "error": "error", "energy_raw": "raw"}
    if "replicas" in solved:
        names["energy_replicas"] = "replicas"
    return {name: solved.variables[source].isel({OBSERVABLE: 0}) for name, source in names.items()}


def assemble(solved: xr.Dataset, variables: dict[str, xr.Variable]) -> xr.Dataset:
    """`variables`, followed by whatever else the pipeline found out."""
    rest = {name: solved.variables[name] for name in solved}
    rest = {name: array for name, array in rest.items() if OBSERVABLE not in array.dims}
    return xr.Dataset({**variables, **rest}, solved.coords)
