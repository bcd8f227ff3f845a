"""The times at which a matrix's vectors are first taken, judged on held-out samples.

The GEVP of the times (1, 2) avoids the contact terms of time 0. But where the signal ends soon
after, as for glueballs, its vectors single out noise that happens to fall slowly, and the energies
come out too low. Vectors that have not seen time 2 are then the better ones.
"""

import itertools
from dataclasses import replace

import numpy as np

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.variational import levels as ladder
from xcorr.variational.constants import (
    CLEAR,
    CLEAR_CHANGE,
    FIRST_TIMES,
    LAST_TIME,
    NEGLIGIBLE_OVERFIT,
    TOLD_APART,
)
from xcorr.variational.levels import NEVER, Levels, Times
from xcorr.variational.noise import NoisyMatrix, error_of
from xcorr.variational.projection import Projection


def _first_pairs(times: np.ndarray) -> list[Times]:
    """The earliest pairs of neighbouring times, without time 0."""
    metrics = range(int(times[0] <= 0), len(times) - 1)
    return [Times(metric, metric + 1) for metric in metrics[:FIRST_TIMES]]


def _earliest(matrix: NoisyMatrix, pairs: list[Times]) -> Levels | None:
    """The GEVP at the first of the `pairs` at which C(t0) is positive."""
    for pair in pairs:
        if (directions := ladder.resolved_directions(matrix, pair.metric)) is not None:
            return ladder.first_levels(matrix, directions, pair)
    return None


def _least_noisy(matrix: NoisyMatrix, levels: Levels) -> Levels:
    """The same space, in vectors that are ordered by their ratio of signal to noise at t0.

    The noise of a product of two operators grows with their norms, so these vectors are close to
    those of the times (0, t0), without the data of time 0.
    """
    deviations = matrix.between(levels.vectors, levels.times[0].metric)[1]
    vectors = np.linalg.eigh((deviations @ adjoint(deviations)).sum(axis=0))[1]
    step = np.where(np.eye(len(levels)), 0, NEVER)
    return replace(levels, vectors=levels.vectors @ vectors, step=step)


def _ratios(matrix: NoisyMatrix, levels: Levels, times: Times) -> tuple[np.ndarray, np.ndarray]:
    """C(later) / C(earlier) of each vector, and its error. A purer level falls more slowly."""
    (early, d_early), (late, d_late) = (matrix.along(levels.vectors, time) for time in times)
    return late / early, error_of((d_late - late / early * d_early) / early)


