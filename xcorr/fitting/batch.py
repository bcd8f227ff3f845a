"""Several fits of one model at once: their errors, their p-values, and their fits to replicas."""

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
class Batch(Generic[M]):
    """Some `rows` of a scan. Arrays start with (fit,), and are zero at points outside a range."""

    scan: Scan[M]
    rows: list[int]

    @cached_property
    def parameters(self) -> np.ndarray:
        return self.scan.parameters[self.rows]

    @cached_property
    def _in_range(self) -> np.ndarray:
        return np.arange(len(self.scan.model.white)) >= self.scan.firsts[self.rows, None]

    @cached_property
    def jacobian(self) -> np.ndarray:
        """Over (fit, point, parameter)."""
        jacobian = self.scan.model.exponentials.curve(self.parameters)[1]
        return np.where(self._in_range[..., None], jacobian, 0)

    @cached_property
    def white_jacobian(self) -> np.ndarray:
        return self.scan.model.whitening.matrix @ self.jacobian * self._in_range[..., None]

    @cached_property
    def response(self) -> np.ndarray:
        """Over (fit, parameter, point): the derivative of the minimum by the whitened data."""
        root = self.scan.root[self.rows]
        return root @ (self.white_jacobian @ root).mT

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The expected chi2, and the factor by which correlations spread it."""
        absorbed = self.white_jacobian @ self.response
        return self.scan.model.whitening.residual_moments(self._in_range, absorbed)

    def observed(self, observe: Observe) -> tuple[np.ndarray, np.ndarray]:
        """Values over (fit, observable), and their gradients over (fit, observable, parameter)."""
        steps = 1j * _COMPLEX_STEP * np.eye(self.parameters.shape[1])
        moved = observe(self.scan.model, self.parameters[:, None] + steps)
        return moved[:, 0].real, moved.imag.mT / _COMPLEX_STEP

    def variances(self, gradients: np.ndarray, ratio: float) -> np.ndarray:
        """From the curvature of chi2, with its statistical part corrected and times `ratio`.

        Weights that leave out distant correlations are inefficient, and must not be wrong too.
        """
        response = gradients @ self.response
        missed = ratio * (response @ self.scan.model.whitening.white_covariance) - response
        return ((gradients @ self.scan.root[self.rows]) ** 2).sum(-1) + (missed * response).sum(-1)

    def refit(
        self, white: np.ndarray, chosen: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit whitened replicas, which are over (replica, point), in the `chosen` fits.

        Gives parameters over (fit, replica, parameter), and whether each has converged.
        """
        model, count, fits = self.scan.model, len(white), int(chosen.sum())
        groups, linear = -(-count // GROUP), model.exponentials.linear
        lanes = white[np.arange(groups * GROUP) % count].reshape(groups, GROUP, -1).mT
        # The linear response is close to the minimum, and saves most of the iterations.
        guesses = self.response[chosen, None, linear:] @ (lanes - model.white[:, None])
        guesses += self.parameters[chosen, None, linear:, None]
        firsts = self.scan.firsts[self.rows][chosen].repeat(groups)
        found = model.minimise(firsts, lanes, guesses.reshape(fits * groups, -1, GROUP), tolerance)
        parameters = found.parameters.mT.reshape(fits, groups * GROUP, -1)[:, :count]
        return parameters, found.remaining.reshape(fits, -1)[:, :count] < CONVERGED
