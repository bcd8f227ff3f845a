"""The best answer for a correlator: a fit, the Lanczos method, and their comparison."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.two_point.search import Request
from xcorr.kernels.summaries import deviation
from xcorr.methods.fit import doubts, fit
from xcorr.methods.fit.answers import Answers, fit_of
from xcorr.methods.fit.channels import Channel
from xcorr.methods.fit.constants import DISAGREEMENT
from xcorr.methods.fit.lanczos_check import is_symmetrized, is_unfolded, second_opinion
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import METHOD, SPECTRUM
from xcorr.methods.lanczos.single import AVERAGED
from xcorr.model.layout import period_of, step_of
from xcorr.model.names import REPLICA, STEP, TIME
from xcorr.model.provenance.origin import spread_to_error
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply


def _spectrum(
    times: np.ndarray, request: Request, sizes: Mapping[str, int], channels: list[Channel]
) -> Answers:
    """Every step for one correlator, or for those that share their energies."""
    unfolded = [is_unfolded(own) for own in channels]
    channels = [
        replace(own, certain=True) if mirrored else own
        for own, mirrored in zip(channels, unfolded, strict=True)
    ]
    fitted = fit_of(request, sizes, channels)
    lanczos = second_opinion(channels, times, request.states, fitted)
    ensemble = channels[0].element.ensemble
    compared = _compared(fitted, lanczos, spread_to_error(ensemble.kind, ensemble.replica_count))
    choices = {"symmetrized": [is_symmetrized(own) for own in channels], "unfolded": unfolded}
    return fitted | compared | choices


def tension(own: Any, other: Any, to_error: float) -> Any:
    """The difference of two energies, over its error from their paired replicas and drifts."""
    apart = own["energy_replicas"] - other["energy_replicas"]
    spread = to_error * apply(deviation, [(apart, [REPLICA])], [(float, [])])
    variance = spread**2 + own["drift"] ** 2 + other["drift"] ** 2
    return (own["energy"] - other["energy"]) / variance**0.5


def _compared(fitted: Answers, lanczos: Answers, to_error: float) -> Answers:
    """Both methods side by side, and the Lanczos answer in place of a fit that has failed."""
    trusted = ~lanczos["doubted"]
    replaced = trusted & (fitted[doubts.NO_FIT.name] | fitted[doubts.POOR_FIT.name])
    apart = tension(fitted, lanczos, to_error)
    answers = lanczos | {
        "method_energy": np.transpose([fitted["energy"], lanczos["energy"]]),
        "method_error": np.transpose([fitted["error"], lanczos["error"]]),
        "tension": apart,
        "from_lanczos": replaced,
        "checked": trusted,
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
