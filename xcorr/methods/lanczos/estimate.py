"""One energy for each state, with no range to choose."""

import functools

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import average, quantiles
from xcorr.methods.lanczos import constants
from xcorr.methods.lanczos.plateau import find_plateau, has_two_modes, last_step
from xcorr.model.attributes import check_result
from xcorr.model.names import PERIOD, REPLICA, STATE, STEP
from xcorr.model.outputs import SUMMARIES, Method, Observable, Output, declare, observables_of
from xcorr.statistics import pairing, verdicts
from xcorr.statistics.arrays import apply, summary_of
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

UNSTABLE = Doubt(
    "unstable",
    "earlier steps have a plateau with a far smaller error, which later steps leave. A faint lower "
    "state, such as a thermal one, or an outlier among the samples does this. Look at plot() and "
    "ritz(), and use fit() or a smaller n_max",
)
REPELLED = Doubt(
    "repelled",
    "noise splits the levels of this matrix and pushes them down by more than the statistical "
    "error. The energy is corrected, with a wider error, but amplitudes and overlaps are not. "
    "spectrum() or rotate() is far more precise",
)


def _last_times(result: xr.Dataset) -> xr.DataArray:
    return result["t_start"] + result.attrs["dt"] + 2 * result.attrs["delta"] * (result[STEP] - 1)


def _middle(result: xr.Dataset) -> xr.DataArray:
    """The middle of a periodic lattice, or infinity if there is none or the signal ends earlier."""
    middle = result.coords.get(PERIOD, np.inf) / 2
    signal_end = result["t_start"] + result["signal_length"]
    outlasts_the_steps = signal_end > _last_times(result).max(STEP)
    return xr.where((signal_end >= middle) | outlasts_the_steps, middle, np.inf)


def _plateau(result: xr.Dataset, estimator: Estimator) -> list[xr.DataArray]:
    outputs = [(float, [STEP]), (bool, []), (float, [])]
    if "energy_replicas" not in result:
        return apply(last_step, [(result["energy"], [STEP])], outputs, vectorize=True)
    past_middle = _last_times(result) >= _middle(result) - 1
    reach = constants.INFORMATIVE_REACH * result["signal_length"]
    informative = _last_times(result) - result["t_start"] < reach
    inputs = [result["error"], result["found"], result[STEP], past_middle, informative]
    # Not the size of 'operator': that can be selected from, or be a dimension of the user's.
    operators = result["basis_size"].clip(1) if "basis_size" in result else 1
    return apply(
        functools.partial(find_plateau, estimator),
        [
            (operators, []),
            (result["energy_replicas"], [STEP, REPLICA]),
            *((array, [STEP]) for array in inputs),
        ],
        outputs,
        vectorize=True,
    )


