"""What a solver is asked, and what it answers."""

from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    """The pencils H(dt) v = x H(0) v with H_ij(t) = C(t + (i + j) delta), for n = 1 to n_max."""

    n_max: int
    dt: int = 1
    delta: int = 1
    dense: bool = False

    def times(self, n: int | None = None) -> int:
        """How many times, from the first, step n reaches over."""
        return self.dt + 2 * ((self.n_max if n is None else n) - 1) * self.delta + 1

    def terms(self) -> np.ndarray:
        """For each step, how many times it reaches over that are a multiple of dt."""
        return (self.times(1) - 1 + 2 * self.delta * np.arange(self.n_max)) // self.dt + 1

    def reach(self, times: int) -> int:
        """The largest n that so many times allow."""
        return max((times - 1 - self.dt) // (2 * self.delta) + 1, 0)


class Rule(NamedTuple):
    """Which real eigenvalues x in (0, 1), with weight w, count as states. Rows are steps n.

    One is accepted if its term u[j] = w x^j of the correlator is `significant`, if w has the sign
    that `signs` asks of the next state (0 allows both), and if no real eigenvalue of the problem
    without its first row and column is within `separation`. `carry[j]` is the share of the noise
    at j - 1 that persists at j, and `precision[n - 1, j]` the inverse variance of the rest.
    """

    precision: np.ndarray
    carry: np.ndarray
    signs: np.ndarray
    separation: float = 0.0

    @classmethod
    def weight_cut(cls, cut: float, n_max: int, states: int) -> "Rule":
        """Accept weights of at least `cut` in size; a cut of 0 is the paper's rule."""
        precision = np.full((n_max, 1), max(cut, 1e-154) ** -2 if cut else np.inf)
        return cls(precision, np.zeros(1), np.zeros((n_max, states)))

    def sensitivity(self, n: int | np.ndarray, x: np.ndarray) -> np.ndarray:
        """The sum of precision[n - 1, j] |u[j] - carry[j] u[j - 1]|^2, for a weight of 1."""
        terms = self.precision[n - 1, 1:] * np.abs(x[..., None] - self.carry[1:]) ** 2
        total, square = np.zeros(terms.shape[:-1]), np.abs(x) ** 2
        for term in np.moveaxis(terms, -1, 0)[::-1]:
            total *= square
            total += term
        return total + self.precision[n - 1, 0]

    def significant(self, n: int, x: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return ~(np.abs(weight) ** 2 * self.sensitivity(n, x) < 1)


class States(NamedTuple):
    """The accepted eigenvalues from the largest down, over (state, n, correlator), or NaN.

    For a matrix, `vector` adds an axis of operators: a state's contribution to C(0) is its
    outer product with itself, times the sign of the weight.
    """

    value: np.ndarray
    weight: np.ndarray
    vector: np.ndarray

    @classmethod
    def allocate(cls, correlators: np.ndarray, rule: Rule) -> "States":
        """For a solver to fill at every step. A single correlator's vectors have no components."""
        shape, operators = (*rule.signs.T.shape, len(correlators)), correlators.shape[-1]
        vector = np.full((*shape, operators if operators > 1 else 0), np.nan, correlators.dtype)
        return cls(np.empty(shape), np.empty(shape), vector)
