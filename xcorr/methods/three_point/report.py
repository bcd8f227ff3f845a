"""What a result reports of the joint fit and of the simpler estimates, as plain arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xcorr.fitting.average import Answer
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point.analysis import Joint
from xcorr.fitting.three_point.comparison import Comparison, Estimate
from xcorr.fitting.three_point.functions import ratio
from xcorr.fitting.three_point.model import Transitions


def of_best_fit(fit: Fit[Transitions]) -> dict[str, Any]:
    """Its quality, range, terms and measured prior."""
    model, points = fit.model, fit.model.points
    return {
        "chi2": fit.chi2,
        "prior_chi2": fit.scan.prior_chi2[fit.row],
        "dof": fit.dof,
        "p_value": fit.p_value,
        "t_skip": points.skips[fit.row],
        "t_start": min(points.start(k, fit.first) for k in range(len(model.sides))),
        "terms": " to ".join(side.towers.terms_in_words for side in model.sides),
        "excited_width": model.priors.excited_width,
        "band": points.whitening.band,
    }


def table_of(joint: Joint, skips: np.ndarray, sizes: Sequence[int]) -> dict[str, np.ndarray]:
    """Over (skip, number of ordinary terms): the best fit there, and the weight of all."""
    assert joint.average is not None
    table = np.full((3, len(skips), len(sizes)), np.nan)
    average = joint.average
    weights = {(id(f.scan), f.row): w for f, w in zip(average.fits, average.weights, strict=True)}
    fits = [(n, Fit(scan, row)) for n, scan in joint.scans for row in range(len(scan.score))]
    for size, fit in sorted(fits, key=lambda pair: -pair[1].score):  # the best is written last
        if np.isfinite(fit.score):
            skip = fit.model.points.skips[fit.row]
            cell = table[:, np.searchsorted(skips, skip), sizes.index(size)]
            variance = fit.variances(fit.gradients(average.observe)[:1], average.variance_ratio)[0]
            weight = np.nan_to_num(cell[2]) + weights.get((id(fit.scan), fit.row), 0)
            cell[:] = fit.model.observables(fit.parameters)[0], np.sqrt(variance), weight
    return dict(zip(("scan_value", "scan_error", "scan_weight"), table, strict=True))


def curves(comparison: Comparison, insertions: np.ndarray) -> dict[str, np.ndarray]:
    """The ratio and its sum, of the data and of the best fit within its range."""
    separations = comparison.separations
    data = comparison.forward(comparison.mean), comparison.forward(comparison.replicas)
    value, replicas, fitted = (
        ratio(own, separations)[..., insertions] for own in (*data, comparison.curves.values[0])
    )
    inside = np.minimum(insertions, separations[:, None] - insertions) >= comparison.skip
    return {
        "ratio": value,
        "ratio_error": comparison.error_of(replicas),
        "ratio_fit": np.where(inside, fitted, np.nan),
        **dict(zip(("summed_ratio", "summed_error", "summed_fit"), comparison.sums, strict=True)),
    }


def _tension(comparison: Comparison, estimate: Estimate, answer: Answer) -> float:
    """The difference from the fit, over its error from the paired replicas, drift and bias."""
    noise = comparison.error_of(estimate.replicas - answer.replicas[0])
    error = np.hypot(noise, np.hypot(answer.drift[0], estimate.bias))
    return float((estimate.value - answer.value[0]) / error)


def by_method(
    comparison: Comparison, estimates: Sequence[Estimate | None], answer: Answer | None
) -> dict[str, np.ndarray]:
    """Over the fit and then the `estimates`. The tension is NaN for one that need not hold."""
    table = np.full((1 + len(estimates), 6), np.nan)
    if answer is not None and comparison.fit is not None:
        used = comparison.fit.model.points.separation[comparison.fit.first :]
        table[0] = answer.value[0], answer.error[0], 0, np.nan, used[used > 0].min(), used.max()
    for row, own in zip(table[1:], estimates, strict=True):
        if own is not None:
            tension = _tension(comparison, own, answer) if answer and own.should_hold else np.nan
            row[:] = own.value, own.error, own.bias, tension, *own.candidate[:2]
    names = ("method_value", "method_error", "method_bias", "tension")
    return dict(zip((*names, "t_first_separation", "t_last_separation"), table.T, strict=True))
