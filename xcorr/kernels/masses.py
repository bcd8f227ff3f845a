"""The mass for which a cosh or a sinh has a given ratio at neighbouring times."""

import numpy as np

_ITERATIONS = 60  # halving alone would reach rounding by then


def _growth(mass: np.ndarray, near: np.ndarray, odd: bool) -> tuple[np.ndarray, np.ndarray]:
    """log(f(mass (near + 1)) / f(mass near)) in a form that cannot overflow, and its slope."""
    lengths = np.array([near + 1, near])
    images = np.expm1(-2 * mass * lengths)
    sums = -images if odd else 2 + images
    slopes = lengths * (2 / sums - 1)
    return mass + np.log(sums[0] / sums[1]), slopes[0] - slopes[1]


def periodic_mass(decay: np.ndarray, middle: np.ndarray, odd: bool) -> np.ndarray:
    """The mass with log(C(t) / C(t + 1)) = `decay`, or NaN if there is none.

    `middle` is t + 1/2, counted from the middle of the lattice.
    """
    growth, near = np.broadcast_arrays(-np.sign(middle) * decay, np.abs(middle) - 0.5)
    with np.errstate(all="ignore"):
        massless = np.log1p(1 / near) if odd else 0.0
    solvable = (near >= 0) & (growth > massless) & (growth < np.inf)
    growth, near, mass = growth[solvable], near[solvable], np.full(solvable.shape, np.nan)
    # Newton's method, within a bracket that catches its overshoot where the ratio is flat.
    low, high, root = np.zeros_like(growth), growth + 1, np.sqrt(growth**2 + growth / (near + 0.5))
    for _ in range(_ITERATIONS):
        value, slope = _growth(root, near, odd)
        miss = value - growth
        if not (open_ := np.abs(miss) > 4e-16 * (root + 1)).any():
            break
        low, high = np.where(miss < 0, root, low), np.where(miss > 0, root, high)
        step = root - miss / slope
        root = np.where(open_, np.where((low < step) & (step < high), step, (low + high) / 2), root)
    mass[solvable] = root
    return mass
