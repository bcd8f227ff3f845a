"""How a level couples to the original operators."""

from dataclasses import dataclass

import numpy as np

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.variational.constants import CLEAR, LEAST_DELAY
from xcorr.variational.levels import Levels, Times
from xcorr.variational.noise import NoisyMatrix, diagonal_of, error_of
from xcorr.variational.projection import columns_of, regularised_inverse


@dataclass(frozen=True)
class Couplings:
    """A level's overlaps Z, divided by v^H Z, the root of its rotated correlator's amplitude.

    They are C v / (v^H C v) at the later of `times`, less what the other levels in v add to that.
    That correction is first-order perturbation theory in the GEVP of the two `times`.
    """

    times: Times
    baseline: int | None
    vector: np.ndarray
    from_early: np.ndarray
    from_late: np.ndarray
    over_norm: np.ndarray

    @classmethod
    def at(cls, matrix: NoisyMatrix, levels: Levels, level: int, times: Times) -> "Couplings":
        (early, d_early), (late, d_late) = (matrix.between(levels.vectors, t) for t in times)
        early, late = diagonal_of(early), diagonal_of(late)
        alive = early > matrix.threshold() * error_of(diagonal_of(d_early))
        alive[level] = False
        ratios, vectors = late[alive].clip(0) / early[alive], levels.vectors[:, alive]
        noise = error_of(d_late[:, alive, level] - ratios * d_early[:, alive, level])
        inverse = regularised_inverse(
            late[level] - ratios * early[level], noise * np.sqrt(early[level] / early[alive])
        )
        images = matrix.mean[levels.times[0].metric] @ levels.vectors
        duals = np.linalg.solve(adjoint(images) @ levels.vectors, adjoint(images))[alive].conj().T
        return cls(
            times=times,
            baseline=levels.baseline,
            vector=levels.vectors[:, level],
            from_early=-(duals * ratios * inverse) @ adjoint(vectors),
            from_late=(duals * inverse) @ adjoint(vectors),
            over_norm=np.eye(len(duals)) - duals @ adjoint(vectors),
        )

    def columns(self, values: np.ndarray) -> np.ndarray:
        """C v at the two times, from values over (..., time, sink, source)."""
        columns = columns_of(values[..., list(self.times), :, :], self.vector)
        if self.baseline is None:
            return columns
        return columns - columns_of(values[..., [self.baseline], :, :], self.vector)

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        """The couplings over (..., operator), from the `columns` of the mean or of replicas."""
        early, late = np.moveaxis(columns, -2, 0)
        norm = (late @ self.vector.conj()).real[..., None]
        return early @ self.from_early.T + late @ self.from_late.T + late @ self.over_norm.T / norm


def couplings_of(
    matrix: NoisyMatrix, levels: Levels, level: int, length: int
) -> tuple[Couplings, np.ndarray]:
    """A level's couplings within the first `length` times, and their systematic error.

    Other states shift an energy at second order in their share of the vector, but an overlap at
    first order. So overlaps are taken later than the vector, and the change is part of their error.
    """
    own, vector, mean = levels.latest(level), levels.vectors[:, [level]], matrix.mean
    matrix = matrix.minus(levels.baseline)
    delay = min(max(own.diagonal - own.metric, LEAST_DELAY), length - 1 - own.diagonal)
    while delay > 1:
        size, deviations = matrix.along(vector, own.diagonal + delay)
        if size > CLEAR * error_of(deviations):
            break
        delay -= 1
    first, last = (
        Couplings.at(matrix, levels, level, Times(own.metric + shift, own.diagonal + shift))
        for shift in (0, max(delay, 0))
    )
    return last, last(last.columns(mean)) - first(first.columns(mean))
