"""The average over ranges and models, and its replicas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple

import numpy as np
from scipy import special

from xcorr.fitting import constants
from xcorr.fitting.batch import Batch
from xcorr.fitting.model import Observe
from xcorr.fitting.scan import M, Scan
from xcorr.fitting.single import Fit
from xcorr.kernels.summaries import median, quantiles, rescaled


@dataclass(frozen=True)
class Average(Generic[M]):
    """Fits to the same points with their weights, the best first. Arrays end in (observable,)."""

    fits: list[Fit[M]]
    weights: np.ndarray
    observe: Observe

    @classmethod
    def of(cls, scans: Sequence[Scan[M]], observe: Observe) -> "Average[M] | None":
        """Over the fits that matter, or None if none has converged."""
        scores = np.concatenate([found.score for found in scans] or [np.empty(0)])
        if not np.isfinite(scores).any():
            return None
        order = np.argsort(scores, kind="stable")
        weights = np.exp((scores.min() - scores[order]) / 2)
        enough = int(np.searchsorted(weights.cumsum(), constants.KEPT_WEIGHT * weights.sum())) + 1
        weights = weights[: min(enough, constants.MOST_FITS)]
        places = [(found, row) for found in scans for row in range(len(found.score))]
        fits = [Fit(*places[i]) for i in order[: len(weights)].tolist()]
        return cls(fits, weights / weights.sum(), observe)

    @cached_property
    def batches(self) -> dict[Batch[M], list[int]]:
        """The fits of each model, with their positions among all. The best fit's come first."""
        places: dict[Scan[M], list[int]] = {}
        for i, fit in enumerate(self.fits):
            places.setdefault(fit.scan, []).append(i)
        return {Batch(found, [self.fits[i].row for i in own]): own for found, own in places.items()}

    @cached_property
    def _order(self) -> np.ndarray:
        """The permutation from the order of the batches to that of the fits."""
        return np.argsort([i for own in self.batches.values() for i in own])

    def over_fits(self, of_batches: Iterable[np.ndarray]) -> np.ndarray:
        """One array for each of the `batches`, joined in the order of the fits."""
        return np.concatenate(list(of_batches))[self._order]

    @cached_property
    def _observed(self) -> dict[Batch[M], tuple[np.ndarray, np.ndarray]]:
        """For each batch, its fits' observables and their gradients by the parameters."""
        return {batch: batch.observed(self.observe) for batch in self.batches}

    @cached_property
    def values(self) -> np.ndarray:
        return self.over_fits(values for values, _ in self._observed.values())

    @cached_property
    def responses(self) -> np.ndarray:
        """Over (fit, observable, point): the derivatives by the whitened data."""
        return self.over_fits(own[1] @ batch.response for batch, own in self._observed.items())

    @cached_property
    def variance_ratio(self) -> float:
        """The best fit's true statistical variance over the one that the weights claim."""
        best, (batch, (_, gradients)) = self.fits[0], next(iter(self._observed.items()))
        width = best.model.exponentials.width
        return best.model.whitening.variance_ratio(
            best.first, batch.jacobian[0, best.first :] * width, gradients[0, 0] * width
        )

    @cached_property
    def errors(self) -> np.ndarray:
        ratio, observed = self.variance_ratio, self._observed.items()
        return np.sqrt(self.over_fits(batch.variances(own[1], ratio) for batch, own in observed))

    @property
    def p_values(self) -> np.ndarray:
        moments = self.over_fits(np.transpose(batch.moments) for batch in self.batches)
        chi2 = np.array([fit.chi2 for fit in self.fits])
        return self.fits[0].model.whitening.p_value(chi2, *moments.T)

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
        response = np.tensordot(self.influences, self.responses, 1)
        variance = self.variance_ratio * ((response @ covariance) * response).sum(axis=1)
        return np.minimum(np.sqrt(variance), self.error)

    @cached_property
    def influences(self) -> np.ndarray:
        """How far the median of the main observable follows each fit: by its density there."""
        distance = (self.values[:, 0] - self.value[0]) / self.errors[:, 0]
        density = self.weights / self.errors[:, 0] * np.exp((np.min(distance**2) - distance**2) / 2)
        return density / density.sum()


class Answer(NamedTuple):
    """An average's observables. `drift` is the part of `error` that `replicas` do not show.

    The replicas are over (observable, replica), and `found` is the share whose fits converged.
    """

    value: np.ndarray
    error: np.ndarray
    drift: np.ndarray
    replicas: np.ndarray
    found: float


def _shifts(average: Average, white: np.ndarray) -> tuple[np.ndarray, float]:
    """How far each replica moves the average, over (observable, replica); the share converged.

    The weights of the fits stay those of the mean. A fit of little influence is given its linear
    response. So is a replica that finds no minimum or another one: leaving it out would break its
    pairing with other results.
    """
    model, influences = average.fits[0].model, average.influences
    moves = average.responses @ (white - model.white).T
    # A jackknife's deviations are small, and need a minimum that is found more precisely.
    tolerance = constants.REFIT_TOLERANCE * min(np.mean((white - model.white) ** 2), 1) + 1e-12
    refitted = influences >= np.sort(influences)[-constants.MOST_REFITS :][0]
    found = np.zeros(len(influences))
    for batch, places in average.batches.items():
        if not (chosen := refitted[places]).any():
            continue
        own, fits = batch.scan.model, np.compress(chosen, places)
        parameters, converged = batch.refit(white, chosen, tolerance)
        same = converged & np.asarray(
            own.is_same_minimum(parameters, batch.parameters[chosen, None])
        )
        exact = average.observe(own, parameters).mT - average.values[fits, :, None]
        moves[fits], found[fits] = np.where(same[:, None], exact, moves[fits]), converged.mean(1)
    # Widened for the error of an estimated covariance, their spread is the statistical error.
    widening = np.sqrt(average.variance_ratio) * model.whitening.widening
    return widening * np.tensordot(influences, moves, 1), found @ influences / (
        refitted @ influences
    )


def answers(averages: Sequence[Average], replicas: np.ndarray, to_error: float) -> list[Answer]:
    """Refit `replicas`, which are over (replica, point), for averages of the same points.

    `to_error` takes their standard deviation to an error. The refits are scaled to the statistical
    error, which is known without their noise: otherwise that noise would go into the drift, and
    spoil the error of a difference between two correlated results.
    """
    whitening = averages[0].fits[0].model.whitening
    white, found = replicas @ whitening.matrix.T, []
    for average in averages:
        shifts, converged = _shifts(average, white)
        shifts = (shifts - median(shifts)[:, None]) * to_error
        noise, width = average.noise, quantiles(np.abs(shifts), [0.683])[0]
        drift = np.sqrt(average.error**2 - noise**2)
        if len(replicas) >= constants.NONLINEAR_REPLICAS and not whitening.is_exact:
            noise = np.maximum(noise, width / constants.NONLINEAR)
        # A jackknife's outliers are the samples' own.
        reach = width * (constants.FARTHEST if to_error == 1 else np.inf)
        moved = average.value[:, None] + rescaled(shifts, reach, noise / to_error)
        found.append(Answer(average.value, np.hypot(noise, drift), drift, moved, converged))
    return found
