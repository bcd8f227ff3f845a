"""The mean of a correlator matrix, with what is needed to tell its signal from its noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.variational.constants import DOUBLE_ROUNDING, FEWEST_MEASUREMENTS, SIGNIFICANT


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    return (matrices + adjoint(matrices)) / 2


def diagonal_of(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("...ii->...i", matrices).real


def error_of(deviations: np.ndarray) -> np.ndarray:
    return np.linalg.norm(deviations, axis=0)


@dataclass(frozen=True)
class NoisyMatrix:
    """A Hermitian mean over (time, sink, source), and its fluctuations.

    The squares of `deviations`, over (draw, time, sink, source), add up to the variance of the
    mean. They come from `independent` measurements. Exact data has no draws.
    """

    mean: np.ndarray
    deviations: np.ndarray
    independent: float
    rounding: float = DOUBLE_ROUNDING

    def mapped(self, linear: Callable[[np.ndarray], np.ndarray]) -> "NoisyMatrix":
        return replace(self, mean=linear(self.mean), deviations=linear(self.deviations))

    def minus(self, time: int | None) -> "NoisyMatrix":
        """C(t) - C(time), which has no constant term. With None it is C(t) itself."""
        return self if time is None else self.mapped(lambda own: own - own[..., [time], :, :])

    def threshold(self, errors: float = SIGNIFICANT, among: int = 1) -> float:
        """Estimated errors that are as rare, in one `among` many tests, as so many true ones."""
        if not len(self.deviations):
            return errors
        return float(
            -stdtrit(max(self.independent, FEWEST_MEASUREMENTS) - 1, ndtr(-errors) / among)
        )

    def between(self, vectors: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        """V^H C(time) V and its deviations, of which the last stands for rounding errors."""
        left = adjoint(vectors)
        rounding = self.rounding * abs(left) @ abs(self.mean[time]) @ abs(vectors)
        deviations = np.concatenate([left @ self.deviations[:, time] @ vectors, rounding[None]])
        return left @ self.mean[time] @ vectors, deviations

    def along(self, vectors: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        """v^H C(time) v for each of the `vectors`, and its deviations."""
        mean, deviations = self.between(vectors, time)
        return diagonal_of(mean), diagonal_of(deviations)

    def has_signal(self, vectors: np.ndarray, time: int) -> np.ndarray:
        """For each of the `vectors`, whether v^H C(time) v differs significantly from zero."""
        sizes, deviations = self.along(vectors, time)
        return abs(sizes) > self.threshold() * error_of(deviations)
