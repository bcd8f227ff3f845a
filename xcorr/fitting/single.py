"""One model on one range: its errors, its p-value, and its fits to replicas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from xcorr.fitting.model import Model
from xcorr.fitting.scan import CONVERGED, Scan, shares
from xcorr.kernels.least_squares.minimise import GROUP, minimise


@dataclass(frozen=True, eq=False)
class Fit:
    """One model on one range. Its observables are, for each state, E and then A by channel."""

    scan: Scan
    row: int

    @property
    def model(self) -> Model:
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
    def dof(self) -> float:
        """The expected chi2: points less the parameters, as far as the data determines them."""
        white = self.model.window.whitening.matrix[self.first :, self.first :] @ self._jacobian
        return float(np.trace(self._leftover) - np.trace(self._response @ self._leftover @ white))

    @property
    def p_value(self) -> float:
        dof, spread = self.dof, self.model.window.whitening.dispersion
        return float(special.chdtrc(dof / spread, self.chi2 / spread)) if dof > 0.5 else np.nan

    @property
    def _leftover(self) -> np.ndarray:
        return self.model.window.whitening.leftover[self.first :, self.first :]

    @cached_property
    def _jacobian(self) -> np.ndarray:
        window, used = self.model.window, slice(self.first, None)
        return self.model.curve(self.parameters, window.time[used], window.channel[used])[1]

    @cached_property
    def _response(self) -> np.ndarray:
        """Of the parameters to the whitened data."""
        matrix, root = self.model.window.whitening.matrix, self.scan.root[self.row]
        return root @ (matrix[self.first :, self.first :] @ self._jacobian @ root).T

    def observables(self, parameters: np.ndarray, state: int) -> np.ndarray:
        energy = self.model.energies(parameters)[..., state, None]
        return np.concatenate([energy, self.model.amplitudes(parameters)[..., state, :]], axis=-1)

    def _gradients(self, state: int) -> np.ndarray:
        model, value = self.model, self.observables(self.parameters, state)
        channels, origin = model.window.channels, model.exponentials.origin[state]
        gradient = np.zeros((1 + channels, len(self.parameters)))
        slope = model.link[state] * np.exp(self.parameters[model.linear :])
        gradient[:, model.linear :] = np.outer([1, *(origin * value[1:])], slope)
        own = np.arange(channels)
        gradient[1 + own, state * channels + own] = np.exp(value[0] * origin)
        return gradient

    def response_of(self, state: int) -> np.ndarray:
        """Over (observable, point): how a state follows the whitened data."""
        return self._gradients(state) @ self._response

    def optimism(self, state: int) -> float:
        width = self.model.exponentials.width
        return self.model.window.whitening.optimism(
            self.first, self._jacobian * width, self._gradients(state)[0] * width
        )

    def variances(self, state: int, optimism: float = 1.0) -> np.ndarray:
        """From the curvature of chi2, with the noise's part of it put right.

        Weights that leave out distant correlations are inefficient, and must not be wrong too.
        """
        gradients = self._gradients(state)
        response = gradients @ self._response
        missed = optimism * (response @ self._leftover) - response
        return ((gradients @ self.scan.root[self.row]) ** 2).sum(1) + (missed * response).sum(1)

    def refit(self, white: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Parameters for whitened replicas over (replica, point), and which of them converged.

        A replica that does not, or that trades its ground state for a faint one, is given the
        linear response: leaving it out would break its pairing with other results.
        """
        model, count = self.model, len(white)
        groups = -(-count // GROUP)
        found = minimise(
            model.window.points,
            model.exponentials,
            firsts=np.full(groups, self.first),
            data=np.resize(white, (groups, GROUP, white.shape[1])).swapaxes(1, 2),
            guesses=self.parameters[model.linear :, None],
            tolerance=tolerance,
        )
        parameters = found.parameters.swapaxes(1, 2).reshape(groups * GROUP, -1)[:count]
        converged = found.remaining.ravel()[:count] < CONVERGED
        same = converged & (shares(model, parameters) > self.scan.share[self.row] / 3)
        shifts = (white - model.window.white)[~same, self.first :] @ self._response.T
        parameters[~same] = self.parameters + shifts
        return parameters, converged
