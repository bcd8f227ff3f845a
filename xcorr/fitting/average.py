"""The average over ranges and models, and its replicas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple

import numpy as np
from scipy import special

from xcorr.fitting import constants
from xcorr.fitting.model import Observe
from xcorr.fitting.scan import M, Scan
from xcorr.fitting.single import Fit
from xcorr.kernels.summaries import median, rescaled


@dataclass(frozen=True)
class Average(Generic[M]):
    """Fits to the same points with their weights, the best first. Arrays end in (observable,)."""

    fits: list[Fit[M]]
    weights: np.ndarray
    observe: Observe

    @classmethod
    def of(cls, scans: Sequence[Scan[M]], observe: Observe) -> "Average[M] | None":
        """Over the fits that matter, or None if none has converged."""
        places = [(found, row) for found in scans for row in range(len(found.score))]
        scores = np.array([found.score[row] for found, row in places])
        if not np.isfinite(scores).any():
            return None
        order = np.argsort(scores, kind="stable")
        weights = np.exp((scores.min() - scores[order]) / 2)
        enough = int(np.searchsorted(weights.cumsum(), constants.KEPT_WEIGHT * weights.sum())) + 1
        weights = weights[: min(enough, constants.MOST_FITS)]
        fits = [Fit(*places[i]) for i in order[: len(weights)]]
        return cls(fits, weights / weights.sum(), observe)

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([self.observe(fit.model, fit.parameters) for fit in self.fits])

    @cached_property
    def _gradients(self) -> list[np.ndarray]:
        return [fit.gradients(self.observe) for fit in self.fits]

    @cached_property
    def variance_ratio(self) -> float:
        return self.fits[0].variance_ratio(self._gradients[0][0])

    @cached_property
    def errors(self) -> np.ndarray:
        pairs = zip(self.fits, self._gradients, strict=True)
        return np.sqrt([fit.variances(own, self.variance_ratio) for fit, own in pairs])

    @cached_property
    def _quantiles(self) -> np.ndarray:
        """At -1, 0 and 1 sigma, of the weighted sum of the fits' normal distributions.

        Its variance would be set by a few fits of little weight that know next to nothing.
        """
        steps = np.linspace(-3, 3, 13)[:, None, None]
        grid = np.sort((self.values + steps * self.errors).reshape(-1, self.values.shape[1]), 0)
        below = self.weights @ special.ndtr((grid[:, None] - self.values) / self.errors)
        sigmas = special.ndtri(below)  # in which one normal distribution is a straight line
        return np.array(
            [np.interp([-1, 0, 1], *pair) for pair in zip(sigmas.T, grid.T, strict=True)]
        ).T

    @property
    def value(self) -> np.ndarray:
        return self._quantiles[1]

    @property
    def error(self) -> np.ndarray:
        return (self._quantiles[2] - self._quantiles[0]) / 2

    @cached_property
    def noise(self) -> np.ndarray:
        """The statistical part of `error`. The rest is from the priors and the choice of fit."""
        covariance = self.fits[0].model.whitening.white_covariance
        response = np.zeros((self.values.shape[1], len(covariance)))
        for fit, gradients, weight in zip(self.fits, self._gradients, self.influences, strict=True):
            response[:, fit.first :] += weight * gradients @ fit.response
        variance = self.variance_ratio * ((response @ covariance) * response).sum(axis=1)
        return np.minimum(np.sqrt(variance), self.error)

    @cached_property
    def influences(self) -> np.ndarray:
        """How far the median of the main observable follows each fit: by its density there."""
        distance = (self.values[:, 0] - self.value[0]) / self.errors[:, 0]
        return special.softmax(np.log(self.weights / self.errors[:, 0]) - distance**2 / 2)


class Answer(NamedTuple):
    """An average's observables. `drift` is the part of `error` that `replicas` do not show.

    The replicas are over (observable, replica), and `found` is the share whose fits converged.
    """

    value: np.ndarray
    error: np.ndarray
    drift: np.ndarray
    replicas: np.ndarray
    found: float


def _shifts(
    average: Average, white: np.ndarray, refits: dict[tuple[int, int], tuple]
) -> tuple[np.ndarray, float]:
    """How far each replica moves the average, over (observable, replica); the share converged.

    The weights of the fits stay those of the mean. Shifts are widened for the error of an estimated
    covariance, so that their spread is the statistical error.
    """
    model, shifts, found = average.fits[0].model, np.zeros(()), 0.0
    # A jackknife's deviations are small, and need a minimum that is found more precisely.
    size = min(float(np.nanmean((white - model.white) ** 2)), 1)
    for fit, centre, weight in zip(average.fits, average.values, average.influences, strict=True):
        if (key := (id(fit.scan), fit.row)) not in refits:
            refits[key] = fit.refit(white, constants.REFIT_TOLERANCE * size + 1e-12)
        parameters, converged = refits[key]
        shifts = shifts + weight * (average.observe(fit.model, parameters) - centre)
        found += weight * converged.mean()
    return shifts.T * np.sqrt(average.variance_ratio) * model.whitening.widening, found


def answers(averages: Sequence[Average], replicas: np.ndarray, to_error: float) -> list[Answer]:
    """Refit `replicas`, which are over (replica, point), for averages of the same points.

    `to_error` takes their standard deviation to an error. The refits are scaled to the statistical
    error, which is known without their noise: otherwise that noise would go into the drift, and
    spoil the error of a difference between two correlated results.
    """
    whitening = averages[0].fits[0].model.whitening
    white, found = replicas @ whitening.matrix.T, []
    refits: dict[tuple[int, int], tuple] = {}
    for average in averages:
        shifts, converged = _shifts(average, white, refits)
        shifts = (shifts - median(shifts)[:, None]) * to_error
        noise, width = average.noise, np.quantile(np.abs(shifts), 0.683, axis=1)
        drift = np.sqrt(average.error**2 - noise**2)
        if len(replicas) >= constants.NONLINEAR_REPLICAS and not whitening.is_exact:
            noise = np.maximum(noise, width / constants.NONLINEAR)
        # A jackknife's outliers are the samples' own.
        reach = width * (constants.FARTHEST if to_error == 1 else np.inf)
        moved = average.value[:, None] + rescaled(shifts, reach, noise / to_error)
        found.append(Answer(average.value, np.hypot(noise, drift), drift, moved, converged))
    return found
