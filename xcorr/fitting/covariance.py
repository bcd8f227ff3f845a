"""The weights of a correlated fit, from a covariance that is itself an estimate.

Each point is regressed on the points after it, and the residual is its independent noise.
With many samples it is regressed on all of them, which inverts the sample covariance. With few,
only on as many neighbours as improve the prediction of a new sample. Either way the residual
of the mean follows Student's distribution, and is scaled to a variance of one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from xcorr.fitting.constants import (
    AMPLE,
    FEWEST_SAMPLES,
    HELD_OUT,
    RANK_CLIFF,
    WIDEST_BAND,
)
from xcorr.resampling.constants import ASSUMED_SAMPLES

_INFINITE = 1e12  # degrees of freedom
_RIDGE = 1e-13  # rounding errors of a correlation matrix


@dataclass(frozen=True)
class Whitening:
    """A matrix that turns the points into nearly independent ones, each of variance one."""

    matrix: np.ndarray  # upper triangular
    neighbours: np.ndarray  # over (point, band): the later points that it is regressed on, or -1
    white_covariance: np.ndarray  # the identity if the band is full
    dispersion: float  # the variance of chi2 over that of the textbook distribution
    tails: float  # the dispersion that the noise of the weights alone would cause
    chance: float  # the mean square of the noise in an element of `white_covariance`
    widening: float  # of a replica's deviation, which knows nothing of the error of the weights
    covariance: np.ndarray
    freedom: float  # the degrees of freedom of `covariance`
    student: float  # on a variance, because the error is itself an estimate

    @property
    def band(self) -> int:
        return self.neighbours.shape[1]

    @cached_property
    def diagonals(self) -> int:
        """How many of `matrix` lie above the main one."""
        return int((self.neighbours.T - np.arange(len(self.matrix))).max(initial=0))

    @property
    def is_exact(self) -> bool:
        """Whether the covariance is taken as known, as the textbook does."""
        return self.freedom == _INFINITE

    def residual_moments(
        self, used: np.ndarray, absorbed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each of some fits, the mean of chi2, and the factor by which correlations spread it.

        `absorbed` are the matrices that take the whitened points that are `used` to their fit.
        """
        covariance = self.white_covariance * (used[..., None] & used[..., None, :])
        residual, points = covariance - absorbed @ covariance, used.sum(axis=-1)
        mean, parameters = np.linalg.trace(residual), np.linalg.trace(absorbed)
        spread = (residual * residual.mT).sum(axis=(-2, -1)) / mean - self.chance * mean
        spread = np.maximum(spread, mean / np.maximum(points - parameters, 1))
        # A fit takes most from the points whose weight has come out too large.
        return mean / (1 + (self.tails - 1) * parameters / points), spread

    def p_value(self, chi2: Any, mean: np.ndarray, spread: Any) -> np.ndarray:
        """The chance of a larger chi2, by Fisher's distribution with its mean and variance.

        That is Hotelling's test for a full band, and the textbook's for an exact covariance.
        """
        mean = np.where(np.greater(mean, 0.5 * spread), mean, np.nan)
        first = mean / spread
        second = 4 + (first + 2) / max(self.tails - 1, 1e-9)
        return special.fdtrc(first, second, chi2 / mean * second / (second - 2))

    @cached_property
    def _held_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Samples of the noise, and for each the whitening matrix from all the others.

        The samples themselves are not needed: for Gaussian noise, any rotation of them is as good.
        """
        correlation, errors = correlation_of(self.covariance)
        variances, vectors = np.linalg.eigh(correlation)
        count = int(self.freedom)
        root = (vectors * np.sqrt(variances.clip(0)))[:, -count:]
        random = np.random.default_rng(0).standard_normal((count, min(count, HELD_OUT)))
        samples = (root @ np.linalg.qr(random)[0][: root.shape[1]]).T
        ridge = _RIDGE * len(errors) * np.eye(len(errors))
        roots = np.array(
            [
                _banded_inverse_root(correlation - np.outer(x, x) + ridge, self.neighbours)
                for x in samples
            ]
        )
        return samples * errors, roots / errors / self.widening

    def variance_ratio(self, first: int, jacobian: np.ndarray, gradient: np.ndarray) -> float:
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
    cliffs = np.flatnonzero(spectrum[1:] < RANK_CLIFF * spectrum[:-1]) + 1
    samples = next((int(rank) + 1 for rank in cliffs if rank >= FEWEST_SAMPLES), ASSUMED_SAMPLES)
    return min(samples, replicas) if samples >= replicas - 1 else 1 / (1 / samples + 1 / replicas)


def _inflation(freedom: float, neighbours: np.ndarray) -> np.ndarray:
    """A new sample's residual variance over that of the samples that set the regression."""
    return freedom * (freedom - 1) / ((freedom - neighbours) * (freedom - neighbours - 1))


