"""What the engine needs to know of a model."""

import abc
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xcorr.fitting.covariance import Whitening
from xcorr.kernels.least_squares.problem import Exponentials, Minima

# From a model and parameters over (..., parameter) to quantities over (..., observable), the main
# one first. It is differentiated with a complex step, so it must not take moduli or real parts.
Observe = Callable[[Any, np.ndarray], np.ndarray]


class Model(abc.ABC):
    """A function with priors, and the data to fit it to. A range leaves out the first points."""

    @property
    @abc.abstractmethod
    def exponentials(self) -> Exponentials:
        """The function at each point, and the priors."""

    @property
    @abc.abstractmethod
    def whitening(self) -> Whitening:
        """The weights of the points."""

    @property
    @abc.abstractmethod
    def white(self) -> np.ndarray:
        """The mean at each point, whitened."""

    def penalty(self, parameters: np.ndarray) -> ArrayLike:
        """What to add to the score for implausible parameters, which are over (..., parameter)."""
        return 0.0

    def is_same_minimum(self, parameters: np.ndarray, of_mean: np.ndarray) -> ArrayLike:
        """Whether each replica's terms still mean what they do in the fit to the mean."""
        return True

    def minimise(
        self, firsts: np.ndarray, data: np.ndarray, guesses: np.ndarray, tolerance: float
    ) -> Minima:
        """Run the compiled minimiser, which describes the arguments."""
        from xcorr.kernels.least_squares.exponentials import minimise  # numba is slow to import

        matrix, band = self.whitening.matrix, self.whitening.diagonals
        return minimise(self.exponentials, matrix, band, firsts, data, guesses, tolerance)
