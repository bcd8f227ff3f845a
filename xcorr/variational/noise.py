"""The mean of a correlator matrix, with what is needed to tell its signal from its noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from xcorr.kernels.lanczos.pencils import adjoint

SIGNIFICANT = 4.0  # errors; a large matrix has a thousand pairs of levels to test

_DOUBLE_ROUNDING = 1e-12


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    return (matrices + adjoint(matrices)) / 2


def above(values: np.ndarray, baseline: int | None) -> np.ndarray:
    """Matrices over (..., time, sink, source), less those at the time `baseline`."""
    return values if baseline is None else values - values[..., [baseline], :, :]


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
    rounding: float = _DOUBLE_ROUNDING

    def mapped(self, linear: Callable[[np.ndarray], np.ndarray]) -> "NoisyMatrix":
        return replace(self, mean=linear(self.mean), deviations=linear(self.deviations))

    def above(self, baseline: int | None) -> "NoisyMatrix":
        return self.mapped(lambda values: above(values, baseline))

    def beyond_chance(self, errors: float = SIGNIFICANT) -> float:
        """How many estimated errors are as rare as this many true ones.

        With a handful of samples that would be more than any signal has, so it stops at ten.
        """
        if not len(self.deviations):
            return errors
        return float(-stdtrit(max(self.independent, 10) - 1, ndtr(-errors)))

    def between(self, vectors: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrix in the basis of `vectors`, and its deviations. The last is its rounding."""
        left = adjoint(vectors)
        rounding = self.rounding * abs(left) @ abs(self.mean[time]) @ abs(vectors)
        deviations = np.concatenate([left @ self.deviations[:, time] @ vectors, rounding[None]])
        return left @ self.mean[time] @ vectors, deviations

    def along(self, vectors: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        """The diagonal of `between`."""
        mean, deviations = self.between(vectors, time)
        return diagonal_of(mean), diagonal_of(deviations)
