"""One model fitted over several ranges, and how well each of those fits does."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from xcorr.fitting import constants
from xcorr.fitting.model import Model
from xcorr.kernels.least_squares.problem import GROUP

M = TypeVar("M", bound=Model)


@dataclass(frozen=True, eq=False)
class Scan(Generic[M]):
    """Arrays over the ranges. A fit's weight is exp(-score / 2), which is 0 if it failed."""

    model: M
    firsts: np.ndarray
    parameters: np.ndarray
    root: np.ndarray  # the parameters' covariance is root @ root.T
    chi2: np.ndarray
    prior_chi2: np.ndarray
    dof: np.ndarray
    score: np.ndarray

    @property
    def energy_errors(self) -> np.ndarray:
        """Over (range, energy), from the curvature of chi2."""
        linear, link = self.model.exponentials.linear, self.model.exponentials.link
        slopes = link * np.exp(self.parameters[:, None, linear:])
        return np.sqrt(((slopes @ self.root[:, linear:]) ** 2).sum(axis=2))


def scan(model: M, firsts: np.ndarray, guesses: np.ndarray, penalty: float = 0.0) -> Scan[M]:
    """Fit from each of the points `firsts` on, keeping the best of eight minima.

    The `guesses` broadcast to (range, logarithm, 8). `penalty` is added to every score.
    """
    priors = model.exponentials
    white = model.white[None, :, None].repeat(GROUP, 2)
    found = model.minimise(firsts, white, guesses, constants.SCAN_TOLERANCE)
    lanes, rows = found.parameters.mT.copy(), np.arange(len(firsts))
    dispersion = model.whitening.dispersion
    cost = found.chi2 / dispersion + model.penalty(lanes)
    cost = np.where(found.remaining < constants.CONVERGED, np.fmin(cost, np.inf), np.inf)
    best = cost.argmin(axis=1)
    cost, parameters = cost[rows, best], lanes[rows, best]
    root = found.root[rows, ..., best]
    # A parameter counts as far as the data, and not its prior, has set it.
    determined = len(priors.width) - (root**2).sum(axis=2) @ priors.width**-2
    prior_chi2 = (((parameters - priors.centre) / priors.width) ** 2).sum(axis=1)
    counted = constants.PER_PARAMETER * determined + constants.PER_POINT_LEFT_OUT * firsts
    # Noisy weights spread chi2, but also let a choice gain more by chance: no discount for those.
    score = cost + counted * model.whitening.tails / dispersion + penalty
    return Scan(
        model=model,
        firsts=firsts,
        parameters=parameters,
        root=root,
        chi2=np.maximum(found.chi2[rows, best] - prior_chi2, 0),
        prior_chi2=prior_chi2,
        dof=len(model.white) - firsts - determined,
        score=np.fmin(score, np.inf),
    )
