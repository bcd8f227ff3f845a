"""What can be wrong with a fit."""

from collections.abc import Mapping

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.constants import POOR_P
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.summary import is_seen
from xcorr.messages import option
from xcorr.methods.fit import constants
from xcorr.methods.fit.channels import Channel
from xcorr.statistics.verdicts import NO_PERIOD, NOT_A_COSH, THERMAL_TERM, Doubt, packed

NO_FIT = Doubt(
    "no fit",
    lambda: (
        "no fit converged, or the data was invalid or is mostly noise. Look at plot(), and check "
        f"any {option('terms')}, {option('priors')} or range that was given. "
        f"{option('covariance', 'sample')} needs more samples than times"
    ),
)
POOR_FIT = Doubt(
    "poor fit",
    lambda: (
        f"the model does not describe the data: its p-value is below {POOR_P}. Look at "
        f"'residual', and try an earlier {option('stop')} or other {option('terms')}"
    ),
)
UNRESOLVED = Doubt(
    "unresolved",
    "the data does not show this state clearly, so its energy is largely that of its prior. More "
    "samples or more operators would help",
)
FAINT = Doubt(
    "faint ground state",
    "the lowest state never dominates the correlator while that has a clear signal. It may be a "
    "thermal term or noise, or hide a still lower state: look at 'term_energy'",
)
LIGHT_TERM = Doubt(
    "lighter term",
    lambda: (
        "a term below this energy was taken as thermal, but is larger than thermal terms are. If "
        f"it is a state, give {option('terms', {'thermal': 0})}; if not, {{'thermal': 1}}"
    ),
)
UNSTABLE = Doubt(
    "unstable fit",
    "the fits to many replicas did not converge, so correlations with other results are rough",
)
DISAGREE = Doubt(
    "methods disagree",
    lambda: (
        "the fit and the Lanczos method differ by more than three errors of their difference. "
        f"Compare 'method_energy', and look at plot('report') or try a later {option('start')}"
    ),
)

OF_A_FIT = (NO_FIT, POOR_FIT, UNRESOLVED, FAINT, LIGHT_TERM, UNSTABLE)


def _has_large_thermal_term(analysis: Analysis, average: Average) -> bool:
    """Whether a thermal term that nobody asked for far exceeds the ground state at period / 2."""
    fit, window = average.fits[0], analysis.window
    thermal = fit.model.kinds == "thermal"
    if not (thermal.any() and window.period) or "thermal" in analysis.request.terms:
        return False
    sizes = np.abs(fit.model.amplitudes(fit.parameters, window.period / 2))
    return bool((sizes[thermal] > constants.THERMAL_EXCESS * sizes[0]).all())


def raised(analysis: Analysis, average: Average, state: int) -> dict[str, bool]:
    """By name, whether each doubt applies to the average of the fits for one state."""
    share = average.weights @ [fit.model.ground_share(fit.parameters) for fit in average.fits]
    precise = average.error[0] < constants.UNRESOLVED_ERROR * average.value[0]
    return {
        NO_FIT.name: False,
        POOR_FIT.name: average.fits[0].p_value < POOR_P,
        UNRESOLVED.name: not (precise and is_seen(analysis, average, state)),
        FAINT.name: share < constants.FAINT_SHARE,
        LIGHT_TERM.name: _has_large_thermal_term(analysis, average),
    }


def is_unstable(observed: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each state, whether it has an energy that too few replicas reproduce."""
    return ~np.isnan(observed["energy"]) & (observed["found"] < constants.CONVERGED_REPLICAS)


def allowed_for(analysis: Analysis, channels: list[Channel]) -> int:
    """The packed doubts about the data that a good fit has terms or a symmetry for."""
    best = analysis.best
    kinds = set(best.model.kinds) if best and best.p_value > POOR_P else set()
    dealt_with = {
        THERMAL_TERM: kinds & {"thermal", "constant", "backward"},
        NOT_A_COSH: kinds & {"oscillating", "constant"},
        NO_PERIOD: all(own.sign and own.certain for own in channels),
    }
    return packed(doubt for doubt, flag in dealt_with.items() if flag)