def _successors(size: int) -> np.ndarray:
    """For each point all the later ones, nearest first, and then -1."""
    later = np.add.outer(np.arange(size), np.arange(1, size))
    return np.where(later < size, later, -1)


def _neighbourhoods(correlation: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Cholesky factors for each point's neighbours, and then the point itself."""
    size, band = neighbours.shape
    padded = np.eye(size + band)
    padded[:size, :size] = correlation
    index = np.c_[np.where(neighbours < 0, size + np.arange(band), neighbours), np.arange(size)]
    return np.linalg.cholesky(padded[index[:, :, None], index[:, None, :]])


def _best_neighbours(correlation: np.ndarray, freedom: float, ranked: np.ndarray) -> np.ndarray:
    """As many of the `ranked` ones as give the least of Akaike's final prediction error."""
    ranked = ranked[:, : max(min(int(freedom / 3), int(freedom) - FEWEST_SAMPLES, WIDEST_BAND), 1)]
    parts = _neighbourhoods(correlation, ranked)[:, -1] ** 2
    left = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1]
    counts = np.minimum(np.arange(ranked.shape[1] + 1), (ranked >= 0).sum(axis=1)[:, None])
    return ranked[:, : np.log(left * _inflation(freedom, counts)).sum(axis=0).argmin()]


def _banded_inverse_root(correlation: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The upper triangular matrix that regresses each point on its neighbours."""
    size, band = neighbours.shape
    if band >= size - 1:
        return np.triu(np.linalg.inv(np.linalg.cholesky(correlation[::-1, ::-1]))[::-1, ::-1])
    matrix, points = np.zeros((size, size + 1)), np.arange(size)[:, None]
    rows = np.linalg.inv(_neighbourhoods(correlation, neighbours))[:, -1]
    matrix[points, np.c_[neighbours, points]] = rows
    return matrix[:, :size]


def whiten(covariance: np.ndarray, samples: float, ranked: np.ndarray | None = None) -> Whitening:
    """The weights for a mean of this many independent samples; infinity takes them as exact.

    `ranked` lists for each point the later ones that predict it, the best first, padded with -1.
    By default those are the nearest.
    """
    correlation, errors = correlation_of(covariance)
    size, freedom = len(errors), min(max(samples, FEWEST_SAMPLES) - 1, _INFINITE)
    correlation = correlation + _RIDGE * size * np.eye(size)
    neighbours = _successors(size)
    if freedom < AMPLE * size:
        neighbours = _best_neighbours(
            correlation, freedom, neighbours if ranked is None else ranked
        )
    root = _banded_inverse_root(correlation, neighbours)
    white_covariance = root @ correlation @ root.T
    counts = (neighbours >= 0).sum(axis=1)
    student = freedom - counts
    variances = _inflation(freedom, counts) * student / (student - 2)
    # Correlations beyond the band spread chi2, once their own noise is taken off.
    beyond = np.triu(root == 0)
    missed = 2 * (white_covariance[beyond] ** 2 - 1 / freedom).sum() / size
    # Each residual has Student's tails, and grows with those of the points that predict it.
    tails = 1 + np.mean((3 + 2 * counts) / np.maximum(student - 4, 1))
    return Whitening(
        matrix=np.ascontiguousarray(root / errors / np.sqrt(variances)[:, None]),
        neighbours=neighbours,
        white_covariance=white_covariance,
        dispersion=float(tails + max(missed, 0)),
        tails=float(tails),
        chance=2 * beyond.mean() / freedom,
        widening=float(np.sqrt(variances.mean())),
        covariance=covariance,
        freedom=freedom,
        student=freedom / (freedom - 2),
    )


def whiten_blocked(
    covariance: np.ndarray,
    blocks: float,
    unblocked: np.ndarray,
    samples: float,
    ranked: np.ndarray | None = None,
) -> Whitening:
    """For few blocks of many samples: weights from the samples, and errors from the blocks.

    Autocorrelation changes the size of the covariance far more than its shape.
    """
    if blocks - 1 >= AMPLE * len(covariance):
        return whiten(covariance, blocks, ranked)

    def whitened_by(weights: Whitening) -> np.ndarray:
        norms = np.sqrt(np.diag(weights.matrix @ weights.covariance @ weights.matrix.T))
        return weights.matrix @ covariance @ weights.matrix.T / norms / norms[:, None]

    growth = max(np.diag(whitened_by(whiten(unblocked, samples, ranked))).mean(), 1)
    weights = whiten(unblocked * growth, max(samples / growth, blocks), ranked)
    white_covariance, freedom = whitened_by(weights), max(blocks, FEWEST_SAMPLES) - 1
    spread = (white_covariance**2).sum() / np.trace(white_covariance) - np.trace(
        white_covariance
    ) / freedom
    return replace(
        weights,
        white_covariance=white_covariance,
        dispersion=max(weights.dispersion, spread),
        chance=1 / freedom,
        student=freedom / (freedom - 2),
    )
