"""What can be wrong with a fit."""

import numpy as np

from xcorr.fitting.average import Average
from xcorr.fitting.constants import POOR_P
from xcorr.fitting.two_point.analysis import Analysis
from xcorr.fitting.two_point.summary import is_seen
from xcorr.messages import option
from xcorr.methods.fit.symmetry import Symmetry
from xcorr.statistics.verdicts import NO_PERIOD, NOT_A_COSH, THERMAL_TERM, Doubt, packed

_VAGUE = 0.25  # a relative error of this size is mostly the prior's
_FAINT = 1 / 3
_THERMAL_EXCESS = 10.0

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

OF_A_FIT = (POOR_FIT, UNRESOLVED, FAINT, LIGHT_TERM)


def _has_large_thermal_term(analysis: Analysis, average: Average) -> bool:
    """Particles that go round the lattice in opposite directions match the state at its middle."""
    fit, window = average.fits[0], analysis.window
    thermal = fit.model.kinds == "thermal"
    if not (thermal.any() and window.period) or "thermal" in analysis.request.terms:
        return False
    sizes = np.abs(fit.model.amplitudes(fit.parameters, window.period / 2))
    return bool((sizes[thermal] > _THERMAL_EXCESS * sizes[0]).all())


def raised(analysis: Analysis, average: Average, state: int) -> list[bool]:
    """For each doubt OF_A_FIT."""
    share = average.weights @ [fit.model.ground_share(fit.parameters) for fit in average.fits]
    return [
        average.fits[0].p_value < POOR_P,
        not (average.error[0] < _VAGUE * average.value[0] and is_seen(analysis, average, state)),
        share < _FAINT,
        _has_large_thermal_term(analysis, average),
    ]


def waived(analysis: Analysis, symmetries: list[Symmetry]) -> int:
    """The doubts about the data that the fit has dealt with."""
    best = analysis.best
    kinds = set(best.model.kinds) if best and best.p_value > POOR_P else set()
    dealt_with = {
        THERMAL_TERM: kinds & {"thermal", "constant", "backward"},
        NOT_A_COSH: kinds & {"oscillating", "constant"},
        NO_PERIOD: all(own.sign and own.seen for own in symmetries),
    }
    return packed(doubt for doubt, flag in dealt_with.items() if flag)
