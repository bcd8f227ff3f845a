"""How far noise has pushed down the levels of a block step.

Noise splits a level of a large matrix into several Ritz values. Counted from below, state k is
then too low. The Ritz value that dominates the k-th GEVP direction has absorbed unresolved states
instead, and is too high. The truth lies between the two, which coincide if the level is clean.
"""

import numpy as np

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.kernels.lanczos.problem import Problem, States
from xcorr.kernels.summaries import median
from xcorr.methods.lanczos.constants import REPULSION_REACH
from xcorr.resampling.pilot import Pilot
from xcorr.statistics.estimators import central_width


def candidates(state: int) -> int:
    """How many of the lowest Ritz values to search for a state: each level may be split in two."""
    return 2 * (state + 2)


def _gevp_directions(pilot: Pilot, dt: int) -> np.ndarray:
    """The GEVP vectors of the two times after the first, as columns from the lowest level up."""
    later = min(2 * dt, len(pilot.centre) - 1)
    sizes, axes = np.linalg.eigh(pilot.centre[later - dt])
    # Directions that are noise at the earlier time must not come first.
    noise = np.sqrt((pilot.noise[later - dt] ** 2).sum(axis=1).mean())
    axes = axes / np.sqrt(np.abs(sizes) + noise + np.finfo(float).eps)
    return axes @ np.linalg.eigh(adjoint(axes) @ pilot.centre[later] @ axes)[1][:, ::-1]


def repulsion(
    pilot: Pilot, problem: Problem, states: States, wanted: tuple[int, ...]
) -> np.ndarray:
    """From the k-th Ritz value to the dominant one, in -log(eigenvalue), over (state, n).

    A state beyond the last direction gets that one's distance.
    """
    directions, energies = _gevp_directions(pilot, problem.dt), -np.log(states.value)
    noise = np.fmax.accumulate(pilot.inflation * central_width(energies, 0.16))
    distances = []
    for k in np.minimum(wanted, len(directions) - 1):
        value, vector = states.value[: candidates(k)], states.vector[: candidates(k)]
        share = np.abs(vector @ directions[:, k].conj() * value) ** 2
        dominant = np.take_along_axis(energies, np.nan_to_num(share).argmax(axis=0)[None], 0)[0]
        distance = median(dominant) - median(energies[k])
        distances.append(np.where(np.abs(distance) < REPULSION_REACH * noise[k], distance, 0.0))
    return np.array(distances)
