"""What can be wrong with a matrix element or a ratio."""

from dataclasses import replace

import numpy as np

from xcorr.fitting.constants import POOR_P
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import FINAL, THREE_POINT
from xcorr.fitting.three_point.model import Transitions
from xcorr.messages import option
from xcorr.methods.fit import doubts as fit_doubts
from xcorr.methods.hermiticity import NEGLIGIBLE, SIGNIFICANT
from xcorr.resampling.ensembles import Ensemble
from xcorr.statistics.verdicts import Doubt

NO_FIT = replace(
    fit_doubts.NO_FIT,
    explanation="no joint fit converged, or the data was invalid or is mostly noise",
    remedy=lambda: (
        "Look at ratio() and at spectrum() of the two-point functions, and check any "
        f"{option('terms')}, {option('priors')} or range that was given"
    ),
)
POOR_FIT = replace(
    fit_doubts.POOR_FIT,
    explanation=f"the joint fit does not describe the data: its p-value is below {POOR_P}",
    remedy=lambda: (
        "Check that the two-point functions have the operators and momenta of the three-point "
        f"function, and that insertion 0 is at the source. Or try a larger {option('skip')}"
    ),
)
DISAGREE = replace(
    fit_doubts.DISAGREE,
    explanation="a simpler method that should hold differs from the fit by more than three errors",
    remedy=lambda: (
        f"Compare 'method_value', and look at the report or try a larger {option('skip')}"
    ),
)
EXACT = Doubt(
    "exact data",
    "without samples or replicas a matrix element has no fit and no error, and its value is the "
    "Lanczos estimate if the separations allow one",
    remedy="If there are measurements, name their dimension 'sample'",
)
SWAPPED = Doubt(
    "swapped states",
    "the three-point function fits far better with initial and final exchanged",
    remedy="Give as initial the state between the source, at insertion 0, and the current",
)
DOMINATED = Doubt(
    "excited states dominate",
    "the fit needs excited states' matrix elements that are several times the ratio itself, so "
    "the answer is a long extrapolation",
    remedy=(
        "Look at the report. If the ratio does not level off, check that the two-point functions "
        "have the operators and momenta of the three-point function"
    ),
)
ONE_SEPARATION = Doubt(
    "one separation",
    "one separation cannot tell the ground state from a transition between excited states, which "
    "is just as flat in the insertion, so the priors decide",
    remedy="Measure another separation",
)
OTHER_PART = Doubt(
    "other part",
    "the three-point function is complex, and the part that was left out holds the signal",
    remedy=lambda: f"Choose {option('part', 'real')} or {option('part', 'imag')}",
    bit=27,
)
BACKWARD_IMAGE = Doubt(
    "backward image",
    "a separation is so near half the period that the two-point function's image lowers the ratio "
    "by more than its error",
    remedy="Use matrix_element(), which allows for that",
    bit=28,
)
FLAWED = replace(
    fit_doubts.FLAWED,
    explanation="a two-point function has a spike or a step. A spike is left out, but a step "
    "changes the normalisation, and with it the matrix element",
    remedy=lambda: (
        f"See 'flawed' in its spectrum(). Give a {option('start')} or {option('stop')} that keeps "
        "the times whose normalisation is that of the three-point function"
    ),
)

OF_A_SIDE = (
    *(
        replace(doubt, remedy="This is about a two-point function: look at its spectrum()")
        for doubt in (*fit_doubts.OF_THE_TERMS, fit_doubts.PRIOR_CONFLICT)
    ),
    FLAWED,
)
OF_AN_ELEMENT = (
    *(NO_FIT, EXACT, SWAPPED, POOR_FIT, DISAGREE, DOMINATED, ONE_SEPARATION),
    *(*OF_A_SIDE, fit_doubts.UNSTABLE),
)


def other_part_has_signal(chosen: Ensemble, other: Ensemble, inside: np.ndarray) -> bool:
    """Whether at the insertions `inside` it is significant, and more so than the chosen part."""
    means = np.array([part.mean()[THREE_POINT:][inside] for part in (chosen, other)])
    size = np.hypot(*means)
    noise = [part.deviations()[:, THREE_POINT:][:, inside] / size for part in (chosen, other)]
    errors = np.maximum(np.linalg.norm(noise, axis=1), NEGLIGIBLE / SIGNIFICANT)
    own, others = np.nansum((means / size / errors) ** 2, axis=1)
    count = np.isfinite(size).sum()
    # However the insertions are correlated, noise rarely gives a mean square of 3 squared.
    return bool(others > max(own, constants.SIGNAL**2 * count))


def image_matters(
    mean: np.ndarray, separations: np.ndarray, period: int, precision: np.ndarray
) -> bool:
    """Whether C2's image exceeds the ratio's relative `precision` at any separation.

    For one state, the product of the forward part and its image is (C(period / 2) / 2) squared.
    """
    if not 0 < period // 2 < mean.shape[1]:
        return False
    share = (mean[: FINAL + 1, period // 2, None] / 2 / mean[: FINAL + 1, separations]) ** 2
    return bool((share > precision).any())


def is_dominated(fit: Fit[Transitions]) -> bool:
    """Whether the prior on the excited states' elements is far wider than the ratio is large."""
    priors = fit.model.priors
    return priors.excited_width > constants.DOMINANT_WIDTH * priors.scale


def needs_more_separations(fit: Fit[Transitions], error: float) -> bool:
    """Whether there is only one, and excited states of a usual size are felt in its middle."""
    model = fit.model
    separations = np.unique(model.points.separation[fit.first :])[1:]
    if len(separations) > 1:
        return False
    for k, side in enumerate(model.sides):
        energies = side.towers.energies(model.of_side(fit.parameters, k))[side.states]
        parts = np.sqrt(side.sizes[side.states] * np.exp(-energies * (separations[0] - 1)))
        if parts[1:].sum() / parts[0] * abs(model.observables(fit.parameters)[0]) > error / 3:
            return True
    return False
