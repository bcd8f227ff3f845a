"""One energy for each state, with no range to choose."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import average
from xcorr.methods.lanczos.plateau import last_step
from xcorr.methods.lanczos.step_average import DOUBTS, Steps, combine, weights_and_doubts
from xcorr.model.names import PERIOD, REPLICA, STATE, STEP
from xcorr.model.outputs import SUMMARIES, Method, Observable, Output, declare, observables_of
from xcorr.model.provenance.options import option_of_steps
from xcorr.model.results import check_result, finished
from xcorr.statistics import pairing, verdicts
from xcorr.statistics.arrays import apply, each_part, summary_of
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import Doubt, data_doubts, pass_verdict

ESTIMATE = declare(
    Method(
        name="estimate",
        outputs=(
            Output("text"),
            Output("verdict"),
            Output("n_start", column="{:.0f}"),
            Output("n_stop", column="{:.0f}"),
        ),
    ),
    SUMMARIES,
)

_OPTIONS = ("time_step", "dt", "delta", STATE, PERIOD)

REPELLED = Doubt(
    "repelled",
    "noise splits the levels of this matrix and pushes them down by more than the statistical "
    "error. The energy is corrected, with a wider error, but amplitudes and overlaps are not",
    remedy="Use spectrum() or rotate(), which are far more precise",
)


def _of_one_state(estimator: Estimator, *fields: Any) -> tuple[np.ndarray, np.ndarray]:
    """The weights of one state's steps and the doubts about them, from the fields of `Steps`."""
    return weights_and_doubts(estimator, Steps(*fields))


def _weights_and_flags(result: xr.Dataset, estimator: Estimator) -> tuple[Any, dict[Doubt, Any]]:
    """The weight of each step, and where each doubt about their average applies."""
    own = {name: xr.DataArray(option_of_steps(result, name)) for name in _OPTIONS}
    step = own["time_step"]  # the plateau is found in lattice units
    energy = result["energy"] * step
    if "energy_replicas" not in result:
        outputs = [(float, [STEP]), (bool, []), (float, [])]
        weights, settled, _ = apply(last_step, [(energy, [STEP])], outputs, vectorize=True)
        return weights, {verdicts.NOT_CONVERGED: ~settled}
    n = result[STEP]
    last_times = np.rint((result["t_start"] + own["dt"] + 2 * own["delta"] * (n - 1)) / step)
    levels = result.get("levels", n * np.nan)
    over_n = n, last_times, energy, result["error"] * step, result["found"], levels
    times = result["t_start"], result["signal_length"], own[PERIOD].fillna(np.inf)
    # Not the size of 'operator': that can be selected from, or be a dimension of the user's.
    numbers = own[STATE], *(np.rint(time / step) for time in times), result.get("basis_size", 1)
    weights, raised = apply(
        functools.partial(_of_one_state, estimator),
        [
            *((array, [STEP]) for array in over_n),
            (result["energy_replicas"] * step, [STEP, REPLICA]),
            *((number, []) for number in numbers),
        ],
        [(float, [STEP]), (bool, ["_doubt"])],
        vectorize=True,
        sizes={"_doubt": len(DOUBTS)},
    )
    return weights, {doubt: raised.isel(_doubt=i) for i, doubt in enumerate(DOUBTS)}


def _averaged(
    result: xr.Dataset, item: Observable, estimator: Estimator, weights: xr.DataArray
) -> dict[str, xr.DataArray]:
    """An observable's average over the steps, with its error, drift and replicas."""
    name = item.name
    if item.replicas not in result:
        value = _mean_over_steps(result[name], weights)
        return {name: value, item.error: xr.full_like(value, np.nan)}
    value, total, drift, replicas = apply(
        functools.partial(combine, estimator),
        [
            (result[name], [STEP]),
            (result[item.replicas], [REPLICA, STEP]),
            (weights, [STEP]),
        ],
        [(float, [])] * 3 + [(float, [REPLICA])],
    )
    return {name: value, item.error: total, item.drift: drift, item.replicas: replicas}


def _mean_over_steps(values: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    return apply(average, [(values, [STEP]), (weights, [STEP])], [(float, [])])


def _corrected_for_repulsion(
    final: dict[str, xr.DataArray], repulsion: xr.DataArray, estimator: Estimator
) -> dict[str, xr.DataArray]:
    """The energy lies between the steps' own and one that is higher by `repulsion`."""
    half = repulsion / 2
    shift = half if estimator.bias_correction else 0
    moved = {name: final[name] + shift for name in ("energy", "energy_replicas")}
    return moved | {name: (final[name] ** 2 + half**2) ** 0.5 for name in ("error", "drift")}


def estimate_and_doubts(result: xr.Dataset) -> tuple[xr.Dataset, dict[Doubt, xr.DataArray | bool]]:
    """The estimate without its verdict and warnings, and where each of its own doubts applies."""
    given = result.sortby(STEP)
    result = pairing.as_drawn(given)
    estimator = Estimator.of_result(result)
    weights, flags = _weights_and_flags(result, estimator)
    final: dict[str, xr.DataArray] = {}
    for item in observables_of(result):
        final |= _averaged(result, item, estimator, weights)
    used = weights > 0
    steps = result[STEP].where(used).astype(float)
    final["n_start"] = steps.fillna(np.inf).min(STEP).where(used.any(STEP))
    final["n_stop"] = steps.fillna(0).max(STEP).where(used.any(STEP))
    final["found"] = _mean_over_steps(result["found"], weights).fillna(0)
    flags = {verdicts.NO_STATE: final["energy"].isnull()} | flags
    if "repulsion" in result and "energy_replicas" in result:
        repulsion = _mean_over_steps(result["repulsion"], weights)
        flags[REPELLED] = abs(repulsion) / 2 > final["error"]
        final |= _corrected_for_repulsion(final, repulsion, estimator)
    if result is not given:
        final |= pairing.paired_averages(given, final, weights)
    final = {"text": as_text(final["energy"], final["error"])} | final
    dims = [dim for dim in result["energy"].dims if dim != STEP]
    variables = {name: array.transpose(*dims, ...) for name, array in final.items()}
    return summary_of(given, STEP, variables, summary=ESTIMATE.name), flags


def _with_verdict(result: xr.Dataset) -> xr.Dataset:
    final, flags = estimate_and_doubts(result)
    verdict = pass_verdict(flags | data_doubts(result)).variable.transpose(*final["energy"].dims)
    return finished(final.assign(verdict=verdict)[["text", "verdict", *list(final)[1:]]])


def estimate(result: xr.Dataset) -> xr.Dataset:
    check_result(result, "estimate", "energy", "error", "found")
    if STEP not in result.dims:
        raise ValueError(
            "estimate() needs the dimension 'n' of lanczos() or pgevm(): for an effective mass or "
            "a scan in t0, use fit_constant(start, stop)"
        )
    return each_part(_with_verdict, result, "estimate", STEP)
