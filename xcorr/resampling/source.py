"""Where one correlator's replicas come from: drawn from its samples, or given."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xcorr.kernels.summaries import deviation
from xcorr.resampling.blocks import Blocks, block_count

PILOT_REPLICAS = 256
PILOT_SUBREPLICAS = 8

_BATCH_VALUES = 2**18  # two megabytes


class InvalidDataError(ValueError):
    """The values of one correlator cannot be analysed."""


class Pilot(NamedTuple):
    """A few replicas, from which a method takes its settings. Exact data is its own replica."""

    replicas: np.ndarray
    inflation: float

    @property
    def centre(self) -> np.ndarray:
        return self.replicas.mean(axis=0)

    @property
    def noise(self) -> np.ndarray:
        """The error of the centre; zero for exact data."""
        return np.nan_to_num(self.inflation * deviation(np.moveaxis(self.replicas, 0, -1)))

    @property
    def exact(self) -> bool:
        return self.inflation == 0

    def of(self, replicas: np.ndarray) -> "Pilot":
        """The pilot of a quantity that was derived from this one's replicas."""
        return self._replace(replicas=replicas)


def in_double_precision(values: np.ndarray) -> np.ndarray:
    return np.asarray(values, complex if np.iscomplexobj(values) else float)


@dataclass(frozen=True)
class Source:
    """How to resample values whose leading axes are those of `labels`, and whose next is time.

    `kind` is "bootstrap", "jackknife" or "exact". There are `chains` if the values are samples.
    """

    kind: str
    replicas: int
    subreplicas: int | None
    seed: int
    chains: list[np.ndarray] | None
    labels: dict[str, np.ndarray]
    times: np.ndarray

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(len(self.labels)))

    def missing_times(self, values: np.ndarray) -> np.ndarray:
        """The times that hold nothing but NaN."""
        return np.isnan(np.moveaxis(values, len(self.axes), 0)).reshape(len(self.times), -1).all(1)

    def check_finite(self, values: np.ndarray, used: np.ndarray, first_replica: int = 0) -> None:
        """Refuse NaN and infinity at the times `used`."""
        depth = len(self.axes)
        bad = ~np.isfinite(values).all(axis=tuple(range(depth + 1, values.ndim))) & used
        if not bad.any():
            return
        *position, t = np.argwhere(bad)[0]
        offsets = (first_replica, 0)
        place = [
            f"{dim} {labels[index + offset]}"
            for (dim, labels), index, offset in zip(
                self.labels.items(), position, offsets, strict=False
            )
        ]
        value = "NaN" if np.isnan(values[(*position, t)]).any() else "infinite"
        others = f" and at {bad.sum() - 1} more places" if bad.sum() > 1 else ""
        remedy = f"drop that {next(iter(self.labels))} or " if self.labels else ""
        raise InvalidDataError(
            f"the correlator is {value} at {', '.join([*place, f'time {self.times[t]}'])}{others}: "
            f"{remedy}select a range of times without it"
        )

    def check_blocks(self, block: int, fewest: int) -> None:
        if self.chains is None or (count := block_count(self.chains, block)) >= fewest:
            return
        samples = sum(map(len, self.chains))
        if samples < fewest:
            raise ValueError(
                f"too few samples: {samples}, where at least {fewest} are needed. Add samples, or "
                "use da.mean('sample') as exact data, without errors"
            )
        raise ValueError(
            f"too few blocks: block={block} makes {count} of {samples} samples, where at least "
            f"{fewest} are needed. Use block={samples // fewest} or less"
        )

    def pilot(self, values: np.ndarray, block: int) -> Pilot:
        """The first replicas, which are the same whether drawn here or by `bootstrap`."""
        if self.kind == "exact":
            return Pilot(values[None], 0.0)
        inner = self.subreplicas and min(self.subreplicas, PILOT_SUBREPLICAS)
        count = min(self.replicas, PILOT_REPLICAS // (PILOT_SUBREPLICAS if inner else 1))
        if self.chains is not None:
            drawn = Blocks(values, self.chains, block).bootstrap(self.seed, np.arange(count), inner)
        else:
            drawn = values[:count, :inner] if inner else self._outer(values[:count])
        inflation = np.sqrt(self.replicas - 1) if self.kind == "jackknife" else 1.0
        return Pilot(drawn.reshape(-1, *drawn.shape[2:]), np.sqrt(0.5) if inner else inflation)

    def _outer(self, given: np.ndarray) -> np.ndarray:
        return given.mean(axis=1, keepdims=True) if len(self.axes) == 2 else given[:, None]

    def batches(
        self, values: np.ndarray, replicas: np.ndarray, subreplicas: int | None, block: int
    ) -> Iterator[np.ndarray]:
        """The `replicas` over (replica, subreplica, time, ...), a few at a time."""
        size = int(np.prod(values.shape[len(self.axes) :])) * (subreplicas or 1)
        blocks = None if self.chains is None else Blocks(values, self.chains, block)
        step = max(_BATCH_VALUES // size, 1)
        for first in range(0, len(replicas), step):
            part = slice(first, first + step)
            if blocks is not None:
                yield blocks.bootstrap(self.seed, replicas[part], subreplicas)
            else:
                yield values[part] if subreplicas else self._outer(values[part])


class Element(NamedTuple):
    """One correlator of an array of them, as a method sees it when it chooses its settings.

    `values` are all the samples, or just the first of given replicas.
    """

    values: np.ndarray
    source: Source
    block: int
    period: int
    name: str

    def pilot(self, used: np.ndarray) -> Pilot:
        """The pilot at the times `used`, which must be finite."""
        self.source.check_finite(self.values, used)
        chosen = np.compress(used, self.values, axis=len(self.source.axes))
        return self.source.pilot(chosen, self.block)
