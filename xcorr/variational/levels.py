"""Fixed vectors that give each level of a correlator matrix a correlator of its own.

GEVP vectors of early times are precise but mix the levels, and those of late times are noise. So
they are first taken early, and two levels are separated again at each later pair of times at which
they are seen to mix. Times are positions in the arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.variational.constants import MISMATCH_MARGIN, NEARLY_NULL, SWEEPS, TOLD_APART
from xcorr.variational.noise import NoisyMatrix, diagonal_of, error_of

NEVER = -1  # the step of two vectors that no GEVP has separated


class Times(NamedTuple):
    """The GEVP is C(`diagonal`) v = lambda C(`metric`) v."""

    metric: int
    diagonal: int


@dataclass(frozen=True)
class Levels:
    """`vectors` over (operator, level), and the `times` at which they were determined.

    Level m was last removed from vector n at `times[step[m, n]]`: by the GEVP or, where
    `faded[m, n]` says that n had no signal left, by making n orthogonal to m. From the step
    `subtracted_from` on, C(`baseline`) was subtracted from the matrix.
    """

    vectors: np.ndarray
    times: tuple[Times, ...]
    step: np.ndarray
    faded: np.ndarray
    baseline: int | None = None
    subtracted_from: int = 1

    def __len__(self) -> int:
        return self.vectors.shape[1]

    def take(self, order: np.ndarray) -> "Levels":
        pairs = np.ix_(order, order)
        return replace(
            self, vectors=self.vectors[:, order], step=self.step[pairs], faded=self.faded[pairs]
        )

    def latest(self, level: int) -> Times:
        """The last times at which the GEVP changed this level's vector."""
        return self.times[self.step[:, level][~self.faded[:, level]].max()]


