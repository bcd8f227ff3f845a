"""One level's correlator, with the uncertainty of its vector in it."""

from dataclasses import dataclass

import numpy as np

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.variational.levels import NEVER, Levels
from xcorr.variational.noise import NoisyMatrix, diagonal_of, error_of


def columns_of(values: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """C v for the Hermitian part of `values`, over (..., sink, source)."""
    return (values @ vector + (vector.conj() @ values).conj()) / 2


def regularised_inverse(gap: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The 1 / `gap` of perturbation theory, kept finite for levels that are equal within noise."""
    scale = np.hypot(gap, noise)
    scale[scale == 0] = np.inf
    return gap / scale / scale


@dataclass(frozen=True)
class Projection:
    """v^H C v for one level, where v follows each sample or replica to first order.

    `centre` is C v for the mean. A change dC moves v by the sum over t of `response[t]` @ dC(t) v,
    and the correlator by that times `lever`: the centre without any vacuum term, whose change is a
    mere constant, but can be larger than the whole signal.

    A GEVP vector makes the most of the noise that it was found in. `overfit` is the share by which
    the correlator falls further in each time step on held-out samples: when each is projected on
    the vector of all the others. The truth lies halfway, so the energy is low by half of it.
    """

    vector: np.ndarray
    response: np.ndarray
    centre: np.ndarray
    lever: np.ndarray
    overfit: float

    @classmethod
    def of(cls, matrix: NoisyMatrix, levels: Levels, level: int) -> "Projection":
        vectors, vector = levels.vectors, levels.vectors[:, level]
        sizes = diagonal_of(adjoint(vectors) @ matrix.mean @ vectors)
        others = np.delete(np.arange(len(levels)), level)
        others = others[levels.step[others, level] != NEVER]
        metric, diagonal = np.array(levels.times)[levels.step[others, level]].T
        # Over (other level, time): what picks each pair's two times out of a correlator.
        early, late = np.eye(len(sizes))[[metric, diagonal]]
        if levels.baseline is not None:
            for picks in (early, late):
                picks[levels.step[others, level] >= levels.subtracted_from, levels.baseline] -= 1
        solved, own = ~levels.faded[others, level], early @ sizes[:, level]
        ratios = np.divide(late @ sizes[:, level], own, np.zeros(len(own)), where=solved)
        # The weights of C(late) - ratio C(early), in which each pair's element is zero.
        zeroed = (late - ratios[:, None] * early).T
        vectors, sizes = vectors[:, others], sizes[:, others]
        noise = error_of((matrix.deviations @ vector @ vectors.conj() * zeroed).sum(axis=1))
        balance = np.divide((early.T * sizes).sum(axis=0), own, np.zeros(len(own)), where=solved)
        inverse = regularised_inverse((zeroed * sizes).sum(axis=0), noise * abs(balance) ** 0.5)
        response = (vectors * (-zeroed * inverse)[:, None]) @ adjoint(vectors)
        gains = np.divide(-2 * noise**2 * inverse, own * ratios, 0 * own, where=ratios != 0)
        centre = matrix.mean @ vector
        lever = centre if levels.subtracted_from else centre - centre[levels.baseline]
        return cls(vector, response, centre, lever, gains @ (1 / (diagonal - metric)))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The correlator, from samples or replicas over (..., time, sink, source).

        It is linear in them, so it may be blocked, weighted and resampled like any correlator.
        Its mean is that of the fixed vector.
        """
        columns = columns_of(values, self.vector)
        shifts = np.tensordot(columns - self.centre, self.response, ([-2, -1], [0, 2]))
        return (columns @ self.vector.conj() + 2 * shifts @ adjoint(self.lever)).real


def length_before_leakage(matrix: NoisyMatrix, levels: Levels, level: int) -> int:
    """How many times come before lower levels leak into this one's correlator beyond its noise.

    They fall more slowly, so whatever is left of them in the vector takes over in the end.
    `matrix` has the levels' baseline subtracted, since a constant is for the fit to describe.
    """
    vectors, cut = levels.vectors[:, : level + 1], matrix.threshold()
    for time in range(levels.latest(level).diagonal + 1, len(matrix.mean) * (level > 0)):
        mean, deviations = matrix.between(vectors, time)
        sizes, errors = diagonal_of(mean), error_of(deviations)
        seen = (abs(mean[-1]) > cut * errors[-1]) & (sizes > cut * diagonal_of(errors))
        seen[-1] = False
        if (abs(mean[-1, seen]) ** 2 / sizes[seen]).sum() > errors[-1, -1]:
            return time
    return len(matrix.mean)
