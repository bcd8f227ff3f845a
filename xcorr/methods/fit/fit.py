"""Correlated multi-exponential fits of labelled correlators."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.two_point import summary
from xcorr.fitting.two_point.search import Request
from xcorr.messages import label, option
from xcorr.methods import inspection, pipeline
from xcorr.methods.fit import doubts
from xcorr.methods.fit.answers import DOUBT, RAISED, Job, Task, fit_of
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import (
    CHANNEL,
    FIT,
    ONLY_FOR_MATRICES,
    ONLY_WITH_PRIORS,
    SIZE,
    START,
    TERM,
)
from xcorr.model import defaults
from xcorr.model.layout import check_room_for_list, period_of, statistical_dims, without_padding
from xcorr.model.names import OWN_STATE, PERIOD, REPLICA, STATE, TIME
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Method
from xcorr.model.provenance.origin import JACKKNIFE, replica_kind
from xcorr.resampling.constants import FEWEST_BLOCKS
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import Doubt, pass_verdict, unpacked

Flags = dict[Doubt, Any]  # where each doubt applies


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
    method = method.without(*ONLY_FOR_MATRICES, *(() if request.priors else ONLY_WITH_PRIORS))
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
        DOUBT: len(possible),
        **further_dims,
    }
    job = Job(method, task, possible, request, pipeline.sizes_of(extent), asked)
    with_flags = replace(method, outputs=(*method.outputs, RAISED))
    result = pipeline.run_whole(with_flags, graph, job.answers, extent, asked.progress)
    result.attrs = pipeline.attributes_of(method, graph, **asked.recorded(request))
    raised = result.variables[RAISED.name]
    flags = {doubt: xr.DataArray(raised.isel({DOUBT: i})) for i, doubt in enumerate(possible)}
    flags[doubts.NO_FIT] = flags[doubts.NO_FIT] | ~result.variables["valid"]
    del result[RAISED.name]  # in place, since a copy of so many variables takes milliseconds
    result["found"].data = result.variables["found"].fillna(0).data
    return result, flags


result_and_flags = functools.partial(run, FIT, fit_of, doubts.OF_A_FIT, {})


def _listed(labels: np.ndarray, marked: np.ndarray) -> str:
    """The `marked` labels, with three or more successive ones as a range."""
    runs = np.split(places := np.flatnonzero(marked), np.flatnonzero(np.diff(places) > 1) + 1)
    named = [[str(own) for own in labels[run].tolist()] for run in runs]
    return ", ".join(", ".join(run) if len(run) < 3 else f"{run[0]} to {run[-1]}" for run in named)


def _naming_places(doubt: Doubt, result: xr.Dataset, asked: FitOptions) -> Doubt:
    """The doubt with the flawed times or dead channels in its text, if they are computed."""
    places = {doubts.FLAWED: ("flawed", TIME), doubts.DEAD: ("dead", asked.together)}
    name, dim = places.get(doubt, ("", None))
    if name not in result or dim not in result[name].dims or result[name].chunks is not None:
        return doubt
    marked = result.variables[name].any([own for own in result[name].dims if own != dim]).values
    if not marked.any():
        return doubt
    labels = np.array([label(t) for t in result[dim].values]) if dim == TIME else result[dim].values
    return doubt.reworded(explanation=f"at {dim} {_listed(labels, marked)}: {doubt.texts()[0]}")


def with_verdict(result: xr.Dataset, flags: Flags, asked: FitOptions) -> xr.Dataset:
    """With `text` and `verdict` in front, and the dimensions under the user's names."""
    sizes = dict(result.variables["energy"].sizes)
    result = pipeline.with_states(result, asked.state)
    if asked.together is None:
        result = result.squeeze(CHANNEL, drop=True)
    else:
        result = result.rename({CHANNEL: asked.together})
    energy = result["energy"]
    raised: Flags = {}
    # Only one flag gets the labels, which the warnings quote: aligning them all would be slow.
    for doubt, flag in flags.items():
        data = flag.variable.set_dims(sizes).data.reshape(energy.shape)
        own = (
            xr.Variable(energy.dims, data)
            if raised
            else xr.DataArray(data, energy.coords, energy.dims)
        )
        raised[_naming_places(doubt, result, asked)] = own
    verdict = pass_verdict(raised | unpacked(result.variables["doubts"]))
    leading = {"text": as_text(energy, result["error"]).variable, "verdict": verdict.variable}
    return xr.Dataset(leading | dict(result.data_vars.variables), result.coords, result.attrs)


def fit(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = validate(da, asked)
    return with_verdict(*result_and_flags(da, plan, asked, request), asked)
