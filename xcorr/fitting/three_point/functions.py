"""A three-point function beside its two-point functions, and the ratio of the three."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xcorr.fitting.two_point.constants import CLEAR

INITIAL, FINAL, THREE_POINT = 0, 1, 2  # the rows of an array of functions; the last has several


def has_one_side(values: np.ndarray) -> bool:
    """Whether the initial and the final states are the same, as their two-point functions are."""
    return np.array_equal(values[..., INITIAL, :], values[..., FINAL, :], equal_nan=True)


def ratio(values: np.ndarray, separations: np.ndarray) -> np.ndarray:
    """Over (..., separation, insertion from 0), from `values` over (..., function, time from 0).

    It is C3 / Cf(T) times the root of Ci(T - tau) Cf(tau) Cf(T) / (Cf(T - tau) Ci(tau) Ci(T)).
    """
    sink, tau = separations[:, None], np.arange(separations.max() + 1)
    with np.errstate(all="ignore"):
        found = values[..., THREE_POINT:, tau] / values[..., FINAL, sink]
        if not has_one_side(values):
            root = np.sqrt(values[..., FINAL, :] / values[..., INITIAL, :])
            ends = root[..., None, tau] / root[..., sink - tau]
            found = found * root[..., sink] * np.where(2 * tau == sink, 1, ends)
    return np.where(np.isfinite(found) & (tau <= sink), found, np.nan)


@dataclass(frozen=True)
class Functions:
    """Means over (function, time from 0), which are NaN where nothing was measured.

    The outer products of `deviations`, over (row, function, time), sum to their covariance, which
    rests on `samples` independent blocks. `unblocked` are those of single samples, if the blocks
    are longer. `times` are those that each two-point function is labelled with.
    """

    mean: np.ndarray
    deviations: np.ndarray
    samples: float
    separations: np.ndarray
    times: tuple[np.ndarray, ...]
    unblocked: np.ndarray | None = None

    @cached_property
    def error(self) -> np.ndarray:
        return np.linalg.norm(self.deviations, axis=0)

    @property
    def shared_noise(self) -> float:
        """The squared correlation of the two-point functions, at a typical time with a signal."""
        sides = slice(INITIAL, FINAL + 1)
        clear = (np.abs(self.mean[sides]) > CLEAR * self.error[sides]).all(axis=0)
        correlation = (self.deviations[:, sides, clear] / self.error[sides, clear]).prod(axis=1)
        return float(np.median(correlation.sum(axis=0) ** 2)) if clear.any() else 1.0
