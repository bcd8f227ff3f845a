"""The best answer for a correlator: prepared, solved in two ways, and checked."""

import functools
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.search import Request
from xcorr.kernels.summaries import deviation
from xcorr.messages import AnalysisWarning, option
from xcorr.methods import fit, pipeline, spectroscopy
from xcorr.methods.fit import CHANNEL, FIT
from xcorr.methods.fit_options import FitOptions
from xcorr.methods.fit_symmetry import symmetry_of
from xcorr.model import defaults
from xcorr.model.layout import period_of, statistical_dims, step_of
from xcorr.model.names import OWN_STATE, REPLICA, STATE, STEP, TIME
from xcorr.model.origin import replica_kind, spread_to_error
from xcorr.model.outputs import Output, declare
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply
from xcorr.statistics.estimate import estimate
from xcorr.statistics.verdicts import Doubt

METHOD = "method"

_SYMMETRY = (
    Output("sign", dtype=np.int64),
    Output("mirror_period", dtype=np.int64),
    Output("symmetrized", dtype=bool),
    Output("unfolded", dtype=bool),
)
SPECTRUM = declare(
    replace(
        FIT,
        name="spectrum",
        command="the best energy: a fit, checked against the Lanczos method",
        outputs=(
            *FIT.outputs,
            *_SYMMETRY[2:],
            Output("method_energy", (OWN_STATE, METHOD)),
            Output("method_error", (OWN_STATE, METHOD)),
            Output("tension", (OWN_STATE,), column="{:.1f}"),
            Output("step_energy", (OWN_STATE, STEP)),
            Output("step_error", (OWN_STATE, STEP)),
            Output("n_start", (OWN_STATE,)),
            Output("n_stop", (OWN_STATE,)),
        ),
    )
)

_DISAGREEMENT = 3.0  # errors of the difference

DISAGREE = Doubt(
    "methods disagree",
    lambda: (
        "the fit and the Lanczos method differ by more than three errors of their difference. The "
        "fit's energy is given: compare 'method_energy', and look at plot('report') or try a later "
        f"{option('start')}"
    ),
)


def _symmetry(sign: int | None, element: Element) -> dict[str, Any]:
    """Folded data is unfolded if it has a signal next to the middle, which then shows its sign."""
    found, step = symmetry_of(element, sign), element.step
    first, stop = element.time_range()
    times = element.times[first:stop]
    pairs = np.isin(found.period - times, times) & (2 * times != found.period)
    unfolded = False
    if found.sign and found.period == element.period and not pairs.any() and len(times) > 1:
        ensemble = element.ensemble.at(element.times == times[-2])
        clear = abs(ensemble.mean()[0]) > 3 * np.linalg.norm(ensemble.deviations())
        unfolded = found.period - 2 * times[-1] in (0, step) and (clear or sign is not None)
    return {
        "sign": found.sign,
        "mirror_period": found.period,
        "symmetrized": bool(found.sign and found.seen and pairs.any()),
        "unfolded": unfolded,
    }


def _mirrored(
    times: np.ndarray, values: np.ndarray, sign: np.ndarray, period: np.ndarray
) -> np.ndarray:
    """`values` over (..., sample, time), averaged with their images where `sign` is not zero."""
    wanted = period[..., None, None] - times
    places = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    sign, places = sign[..., None, None], np.broadcast_to(places, values.shape)
    image = np.where(
        (times[places] == wanted) & (sign != 0),
        sign * np.take_along_axis(values, places, -1),
        np.nan,
    )
    # Only a time without any data is left out of the average: a stray NaN must stay visible.
    lacks, image_lacks = (np.isnan(part).all(axis=-2, keepdims=True) for part in (values, image))
    average = (np.where(lacks, image, values) + np.where(image_lacks, values, image)) / 2
    return np.where((sign < 0) & (times == 0), np.nan, average)  # a sinh has no value there


def _prepared(
    da: xr.DataArray, plan: Resampling, asked: FitOptions
) -> tuple[xr.DataArray, dict[str, xr.Variable]]:
    """The correlator symmetrised or unfolded, and where it was."""
    graph = pipeline.graph_for(SPECTRUM, da, plan, on_invalid=asked.on_invalid)
    task = functools.partial(_symmetry, asked.checked_sign())
    found = graph.computed(graph.outputs(task, _SYMMETRY, {}))
    da, times, periods = graph.da, da[TIME].values, period_of(da)
    if periods is not None and (graph.lazy or found["unfolded"].any()):
        step = step_of(times)
        ends = [p - max(times[0], 1) for p in np.unique(periods) if p <= 2 * times[-1] + step]
        da = da.reindex({TIME: np.arange(times[0], max([times[-1], *ends]) + 1, step)})
    core = [*statistical_dims(da), TIME]
    sign = found["sign"] * (found["symmetrized"] | found["unfolded"])
    dtype = np.result_type(da.dtype, float)
    values = apply(
        functools.partial(_mirrored, da[TIME].values),
        [(da.variable.astype(dtype), core), (sign, []), (found["mirror_period"], [])],
        [(dtype, core)],
    )
    return da.copy(data=values.transpose(*da.dims).data), found


