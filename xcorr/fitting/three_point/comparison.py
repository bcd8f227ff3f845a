"""The simpler estimates beside the fit, which tells how far excited states should move each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants, estimates
from xcorr.fitting.three_point.estimates import Candidate
from xcorr.fitting.three_point.functions import FINAL, INITIAL, THREE_POINT
from xcorr.fitting.three_point.model import Transitions
from xcorr.kernels.summaries import deviation

_STEP = 1e-3  # errors


class Estimate(NamedTuple):
    """`bias` is how far the fit expects the method to miss, as a root mean square."""

    value: float
    error: float
    bias: float
    replicas: np.ndarray
    candidate: Candidate

    @property
    def should_hold(self) -> bool:
        return self.bias < self.error


class Curves(NamedTuple):
    """A fit's `values` over (variant, function, time from 0), and its matrix `element` in each.

    The first variant is the minimum, and the others are small steps along its independent errors.
    Only what moves forward from the source cancels in the ratio, so the two-point functions lack
    their images and thermal terms: `share` is what that leaves of them.
    """

    values: np.ndarray
    element: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, fit: Fit[Transitions], separations: np.ndarray, mean: np.ndarray) -> "Curves":
        """Before its range, a two-point function has the values of the `mean`."""
        model, time = fit.model, np.arange(mean.shape[1])
        rows = np.r_[INITIAL, len(model.sides) - 1, np.full(len(separations), THREE_POINT)]
        function, sink, times = np.broadcast_arrays(
            rows[:, None], np.r_[0, 0, separations][:, None], time
        )
        inside = (function != THREE_POINT) | (times <= sink)
        curve, jacobian = model.at(function[inside], times[inside], sink[inside]).curve(
            fit.parameters
        )
        steps = _STEP * np.vstack([0 * fit.parameters, fit.scan.root[fit.row].T])
        values = np.full((len(steps), *inside.shape), np.nan)
        values[:, inside] = curve + steps @ jacobian.T
        share = np.ones(inside.shape)
        for row, k in [(INITIAL, 0), (FINAL, -1)]:
            forward = model.sides[k].forward(model.of_side(fit.parameters + steps, k), time)
            early = time < model.points.start(rows[row], fit.first)
            share[row] = np.where(early, 1, forward[0] / values[0, row])
            values[:, row] = np.where(early, mean[row], forward)
        return cls(values, model.observables(fit.parameters + steps)[:, 0], share)

    def bias(self, candidate: Candidate) -> float:
        misses = candidate.apply(self.values) - self.element
        return float(np.hypot(misses[0], np.linalg.norm(misses - misses[0]) / _STEP))


@dataclass(frozen=True)
class Comparison:
    """The `mean` over (function, time from 0), its `replicas`, and the best fit if there is one.

    `to_error` takes the replicas' standard deviation to an error.
    """

    mean: np.ndarray
    replicas: np.ndarray
    to_error: float
    separations: np.ndarray
    skip: int
    fit: Fit[Transitions] | None

    @cached_property
    def curves(self) -> Curves:
        if self.fit is None:
            return Curves(np.nan * self.mean[None], np.full(1, np.nan), np.ones(self.mean.shape))
        return Curves.of(self.fit, self.separations, self.mean)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Without the two-point functions' images and thermal terms."""
        return values * self.curves.share

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """As the estimates take them."""
        return estimates.completed(self.forward(values), self.separations)

    @cached_property
    def _prepared_mean_and_replicas(self) -> tuple[np.ndarray, np.ndarray]:
        return self.prepared(self.mean), self.prepared(self.replicas)

    def error_of(self, replicas: np.ndarray) -> np.ndarray:
        """From replicas along the first axis; NaN if too few of them have a value."""
        if not len(replicas):
            return np.full(replicas.shape[1:], np.nan)
        error = deviation(np.moveaxis(replicas, 0, -1)) * self.to_error
        return np.where(np.isfinite(replicas).mean(axis=0) >= constants.FOUND, error, np.nan)

    def measure(self, function: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, ...]:
        """A function of the prepared values: on the mean, its error, and on the fit's curves."""
        mean, replicas = self._prepared_mean_and_replicas
        return function(mean), self.error_of(function(replicas)), function(self.curves.values[0])

    @cached_property
    def sums(self) -> tuple[np.ndarray, ...]:
        """`measure` of the summed ratio."""
        return self.measure(lambda own: estimates.summed(own, self.separations, self.skip))

    @cached_property
    def weights_of_sums(self) -> np.ndarray:
        """The errors that weigh the summed ratios. Exact data has none, and weighs them alike."""
        sums, errors, _ = self.sums
        return np.where(errors > 0, errors, np.nan) if len(self.replicas) else 1 + 0 * sums

    def _best(self, candidates: Iterable[Candidate]) -> Estimate | None:
        """The most precise that should hold, or else the one that should miss by least."""
        found = []
        for candidate in candidates:
            value, replicas = map(candidate.apply, self._prepared_mean_and_replicas)
            error, bias = self.error_of(replicas), self.curves.bias(candidate)
            if np.isfinite(value) and (np.isfinite(error) or not len(replicas)):
                found.append(Estimate(float(value), float(error), bias, replicas, candidate))
        if judged := [own for own in found if np.isfinite(own.bias)]:
            return min(judged, key=lambda own: (not own.should_hold, np.hypot(own.error, own.bias)))
        return found[-1] if found else None

    @cached_property
    def estimates(self) -> dict[str, Estimate | None]:
        mean, separations, skip = self._prepared_mean_and_replicas[0], self.separations, self.skip
        energies = self.fit.model.observables(self.fit.parameters)[1:] if self.fit else np.zeros(2)
        candidates = {
            "summation": estimates.summation(separations, skip, self.weights_of_sums),
            "plateau": estimates.plateau(mean, separations, skip),
            "lanczos": estimates.lanczos(mean, separations, skip, energies),
        }
        return {name: self._best(own) for name, own in candidates.items()}
