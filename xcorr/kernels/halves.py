"""The average of a periodic correlator's two halves, C(t) and its image C(period - t)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_ALIKE = np.log(3)  # of two variances; up to here equal shares cost under a sixth in error


class Halves(NamedTuple):
    """For each time, the position of period - t, and the share of the average that it gets."""

    partners: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, period: int, present: ArrayLike = True) -> "Halves":
        """Equal shares, but none for a time without data, which `present` marks as false."""
        present = np.broadcast_to(present, times.shape)
        partners = np.searchsorted(times, period - times).clip(max=len(times) - 1)
        paired = (times[partners] == period - times) & present[partners]
        return cls(partners, paired * np.where(present, 0.5, 1.0))

    def by_noise(self, variance: np.ndarray, samples: float) -> "Halves":
        """With less weight on a half that is clearly the noisier, given each time's variance.

        Noisy weights would spoil the correlation of neighbouring times. So the logarithm of the
        variances' ratio is shrunk to zero as in James and Stein's estimate, by three of its errors.
        """
        with np.errstate(all="ignore"):
            excess = np.log(variance[self.partners] / variance)
            excess *= (1 - max(6 / np.sqrt(samples), _ALIKE) ** 2 / excess**2).clip(0)
            shares = 1 / (1 + np.exp(excess))
        return self._replace(
            shares=np.where((self.shares == 0.5) & np.isfinite(excess), shares, self.shares)
        )

    def average(self, values: np.ndarray, images: np.ndarray) -> np.ndarray:
        """Along the last axis. `images` are the values with the sign that the mirror gives them."""
        own = np.where(self.shares < 1, values, 0) * (1 - self.shares)
        return own + np.where(self.shares > 0, images[..., self.partners], 0) * self.shares
