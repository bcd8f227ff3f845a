"""The best answer for a correlator: prepared, solved in two ways, and compared."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.two_point.search import Request
from xcorr.kernels.halves import Halves
from xcorr.kernels.summaries import deviation
from xcorr.methods.fit import doubts, fit
from xcorr.methods.fit.channels import Channel
from xcorr.methods.fit.constants import DISAGREEMENT
from xcorr.methods.fit.fit import Answers
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import METHOD, SPECTRUM
from xcorr.methods.lanczos.single import AVERAGED, lanczos_estimate
from xcorr.model.layout import period_of, step_of
from xcorr.model.names import REPLICA, STEP, TIME
from xcorr.model.origin import spread_to_error
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply


def _spectrum(
    times: np.ndarray, request: Request, sizes: Mapping[str, int], channels: list[Channel]
) -> Answers:
    """Every step for one correlator, or for those that share their energies."""
    choices = [_treatment(channel) for channel in channels]
    prepared = [_prepared(times, *pair) for pair in zip(channels, choices, strict=True)]
    fitted = fit.fitted(request, sizes, [_up_to(sizes[TIME], channel) for channel in prepared])
    lanczos = _most_precise([lanczos_estimate(own.element, request.states) for own in prepared])
    ensemble = channels[0].element.ensemble
    compared = _compared(fitted, lanczos, spread_to_error(ensemble.kind, ensemble.replica_count))
    symmetrized, unfolded = np.transpose(choices)
    return fitted | compared | {"symmetrized": symmetrized, "unfolded": unfolded}


def _treatment(channel: Channel) -> tuple[bool, bool]:
    """Whether to symmetrise, and whether to unfold: that needs a sign that is known or shows."""
    times, period, element = channel.profile.times, channel.period, channel.element
    paired = np.isin(period - times, times) & (2 * times != period)
    folded = period == element.period and period - 2 * times[-1] in (0, element.step)
    return (
        bool(channel.sign and channel.certain and paired.any()),
        bool(channel.sign and folded and (channel.certain or channel.profile.clear[-2:].any())),
    )


def _prepared(times: np.ndarray, channel: Channel, choices: tuple[bool, bool]) -> Channel:
    """Over `times`, with its halves averaged if either choice holds, and a first value of use."""
    element, clear, first = channel.element, channel.profile.clear, channel.profile.times[0]
    values = np.full((len(element.ensemble.values), len(times)), np.nan)
    values[:, : len(element.times)] = element.ensemble.values
    if any(choices):
        halves = Halves.of(times, channel.period, ~np.isnan(values[0]))
        values = halves.average(values, channel.sign * values)
    # The Lanczos method divides by the first value, and a sinh has none at time 0.
    if clear.any() and (not clear[0] or (channel.sign < 0 and first == 0)):
        values[:, times <= first] = np.nan
    element = replace(element, times=times, ensemble=replace(element.ensemble, values=values))
    certain = channel.certain or any(choices)
    return replace(channel, element=element, used=~np.isnan(values[0]), certain=certain)


def _up_to(count: int, channel: Channel) -> Channel:
    """With only the first `count` times."""
    kept = np.arange(len(channel.used)) < count
    element = channel.element
    element = replace(element, times=element.times[kept], ensemble=element.ensemble.at(kept))
    return replace(channel, element=element, used=channel.used[kept])


def _most_precise(estimates: list[Answers]) -> Answers:
    """Each state from the trusted channel in which it is most precise; amplitudes from all."""
    joined = {name: np.array([own[name] for own in estimates]) for name in estimates[0]}
    best = np.lexsort((joined["error"], joined["doubted"]), axis=0)[0]
    return {
        name: values if name.startswith("amplitude") else values[best, np.arange(len(best))]
        for name, values in joined.items()
    }


def tension(own: Any, other: Any, to_error: float) -> Any:
    """The difference of two energies, over its error from their paired replicas and drifts."""
    apart = own["energy_replicas"] - other["energy_replicas"]
    spread = to_error * apply(deviation, [(apart, [REPLICA])], [(float, [])])
    variance = spread**2 + own["drift"] ** 2 + other["drift"] ** 2
    return (own["energy"] - other["energy"]) / variance**0.5


def _compared(fitted: Answers, lanczos: Answers, to_error: float) -> Answers:
    """Both methods side by side, and the Lanczos answer in place of a fit that has failed."""
    # The Lanczos method has no thermal terms: it would take one for the ground state.
    thermal = np.isin(fitted["term_kind"], ["thermal", "constant"]).any(axis=-1)
    trusted = ~lanczos["doubted"] & ~thermal
    replaced = trusted & (fitted[doubts.NO_FIT.name] | fitted[doubts.POOR_FIT.name])
    apart = tension(fitted, lanczos, to_error)
    answers = lanczos | {
        "method_energy": np.transpose([fitted["energy"], lanczos["energy"]]),
        "method_error": np.transpose([fitted["error"], lanczos["error"]]),
        "tension": apart,
        "from_lanczos": replaced,
        doubts.DISAGREE.name: trusted & (np.abs(apart) > DISAGREEMENT),
    }
    for name in AVERAGED:
        chosen = replaced[:, None] if name.endswith("replicas") else replaced
        answers[name] = np.where(chosen, lanczos[name], fitted[name])
    return answers


def _unfolded_times(da: xr.DataArray) -> np.ndarray:
    """The times of the data, and their mirror images if it may have been folded."""
    times, periods, step = da[TIME].values, period_of(da), step_of(da[TIME].values)
    folded = [] if periods is None else [p for p in np.unique(periods) if p <= 2 * times[-1] + step]
    return np.arange(times[0], max([times[-1], *(p - max(times[0], 1) for p in folded)]) + 1, step)


def result_and_flags(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request
) -> tuple[xr.Dataset, fit.Flags]:
    """The result for a validated correlator, as yet without a verdict, and its doubts."""
    times, possible = _unfolded_times(da), (*doubts.OF_A_FIT, doubts.DISAGREE)
    task = functools.partial(_spectrum, times)
    dims = {METHOD: ["fit", "lanczos"], STEP: np.arange(len(times) // 2) + 1}
    return fit.run(SPECTRUM, task, possible, dims, da, plan, asked, replace(request, fold=True))


def spectrum(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = fit.validate(da, asked)
    return fit.with_verdict(*result_and_flags(da, plan, asked, request), asked)
