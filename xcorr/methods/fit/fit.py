"""Correlated multi-exponential fits of labelled correlators."""

import contextlib
import functools
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.covariance import samples_behind
from xcorr.fitting.two_point import summary
from xcorr.fitting.two_point.analysis import Analysis, analyse
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators
from xcorr.messages import option
from xcorr.methods import inspection, pipeline
from xcorr.methods.fit import doubts as fit_doubts
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.symmetry import blocked, real_channel, symmetry_of
from xcorr.model import defaults
from xcorr.model.layout import (
    check_room_for_list,
    ordered,
    period_of,
    statistical_dims,
    without_padding,
)
from xcorr.model.names import OWN_STATE, PERIOD, REPLICA, STATE, TIME
from xcorr.model.origin import JACKKNIFE, Labelled, replica_kind, spread_to_error
from xcorr.model.outputs import Method, Observable, Output, declare, energy
from xcorr.resampling.element import FEWEST_BLOCKS, Element, InvalidDataError
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import Doubt, data_doubts, pass_verdict

CHANNEL = "_channel"  # the dimension that is fitted together, while the fit works
START, SIZE, TERM = "start", "n_terms", "term"

_DOUBT = "_doubt"
_RAISED = Output("_raised", (OWN_STATE, _DOUBT), bool)
_OF_STATE = (
    Output("chi2", (OWN_STATE,), column="{:.1f}"),
    Output("prior_chi2", (OWN_STATE,)),
    Output("dof", (OWN_STATE,), column="{:.1f}"),
    Output("p_value", (OWN_STATE,), column="{:.2g}"),
    Output("t_start", (OWN_STATE,), column="{:.0f}"),
    Output("t_stop", (OWN_STATE,), column="{:.0f}"),
    Output("terms", (OWN_STATE,), "U100"),
    Output("term_kind", (OWN_STATE, TERM), "U20"),
    Output("term_energy", (OWN_STATE, TERM)),
    Output("term_error", (OWN_STATE, TERM)),
    Output("term_amplitude", (OWN_STATE, CHANNEL, TERM)),
    *(
        Output(f"scan_{name}", (OWN_STATE, START, SIZE))
        for name in ("energy", "error", "p_value", "weight")
    ),
)
_CURVES = ("effective_mass", "effective_mass_error", "effective_mass_fit", "residual")

FIT = declare(
    Method(
        name="fit",
        shared_drift=0.5,  # noise sets the weights of the models, but not what the priors hide
        command="a correlated multi-exponential fit",
        observables=(energy(OWN_STATE), Observable("amplitude", (CHANNEL, OWN_STATE))),
        outputs=(
            Output("found", (OWN_STATE,)),
            *_OF_STATE,
            *(Output(name, (CHANNEL, TIME)) for name in _CURVES),
            Output("sign", (CHANNEL,)),
            Output("mirror_period"),
            Output("band"),
        ),
    )
)

Flags = dict[Doubt, Any]


def _channels(element: Element) -> list[Element]:
    ensemble = element.ensemble
    return [
        replace(element, ensemble=ensemble.mapped(functools.partial(np.take, indices=k, axis=-1)))
        for k in range(ensemble.values.shape[-1])
    ]


def plain(element: Element, sign: int | None) -> tuple[Correlators, np.ndarray, list[Any]]:
    """The channels' mean and covariance, their replicas, and their symmetries."""
    channels = _channels(element)
    present = np.array([real_channel(channel)[0] for channel in channels])
    symmetries = [symmetry_of(channel, sign) for channel in channels]
    period = next((own.period for own in symmetries if own.sign), element.period)
    ensemble = element.ensemble.mapped(lambda v: np.where(present, v.real.swapaxes(-1, -2), 0))
    unit = np.ldexp(1.0, np.frexp(np.abs(ensemble.mean()).max(axis=1))[1])
    ensemble = ensemble.mapped(lambda values: values / unit[:, None])
    deviations = blocked(ensemble).deviations().reshape(-1, present.size)
    if not deviations.any():
        raise InvalidDataError(
            "the correlator is the same in every sample or replica, and a fit needs its errors: "
            "use lanczos() for exact data"
        )
    covariance, samples, unblocked = deviations.T @ deviations, ensemble.samples(), None
    if samples and samples.block > 1:
        fine = replace(samples, block=1).deviations().reshape(-1, present.size)
        unblocked = fine.T @ fine, len(fine)
    data = Correlators(
        mean=np.where(present, ensemble.mean(), np.nan),
        covariance=covariance,
        samples=ensemble.count or samples_behind(covariance, len(deviations)),
        times=element.times,
        period=period or None,
        unblocked=unblocked,
        unit=unit,
        signs=tuple(
            own.sign * (own.period == period) if own.seen or own.sign < 0 else None
            for own in symmetries
        ),
    )
    return data, ensemble.replicas(), symmetries


def _blank(sizes: dict[str, int]) -> dict[str, Any]:
    observed = {name: np.nan for item in FIT.observables for name in item.names}
    return observed | {out.name: out.blank(out.shape(sizes)) for out in (*FIT.outputs, _RAISED)}


def _described(analysis: Analysis, data: Correlators, sizes: dict[str, int]) -> dict[str, Any]:
    answers = _blank(sizes)
    for i, average in enumerate(analysis.averages):
        if average is None:
            continue
        own = summary.of_best_fit(average.fits[0], sizes[TERM])
        own |= summary.table_of(analysis, average, analysis.request.states[i], data.times)
        own[_RAISED.name] = fit_doubts.raised(analysis, average, analysis.request.states[i])
        for name, value in own.items():
            answers[name][i] = value
    best = analysis.best
    assert best is not None
    signs = best.model.signs
    choices = {
        "sign": signs,
        "mirror_period": data.period if any(signs) else np.nan,
        "band": analysis.window.whitening.band,
    }
    return (
        answers | summary.effective_masses(data, signs) | summary.curves(best, data.times) | choices
    )


