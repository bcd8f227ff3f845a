"""The average over ranges and models, and its replicas."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from xcorr.fitting.scan import PER_POINT_LEFT_OUT, Scan
from xcorr.fitting.search import Request, search
from xcorr.fitting.single import Fit
from xcorr.fitting.window import Correlators, NoSignalError, Window, window_of

POOR_P = 0.005

_KEPT_WEIGHT, _MOST_FITS = 0.98, 40


@dataclass(frozen=True)
class Average:
    """One state's fits, the best first. `value` and `error` are of E, and then of A by channel."""

    state: int
    fits: list[Fit]
    weights: np.ndarray

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([fit.observables(fit.parameters, self.state) for fit in self.fits])

    @cached_property
    def optimism(self) -> float:
        return self.fits[0].optimism(self.state)

    @cached_property
    def errors(self) -> np.ndarray:
        return np.sqrt([fit.variances(self.state, self.optimism) for fit in self.fits])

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
        leftover = self.fits[0].model.window.whitening.leftover
        response = np.zeros((self.values.shape[1], len(leftover)))
        for fit, weight in zip(self.fits, self.influences, strict=True):
            response[:, fit.first :] += weight * fit.response_of(self.state)
        variance = self.optimism * ((response @ leftover) * response).sum(axis=1)
        return np.minimum(np.sqrt(variance), self.error)

    @cached_property
    def influences(self) -> np.ndarray:
        """How far the median energy follows each fit's: by that fit's density at the median."""
        distance = (self.values[:, 0] - self.value[0]) / self.errors[:, 0]
        return special.softmax(np.log(self.weights / self.errors[:, 0]) - distance**2 / 2)


def eligible(scans: list[Scan], state: int) -> list[Scan]:
    """An excited state needs a term above it, which takes up the rest of the spectrum."""
    most = max((found.model.terms[0] for found in scans), default=0)
    fewest = max(min(state + 2, most), state + 1) if state else 1
    return [found for found in scans if found.model.terms[0] >= fewest]


def _average(scans: list[Scan], state: int, fits: dict[tuple[int, int], Fit]) -> Average | None:
    places = [(found, row) for found in eligible(scans, state) for row in range(len(found.score))]
    scores = np.array([found.score[row] for found, row in places])
    if not np.isfinite(scores).any():
        return None
    order = np.argsort(scores, kind="stable")
    weights = np.exp((scores.min() - scores[order]) / 2)
    count = min(
        int(np.searchsorted(weights.cumsum(), _KEPT_WEIGHT * weights.sum())) + 1, _MOST_FITS
    )
    kept = [places[i] for i in order[:count]]
    shared = [fits.setdefault((id(found), row), Fit(found, row)) for found, row in kept]
    return Average(state, shared, weights[:count] / weights[:count].sum())


@dataclass(frozen=True)
class Analysis:
    """Every fit that was tried, and for each state asked for its average, or None."""

    request: Request
    window: Window
    scans: list[Scan]
    averages: list[Average | None]

    @property
    def best(self) -> Fit | None:
        """The best fit of the first state that has one."""
        return next((one.fits[0] for one in self.averages if one is not None), None)

    def _over_states(self, name: str) -> np.ndarray:
        blank = np.full(1 + self.window.channels, np.nan)
        return np.array([blank if one is None else getattr(one, name) for one in self.averages])

    @property
    def value(self) -> np.ndarray:
        """Over (state, observable): the energy, and then the amplitude of each channel."""
        return self._over_states("value")

    @property
    def error(self) -> np.ndarray:
        """Like `value`. It has the statistical error, the priors' and the models' scatter."""
        return self._over_states("error")

    @property
    def noise(self) -> np.ndarray:
        return self._over_states("noise")

    def refit(self, replicas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (replica, channel, time): (replica, state, observable), and the shares converged.

        The weights of the fits stay those of the mean. Deviations are widened for the error of
        an estimated covariance, so that their spread is the statistical error.
        """
        window = self.window
        white = window.taken_from(replicas) @ window.whitening.matrix.T
        # A jackknife's deviations are small, and need a minimum that is found more precisely.
        tolerance = 1e-3 * min(float(np.nanmean((white - window.white) ** 2)), 1) + 1e-12
        shifts = np.full((len(white), *self.value.shape), np.nan)
        found, refits = np.zeros(len(self.averages)), {}
        with np.errstate(all="ignore"):
            for i, average in enumerate(self.averages):
                if average is None:
                    continue
                shifts[:, i] = 0
                for fit, centre, weight in zip(
                    average.fits, average.values, average.influences, strict=True
                ):
                    if fit not in refits:
                        refits[fit] = fit.refit(white, tolerance)
                    parameters, converged = refits[fit]
                    shifts[:, i] += weight * (fit.observables(parameters, average.state) - centre)
                    found[i] += weight * converged.mean()
                shifts[:, i] *= np.sqrt(average.optimism)
        return self.value + window.whitening.widening * shifts, found


def _analysis(data: Correlators, request: Request) -> Analysis | None:
    try:
        window = window_of(
            data, request.start, request.stop, fold=request.fold, textbook=request.textbook
        )
        scans = search(window, data.signs, request)
    except (NoSignalError, np.linalg.LinAlgError):
        return None
    fits: dict[tuple[int, int], Fit] = {}
    averages = [_average(scans, state, fits) for state in request.states]
    return Analysis(request, window, scans, averages)


def _is_strained(analysis: Analysis) -> bool:
    """Whether the best fit is poor, or has had to give up the first third of the window."""
    best = analysis.best
    return best is None or best.p_value < POOR_P or 3 * best.first > len(analysis.window.time)


def _score(analysis: Analysis | None) -> float:
    """Comparable between windows."""
    if analysis is None or (best := analysis.best) is None:
        return np.inf
    score = best.scan.score[best.row] * analysis.window.whitening.dispersion
    return score - PER_POINT_LEFT_OUT * len(analysis.window.time)


def analyse(data: Correlators, request: Request) -> Analysis | None:
    """Fit the mean. None if the data is noise, or has too few usable times.

    Where no model describes the window with ease, its last third may be to blame: an open
    boundary, or noise that is far from Gaussian.
    """
    with np.errstate(all="ignore"):  # trial energies overflow, and are then rejected
        whole = _analysis(data, request)
        if whole is None or request.stop is not None or not _is_strained(whole):
            return whole
        first, last = whole.window.time[[0, -1]]
        shorter = _analysis(data, replace(request, stop=int(last - (last - first) // 3)))
        return min(whole, shorter, key=_score)