def _lanczos(da: xr.DataArray, plan: Resampling, states: tuple[int, ...]) -> xr.Dataset:
    """Its estimate and its steps over OWN_STATE, or NaN for a state that it cannot reach."""
    reachable = [state for state in states if state < da.sizes[TIME] // 2] or [0]
    asked = spectroscopy.Request(
        n_max=None,
        t0=None,
        errors=None,
        bias_correction=None,
        filter=defaults.FILTER,
        threshold=None,
        pivot=None,
        variant=None,
        state=reachable,
        solver=defaults.SOLVER,
        on_invalid="nan",
        progress=False,
    )
    bare = da.drop_vars(STATE, errors="ignore")
    bare = bare.rename({STATE: "_given"}) if STATE in da.dims else bare
    # The verdict is the fit's, and that of the comparison. A lazy estimate's is never computed.
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        steps = spectroscopy.energies(bare, spectroscopy.LANCZOS, plan, asked)
        final = estimate(steps)
    names = [name for item in FIT.observables for name in item.names if name in final]
    both = final[[*names, "found", "n_start", "n_stop"]].assign(
        step_energy=steps["energy"], step_error=steps["error"]
    )
    both = both.reindex({STATE: list(states)}).drop_vars(STATE).rename({STATE: OWN_STATE})
    return both.rename({"_given": STATE}) if STATE in da.dims else both


def _of_best_channel(lanczos: xr.Dataset) -> dict[Any, xr.Variable]:
    """Energies from the channel in which they are most precise; amplitudes from each."""
    error = lanczos["error"].variable.fillna(np.inf)
    best = xr.Variable(CHANNEL, np.arange(lanczos.sizes[CHANNEL])) == error.argmin(CHANNEL)
    return {
        name: array.variable
        if str(name).startswith("amplitude")
        else array.variable.where(best, 0).sum(CHANNEL, skipna=False)
        for name, array in lanczos.items()
    }


def tension(fitted: xr.Dataset, lanczos: dict[Any, xr.Variable]) -> xr.Variable:
    """The difference of the energies, over its error from the paired replicas and the drifts."""
    own = fitted.variables
    apart = own["energy_replicas"] - lanczos["energy_replicas"]
    spread = apply(deviation, [(apart, [REPLICA])], [(float, [])])
    spread = spread * spread_to_error(replica_kind(fitted), fitted.sizes[REPLICA])
    variance = spread**2 + own["drift"] ** 2 + lanczos["drift"] ** 2
    return (own["energy"] - lanczos["energy"]) / variance**0.5


def unjudged(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request
) -> tuple[xr.Dataset, fit.Flags]:
    """As `fit.unjudged`, with the Lanczos method beside the fit."""
    plan = fit.plan_for(da, plan)
    da, symmetry = _prepared(da, plan, asked)
    result, flags = fit.unjudged(da, plan, asked, replace(request, fold=True), SPECTRUM)
    channels = (
        da.expand_dims(CHANNEL) if asked.together is None else da.rename({asked.together: CHANNEL})
    )
    checked = _lanczos(channels, plan, request.states)
    lanczos, own = _of_best_channel(checked), result.variables

    added: dict[Any, Any] = {"tension": tension(result, lanczos)}
    for name in ("energy", "error"):
        pair = xr.Variable.concat([own[name], lanczos[name].transpose(*own[name].dims)], METHOD)
        added[f"method_{name}"] = pair.transpose(..., METHOD)
    for name, values in lanczos.items():
        if name in result:  # the Lanczos method stands in where there is no fit
            values = own[name].where(own["energy"].notnull(), values).transpose(*own[name].dims)
        added[name] = values.transpose(*own["energy"].dims, ...) if name not in result else values
    for name in ("symmetrized", "unfolded"):
        added[name] = symmetry[name]
    result = result.assign(added)
    result = result.assign_coords({METHOD: ["fit", "lanczos"], STEP: checked[STEP].values})
    if asked.together is not None:
        for name in ("symmetrized", "unfolded"):
            result[name] = result[name].rename({asked.together: CHANNEL})
    result = result.compute() if asked.progress else result
    return result, flags | {DISAGREE: abs(result["tension"]) > _DISAGREEMENT}


def spectrum(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = fit.checked(da, asked)
    return fit.judged(*unjudged(da, plan, asked, request), asked)
