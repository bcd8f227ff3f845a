"""The weights of a correlated fit, from a covariance that is itself an estimate.

Each point is regressed on the points after it, and what is left over is its independent noise.
With many samples it is regressed on all of them, which inverts the sample covariance. With few,
only on as many neighbours as improve the prediction of a new sample. Either way the leftover
of the mean follows Student's distribution, and is scaled to a variance of one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

_AMPLE = 6  # samples for each point; estimating every correlation then costs under 10% in error
_RIDGE = 1e-13  # rounding errors of a correlation matrix
_HELD_OUT = 32
_ASSUMED_SAMPLES = 100  # behind bootstrap replicas that do not show their number
FEWEST_SAMPLES = 6  # below this Student's distribution has no variance to scale by


@dataclass(frozen=True)
class Whitening:
    matrix: np.ndarray  # upper triangular
    band: int  # the neighbours that a point is regressed on
    leftover: np.ndarray  # the covariance of the whitened points: the identity for a full band
    dispersion: float  # the variance of chi2 over that of the textbook distribution
    widening: float  # of a replica's deviation, which knows nothing of the error of the weights
    covariance: np.ndarray
    freedom: float
    student: float  # on a variance, because the error is itself an estimate

    @cached_property
    def _held_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Samples of the noise, and for each the whitening matrix from all the others.

        The samples themselves are not needed: for Gaussian noise, any rotation of them is as good.
        """
        correlation, errors = correlation_of(self.covariance)
        variances, vectors = np.linalg.eigh(correlation)
        count = int(self.freedom)
        root = (vectors * np.sqrt(variances.clip(0)))[:, -count:]
        random = np.random.default_rng(0).standard_normal((count, min(count, _HELD_OUT)))
        samples = (root @ np.linalg.qr(random)[0][: root.shape[1]]).T
        ridge = _RIDGE * len(errors) * np.eye(len(errors))
        roots = np.array(
            [_banded_inverse_root(correlation - np.outer(x, x) + ridge, self.band) for x in samples]
        )
        return samples * errors, roots / errors / self.widening

    def optimism(self, first: int, jacobian: np.ndarray, gradient: np.ndarray) -> float:
        """The true variance from the noise of a fitted quantity, over the one that it claims.

        A band of weights is tuned to the very noise that it is then tested on, in a way that no
        formula covers. So each of some samples is fitted with weights that have not seen it.
        `jacobian` and the quantity's `gradient` are by parameters in units of their priors.
        """
        if self.band >= len(self.matrix) - 1:
            return self.student
        samples, matrices = self._held_out
        responses = []
        for matrix in (matrices[:, first:, first:], self.matrix[None, first:, first:]):
            design = matrix @ jacobian
            priors = np.broadcast_to(np.eye(len(gradient)), (len(matrix), *2 * gradient.shape))
            q, r = np.linalg.qr(np.concatenate([design, priors], axis=1))
            pull = q[:, : len(jacobian)] @ np.linalg.solve(r.swapaxes(1, 2), gradient[:, None])
            responses.append((pull * (matrix @ samples[:, first:, None])).sum(axis=(1, 2)))
        unseen, seen = np.square(responses).sum(axis=1)
        return max(self.student * unseen / seen / self.widening**2, 1.0)


