"""The best answer for a correlator: prepared, solved in two ways, and checked."""

import functools
import operator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.two_point.search import Request
from xcorr.kernels.summaries import deviation
from xcorr.messages import option
from xcorr.methods import pipeline
from xcorr.methods.fit import doubts as fit_doubts
from xcorr.methods.fit import fit
from xcorr.methods.fit.fit import CHANNEL, FIT
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.symmetry import symmetry_of
from xcorr.methods.inspection import profile_of
from xcorr.methods.lanczos import estimate, spectroscopy
from xcorr.model.layout import period_of, statistical_dims, step_of
from xcorr.model.names import OWN_STATE, REPLICA, STATE, STEP, TIME
from xcorr.model.origin import replica_kind, spread_to_error
from xcorr.model.outputs import Output, declare
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply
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
            Output("from_lanczos", (OWN_STATE,), bool),
            Output("step_energy", (OWN_STATE, STEP)),
            Output("step_error", (OWN_STATE, STEP)),
            Output("n_start", (OWN_STATE,)),
            Output("n_stop", (OWN_STATE,)),
        ),
    )
)

DISAGREEMENT = 3.0  # errors of the difference

DISAGREE = Doubt(
    "methods disagree",
    lambda: (
        "the fit and the Lanczos method differ by more than three errors of their difference. "
        f"Compare 'method_energy', and look at plot('report') or try a later {option('start')}"
    ),
)


def _symmetry(sign: int | None, element: Element) -> dict[str, Any]:
    """Folded data is unfolded if it has a signal next to the middle, which then shows its sign."""
    found, step = symmetry_of(element, sign), element.step
    first, stop = element.time_range()
    times = element.times[first:stop]
    pairs = np.isin(found.period - times, times) & (2 * times != found.period)
    clear = profile_of(element, np.isin(element.times, times)).clear
    folded = found.period == element.period and found.period - 2 * times[-1] in (0, step)
    # The Lanczos method divides by the first value, and a sinh has none at time 0.
    lost = not clear[0] or (found.sign < 0 and times[0] == 0)
    return {
        "sign": found.sign,
        "mirror_period": found.period,
        "symmetrized": bool(found.sign and found.seen and pairs.any()),
        "unfolded": bool(found.sign and folded and (clear[-2:].any() or sign is not None)),
        "first": times[0] + (lost and clear.any()),
    }


