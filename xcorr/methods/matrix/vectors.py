"""The fixed vectors of one correlator matrix: their times, their order, and what they project."""

from dataclasses import dataclass, replace

import numpy as np

from xcorr.kernels.autocorrelation import automatic_block, typical_time
from xcorr.kernels.lanczos.pencils import adjoint
from xcorr.messages import label, option, warn
from xcorr.methods.hermiticity import checked_asymmetry
from xcorr.model.layout import step_of
from xcorr.resampling.constants import ASSUMED_SAMPLES
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import Ensemble
from xcorr.resampling.pilot import Pilot
from xcorr.variational import choice, constants
from xcorr.variational import levels as ladder
from xcorr.variational.levels import Levels, Times
from xcorr.variational.noise import NoisyMatrix, diagonal_of, hermitian_part
from xcorr.variational.projection import Projection, length_before_leakage
from xcorr.variational.reflection import Reflection, reflection_of


@dataclass(frozen=True)
class Rotation:
    """The vectors of one matrix. The first `len(self)` of `levels` are states, from the lowest up.

    `matrix` is the Hermitian part of the data at the times `used`, whose labels are `times`,
    multiplied by `sign` and averaged with its `reflection`. `lengths` are those over which each
    state's correlator is free of lower ones. `given` are the times that the user asked for.
    `misplaced` are the states whose fitted energies contradict their order.
    """

    used: np.ndarray
    times: np.ndarray
    sign: float
    reflection: Reflection | None
    asymmetry: float
    matrix: NoisyMatrix
    levels: Levels
    lengths: np.ndarray
    given: Times | None
    misplaced: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.lengths)

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """Values over (..., time, sink, source), at the times and with the signs of `matrix`."""
        values = values if self.used.all() else values[..., self.used, :, :]
        values = self.reflection.symmetrized(values) if self.reflection else values
        return values if self.sign > 0 else -values

    def correlator(self, prepared: np.ndarray, level: int, truncated: bool) -> np.ndarray:
        """A level's correlator. If `truncated`, it is NaN from where lower levels leak into it."""
        rotated = np.full((*prepared.shape[:-3], len(self.used)), np.nan)
        if level < len(self):
            places = np.flatnonzero(self.used)[: self.lengths[level] if truncated else None]
            projected = Projection.of(self.matrix, self.levels, level)(prepared)
            rotated[..., places] = projected[..., : len(places)]
        return rotated

    def bias(self, level: int) -> float:
        """How far the noise that a level's vector was found in lowers its energy."""
        if level >= len(self):
            return np.nan
        return Projection.of(self.matrix, self.levels, level).overfit / 2 / step_of(self.times)

    def labels(self, level: int) -> tuple[float, float]:
        """The t0 and t_diagonal of a level's vector."""
        if level >= len(self):
            return np.nan, np.nan
        metric, diagonal = self.levels.latest(level)
        return self.times[metric], self.times[diagonal]


