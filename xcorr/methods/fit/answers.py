"""The fit of one correlator, or of those that share their energies, as plain arrays."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xcorr.fitting.two_point import summary
from xcorr.fitting.two_point.analysis import Analysis, analyse
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators
from xcorr.methods.fit import doubts
from xcorr.methods.fit.channels import Channel, live_channels, stacked
from xcorr.methods.fit.flawed import flawed_times, has_flaw_in_range, mirror_period
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import CHANNEL, FIT
from xcorr.methods.fit.prior_check import prior_tension
from xcorr.model.names import OWN_STATE
from xcorr.model.outputs import Method, Output
from xcorr.model.provenance.origin import spread_to_error
from xcorr.resampling.element import Element
from xcorr.statistics.verdicts import Doubt

Answers = dict[str, Any]  # outputs by name, and a flag over states under each doubt's name
Task = Callable[[Request, Mapping[str, int], list[Channel]], Answers]

DOUBT = "_doubt"
RAISED = Output("_raised", (OWN_STATE, DOUBT), bool)


def _blank(sizes: Mapping[str, int]) -> Answers:
    """What is reported where there is no fit."""
    answers = {output.name: output.blank(output.shape(sizes)) for output in FIT.outputs}
    for item in FIT.observables:
        nothing = np.full(Output(item.name, item.dims).shape(sizes), np.nan)
        answers |= dict.fromkeys(item.names, nothing) | {item.replicas: nothing[..., None]}
    flags = {doubt.name: np.zeros(sizes[OWN_STATE], bool) for doubt in doubts.OF_A_FIT}
    return answers | flags


def _reported(
    analysis: Analysis, data: Correlators, request: Request, lead: Channel, answers: Answers
) -> Answers:
    """The blank `answers`, filled in with all that needs no replicas."""
    for i, state in enumerate(request.states):
        if (average := analysis.averages[i]) is not None:
            own = summary.of_best_fit(average.fits[0], answers["term_kind"].shape[-1])
            own |= summary.table_of(analysis, average, state, data.times)
            own |= doubts.raised(analysis, average, state, request, lead)
            for name, value in own.items():
                answers[name][i] = value
    best = analysis.best
    assert best is not None
    signs = best.model.signs
    answers |= summary.effective_masses(data, signs) | summary.curves(best, data.times)
    return answers | {
        "sign": signs,
        "mirror_period": mirror_period(analysis),
        "band": analysis.window.whitening.band,
    }


def fit_of(request: Request, sizes: Mapping[str, int], channels: list[Channel]) -> Answers:
    """The outputs of one fit. One that fails gives NaN, since it must not end a job of many."""
    data, ensemble = stacked(channels)
    analysis, found = analyse(data, request), {}
    with np.errstate(all="ignore"):  # noise has no logarithm
        if analysis is not None and analysis.best is not None:
            to_error = spread_to_error(ensemble.kind, ensemble.replica_count)
            with contextlib.suppress(np.linalg.LinAlgError):
                observed = summary.observed(analysis, ensemble.replicas(), to_error)
                found = _reported(analysis, data, request, channels[0], _blank(sizes)) | observed
        signs = [own.sign for own in channels]
        answers = found or _blank(sizes) | summary.effective_masses(data, signs)
        fitted = analysis if found else None
        if request.priors:
            answers |= prior_tension(data, request, fitted)
    answers["flawed"] = flawed_times(fitted, channels)
    answers[doubts.FLAWED.name] = has_flaw_in_range(fitted, request, channels)
    answers["doubts"] = np.bitwise_or.reduce([doubts.of_data(analysis, own) for own in channels])
    return answers | doubts.of_answers(answers)


@dataclass(frozen=True)
class Job:
    """The `task` of a call, with the doubts that it can raise and the `sizes` of its outputs."""

    method: Method
    task: Task
    possible: Sequence[Doubt]
    request: Request
    sizes: Mapping[str, int]
    asked: FitOptions

    def answers(self, element: Element) -> Answers:
        """Those of the task for the channels that are not dead, and blanks for the others."""
        live = live_channels(element, self.asked.checked_sign(), self.asked.on_invalid == "nan")
        dead = ~np.isin(np.arange(self.sizes[CHANNEL]), list(live))
        answers = self.task(self.request, {**self.sizes, CHANNEL: len(live)}, list(live.values()))
        if dead.any():
            answers = self._with_blanks(answers, dead)
        answers[doubts.DEAD.name] = dead.any()
        flags = np.broadcast_arrays(*(answers[doubt.name] for doubt in self.possible))
        # No time is `used` for the pipeline's tests of the shape: each channel has had its own.
        return answers | {"dead": dead, RAISED.name: np.transpose(flags), "used": np.zeros(0, bool)}

    def _with_blanks(self, answers: Answers, dead: np.ndarray) -> Answers:
        """The answers of the live channels, spread over all."""
        observed = [Output(name, item.dims) for item in FIT.observables for name in item.names]
        for output in (*self.method.outputs, *observed):
            if CHANNEL in output.dims and output.name in answers:
                axis = output.dims.index(CHANNEL)
                own = np.moveaxis(np.asarray(answers[output.name]), axis, 0)
                whole = output.blank((len(dead), *own.shape[1:]))
                whole[~dead] = own
                answers[output.name] = np.moveaxis(whole, 0, axis)
        return answers
