"""The priors on matrix elements, whose scales are measured on the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import THREE_POINT, Functions, ratio
from xcorr.fitting.three_point.model import ElementPriors, Transitions
from xcorr.fitting.three_point.points import Points
from xcorr.fitting.three_point.side import Side


def rough_priors(data: Functions, points: Points, sides: Sequence[Side]) -> ElementPriors:
    """Those of a typical current with this ratio, for a first look at the data.

    The ratio's size is taken from C3 over the root of Ci(2 tau) Cf(2 T - 2 tau). The current's
    largest elements bound that, and it needs no two-point function at the separations.
    """
    inside = points.function == THREE_POINT
    tau, sink, norm = points.time[inside], points.separation[inside], np.ones(())
    for side, time in [(sides[0], tau), (sides[-1], sink - tau)]:
        energies = side.towers.energies(side.fit.parameters)[side.states, None]
        norm = norm * np.sqrt(side.sizes[side.states] @ np.exp(-energies * (2 * time - 1)))
    value = points.value[inside] / norm
    error = np.sqrt(np.diag(points.whitening.covariance))[inside] / norm
    scale = float(np.median(np.hypot(value, error)))
    ratios = ratio(data.mean, data.separations)
    middles = ratios[np.arange(len(ratios)), data.separations // 2]
    # The ratio itself is far more precise for a conserved charge, whose noise cancels in it.
    centre = float(np.median(middles[known] if (known := np.isfinite(middles)).any() else value))
    return ElementPriors(centre, scale, constants.TYPICAL_WIDTH * scale)


def _log_evidence(fit: Fit[Transitions], factors: np.ndarray) -> np.ndarray:
    """How probable the data is if the excited elements' width is multiplied by each factor.

    All parameters are integrated out, with the model linear around this fit.
    """
    model, first = fit.model, fit.first
    priors, matrix = model.exponentials, model.whitening.matrix[first:, first:]
    curve, jacobian = priors.curve(fit.parameters)
    design = matrix @ jacobian[first:]
    miss = model.white[first:] - matrix @ curve[first:] + design @ (fit.parameters - priors.centre)
    fixed = replace(model, priors=model.priors._replace(excited_width=0.0)).exponentials.width
    vectors, sizes, _ = np.linalg.svd(design * fixed)
    sizes = np.pad(sizes, (0, len(vectors) - len(sizes)))
    whiten = vectors.T / np.hypot(1, sizes)[:, None]  # the noise, and all the other priors
    scaled = design * np.sqrt(priors.width**2 - fixed**2)
    vectors, sizes, _ = np.linalg.svd(whiten @ scaled, full_matrices=False)
    squares, variances = (vectors.T @ whiten @ miss) ** 2, 1 + np.outer(factors, sizes) ** 2
    return -(squares / variances / model.whitening.dispersion + np.log(variances)).sum(axis=1) / 2


def measured_width(fit: Fit[Transitions]) -> float:
    """From a fit with the rough priors: the excited elements that it sees set the width of all."""
    logarithms = np.log(constants.WIDTHS / constants.TYPICAL_WIDTH)
    typical = np.exp(-((logarithms / constants.TYPICAL_SPREAD) ** 2) / 2)
    share = constants.ATYPICAL_SHARE
    prior = (1 - share) * typical / typical.sum() + share / len(typical)
    evidence = _log_evidence(fit, constants.WIDTHS / constants.TYPICAL_WIDTH)
    weight = prior * np.exp(evidence - evidence.max())
    below = (weight.cumsum() - weight / 2) / weight.sum()
    factor = np.exp(np.interp(constants.WIDTH_QUANTILE, below, np.log(constants.WIDTHS)))
    return float(factor) * fit.model.priors.scale
