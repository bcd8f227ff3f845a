"""The points that a fit may use, and what can be read off them without fitting."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xcorr.fitting.covariance import Whitening, whiten, whiten_blocked
from xcorr.fitting.two_point import constants
from xcorr.kernels.halves import Halves


class NoSignalError(Exception):
    """The data is noise, or has too few usable times or samples for the fit."""


@dataclass(frozen=True)
class Correlators:
    """The mean of one or more channels that share their energies, and its uncertainty.

    `mean` is over (channel, time), and NaN where there is no data. `covariance` is that of the
    flattened mean, from `samples` independent blocks. `signs` has for each channel the s of
    C(period - t) = s C(t): 1, -1, 0 for no symmetry, or None if the fit is to find it. If
    the blocks are longer than one, `unblocked` may have the same two without blocking. All
    are in multiples of a `unit` for each channel, which keeps the squares of extreme values finite.
    """

    mean: np.ndarray
    covariance: np.ndarray
    samples: float
    times: np.ndarray
    period: int | None = None
    signs: tuple[int | None, ...] = (None,)
    unblocked: tuple[np.ndarray, int] | None = None
    unit: np.ndarray | float = 1.0


@dataclass(frozen=True)
class Window:
    """Points in order of time: `averaging` makes them from values over (channel and time)."""

    time: np.ndarray
    channel: np.ndarray
    averaging: np.ndarray
    value: np.ndarray
    error: np.ndarray
    whitening: Whitening
    step: int
    period: int | None
    unit: np.ndarray

    @property
    def channels(self) -> int:
        return len(self.unit)

    def taken_from(self, correlators: np.ndarray) -> np.ndarray:
        """The points of an array over (..., channel, time)."""
        return correlators.reshape(*correlators.shape[:-2], -1) @ self.averaging

    @cached_property
    def white(self) -> np.ndarray:
        return self.whitening.matrix @ self.value

    @cached_property
    def lead(self) -> np.ndarray:
        """The points of the channel with the most signal."""
        quality = np.bincount(self.channel, np.log1p(np.abs(self.value) / self.error))
        return np.flatnonzero(self.channel == quality.argmax())

    @cached_property
    def clear_time(self) -> int:
        """The latest time at which the ground state can be expected to stand out."""
        time, value, error = self.time[self.lead], self.value[self.lead], self.error[self.lead]
        ratio = _envelope(value / error)[: _turning_point(value) + 1]
        last = time[np.flatnonzero(ratio >= min(constants.CLEAR, ratio.max() / 2))[-1]]
        if self.period is not None:
            last = min(last, max(int(constants.THERMAL_FREE * self.period), time[0]))
        return int(last)

    @cached_property
    def effective_mass(self) -> float:
        """A rough ground state: over two steps, so that an oscillation cancels."""
        time, size = self.time[self.lead], np.abs(self.value[self.lead]) + self.error[self.lead]
        masses = np.log(size[:-2] / size[2:]) / (time[2:] - time[:-2])
        stop = int(np.clip(np.searchsorted(time, self.clear_time), 1, len(masses)))
        return float(
            np.clip(np.median(masses[:stop][stop // 2 :]), 0.5 / np.ptp(time), 10 / self.step)
        )

    @cached_property
    def above_constant(self) -> "Window":
        """The window less each channel's last value, for reading it in spite of a constant."""
        last = np.zeros(self.channels, int)
        np.maximum.at(last, self.channel, np.arange(len(self.time)))
        last, covariance = last[self.channel], self.whitening.covariance
        variance = np.diag(covariance) + covariance[last, last] - 2 * np.diag(covariance[last])
        error = np.sqrt(variance.clip(variance[variance > 0].min()))
        return replace(self, value=self.value - self.value[last], error=error)

    @property
    def last_start(self) -> int:
        """The latest time from which a range is worth fitting: it must begin with a signal."""
        times, lead = np.unique(self.time), self.lead
        latest = len(times) - max(constants.FEWEST_TIMES, len(times) // 4)
        times = times[: max(min(latest, np.searchsorted(times, self.clear_time) + 3), 1)]
        signal = self.time[lead][np.abs(self.value[lead]) >= 2 * constants.NOISE * self.error[lead]]
        return int(signal[signal <= times[-1]].max(initial=times[0]))

    def size_at(self, time: float) -> np.ndarray:
        """For each channel, a bound on |C| at the two points that are nearest to a time."""
        bound = np.abs(self.value) + 2 * self.error
        sizes = np.ones(self.channels)
        for k in np.unique(self.channel):
            own = np.flatnonzero(self.channel == k)
            sizes[k] = bound[
                own[np.argsort(np.abs(self.time[own] - time - self.step / 10))[:2]]
            ].max()
        return sizes


def _envelope(values: np.ndarray) -> np.ndarray:
    """Sizes that an oscillation or a change of sign does not bring to zero."""
    size = np.abs(values)
    return np.maximum(size, np.append(size[1:], size[-1]))


def _turning_point(values: np.ndarray) -> int:
    """Where the correlator is smallest, after any rise at its start."""
    size = _envelope(values)
    peak = int(size[: len(size) // 3 + 1].argmax())
    return peak + int(size[peak:].argmin())


def _useful_length(values: np.ndarray, errors: np.ndarray) -> int:
    """How many points to fit: to just past the signal, or a little way up a backward state."""
    ratio = np.abs(values) / errors
    peak = int(ratio[: len(ratio) // 3 + 1].argmax())
    quiet = np.convolve(ratio[peak:] < constants.NOISE, np.ones(3), "valid") == 3
    length = peak + int(quiet.argmax()) + 2 if quiet.any() else len(values)
    turn = _turning_point(np.abs(values[:length]) + constants.NOISE * errors[:length])
    return min(length, turn + 3 + (len(values) - turn) // 3)


def _points(data: Correlators, allowed: np.ndarray, fold: bool) -> tuple[np.ndarray, ...]:
    """Each point's time and channel, and the matrix that averages the data's halves into them."""
    size, places, columns = len(data.times), [], []
    for k, sign in enumerate(data.signs):
        own, usable = slice(k * size, (k + 1) * size), allowed & np.isfinite(data.mean[k])
        halves = Halves.of(data.times, data.period or 0, usable & bool(sign and data.period))
        variance = np.diag(data.covariance)[own]
        halves = halves.by_noise(variance, data.samples)
        if not fold:  # a copy of another time still cannot be a point of its own
            shared = (sign or 0) * data.covariance[own, own][np.arange(size), halves.partners]
            copies = variance + variance[halves.partners] - 2 * shared <= 1e-12 * variance
            halves = halves._replace(shares=halves.shares * copies)
        kept = usable & ((halves.shares == 0) | (halves.partners >= np.arange(size)))
        unit = np.eye(data.mean.size)[:, own]
        columns.append(halves.average(unit, (sign or 0) * unit)[:, kept])
        places += [(time, k) for time in data.times[kept]]
    time, channel = np.array(places, np.int64).reshape(-1, 2).T
    order = np.lexsort([channel, time])
    return time[order], channel[order], np.hstack(columns)[:, order]


def _has_noise(value: np.ndarray, error: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """Which points have more noise than rounding: not a filler, or a zero by symmetry."""
    keep = error > 1e-13 * np.abs(value)
    for k in np.unique(channel):
        own = np.flatnonzero(channel == k)
        around = np.pad(error[own], 1, "reflect")
        keep[own] &= error[own] > constants.NOISELESS * np.minimum(around[:-2], around[2:])
    return keep


def _default_start(times: np.ndarray) -> int:
    """The first time after the source, unless that would leave too few."""
    return int(times[times > 0][0] if (times > 0).sum() >= constants.SPARE_TIMES else times[0])


def window_of(
    data: Correlators, start: int | None, stop: int | None, *, fold: bool, textbook: bool
) -> Window:
    """With `fold`, times that mirror each other are averaged. `textbook` trusts the covariance."""
    fold = fold and not (start and data.period and 2 * start >= data.period)
    allowed = np.ones(len(data.times), bool) if stop is None or fold else data.times <= stop
    time, channel, averaging = _points(data, allowed, fold)
    value = np.nan_to_num(data.mean.ravel()) @ averaging
    covariance = averaging.T @ data.covariance @ averaging
    error = np.sqrt(np.diag(covariance).clip(0))
    keep = _has_noise(value, error, channel)
    if keep.any():
        keep &= time >= (_default_start(np.unique(time[keep])) if start is None else start)
    if stop is not None:
        keep &= time <= stop
    for k in range(len(data.mean) * (stop is None)):
        own = np.flatnonzero(keep & (channel == k))
        if len(own) > constants.FEWEST_TIMES:
            keep[own[max(_useful_length(value[own], error[own]), constants.FEWEST_TIMES + 1) :]] = (
                False
            )
    ratio = np.abs(value[keep]) / error[keep]
    most = np.bincount(channel[keep], minlength=1).max()
    if (
        most < constants.FEWEST_TIMES
        or ratio.max() < 2 * constants.NOISE
        or (textbook and data.samples <= keep.sum())
    ):
        raise NoSignalError
    kept = np.ix_(keep, keep)
    if textbook or data.unblocked is None:
        whitening = whiten(covariance[kept], np.inf if textbook else data.samples)
    else:
        fine, samples = data.unblocked
        fine = (averaging.T @ fine @ averaging)[kept]
        whitening = whiten_blocked(covariance[kept], data.samples, fine, samples)
    return Window(
        time=time[keep],
        channel=channel[keep],
        averaging=averaging[:, keep],
        value=value[keep],
        error=error[keep],
        whitening=whitening,
        step=int(np.diff(data.times).min()),
        period=data.period,
        unit=np.broadcast_to(data.unit, len(data.mean)),
    )
