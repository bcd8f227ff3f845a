"""The mass for which a cosh or a sinh has a given ratio at neighbouring times."""

import numpy as np


def _mismatch(mass: np.ndarray, growth: np.ndarray, near: np.ndarray, odd: bool) -> np.ndarray:
    """log(f(mass (near + 1)) / f(mass near)) - growth, in a form that cannot overflow."""
    if odd:
        return mass + np.log(np.expm1(-2 * mass * (near + 1)) / np.expm1(-2 * mass * near)) - growth
    far_term, near_term = np.exp(-2 * mass * (near + 1)), np.exp(-2 * mass * near)
    return mass + np.log1p(far_term) - np.log1p(near_term) - growth


def periodic_mass(decay: np.ndarray, middle: np.ndarray, odd: bool) -> np.ndarray:
    """The mass with log(C(t) / C(t + 1)) = `decay`, or NaN if there is none.

    `middle` is t + 1/2, counted from the middle of the lattice.
    """
    from scipy.optimize.elementwise import find_root  # late, because it is slow to import

    growth, near = np.broadcast_arrays(-np.sign(middle) * decay, np.abs(middle) - 0.5)
    with np.errstate(all="ignore"):
        massless = np.log1p(1 / near) if odd else 0.0
    solvable = (near >= 0) & (growth > massless)
    growth, near, mass = growth[solvable], near[solvable], np.full(solvable.shape, np.nan)
    root = find_root(
        lambda mass, growth, near: _mismatch(mass, growth, near, odd),
        (np.full_like(growth, 1e-100), growth + 1),
        args=(growth, near),
    )
    mass[solvable] = np.where(root.success, root.x, np.nan)
    return mass