def correlation_of(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    errors = np.sqrt(np.diag(covariance))
    return covariance / errors / errors[:, None], errors


def samples_behind(covariance: np.ndarray, replicas: int) -> float:
    """How many samples a covariance from bootstrap replicas is worth. Few show in its rank."""
    noisy = np.flatnonzero(np.diag(covariance) > 0)
    correlation = correlation_of(covariance[np.ix_(noisy, noisy)])[0]
    distinct = ~np.tril(np.abs(correlation) > 1 - 1e-12, -1).any(axis=1)  # as after symmetrising
    spectrum = np.linalg.eigvalsh(correlation[np.ix_(distinct, distinct)])[::-1].clip(1e-16)
    cliffs = np.flatnonzero(spectrum[1:] < 1e-5 * spectrum[:-1]) + 1
    samples = next((int(rank) + 1 for rank in cliffs if rank >= FEWEST_SAMPLES), _ASSUMED_SAMPLES)
    return min(samples, replicas) if samples >= replicas - 1 else 1 / (1 / samples + 1 / replicas)


def _inflation(freedom: float, neighbours: np.ndarray) -> np.ndarray:
    """A new sample's leftover variance over that of the samples that set the regression."""
    return freedom * (freedom - 1) / ((freedom - neighbours) * (freedom - neighbours - 1))


def _neighbourhoods(correlation: np.ndarray, band: int) -> np.ndarray:
    """Cholesky factors for each point's neighbours, nearest first, and then the point itself."""
    size = len(correlation)
    padded = np.eye(size + band)
    padded[:size, :size] = correlation
    index = np.arange(size)[:, None] + np.roll(np.arange(band + 1), -1)
    return np.linalg.cholesky(padded[index[:, :, None], index[:, None, :]])


def _best_band(correlation: np.ndarray, freedom: float) -> int:
    """Akaike's final prediction error, summed over the points."""
    size = len(correlation)
    widest = max(min(size - 1, int(freedom / 3), int(freedom) - FEWEST_SAMPLES, 40), 1)
    parts = _neighbourhoods(correlation, widest)[:, -1] ** 2
    left = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1]
    neighbours = np.minimum(np.arange(widest + 1), np.arange(size)[::-1, None])
    return int(np.log(left * _inflation(freedom, neighbours)).sum(axis=0).argmin())


def _banded_inverse_root(correlation: np.ndarray, band: int) -> np.ndarray:
    size = len(correlation)
    if band >= size - 1:
        return np.triu(np.linalg.inv(np.linalg.cholesky(correlation[::-1, ::-1]))[::-1, ::-1])
    rows = np.roll(np.linalg.inv(_neighbourhoods(correlation, band))[:, -1], 1, axis=1)
    matrix, points = np.zeros((size, size + band)), np.arange(size)[:, None]
    matrix[points, points + np.arange(band + 1)] = rows
    return matrix[:, :size]


def whiten(covariance: np.ndarray, samples: float) -> Whitening:
    """The weights for a mean of this many independent samples; infinity takes them as exact."""
    correlation, errors = correlation_of(covariance)
    size, freedom = len(errors), min(max(samples, FEWEST_SAMPLES) - 1, 1e12)
    correlation = correlation + _RIDGE * size * np.eye(size)
    band = size - 1 if freedom >= _AMPLE * size else _best_band(correlation, freedom)
    root = _banded_inverse_root(correlation, band)
    leftover = root @ correlation @ root.T
    neighbours = np.minimum(band, np.arange(size)[::-1])
    student = freedom - neighbours
    variances = _inflation(freedom, neighbours) * student / (student - 2)
    # Correlations beyond the band spread chi2, once their own noise is taken off.
    beyond = np.triu(np.ones((size, size), bool), band + 1)
    missed = 2 * (leftover[beyond] ** 2 - 1 / freedom).sum() / size
    tails = np.mean((student - 1) / np.maximum(student - 4, 1))
    return Whitening(
        matrix=np.ascontiguousarray(root / errors / np.sqrt(variances)[:, None]),
        band=band,
        leftover=leftover,
        dispersion=float(tails + max(missed, 0)),
        widening=float(np.sqrt(variances.mean())),
        covariance=covariance,
        freedom=freedom,
        student=freedom / (freedom - 2),
    )


def whiten_blocked(
    covariance: np.ndarray, blocks: float, unblocked: np.ndarray, samples: float
) -> Whitening:
    """For few blocks of many samples: weights from the samples, and errors from the blocks.

    Autocorrelation changes the size of the covariance far more than its shape.
    """
    if blocks - 1 >= _AMPLE * len(covariance):
        return whiten(covariance, blocks)

    def leftover_of(weights: Whitening) -> np.ndarray:
        norms = np.sqrt(np.diag(weights.matrix @ weights.covariance @ weights.matrix.T))
        return weights.matrix @ covariance @ weights.matrix.T / norms / norms[:, None]

    growth = max(np.diag(leftover_of(whiten(unblocked, samples))).mean(), 1)
    weights = whiten(unblocked * growth, max(samples / growth, blocks))
    leftover, freedom = leftover_of(weights), max(blocks, FEWEST_SAMPLES) - 1
    spread = (leftover**2).sum() / np.trace(leftover) - np.trace(leftover) / freedom
    return replace(
        weights,
        leftover=leftover,
        dispersion=max(weights.dispersion, spread),
        student=freedom / (freedom - 2),
    )
