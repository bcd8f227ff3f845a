"""What can be wrong with a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from xcorr.fitting.average import Average
from xcorr.fitting.constants import POOR_P
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.summary import is_seen
from xcorr.messages import option
from xcorr.methods.fit import constants
from xcorr.methods.fit.channels import Channel
from xcorr.methods.inspection import shape_doubts
from xcorr.methods.lanczos.constants import LEAST_SHARE_FOUND
from xcorr.statistics import verdicts
from xcorr.statistics.verdicts import Doubt

NO_FIT = Doubt(
    "no fit",
    "no fit converged, or the data was invalid or is mostly noise. An energy beside this verdict "
    "is the Lanczos method's",
    remedy=lambda: (
        f"Look at the correlator's plot(), and check any {option('terms')}, {option('priors')} or "
        f"range that was given. {option('covariance', 'sample')} needs more samples than times"
    ),
)
POOR_FIT = Doubt(
    "poor fit",
    f"the model does not describe the data: its p-value is below {POOR_P}. Where 'from_lanczos' is "
    "true, the energy is the Lanczos method's instead",
    remedy=lambda: (
        f"Look at 'residual'. Leave {option('terms')} and {option('start')} open if they were "
        f"given, and else try an earlier {option('stop')} or other kinds of terms"
    ),
)
UNRESOLVED = Doubt(
    "unresolved",
    "the data does not show this state clearly, so its energy is largely that of its prior",
    remedy="More samples, or an operator that couples to it more strongly, would help",
)
FAINT = Doubt(
    "faint ground state",
    "the lowest state never dominates the correlator while that has a clear signal. It may be a "
    "thermal term or noise, or hide a still lower state",
    remedy="Look at 'term_energy' and 'term_amplitude'",
)
LIGHT_TERM = Doubt(
    "lighter term",
    "a term below this energy was taken as thermal, but is larger than thermal terms are",
    remedy=lambda: (
        f"If it is a state, give {option('terms', {'thermal': 0})}; if not, "
        f"{option('terms', {'thermal': 1})}"
    ),
)
AMBIGUOUS = Doubt(
    "ambiguous ground state",
    "fits that take the lightest term for a state and fits that take it for a thermal term or a "
    "constant both describe the data. The energy and its error are those of the likelier reading",
    remedy=lambda: (
        f"Look at 'terms' and 'scan_energy', and say which it is: {option('terms', {'thermal': 1})}"
        f", {option('terms', {'constant': 1})} or {option('terms', {'thermal': 0})}"
    ),
)
VACUUM = Doubt(
    "vacuum term",
    "the correlator is mostly a constant, as when the vacuum has not been subtracted. The fit "
    "allows for it, and the energy is that of the first state above",
    remedy=lambda: (
        "Subtract the product of the operators' expectation values, or confirm the constant with "
        f"{option('terms', {'constant': 1})}"
    ),
)
UNSTABLE = Doubt(
    "unstable fit",
    "the fits to many replicas did not converge, so correlations with other results are rough",
    remedy=lambda: f"Fewer {option('terms')} or narrower {option('priors')} would steady them",
)
PRIOR_CONFLICT = Doubt(
    "prior conflict",
    "the priors that were given and the data differ by more than three errors, so the energy is a "
    "compromise with too small an error",
    remedy=lambda: f"Compare 'unconstrained_energy', and correct or widen {option('priors')}",
)
FLAWED = Doubt(
    "flawed times",
    "the times that 'flawed' marks do not go with the others, and were left out. The energy is "
    "that of the rest",
    remedy=lambda: (
        "Check how they were measured. A contact term or an open boundary is harmless, and a "
        f"{option('start')} or {option('stop')} that excludes them ends this verdict"
    ),
)
DEAD = Doubt(
    "dead channel",
    "the correlators that 'dead' marks have no signal or no noise, or are invalid, and were left "
    "out. The energy is that of the rest",
    remedy="Check how they were measured and read, or drop them",
)
DISAGREE = Doubt(
    "methods disagree",
    "the fit and the Lanczos method differ by more than three errors of their difference",
    remedy=lambda: (
        f"Compare 'method_energy', and look at plot('report'). Check any {option('terms')} or "
        f"{option('priors')} that were given, or try a later {option('start')}"
    ),
)

OF_THE_TERMS = UNRESOLVED, FAINT, LIGHT_TERM, AMBIGUOUS, VACUUM
OF_A_FIT = NO_FIT, POOR_FIT, *OF_THE_TERMS, UNSTABLE, PRIOR_CONFLICT, FLAWED, DEAD


def _has_large_thermal_term(analysis: Analysis, average: Average) -> bool:
    """Whether a thermal term that nobody asked for far exceeds the ground state at period / 2."""
    fit, window = average.fits[0], analysis.window
    thermal = fit.model.kinds == "thermal"
    if not (thermal.any() and window.period) or "thermal" in analysis.request.terms:
        return False
    sizes = np.abs(fit.model.amplitudes(fit.parameters, window.period / 2))
    return bool((sizes[thermal] > constants.THERMAL_EXCESS * sizes[0]).all())


def _is_mostly_constant(average: Average, request: Request, channel: Channel) -> bool:
    """Whether a constant that nobody asked for exceeds the ground state at the first time."""
    fit = average.fits[0]
    constant = fit.model.kinds == "constant"
    if not constant.any() or "constant" in request.terms:
        return False
    sizes = np.abs(fit.model.amplitudes(fit.parameters, max(channel.profile.times[0], 1)))
    return bool((sizes[constant] > sizes[0]).any())


def raised(
    analysis: Analysis, average: Average, state: int, request: Request, channel: Channel
) -> dict[str, bool]:
    """By name, whether each doubt applies to the average of the fits for one state.

    `request` is the user's: the analysis may have added a constant to its own.
    """
    share = average.weights @ [fit.model.ground_share(fit.parameters) for fit in average.fits]
    precise = average.error[0] < constants.UNRESOLVED_ERROR * average.value[0]
    return {
        POOR_FIT.name: average.fits[0].p_value < POOR_P,
        UNRESOLVED.name: not (precise and is_seen(analysis, average, state)),
        FAINT.name: share < constants.FAINT_SHARE,
        LIGHT_TERM.name: _has_large_thermal_term(analysis, average),
        AMBIGUOUS.name: analysis.ambiguity > special.ndtr(-1),  # it would reach into the error bar
        VACUUM.name: _is_mostly_constant(average, request, channel),
    }


def of_answers(answers: Mapping[str, Any]) -> dict[str, Any]:
    """By name and over states, whether each doubt applies that the outputs of a fit show."""
    missing = np.isnan(answers["energy"])
    return {
        NO_FIT.name: missing,
        UNSTABLE.name: ~missing & (answers["found"] < LEAST_SHARE_FOUND),
        PRIOR_CONFLICT.name: answers["prior_tension"] > constants.DISAGREEMENT,
    }


def of_data(analysis: Analysis | None, channel: Channel) -> int:
    """The packed doubts about a channel's shape, as they stand after this fit."""
    found = shape_doubts(channel.element, channel.used, channel.profile)
    best = analysis.best if analysis else None
    kinds = set(best.model.kinds) if best else set()
    if kinds & {"thermal", "constant", "backward"}:
        found.discard(verdicts.THERMAL_TERM)
    if best and any(best.model.signs) and channel.certain:
        found.discard(verdicts.NO_PERIOD)
    if best and best.p_value > POOR_P and kinds & {"oscillating", "constant"}:
        found.discard(verdicts.NOT_A_COSH)
    if channel.flawed.any():
        found.discard(verdicts.HALVES_DIFFER)
    return verdicts.packed(found)
