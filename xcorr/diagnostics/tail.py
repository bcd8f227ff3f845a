"""Which terms a correlator's late times need.

A few late times are fitted by a whole grid of energies with positive amplitudes. That is a convex
problem without starting values, and the rise of chi2 when terms are forbidden says if they exist.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.optimize import nnls
from scipy.special import stdtrit

from xcorr.diagnostics import constants
from xcorr.diagnostics.constants import FAINT, FEWEST_POINTS, GRID, LIGHT
from xcorr.diagnostics.mirror import Mirror
from xcorr.diagnostics.profile import Profile


class Misfit(NamedTuple):
    chi2: float
    light_share: np.ndarray  # at each time


def _shapes(energies: np.ndarray, times: np.ndarray, mirror: Mirror | None) -> np.ndarray:
    """Each state's exponential, cosh or sinh over (time, energy), scaled to 1 at first."""
    shapes = np.exp(-np.outer(times - times[0], energies))
    if mirror is None:
        return shapes
    back = np.expm1(-np.outer(mirror.period - 2 * times, np.maximum(energies, 1e-9)))
    factor = -back if mirror.sign < 0 else 2 + back
    return shapes * factor / factor[0]


@dataclass(frozen=True)
class Tail:
    """The last three quarters of the times with a signal, thinned."""

    times: np.ndarray
    values: np.ndarray
    whitening: np.ndarray
    threshold: float  # for a difference in chi2

    @classmethod
    def of(cls, profile: Profile, stop: float) -> "Tail | None":
        """Up to the time `stop`. None if the signal is too short, or does not fall."""
        times = profile.times
        good = np.flatnonzero(profile.clear & (times <= stop) & (times > times[0]))
        if len(good) < FEWEST_POINTS:
            return None
        signs = np.sign(profile.mean[good])
        ends = (np.diff(good) > 1) | (signs[1:] != signs[:-1])
        ends[: int(len(good) * constants.TAIL_START)] = False  # contact terms
        last = good[ends.argmax()] if ends.any() else good[-1]
        first = max(int(np.searchsorted(times, times[last] * constants.TAIL_START)), 1)
        affordable = profile.freedom / constants.SAMPLES_A_POINT
        most = int(np.clip(affordable, FEWEST_POINTS, constants.MOST_POINTS))
        # An even stride makes an oscillating state look like any other.
        stride = 2 * int(np.ceil((last - first + 1) / (2 * most)))
        points = np.arange(last, first - 1, -max(stride, 2))[::-1]
        if stride > 2:  # a heavy state feels the middle of the lattice only at the very end
            points = np.insert(points, -1, last - 2)
        if len(points) < FEWEST_POINTS or profile.freedom < 2 * len(points):
            return None
        values, noise = (x[points] / profile.mean[points[0]] for x in (profile.mean, profile.noise))
        if not (np.all(values > 1e-100) and values[len(points) // 3] < 1):
            return None
        relative = np.abs(noise) / values
        covariance = profile.correlation[np.ix_(points, points)] * np.outer(relative, relative)
        covariance += constants.GRID_ERROR**2 * np.eye(len(points))
        whitening = dtrtri(np.linalg.cholesky(covariance), lower=True)[0] / values
        spare = profile.freedom - len(points) + 1
        widening = 1 + (len(points) - 1) / spare  # Hotelling's, for an estimated covariance
        threshold = widening * stdtrit(spare, constants.FALSE_ALARM) ** 2
        return cls(times[points], values, whitening, threshold)

    def _mass(self, mirror: Mirror | None) -> float:
        """The effective mass over the first third."""
        place = len(self.times) // 3
        times, decay = self.times[[0, place]], -np.log(self.values[place])
        trials = decay / (times[1] - times[0]) * np.geomspace(0.05, 20, 120)
        with np.errstate(divide="ignore"):
            decays = -np.log(_shapes(trials, times, mirror)[1])
        return float(np.interp(decay, decays, trials))

    def _fit(self, shapes: np.ndarray, light: np.ndarray) -> Misfit:
        """The best sum of the `shapes` with positive amplitudes; `light` marks the light ones."""
        columns = self.whitening @ shapes
        norms = np.linalg.norm(columns, axis=0)
        weights, residual = nnls(columns / norms, self.whitening @ self.values, maxiter=10_000)
        return Misfit(residual**2, shapes[:, light] @ (weights / norms)[light] / self.values)

    def misfit(self, mirror: Mirror | None) -> Misfit:
        """That of the best sum of states that obey the `mirror`."""
        return self._fit(_shapes(GRID * self._mass(mirror), self.times, mirror), GRID < LIGHT)

    def accepts(self, misfit: Misfit) -> bool:
        return bool(misfit.chi2 < self.threshold + len(self.times))

    def prefers(self, better: Misfit, worse: Misfit) -> bool:
        """Whether the difference is significant, even if the better one leaves something out."""
        unexplained = max(better.chi2 / len(self.times), 1)
        return bool(worse.chi2 - better.chi2 > self.threshold * unexplained)

    def has_faint_light_term(self, mirror: Mirror | None) -> bool:
        """Whether a much lighter term comes up late, as a constant or a thermal state does."""
        mass = self._mass(mirror)
        odd = mirror and mirror.sign < 0
        if mirror and odd and mass * (mirror.period - 2 * self.times[0]) < constants.STRAIGHT_SINH:
            return False
        shapes = _shapes(GRID * mass, self.times, mirror)

        def above(lowest: float) -> Misfit:
            return self._fit(shapes[:, lowest <= GRID], GRID[lowest <= GRID] < LIGHT)

        # Without a mirror the tail ends in noise, which may have been large by chance.
        without = above(LIGHT)
        if without.chi2 < self.threshold * (1 if mirror else 2):
            return False
        full = above(0)
        if not self.prefers(full, without):
            return False
        # The heavier the light term is made, the larger is its share.
        allowed = full.chi2 + constants.ALLOWED_ERRORS**2 * max(full.chi2 / len(self.times), 1)
        limits = np.arange(0, LIGHT, constants.NEARLY_FLAT / 2)[::-1]
        fits = ((lowest, above(lowest)) for lowest in limits)
        lowest, fit = next((lowest, fit) for lowest, fit in fits if fit.chi2 < allowed)
        if lowest <= constants.NEARLY_FLAT:
            return bool(fit.light_share[0] < FAINT)
        # It may be a faint ground state. A thermal one takes over only near the middle.
        if mirror is None or self.times[-1] < mirror.period / 3:
            return False
        at_quarter = np.interp(mirror.period / 4, self.times, fit.light_share)
        return bool(fit.light_share[0] < FAINT and at_quarter < 0.5)
