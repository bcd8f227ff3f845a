"""A sum of exponentials with Gaussian priors, as the minimiser takes it.

The parameters are the linear ones, such as amplitudes, and then the logarithms of the gaps.
"""

from typing import NamedTuple

import numpy as np

GROUP = 8  # fits that run side by side: the width of the lanes


class Shapes(NamedTuple):
    """Functions of two energies, `factor` * exp(-E u - F v), over (shape, point).

    The times u and v are `offsets` over (shape, 2) plus whole `steps` over (shape, 2, point).
    """

    factor: np.ndarray
    offsets: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, factor: np.ndarray, u: np.ndarray, v: np.ndarray | float = 0) -> "Shapes":
        """From arrays over (shape, point). Within a shape, times differ by whole numbers."""
        times = np.stack(np.broadcast_arrays(u, v, factor)[:2], axis=1).astype(float)
        used = (factor != 0)[:, None]
        offsets = np.where(used.any(axis=2), times.min(axis=2, where=used, initial=np.inf), 0)
        steps = np.where(used, np.rint(times - offsets[..., None]), 0).astype(np.int64)
        return cls(np.array(factor, float, order="C"), offsets, np.ascontiguousarray(steps))


class Exponentials(NamedTuple):
    """A sum of `parts`, each a linear parameter times a shape.

    A row of `parts` holds the positions of the parameter, the shape, and its two energies. The
    energies are ``link @ exp(logarithms)``. `centre` and `width` are the priors of all parameters.
    """

    shapes: Shapes
    parts: np.ndarray
    link: np.ndarray
    centre: np.ndarray
    width: np.ndarray

    @property
    def linear(self) -> int:
        return len(self.centre) - self.link.shape[1]

    def energies(self, parameters: np.ndarray) -> np.ndarray:
        """Over (..., energy), from parameters over (..., parameter)."""
        gaps = np.exp(parameters[..., self.linear :])
        rows = gaps.reshape(-1, gaps.shape[-1])  # one product is far quicker than a stack of them
        return (rows @ self.link.T).reshape(*gaps.shape[:-1], len(self.link))

    def curve(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum over (..., point), and its Jacobian over (..., point, parameter)."""
        owner, shape, pair = self.parts[:, 0], self.parts[:, 1], self.parts[:, 2:]
        times = self.shapes.offsets[shape, :, None] + self.shapes.steps[shape]
        gaps = np.exp(parameters[..., None, self.linear :])
        # Over (part, point, gap): how the exponent depends on each gap.
        lengths = times.mT @ self.link[pair]
        parts = self.shapes.factor[shape] * np.exp(-np.tensordot(gaps[..., 0, :], lengths, (-1, 2)))
        by_linear = parts.mT @ (owner[:, None] == np.arange(self.linear))
        parts *= parameters[..., owner, None]
        by_gap = (parts.mT[..., None, :] @ lengths.swapaxes(0, 1))[..., 0, :]
        return parts.sum(axis=-2), np.concatenate([by_linear, -by_gap * gaps], axis=-1)


class Minima(NamedTuple):
    """Lanes for each group of fits. The parameters' covariance is root @ root.T."""

    parameters: np.ndarray
    chi2: np.ndarray
    remaining: np.ndarray  # what a Gauss-Newton step still expects to take off chi2
    root: np.ndarray