def _improves_on(matrix: NoisyMatrix, rival: Levels, ratios: np.ndarray, times: Times) -> bool:
    """Whether the lower half of a rival's levels with a signal at `times` beats these `ratios`.

    The true vectors maximise the sum of the lowest n ratios for every n, so each sum must rise.
    """
    signal = matrix.has_signal(rival.vectors, times.diagonal)
    count = min(np.cumprod(signal).sum() // 2 + 1, len(ratios))
    sums = np.cumsum(_ratios(matrix, rival, times)[0][:count] - ratios[:count])
    return bool(np.all(sums > 0) and ladder.holds_state(matrix, rival)[:count].all())


def _pruned(matrix: NoisyMatrix, levels: Levels, times: Times) -> Levels:
    """The GEVP at `times` among the vectors with a signal there, if most have one.

    Dropping a few directions of noise can be enough. If not, the `levels` stay as they are.
    """
    if matrix.has_signal(levels.vectors, times.diagonal).mean() <= 1 / 2:
        return levels
    pruned = ladder.separated_at(matrix, levels, times)
    lowest = int(ladder.holds_state(matrix, pruned).argmax())
    return pruned if Projection.of(matrix, pruned, lowest).overfit < NEGLIGIBLE_OVERFIT else levels


def _first_levels(matrix: NoisyMatrix, times: np.ndarray) -> Levels | None:
    """The earliest GEVP after time 0 or, if that fits noise, vectors that do better held out."""
    usual = _earliest(matrix, _first_pairs(times))
    at_zero = _earliest(matrix, [Times(0, 1)] if times[0] <= 0 else [])
    if usual is None or not len(matrix.deviations):
        return usual or at_zero
    pair, lower = usual.times[0], len(usual) // 2 + 1
    overfits = np.array([Projection.of(matrix, usual, level).overfit for level in range(lower)])
    sound = ladder.holds_state(matrix, usual)[:lower] & (overfits < NEGLIGIBLE_OVERFIT)
    if sound.any() and overfits.max() < NEGLIGIBLE_OVERFIT:
        return usual
    # Two-fold cross-validation: a vector from half of the samples falls short twice as far.
    held_out = _ratios(matrix, usual, pair)[0][:lower] * (1 - 3 / 2 * overfits)
    others = at_zero, _least_noisy(matrix, usual)
    rivals = [own for own in others if own and ladder.holds_state(matrix, own)[0]]
    if sound[0]:
        return next((own for own in rivals if _improves_on(matrix, own, held_out, pair)), usual)
    # The first vector is noise, and cannot be judged to first order: a rival need only keep up.
    lowest = [np.transpose(_ratios(matrix, rival, pair))[0] for rival in rivals]
    best = max([*held_out[sound], *(ratio for ratio, _ in lowest)], default=0)
    keeps_up = [ratio + TOLD_APART * error > best for ratio, error in lowest]
    rival = next(itertools.compress(rivals, keeps_up), None)
    return _pruned(matrix, rival, pair) if rival else usual


def _last_time(matrix: NoisyMatrix, vector: np.ndarray, times: np.ndarray, period: int) -> int:
    """The last position for vectors: halfway to where backward-moving states take over."""
    size = abs(matrix.mean @ vector @ vector.conj())
    noise = matrix.threshold() * error_of(matrix.deviations @ vector @ vector.conj())
    turn = int(np.argmin(size + noise))
    returns = np.any((size - noise)[turn:] > CLEAR_CHANGE * (size + noise)[turn])
    last = min(times[turn] / 2 if returns else np.inf, period * LAST_TIME or np.inf)
    if not len(matrix.deviations):  # a mean without its errors shows noise only by turning negative
        noisy = (t for t in range(1, len(times)) if ladder.resolved_directions(matrix, t) is None)
        last = min(last, next((times[t] / 2 for t in noisy), np.inf))
    return int(np.searchsorted(times, last, side="right")) - 1


def _has_vacuum(matrix: NoisyMatrix, levels: Levels, end: int) -> bool:
    """Whether some vector's correlator is constant, within noise or a tenth, from `end` / 2 on.

    Exact data needs no such care: there the vacuum takes a direction of its own.
    """
    if end // 2 < levels.times[0].diagonal or not len(matrix.deviations):
        return False
    size = matrix.along(levels.vectors, end)[0]
    fall, deviations = matrix.minus(end).along(levels.vectors, end // 2)
    allowed = np.maximum(matrix.threshold() * error_of(deviations), size / CLEAR)
    flat = (abs(fall) < allowed) & (allowed < size)
    return bool(np.any(flat & matrix.has_signal(levels.vectors, end)))


def chosen_levels(matrix: NoisyMatrix, times: np.ndarray, period: int) -> Levels | None:
    """The vectors from the latest times at which levels visibly mix. None if no C(t0) is positive.

    A signal at the middle of the lattice is subtracted, which takes out a thermal or vacuum term
    and leaves the states' vectors as they are.
    """
    if (levels := _first_levels(matrix, times)) is None:
        return None
    last = _last_time(matrix, levels.vectors[:, 0], times, period)
    end = int(np.abs(times - period / 2).argmin()) if period else len(times) - 1
    at_middle = abs(times[end] - period / 2) <= 1 and end * LAST_TIME >= levels.times[0].diagonal
    if _has_vacuum(matrix, levels, end) and (own := _first_levels(matrix.minus(end), times)):
        levels, last = replace(own, baseline=end, subtracted_from=0), min(last, end // 2)
    elif at_middle and matrix.has_signal(levels.vectors, end).any():
        levels = replace(levels, baseline=end)
    later = ladder.later_times(levels.times[0], last)
    if times[levels.times[0].metric] <= 0 and last >= 2:  # go on as if the start had been (1, 2)
        later = [Times(1, 2), *ladder.later_times(Times(1, 2), last)]
    return ladder.refined(matrix, levels, later)


def given_levels(matrix: NoisyMatrix, times: np.ndarray, given: Times) -> Levels | None:
    """The GEVP at the `given` times. None if neither C(t0) nor an earlier matrix is positive."""
    earlier = [pair for pair in _first_pairs(times) if pair.metric < given.metric]
    levels = _earliest(matrix, [*earlier, given])
    if levels is None or levels.times[0] == given:
        return levels
    # The way there shows which directions are noise by then, and would pass for the lowest levels.
    between = ladder.later_times(levels.times[0], min(given.diagonal - 1, 2 * given.metric))
    return ladder.separated_at(matrix, ladder.refined(matrix, levels, between), given)
