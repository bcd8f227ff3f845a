"""One model on one range: its errors, its p-value, and its fits to replicas."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic

import numpy as np

from xcorr.fitting.constants import CONVERGED
from xcorr.fitting.model import Observe
from xcorr.fitting.scan import M, Scan
from xcorr.kernels.least_squares.problem import GROUP

_COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False)
class Fit(Generic[M]):
    """One row of a scan."""

    scan: Scan[M]
    row: int

    @property
    def model(self) -> M:
        return self.scan.model

    @property
    def first(self) -> int:
        return int(self.scan.firsts[self.row])

    @property
    def parameters(self) -> np.ndarray:
        return self.scan.parameters[self.row]

    @property
    def chi2(self) -> float:
        return float(self.scan.chi2[self.row])

    @property
    def score(self) -> float:
        return float(self.scan.score[self.row])

    @property
    def dof(self) -> float:
        """The expected chi2: points less the parameters, as far as the data determines them."""
        return float(self._moments[0])

    @property
    def p_value(self) -> float:
        return float(self.model.whitening.p_value(self.chi2, *self._moments))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        absorbed = self.white_jacobian @ self.response
        return self.model.whitening.residual_moments(self.first, absorbed)

    @property
    def _white_covariance(self) -> np.ndarray:
        return self.model.whitening.white_covariance[self.first :, self.first :]

    @cached_property
    def _jacobian(self) -> np.ndarray:
        return self.model.exponentials.curve(self.parameters)[1][self.first :]

    @cached_property
    def white_jacobian(self) -> np.ndarray:
        return self.model.whitening.matrix[self.first :, self.first :] @ self._jacobian

    @cached_property
    def response(self) -> np.ndarray:
        """Over (parameter, point): the derivative of the minimum by the whitened data."""
        root = self.scan.root[self.row]
        return root @ (self.white_jacobian @ root).T

    def gradients(self, observe: Observe) -> np.ndarray:
        """Over (observable, parameter)."""
        steps = 1j * _COMPLEX_STEP * np.eye(len(self.parameters))
        return observe(self.model, self.parameters + steps).imag.T / _COMPLEX_STEP

    def variance_ratio(self, gradient: np.ndarray) -> float:
        """The true variance of a quantity over the one that the weights claim."""
        width = self.model.exponentials.width
        return self.model.whitening.variance_ratio(
            self.first, self._jacobian * width, gradient * width
        )

    def variances(self, gradients: np.ndarray, ratio: float) -> np.ndarray:
        """From the curvature of chi2, with its statistical part corrected and times `ratio`.

        Weights that leave out distant correlations are inefficient, and must not be wrong too.
        """
        response = gradients @ self.response
        missed = ratio * (response @ self._white_covariance) - response
        return ((gradients @ self.scan.root[self.row]) ** 2).sum(1) + (missed * response).sum(1)

    def refit(self, white: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Parameters for whitened replicas over (replica, point), and which of them converged.

        A replica that does not, or that finds another minimum, is given the
        linear response: leaving it out would break its pairing with other results.
        """
        model, count = self.model, len(white)
        groups = -(-count // GROUP)
        data = np.resize(white, (groups, GROUP, white.shape[1])).swapaxes(1, 2)
        guesses = self.parameters[model.exponentials.linear :, None]
        found = model.minimise(np.full(groups, self.first), data, guesses, tolerance)
        parameters = found.parameters.swapaxes(1, 2).reshape(groups * GROUP, -1)[:count]
        converged = found.remaining.ravel()[:count] < CONVERGED
        same = converged & np.asarray(model.is_same_minimum(parameters, self.parameters))
        shifts = (white - model.white)[~same, self.first :] @ self.response.T
        parameters[~same] = self.parameters + shifts
        return parameters, converged