def _fluctuations(ensemble: Ensemble) -> tuple[np.ndarray, float]:
    """A limited number of deviations, and how many independent measurements are behind them."""
    samples = ensemble.samples()
    if samples is None:
        if ensemble.labels:
            ensemble = replace(ensemble, values=ensemble.values[: constants.MOST_DRAWS])
        deviations = ensemble.deviations()
        return deviations, min(len(deviations), ASSUMED_SAMPLES)
    count = len(samples.values)
    tau = typical_time(diagonal_of(samples.series()), samples.chains)
    block = max(int(automatic_block(np.array(tau), count)), count // constants.MOST_DRAWS)
    blocked = replace(samples, block=max(samples.block, block))
    blocked = blocked if blocked.count > 1 else samples
    return blocked.deviations(), blocked.count


def _noisy_matrix(element: Element, used: np.ndarray) -> tuple[NoisyMatrix, float]:
    """The Hermitian part of the data, and the largest anti-Hermitian element in errors."""
    ensemble = element.at(used)
    mean, (deviations, independent) = ensemble.mean(), _fluctuations(ensemble)
    pilot = Pilot(mean + deviations, np.sqrt(len(deviations) - 1)) if len(deviations) else None
    asymmetry = checked_asymmetry(pilot or ensemble.pilot(), element.times[used], element.name)
    matrix = NoisyMatrix(hermitian_part(mean), hermitian_part(deviations), independent)
    digits = np.frexp(mean.real)[0]
    if np.array_equal(digits, digits.astype(np.float32)):
        matrix = replace(matrix, rounding=float(np.finfo(np.float32).eps))
    return matrix, asymmetry


def _positions(times: np.ndarray, t0: int | None, t_diagonal: int | None) -> Times | None:
    """Where t0 and t_diagonal are in `times`. A missing one is about half or twice the other."""
    given = [time for time in (t0, t_diagonal) if time is not None]
    if not given:
        return None
    if min(given) < times[int(t0 is None)] or max(given) > times[-1 - (t_diagonal is None)]:
        raise InvalidDataError(
            f"the data runs from time {label(times[0])} to {label(times[-1])}: choose "
            f"{option('t0')} and a later {option('t_diagonal')} from there"
        )
    metric = int(np.searchsorted(times, given[0] if t0 is not None else given[0] / 2))
    diagonal = int(np.searchsorted(times, given[-1] if t_diagonal is not None else 2 * given[0]))
    if t0 is None:
        return Times(min(metric, diagonal - 1), diagonal)
    return Times(metric, int(np.clip(diagonal, metric + 1, len(times) - 1)))


def _normalised(matrix: NoisyMatrix, levels: Levels, count: int) -> Levels:
    """Scale the first `count` vectors so that each one's correlator is 1 at its own t0."""
    metrics = [levels.latest(level).metric for level in range(count)]
    sizes = diagonal_of(adjoint(levels.vectors) @ matrix.mean[metrics] @ levels.vectors).diagonal()
    norms = np.pad(np.sqrt(sizes), (0, len(levels) - count), constant_values=1)
    return replace(levels, vectors=levels.vectors / norms)


def rotation_of(element: Element, t0: int | None, t_diagonal: int | None, mirror: bool) -> Rotation:
    """Find a matrix's vectors. With `mirror`, its two halves are averaged if they are alike."""
    used = np.isin(np.arange(len(element.times)), range(*element.time_range()))
    times = element.times[used]
    if len(times) < 2:
        raise InvalidDataError("the matrix has a single time, and the GEVP needs two: give more")
    given, (matrix, asymmetry) = _positions(times, t0, t_diagonal), _noisy_matrix(element, used)
    early = min(int(times[0] <= 0), len(times) - 2) if given is None else given.metric
    sign = -1.0 if np.sign(diagonal_of(matrix.mean[early : early + 2])).mean() < -0.5 else 1.0
    matrix = matrix.mapped(np.negative) if sign < 0 else matrix
    reflection = reflection_of(matrix, times, element.period) if mirror else None
    matrix = matrix.mapped(reflection.symmetrized) if reflection else matrix

    if given is None:
        levels = choice.chosen_levels(matrix, times, element.period)
    else:
        levels = choice.given_levels(matrix, times, given)
    if levels is None:
        raise InvalidDataError(
            "C(t0) is not positive definite, or is all noise, at each of the first times: check "
            f"the operators' signs and phases, or choose another {option('t0')}"
        )
    if len(levels) < len(levels.vectors):
        warn(
            f"{element.name}the operators are linearly dependent within noise or rounding: the "
            f"basis is reduced from {len(levels.vectors)} to {len(levels)}"
        )
    falling = matrix.minus(levels.baseline)
    order = ladder.ranking(ladder.lies_below(falling, levels))
    states = ladder.holds_state(matrix if levels.subtracted_from else falling, levels)
    order, count = order[np.argsort(~states[order], kind="stable")], int(states.sum())
    levels = _normalised(matrix, levels.take(order), count)
    lengths = np.array([length_before_leakage(falling, levels, n) for n in range(count)], int)
    return Rotation(used, times, sign, reflection, asymmetry, matrix, levels, lengths, given)
