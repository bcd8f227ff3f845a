"""Correlated multi-exponential fits of labelled correlators."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.two_point import summary
from xcorr.fitting.two_point.analysis import Analysis, analyse
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators
from xcorr.messages import option
from xcorr.methods import inspection, pipeline
from xcorr.methods.fit import doubts
from xcorr.methods.fit.channels import Channel, channels_of, stacked
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import CHANNEL, FIT, ONLY_FOR_MATRICES, SIZE, START, TERM
from xcorr.model import defaults
from xcorr.model.layout import (
    check_room_for_list,
    ordered,
    period_of,
    statistical_dims,
    without_padding,
)
from xcorr.model.names import OWN_STATE, PERIOD, REPLICA, STATE, TIME
from xcorr.model.origin import JACKKNIFE, replica_kind, spread_to_error
from xcorr.model.outputs import Method, Output
from xcorr.resampling.constants import FEWEST_BLOCKS
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import Doubt, data_doubts, pass_verdict

Flags = dict[Doubt, Any]  # where each doubt applies
Answers = dict[str, Any]  # a task's outputs by name, and a flag over states under each doubt's name
Task = Callable[[Request, Mapping[str, int], list[Channel]], Answers]


def _blank(sizes: Mapping[str, int]) -> Answers:
    """What is reported where there is no fit."""
    states = sizes[OWN_STATE]
    observed = {name: np.full(states, np.nan) for item in FIT.observables for name in item.names}
    flags = {doubt.name: np.full(states, doubt is doubts.NO_FIT) for doubt in doubts.OF_A_FIT}
    blank = {output.name: output.blank(output.shape(sizes)) for output in FIT.outputs}
    return observed | flags | blank | {"energy_replicas": np.full((states, 1), np.nan)}


def _reported(analysis: Analysis, data: Correlators, answers: Answers) -> Answers:
    """The blank `answers`, filled in with all that needs no replicas."""
    for i, state in enumerate(analysis.request.states):
        if (average := analysis.averages[i]) is not None:
            own = summary.of_best_fit(average.fits[0], answers["term_kind"].shape[-1])
            own |= summary.table_of(analysis, average, state, data.times)
            own |= doubts.raised(analysis, average, state)
            for name, value in own.items():
                answers[name][i] = value
    best = analysis.best
    assert best is not None
    signs = best.model.signs
    answers |= summary.effective_masses(data, signs) | summary.curves(best, data.times)
    period = data.period if any(signs) else np.nan
    return answers | {
        "sign": signs,
        "mirror_period": period,
        "band": analysis.window.whitening.band,
    }


def fitted(request: Request, sizes: Mapping[str, int], channels: list[Channel]) -> Answers:
    """The outputs of one fit. One that fails gives NaN, since it must not end a job of many."""
    data, ensemble = stacked(channels)
    analysis = analyse(data, request)
    with np.errstate(all="ignore"):  # noise has no logarithm
        if analysis is not None and analysis.best is not None:
            to_error = spread_to_error(ensemble.kind, ensemble.replica_count)
            with contextlib.suppress(np.linalg.LinAlgError):
                answers = _reported(analysis, data, _blank(sizes))
                answers |= summary.observed(analysis, ensemble.replicas(), to_error)
                answers[doubts.UNSTABLE.name] = doubts.is_unstable(answers)
                return answers | {"waived": doubts.allowed_for(analysis, channels)}
        return _blank(sizes) | summary.effective_masses(data, [own.sign for own in channels])


def validate(da: xr.DataArray, asked: FitOptions) -> tuple[xr.DataArray, Request]:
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
    """The resampling in force: a given bootstrap is blocked already, a jackknife's bins can be."""
    if REPLICA not in da.dims:
        return plan
    if replica_kind(da) == JACKKNIFE and da.sizes[REPLICA] >= FEWEST_BLOCKS:
        return replace(plan, subreplicas=plan.subreplicas or 1)
    return replace(plan, block=defaults.BLOCK) if plan.block == "auto" else plan


def _on_channels(task: Callable[..., Answers], sign: int | None, element: Element) -> Answers:
    return task(channels_of(element, sign))


def run(
    method: Method,
    task: Task,
    possible: Sequence[Doubt],
    further_dims: pipeline.Extent,
    da: xr.DataArray,
    plan: Resampling,
    asked: FitOptions,
    request: Request,
) -> tuple[xr.Dataset, Flags]:
    """The `task` for each validated correlator, and where each `possible` doubt applies."""
    if asked.together is None:
        labels, da = np.arange(1), da.expand_dims(CHANNEL)
    else:
        labels = da[asked.together].values
        along = [
            name for name in da.coords if da[name].dims == (asked.together,) and name != PERIOD
        ]
        da = da.drop_vars(along).rename({asked.together: CHANNEL})
    method = method.without(*ONLY_FOR_MATRICES)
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
        **further_dims,
    }
    of_channels = functools.partial(task, request, pipeline.sizes_of(extent))
    of_element = functools.partial(_on_channels, of_channels, asked.checked_sign())
    flag_outputs = (Output(doubt.name, (OWN_STATE,), bool) for doubt in possible)
    with_flags = replace(method, outputs=(*method.outputs, *flag_outputs))
    result = pipeline.run_whole(with_flags, graph, of_element, extent, asked.progress)
    result.attrs = pipeline.attributes_of(method, graph, **asked.recorded(request))
    flags = {doubt: result[doubt.name] for doubt in possible}
    flags[doubts.NO_FIT] = flags[doubts.NO_FIT] | ~result.variables["valid"]
    result = result.drop_vars([doubt.name for doubt in possible])
    return result.assign(found=result.variables["found"].fillna(0)), flags


result_and_flags = functools.partial(run, FIT, fitted, doubts.OF_A_FIT, {})


def with_verdict(result: xr.Dataset, flags: Flags, asked: FitOptions) -> xr.Dataset:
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
    da, request = validate(da, asked)
    return with_verdict(*result_and_flags(da, plan, asked, request), asked)