def _combine(
    estimator: Estimator,
    values: np.ndarray,
    replicas: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Value, error, drift and replicas, from values over n and replicas over (replica, n)."""
    centre, averages = average(values, weights), average(replicas, weights[..., None, :])
    value, spread = estimator.value(centre, averages), estimator.error(averages)
    if estimator.errors == "double":
        # Averaged medians have a heavy tail on one side, so the error bar is their central 68%.
        lower, upper = quantiles(averages, [0.16, 0.84])
        spread = (upper - lower) / 2
        if estimator.bias_correction:
            value = (lower + upper) / 2
    scale = np.fmax(np.abs(centre), np.finfo(float).tiny)  # amplitudes may be too large to square
    with np.errstate(over="ignore"):
        drift = scale * np.sqrt(
            average(((values - centre[..., None]) / scale[..., None]) ** 2, weights)
        )
    return value, np.hypot(spread, drift), drift, averages


def _averaged(
    result: xr.Dataset, item: Observable, estimator: Estimator, weights: xr.DataArray
) -> dict[str, xr.DataArray]:
    name = item.name
    if item.replicas not in result:
        value = _mean(result[name], weights)
        return {name: value, item.error: xr.full_like(value, np.nan)}
    value, total, drift, replicas = apply(
        functools.partial(_combine, estimator),
        [
            (result[name], [STEP]),
            (result[item.replicas], [REPLICA, STEP]),
            (weights, [STEP]),
        ],
        [(float, [])] * 3 + [(float, [REPLICA])],
    )
    return {name: value, item.error: total, item.drift: drift, item.replicas: replicas}


def _mean(values: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    return apply(average, [(values, [STEP]), (weights, [STEP])], [(float, [])])


def _corrected_for_repulsion(
    final: dict[str, xr.DataArray], repulsion: xr.DataArray, estimator: Estimator
) -> dict[str, xr.DataArray]:
    """The energy lies between the steps' own and one that is higher by `repulsion`."""
    half = repulsion / 2
    shift = half if estimator.bias_correction else 0
    moved = {name: final[name] + shift for name in ("energy", "energy_replicas")}
    return moved | {name: (final[name] ** 2 + half**2) ** 0.5 for name in ("error", "drift")}


def _flags(
    result: xr.Dataset,
    final: dict[str, xr.DataArray],
    weights: xr.DataArray,
    converged: xr.DataArray,
    clean_error: xr.DataArray,
) -> dict[Doubt, xr.DataArray | bool]:
    flags: dict[Doubt, xr.DataArray | bool] = {
        verdicts.NO_STATE: final["energy"].isnull(),
        verdicts.NOT_CONVERGED: ~converged,
    }
    if "energy_replicas" not in final:
        return flags
    if PERIOD in result.coords:
        gap = 2 * (_middle(result) - _last_times(result).where(weights > 0, 0).max(STEP))
        backward = final["energy"] * np.exp(-final["energy"] * gap.clip(0))
        flags[verdicts.NOT_CONVERGED] = ~converged | ((gap > 2) & (backward > final["error"] / 2))
    flags[verdicts.SHORT_SIGNAL] = (
        result["signal_length"] * result.get("basis_size", 1) < constants.FEWEST_SIGNAL_TIMES
    )
    flags[UNSTABLE] = final["error"] > constants.UNSTABLE_ERROR_RATIO * clean_error
    flags[verdicts.FEW_REPLICAS] = final["found"] < constants.LEAST_SHARE_FOUND
    flags[verdicts.TWO_MODES] = apply(
        has_two_modes, [(final["energy_replicas"], [REPLICA])], [(bool, [])], vectorize=True
    )
    if "levels" in result:
        asked = result.attrs["state"]
        state = result.coords.get(STATE, max(asked)) if np.ndim(asked) else asked
        above = _mean(result["levels"], weights) - 1 - state
        flags[verdicts.UNRESOLVED_ABOVE] = (above < constants.FEWEST_LEVELS_ABOVE) & (state > 0)
    return flags


def estimate_and_doubts(result: xr.Dataset) -> tuple[xr.Dataset, dict[Doubt, xr.DataArray | bool]]:
    """The estimate without its verdict and warnings, and where each of its own doubts applies."""
    check_result(result, "estimate", "energy", "error", "found")
    if STEP not in result.dims:
        raise ValueError(
            "estimate() needs the dimension 'n' of lanczos() or pgevm(): for an effective mass or "
            "a scan in t0, use fit_constant(start, stop)"
        )
    given = result.sortby(STEP)
    result = pairing.as_drawn(given)
    estimator = Estimator.of_result(result)
    weights, converged, clean_error = _plateau(result, estimator)
    final: dict[str, xr.DataArray] = {}
    for item in observables_of(result):
        final |= _averaged(result, item, estimator, weights)
    used = weights > 0
    steps = result[STEP].where(used).astype(float)
    final["n_start"] = steps.fillna(np.inf).min(STEP).where(used.any(STEP))
    final["n_stop"] = steps.fillna(0).max(STEP).where(used.any(STEP))
    final["found"] = _mean(result["found"], weights).fillna(0)
    flags = _flags(result, final, weights, converged, clean_error)
    if "repulsion" in result and "energy_replicas" in result:
        repulsion = _mean(result["repulsion"], weights)
        flags[REPELLED] = abs(repulsion) / 2 > final["error"]
        final |= _corrected_for_repulsion(final, repulsion, estimator)
    if result is not given:
        final |= pairing.paired_averages(given, final, weights)
    final = {"text": as_text(final["energy"], final["error"])} | final
    dims = [dim for dim in result["energy"].dims if dim != STEP]
    variables = {name: array.transpose(*dims, ...) for name, array in final.items()}
    return summary_of(given, STEP, variables, summary=ESTIMATE.name), flags


unjudged = estimate_and_doubts


def estimate(result: xr.Dataset) -> xr.Dataset:
    final, flags = estimate_and_doubts(result)
    verdict = pass_verdict(flags | data_doubts(result)).variable.transpose(*final["energy"].dims)
    return final.assign(verdict=verdict)[["text", "verdict", *list(final)[1:]]]
