"""One correlator's values as exact data, samples or given replicas, on plain arrays.

Every mean of samples is taken here or in `Blocks`, so that padding and reweighting hold everywhere.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from xcorr.kernels.autocorrelation import automatic_block, typical_time
from xcorr.model.names import SAMPLE
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE, inflation, spread_to_error
from xcorr.resampling.blocks import Blocks, block_count
from xcorr.resampling.constants import PILOT_REPLICAS, PILOT_SUBREPLICAS
from xcorr.resampling.pilot import Pilot
from xcorr.resampling.plan import Resampling

_BATCH_VALUES = 2**16  # half a megabyte, which stays in the cache with its answers
_FEWEST_IN_BATCH = 64  # correlators, so that few of the solver's lanes stay empty

Draw = Callable[[np.ndarray], np.ndarray]


def in_double_precision(values: np.ndarray) -> np.ndarray:
    return np.asarray(values, complex if np.iscomplexobj(values) else float)


def _deviations(replicas: np.ndarray, kind: str) -> np.ndarray:
    """Rows whose outer products sum to the covariance of the mean, from replicas of any kind."""
    if not len(replicas):
        return replicas
    factor = spread_to_error(kind, len(replicas)) / np.sqrt(len(replicas) - 1)
    with np.errstate(invalid="ignore"):
        return (replicas - replicas.mean(axis=0)) * factor


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Values whose leading axes are those of `labels`, and whose next is time.

    By itself it is exact data. `kind` is that of its replicas, and `plan.subreplicas` the size
    of their inner level, if they get one.
    """

    values: np.ndarray
    plan: Resampling = field(default_factory=Resampling)
    labels: dict[str, np.ndarray] = field(default_factory=dict)

    kind = "exact"

    @property
    def replica_count(self) -> int:
        return len(self.values) if self.labels else 0

    @property
    def count(self) -> int | None:
        """How many independent blocks the mean rests on, if that is known."""
        return None

    def mapped(self, linear: Callable[[np.ndarray], np.ndarray]) -> Self:
        """The ensemble after a linear map of its last axes, which commutes with resampling."""
        return replace(self, values=linear(self.values))

    def at(self, used: np.ndarray) -> Self:
        axis = len(self.labels) - self.values.ndim
        return self.mapped(lambda values: np.compress(used, values, axis))

    def mean(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # infinities are reported elsewhere
            return self.values.mean(axis=tuple(range(len(self.labels))))

    def samples(self) -> "Samples | None":
        """The measurements, if they are at hand or can be recovered."""
        return None

    def replicas(self) -> np.ndarray:
        """The outer replicas, in the order of a result's. Exact data has none."""
        if not self.replica_count:
            return self.values[None][:0]
        return self._drawer(None)(np.arange(self.replica_count))[:, 0]

    def deviations(self) -> np.ndarray:
        """Rows whose outer products sum to the covariance of the mean."""
        return _deviations(self.replicas(), self.kind)

    def _drawer(self, subreplicas: int | None) -> Draw:
        """A function from replicas' numbers to values over (replica, subreplica, time, ...)."""
        return lambda numbers: self.values[numbers, None]

    def batches(self, numbers: np.ndarray, subreplicas: int | None) -> Iterator[np.ndarray]:
        """The replicas with these numbers, over (replica, subreplica, time, ...), in batches."""
        size = math.prod(self.values.shape[len(self.labels) :])
        correlators = max(_BATCH_VALUES // size, _FEWEST_IN_BATCH)
        draw, step = self._drawer(subreplicas), max(correlators // (subreplicas or 1), 1)
        for first in range(0, len(numbers), step):
            yield draw(numbers[first : first + step])

    def pilot(self) -> Pilot:
        """The first replicas, which are the same whether drawn here or by `bootstrap`."""
        if not self.replica_count:
            return Pilot(self.values[None], 0.0)
        inner = self.plan.subreplicas and min(self.plan.subreplicas, PILOT_SUBREPLICAS)
        count = min(self.replica_count, PILOT_REPLICAS // (PILOT_SUBREPLICAS if inner else 1))
        drawn = self._drawer(inner)(np.arange(count))
        factor = np.sqrt(0.5) if inner else inflation(self.kind, self.replica_count)
        return Pilot(drawn.reshape(-1, *drawn.shape[2:]), factor)


@dataclass(frozen=True, kw_only=True)
class Samples(Ensemble):
    """Measurements. `chains` holds the rows of each Markov chain, and `weights` reweight them."""

    chains: list[np.ndarray]
    block: int = 1
    weights: np.ndarray | None = None

    kind = BOOTSTRAP

    @property
    def replica_count(self) -> int:
        return self.plan.replicas

    @property
    def count(self) -> int:
        return block_count(self.chains, self.block)

    @property
    def effective_samples(self) -> float:
        """How many samples of equal weight would be as precise: (sum w)^2 / sum w^2."""
        if self.weights is None:
            return len(self.values)
        return 1 / float(np.sum((self.weights / self.weights.sum()) ** 2))

    def blocks(self) -> Blocks:
        return Blocks(self.values, self.chains, self.block, self.weights)

    def mean(self) -> np.ndarray:
        if self.weights is None:
            return super().mean()
        with np.errstate(invalid="ignore"):
            return np.average(self.values, axis=0, weights=self.weights)

    def samples(self) -> "Samples":
        return self

    def series(self) -> np.ndarray:
        """Unweighted samples whose mean has the same fluctuations, to first order."""
        if self.weights is None:
            return self.values
        mean = self.mean()
        return mean + ((self.values - mean).T * (self.weights / self.weights.mean())).T

    def deviations(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return _deviations(self.blocks().jackknife(), JACKKNIFE)

    def tau_int(self) -> float:
        return typical_time(self.series(), self.chains)

    def automatic_block(self) -> int:
        return int(automatic_block(np.array(self.tau_int()), len(self.values)))

    def _drawer(self, subreplicas: int | None) -> Draw:
        blocks = self.blocks()
        return lambda numbers: blocks.bootstrap(self.plan.seed, numbers, subreplicas)


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Ensemble):
    """Given bootstrap means. Each gets an inner level from the deviations of the others."""

    kind = BOOTSTRAP

    def _drawer(self, subreplicas: int | None) -> Draw:
        if subreplicas is None:
            return super()._drawer(None)
        deviations = self.values - self.mean()

        def draw(numbers: np.ndarray) -> np.ndarray:
            streams = (np.random.default_rng([self.plan.seed, n]) for n in numbers.tolist())
            others = [stream.integers(len(deviations), size=subreplicas) for stream in streams]
            return self.values[numbers, None] + deviations[np.array(others)]

        return draw


@dataclass(frozen=True, kw_only=True)
class Jackknife(Ensemble):
    """Given jackknife means. With an inner level they stand for the bins that they leave out."""

    block: int = 1

    kind = JACKKNIFE

    @property
    def count(self) -> int:
        return self.samples().count

    def samples(self) -> Samples:
        """The bins: exact for a mean of samples, and to first order for a function of means."""
        mean, rows = self.mean(), np.arange(len(self.values))
        with np.errstate(invalid="ignore"):
            bins = mean - (len(rows) - 1) * (self.values - mean)
        return Samples(
            values=bins, plan=self.plan, labels={SAMPLE: rows}, chains=[rows], block=self.block
        )

    def pilot(self) -> Pilot:
        return self.samples().pilot() if self.plan.subreplicas else super().pilot()

    def _drawer(self, subreplicas: int | None) -> Draw:
        """With an inner level, each replica is moved out as far as a bootstrap replica lies.

        Over the jackknife's own tiny distances a median is not smooth. The inner level is the same
        for all, so that its noise cancels between them.
        """
        if subreplicas is None:
            return super()._drawer(None)
        mean = self.mean()
        outward = inflation(JACKKNIFE, len(self.values)) * (self.values - mean)
        inner = self.samples().blocks().bootstrap(self.plan.seed, np.arange(subreplicas), None)
        return lambda numbers: outward[numbers, None] + inner[:, 0]


@dataclass(frozen=True, kw_only=True)
class DoubleBootstrap(Ensemble):
    """Given replicas with their subreplicas, which can be too many to hold at once.

    These are the replicas from number `first` on. `centre` is the mean of them all, where needed.
    """

    first: int = 0
    centre: np.ndarray | None = None

    kind = BOOTSTRAP

    def mapped(self, linear: Callable[[np.ndarray], np.ndarray]) -> Self:
        centre = None if self.centre is None else linear(self.centre)
        return replace(self, values=linear(self.values), centre=centre)

    def mean(self) -> np.ndarray:
        return super().mean() if self.centre is None else self.centre

    def _drawer(self, subreplicas: int | None) -> Draw:
        if subreplicas is None:
            return lambda numbers: self.values[numbers - self.first].mean(axis=1, keepdims=True)
        return lambda numbers: self.values[numbers - self.first, :subreplicas]