def later_times(first: Times, last: int) -> list[Times]:
    """Pairs up to `last`, each about a third later, with the metric at half the other time.

    From there on, the error of the GEVP falls with the first state outside the basis.
    """
    origin, pairs, distance = first.metric - 1, [], 2
    while origin + 2 * distance <= last:
        pairs.append(Times(origin + distance, origin + 2 * distance))
        distance += max(distance // 3, 1)
    return pairs


def resolved_directions(matrix: NoisyMatrix, time: int) -> np.ndarray | None:
    """Vectors that make C(time) the unit matrix, without the directions in which it is noise.

    None if it has no positive direction, or a clearly negative one.
    """
    cut, identity = matrix.threshold(), np.eye(matrix.mean.shape[-1])
    sizes, deviations = matrix.along(identity, time)
    kept = abs(sizes) > cut * error_of(deviations)
    if not kept.any() or sizes[kept].min() < 0:
        return None
    scaled = identity[:, kept] / np.sqrt(sizes[kept])
    directions = scaled @ np.linalg.eigh(scaled.T @ matrix.mean[time] @ scaled)[1]
    sizes, deviations = matrix.along(directions, time)
    # The eigenvalues of pure noise reach to the edge of Wigner's semicircle.
    reach = np.where(sizes > 0, cut, np.hypot(cut, np.sqrt(2 * len(sizes))))
    kept = abs(sizes) > reach * error_of(deviations)
    # Rounding or a mismatch that makes one dependent direction negative makes others positive.
    mismatch = -sizes[kept].min(initial=0)
    kept &= sizes > MISMATCH_MARGIN * mismatch
    if mismatch > NEARLY_NULL or not kept.any():
        return None
    return directions[:, kept] / np.sqrt(sizes[kept])


def first_levels(matrix: NoisyMatrix, directions: np.ndarray, times: Times) -> Levels:
    """The GEVP among `directions`, which make C(`times.metric`) the unit matrix."""
    later = adjoint(directions) @ matrix.mean[times.diagonal] @ directions
    vectors = directions @ np.linalg.eigh(later)[1][:, ::-1]
    pairs = (vectors.shape[1],) * 2
    return Levels(vectors, (times,), np.zeros(pairs, int), np.zeros(pairs, bool))


def _has_own_signal(mean: np.ndarray, deviations: np.ndarray, cut: float) -> np.ndarray:
    """Which vectors still have a significant correlator once the lower ones are projected out."""
    kept, rest = np.zeros(len(mean), bool), np.eye(len(mean), dtype=mean.dtype)
    for level, vector in enumerate(rest.T):
        size = (vector.conj() @ mean @ vector).real
        rounding = abs(vector) @ abs(deviations[-1]) @ abs(vector)
        kept[level] = size > cut * (error_of(deviations[:-1] @ vector @ vector.conj()) + rounding)
        if kept[level]:
            later = rest[:, level + 1 :]
            later -= np.outer(vector, vector.conj() @ mean @ later / size)
    return kept


def _matched_vectors(early: np.ndarray, late: np.ndarray, mixes: np.ndarray) -> np.ndarray:
    """GEVP vectors that separate the pairs in `mixes`, each in the column that it resembles."""
    kept, norms = mixes | np.eye(len(mixes), dtype=bool), np.sqrt(diagonal_of(early))
    early, late = (part / norms / norms[:, None] for part in (early, late))
    if min(np.linalg.eigvalsh(part * kept)[0] for part in (early, late)) > 0:
        early, late = early * kept, late * kept
    vectors = scipy.linalg.eigh(late, early)[1]
    likeness = abs(vectors * (early @ vectors))
    return vectors[:, linear_sum_assignment(likeness, maximize=True)[1]] * norms / norms[:, None]


def _separated(matrix: NoisyMatrix, levels: Levels, every_pair: bool) -> Levels:
    """Solve the GEVP at the last `levels.times`, for pairs that visibly mix or `every_pair`."""
    step, cut = len(levels.times) - 1, matrix.threshold()
    (early, d_early), (late, d_late) = (matrix.between(levels.vectors, t) for t in levels.times[-1])
    alive = _has_own_signal(early, d_early, cut) & _has_own_signal(late, d_late, cut)
    ratios = np.divide(diagonal_of(late), diagonal_of(early), np.zeros(len(late)), where=alive)
    seen = abs(late - ratios * early) > cut * error_of(d_late - ratios * d_early)
    seen &= alive[:, None] & ~np.eye(len(alive), dtype=bool)
    mixes, leaks = (seen | seen.T | every_pair) & alive[:, None] & alive, np.triu(seen & ~alive)
    if not (mixes | leaks).any():
        return levels
    change = np.eye(len(alive), dtype=late.dtype)
    for level in np.flatnonzero(leaks.any(axis=0)):
        lower = np.flatnonzero(leaks[:, level])
        change[lower, level] = -np.linalg.solve(late[np.ix_(lower, lower)], late[lower, level])
    if mixes.any():
        active = np.ix_(mixes.any(axis=0), mixes.any(axis=0))
        change[active] = _matched_vectors(early[active], late[active], mixes[active])
    return replace(
        levels,
        vectors=levels.vectors @ change,
        step=np.where(mixes | leaks, step, levels.step),
        faded=levels.faded & ~mixes | leaks,
    )


def _with_next_times(matrix: NoisyMatrix, levels: Levels, times: Times) -> Levels:
    """The levels sorted by energy, with one more pair of times at which to separate them."""
    levels = levels.take(ranking(lies_below(matrix, levels)))
    return replace(levels, times=(*levels.times, times))


def refined(matrix: NoisyMatrix, levels: Levels, later: Sequence[Times]) -> Levels:
    """Separate the levels again at each of the `later` times at which they are seen to mix."""
    matrix = matrix.minus(levels.baseline)
    for times in later:
        levels = _with_next_times(matrix, levels, times)
        for _ in range(SWEEPS):
            before, levels = levels, _separated(matrix, levels, every_pair=False)
            if levels is before:
                break
    return levels


def separated_at(matrix: NoisyMatrix, levels: Levels, times: Times) -> Levels:
    """The plain GEVP at `times`, among the levels that still stand out of the noise there."""
    return _separated(matrix, _with_next_times(matrix, levels, times), every_pair=True)


def lies_below(matrix: NoisyMatrix, levels: Levels) -> np.ndarray:
    """Whether level m has less energy than level n, by the latest times that tell them apart."""
    below, cut = np.zeros((len(levels),) * 2, bool), matrix.threshold(TOLD_APART)
    for step, times in enumerate(levels.times):
        (early, d_early), (late, d_late) = (matrix.along(levels.vectors, t) for t in times)
        alive = (late > cut * error_of(d_late)) & (early - late > cut * error_of(d_early - d_late))
        # A thermal term makes a high level look low. Ratios of differences do not see a constant.
        middle = matrix.along(levels.vectors, sum(times) // 2)[0]
        shifted = np.divide(middle - late, early - late, np.zeros(len(late)), where=alive)
        early = np.where(early > 0, early, np.inf)
        ratios = late / early
        d_ratios = (d_late - ratios * d_early) / early
        products = d_ratios.T @ d_ratios
        variances = np.diag(products) + np.diag(products)[:, None] - 2 * products
        gaps = ratios[:, None] - ratios
        told_apart = alive[:, None] & alive & (gaps**2 > cut**2 * variances)
        told_apart &= gaps * (shifted[:, None] - shifted) >= 0
        below = np.where(told_apart | (step == 0), gaps > 0, below)
    return below


def ranking(below: np.ndarray) -> np.ndarray:
    """The levels from the lowest up, given whether level m lies `below` level n."""
    return np.argsort(below.sum(axis=0), kind="stable")


def holds_state(matrix: NoisyMatrix, levels: Levels) -> np.ndarray:
    """Which vectors have a correlator that stands out of the noise, and falls without alternating.

    The others hold noise, the vacuum, or a state that oscillates or moves backward.
    """
    cut, found = matrix.threshold(), []
    for level in range(len(levels)):
        metric, diagonal = levels.latest(level)
        (early, d_early), (late, d_late), (between, d_between) = (
            matrix.along(levels.vectors[:, [level]], t) for t in (metric, diagonal, metric + 1)
        )
        falls = early - late > cut * error_of(d_early - d_late)
        found.append(falls & (late > cut * error_of(d_late)) & (between > error_of(d_between)))
    return np.concatenate(found)