def _mirrored(
    times: np.ndarray, values: np.ndarray, sign: np.ndarray, period: np.ndarray, first: np.ndarray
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
    return np.where(times < first[..., None, None], np.nan, average)


def _prepared(
    da: xr.DataArray, plan: Resampling, asked: FitOptions
) -> tuple[xr.DataArray, dict[str, xr.Variable]]:
    """The correlator symmetrised or unfolded, and where it was."""
    graph = pipeline.graph_for(SPECTRUM, da, plan, on_invalid=asked.on_invalid)
    task = functools.partial(_symmetry, asked.checked_sign())
    found = graph.computed(graph.outputs(task, [*_SYMMETRY, Output("first")], {}))
    da, times, periods = graph.da, da[TIME].values, period_of(da)
    if periods is not None and (graph.lazy or found["unfolded"].any()):
        step = step_of(times)
        ends = [p - max(times[0], 1) for p in np.unique(periods) if p <= 2 * times[-1] + step]
        da = da.reindex({TIME: np.arange(times[0], max([times[-1], *ends]) + 1, step)})
    core = [*statistical_dims(da), TIME]
    sign = found["sign"] * (found["symmetrized"] | found["unfolded"])
    labels = sign, found["mirror_period"], found["first"]
    dtype = np.result_type(da.dtype, float)
    values = apply(
        functools.partial(_mirrored, da[TIME].values),
        [(da.variable.astype(dtype), core), *((label, []) for label in labels)],
        [(dtype, core)],
    )
    return da.copy(data=values.transpose(*da.dims).data), found


def _lanczos(da: xr.DataArray, plan: Resampling, states: tuple[int, ...]) -> xr.Dataset:
    """Its estimate and its steps over OWN_STATE, or NaN for a state that it cannot reach."""
    reachable = [state for state in states if state < da.sizes[TIME] // 2] or [0]
    asked = spectroscopy.StepOptions(state=reachable, on_invalid="nan")
    bare = da.drop_vars(STATE, errors="ignore")
    bare = bare.rename({STATE: "_given"}) if STATE in da.dims else bare
    steps = spectroscopy.energies(bare, spectroscopy.LANCZOS, plan, asked)
    final, flags = estimate.unjudged(steps)
    names = [name for item in FIT.observables for name in item.names if name in final]
    both = final[[*names, "found", "n_start", "n_stop"]].assign(
        step_energy=steps["energy"].variable,
        step_error=steps["error"].variable,
        doubted=xr.DataArray(functools.reduce(operator.or_, flags.values())).variable * 1.0,
    )
    both = both.assign_coords({STEP: steps[STEP].values})
    both = both.reindex({STATE: list(states)}).drop_vars(STATE).rename({STATE: OWN_STATE})
    return both.rename({"_given": STATE}) if STATE in da.dims else both


def _of_best_channel(lanczos: xr.Dataset) -> dict[Any, xr.Variable]:
    """Energies from the channel in which they are most precise; amplitudes from each."""
    error = lanczos["error"].variable.fillna(np.inf)
    error = error.where(lanczos["doubted"].variable == 0, error + 1e6)  # the trusted ones first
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


def _joined(
    fitted: xr.Dataset, lanczos: dict[Any, xr.Variable], replaced: xr.Variable
) -> dict[Any, xr.Variable]:
    """Both methods side by side, and the Lanczos answer where the fit's is `replaced`."""
    own, dims = fitted.variables, fitted["energy"].dims
    added = {"tension": tension(fitted, lanczos), "from_lanczos": replaced.transpose(*dims)}
    for name in ("energy", "error"):
        pair = xr.Variable.concat([own[name], lanczos[name].transpose(*dims)], METHOD)
        added[f"method_{name}"] = pair.transpose(..., METHOD)
    for name, values in lanczos.items():
        if name in fitted:
            added[name] = own[name].where(~replaced, values).transpose(*own[name].dims)
        else:
            added[name] = values.transpose(*dims, ...)
    return added


def unjudged(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request
) -> tuple[xr.Dataset, fit.Flags]:
    """As `fit.unjudged`, with the Lanczos method beside the fit."""
    plan = fit.plan_for(da, plan)
    da, choices = _prepared(da, plan, asked)
    result, flags = fit.unjudged(da, plan, asked, replace(request, fold=True), SPECTRUM)
    steps = fit.over_channels(_lanczos(da, plan, request.states), asked)
    lanczos = _of_best_channel(steps)
    # The Lanczos method has no thermal terms: it would take one for the ground state.
    thermal = result["term_kind"].isin(["thermal", "constant"]).any(fit.TERM).variable
    trusted = (lanczos.pop("doubted") == 0) & ~thermal
    failed = (flags[fit_doubts.NO_FIT] | flags[fit_doubts.POOR_FIT]).variable
    added = _joined(result, lanczos, failed & trusted)
    for name in ("symmetrized", "unfolded"):
        dims = [CHANNEL if dim == asked.together else dim for dim in choices[name].dims]
        added[name] = xr.Variable(dims, choices[name].data)
    labels = {METHOD: ["fit", "lanczos"], STEP: steps[STEP].values}
    disagree = (abs(added["tension"]) > DISAGREEMENT) & trusted
    result = result.assign(added).assign_coords(labels).assign(_disagree=disagree)
    result = result.compute() if asked.progress else result
    return result.drop_vars("_disagree"), flags | {DISAGREE: result["_disagree"]}


def spectrum(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = fit.checked(da, asked)
    return fit.judged(*unjudged(da, plan, asked, request), asked)