def _fitted(
    request: Request, sign: int | None, sizes: dict[str, int], element: Element
) -> dict[str, Any]:
    data, replicas, symmetries = plain(element, sign)
    analysis = analyse(data, request)
    with np.errstate(all="ignore"):  # noise has no logarithm
        if analysis is not None and analysis.best is not None:
            to_error = spread_to_error(element.ensemble.kind, len(replicas))
            with contextlib.suppress(np.linalg.LinAlgError):  # one channel must not end a job
                answers = _described(analysis, data, sizes)
                answers |= summary.observed(analysis, replicas, to_error)
                return answers | {"waived": fit_doubts.waived(analysis, symmetries)}
        return _blank(sizes) | summary.effective_masses(data, [own.sign for own in symmetries])


def checked(da: xr.DataArray, asked: FitOptions) -> tuple[xr.DataArray, Request]:
    """The ordered correlator and what is asked of it, unless the two do not go together."""
    da = without_padding(ordered(da))
    request = asked.request(da[TIME].values)
    if not statistical_dims(da):
        inspection.warn_of_unnamed_samples(da)
        raise ValueError(
            "a fit needs errors, and exact data has none: pass a correlator with samples or "
            "replicas, or use lanczos(). The dimension of the measurements must be named 'sample'"
        )
    check_room_for_list(da, STATE, asked.state)
    others = [dim for dim in da.dims if dim not in (TIME, *statistical_dims(da))]
    if asked.together is not None and asked.together not in others:
        raise ValueError(
            f"{option('together', asked.together)} is not valid: name the dimension whose "
            f"correlators share their energies (found: {others})"
        )
    if asked.checked_sign() or request.terms.get("thermal"):
        period_of(da, needed_by=option("sign") if asked.sign else "a thermal term")
    return da, request


def plan_for(da: xr.DataArray, plan: Resampling) -> Resampling:
    """Given bootstrap replicas are blocked already. A jackknife's bins can still be."""
    if REPLICA not in da.dims:
        return plan
    if replica_kind(da) == JACKKNIFE and da.sizes[REPLICA] >= FEWEST_BLOCKS:
        return replace(plan, subreplicas=plan.subreplicas or 1)
    return replace(plan, block=defaults.BLOCK) if plan.block == "auto" else plan


def over_channels(da: Labelled, asked: FitOptions) -> Labelled:
    """With the dimension CHANNEL, and without its labels."""
    if asked.together is None:
        return da.expand_dims(CHANNEL)
    along = [name for name in da.coords if da[name].dims == (asked.together,) and name != PERIOD]
    return da.drop_vars(along).rename({asked.together: CHANNEL})


def unjudged(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request, method: Method = FIT
) -> tuple[xr.Dataset, Flags]:
    """The fit of a `checked` correlator over OWN_STATE and CHANNEL, and its doubts."""
    labels = [0] if asked.together is None else da[asked.together].values
    da = over_channels(da, asked)
    graph = pipeline.graph_for(
        method, da, plan_for(da, plan), on_invalid=asked.on_invalid, together=[CHANNEL]
    )
    extent: dict[str, Any] = {
        OWN_STATE: len(request.states),
        CHANNEL: labels,
        TIME: da[TIME].values,
        START: da[TIME].values,
        SIZE: np.array(request.sizes),
        TERM: np.arange(summary.most_terms(request)),
        _DOUBT: len(fit_doubts.OF_A_FIT),
    }
    task = functools.partial(_fitted, request, asked.checked_sign(), pipeline.sizes_of(extent))
    outputs = replace(FIT, outputs=(*FIT.outputs, _RAISED))
    result = pipeline.run_whole(outputs, graph, task, extent, asked.progress)
    result.attrs = pipeline.attributes_of(method, graph, **asked.recorded(request))
    flags: Flags = {fit_doubts.NO_FIT: result["energy"].isnull()}
    for i, doubt in enumerate(fit_doubts.OF_A_FIT):
        flags[doubt] = result[_RAISED.name].isel({_DOUBT: i})
    flags[fit_doubts.UNSTABLE] = result["energy"].notnull() & (result["found"] < 0.8)
    return result.drop_vars(_RAISED.name).assign(found=result["found"].fillna(0)), flags


def judged(result: xr.Dataset, flags: Flags, asked: FitOptions) -> xr.Dataset:
    """With `text` and `verdict` in front, and the dimensions under the user's names."""
    raised = xr.Dataset({doubt.name: flag for doubt, flag in flags.items()})
    raised = pipeline.with_states(raised, asked.state)
    result = pipeline.with_states(result, asked.state)
    if asked.together is None:
        result = result.squeeze(CHANNEL, drop=True)
    else:
        result = result.rename({CHANNEL: asked.together})
    verdict = pass_verdict({doubt: raised[doubt.name] for doubt in flags} | data_doubts(result))
    leading = {
        "text": as_text(result["energy"], result["error"]).variable,
        "verdict": verdict.transpose(*result["energy"].dims).variable,
    }
    return result.assign(leading)[[*leading, *result]]


def fit(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = checked(da, asked)
    return judged(*unjudged(da, plan, asked, request), asked)
