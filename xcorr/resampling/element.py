"""One correlator of an array of them, as a method sees it."""

from dataclasses import dataclass

import numpy as np

from xcorr.messages import label, option
from xcorr.model.layout import JOINED_PERIODS, step_of
from xcorr.resampling.constants import CANCELLED_WEIGHTS
from xcorr.resampling.ensembles import Ensemble, Samples
from xcorr.resampling.pilot import Pilot


class InvalidDataError(ValueError):
    """The values of one correlator cannot be analysed."""


@dataclass(frozen=True, kw_only=True)
class Element:
    """A correlator's values and labels. `period` is 0 if there is none, and `name` starts messages.

    `inherited` holds, as bits, the doubts raised when it was resampled or symmetrised.
    """

    ensemble: Ensemble
    times: np.ndarray
    period: int = 0
    name: str = ""
    inherited: int = 0

    @property
    def step(self) -> int:
        return step_of(self.times)

    def missing_times(self) -> np.ndarray:
        """The times that hold nothing but NaN."""
        by_time = np.moveaxis(np.isnan(self.ensemble.values), len(self.ensemble.labels), 0)
        return by_time.all(axis=tuple(range(1, by_time.ndim)))

    def time_range(self, t0: int | None = None) -> tuple[int, int]:
        """The positions from t0, or the first time with data, to just past the last one."""
        present = np.flatnonzero(~self.missing_times())
        if not len(present):
            raise InvalidDataError(
                f"the correlator is NaN everywhere: drop it, or use {option('on_invalid', 'nan')}"
            )
        if self.period and (last := self.times[present[-1]]) > self.period:
            raise InvalidDataError(
                f"the data reaches time {label(last)}, beyond {option('period', self.period)}: "
                f"give the lattice's full time extent, or pad with NaN. {JOINED_PERIODS}"
            )
        first = present[0] if t0 is None else np.searchsorted(self.times, t0)
        return int(first), int(present[-1]) + 1

    def check_finite(self, used: np.ndarray) -> None:
        """Refuse NaN and infinity at the times `used`."""
        values, labels = self.ensemble.values, self.ensemble.labels
        bad = ~np.isfinite(values).all(axis=tuple(range(len(labels) + 1, values.ndim))) & used
        if not bad.any():
            return
        *position, t = np.argwhere(bad)[0]
        place = [f"{dim} {labels[dim][i]}" for dim, i in zip(labels, position, strict=True)]
        place.append(f"time {label(self.times[t])}")
        value = "NaN" if np.isnan(values[(*position, t)]).any() else "infinite"
        others = f" and at {bad.sum() - 1} more places" if bad.sum() > 1 else ""
        remedy = f"drop that {next(iter(labels))} or " if labels else ""
        raise InvalidDataError(
            f"the correlator is {value} at {', '.join(place)}{others}: "
            f"{remedy}select a range of times without it"
        )

    def at(self, used: np.ndarray) -> Ensemble:
        """The values at the times `used`, which must be finite."""
        self.check_finite(used)
        return self.ensemble.at(used)

    def pilot(self, used: np.ndarray) -> Pilot:
        return self.at(used).pilot()


def check_blocks(samples: int, blocks: int, block: int, fewest: int) -> None:
    if blocks >= fewest:
        return
    if samples < fewest:
        raise InvalidDataError(
            f"too few samples: {samples}, where at least {fewest} are needed. Add samples, or "
            "use da.mean('sample') as exact data, without errors"
        )
    raise InvalidDataError(
        f"too few blocks: {option('block', block)} makes {blocks} of {samples} samples, where at "
        f"least {fewest} are needed. Use {option('block', samples // fewest)} or less"
    )


def check_weights(samples: Samples) -> None:
    if samples.weights is None:
        return
    if (bad := ~np.isfinite(samples.weights)).any():
        (labels,) = samples.labels.values()
        raise InvalidDataError(
            f"'reweighting' is not finite at sample {labels[bad][0]}: give every sample its "
            "factor, or drop that sample"
        )
    if not abs(samples.weights.sum()) > CANCELLED_WEIGHTS * np.abs(samples.weights).sum():
        raise InvalidDataError(
            "the factors of 'reweighting' sum to zero: give the factors, not their logarithms"
        )
