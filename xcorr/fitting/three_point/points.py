"""The points of a joint fit, in the order in which its ranges leave them out, and their weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xcorr.fitting.covariance import Whitening, whiten, whiten_blocked
from xcorr.fitting.single import Fit
from xcorr.fitting.three_point import constants
from xcorr.fitting.three_point.functions import THREE_POINT, Functions, has_one_side
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.window import NoSignalError

ASYMMETRY = -1  # in place of a function: C2(T) less the mean of its two halves, which should be 0


class _Point(NamedTuple):
    function: int
    time: int
    separation: int
    depth: int  # its distance from the source, or from the sink if that is nearer
    is_kept: bool  # by every range
    averaging: np.ndarray


@dataclass(frozen=True)
class Points:
    """Each is a time of a two-point function, or an insertion `time` at a `separation`.

    The range with `skips[k]` has the points from `firsts[k]` on.
    """

    function: np.ndarray
    time: np.ndarray
    separation: np.ndarray
    averaging: np.ndarray
    value: np.ndarray
    whitening: Whitening
    firsts: np.ndarray
    skips: np.ndarray

    def taken_from(self, values: np.ndarray) -> np.ndarray:
        """The points of an array over (..., function, time)."""
        return _taken(values, self.averaging)

    @cached_property
    def white(self) -> np.ndarray:
        return self.whitening.matrix @ self.value

    def start(self, function: int, first: int) -> int:
        """The first time of a two-point function in the range from the point `first` on."""
        return int(self.time[first:][self.function[first:] == function].min())

    def swapped(self) -> "Points":
        """With source and sink exchanged in the three-point function."""
        inside = self.function == THREE_POINT
        return replace(self, time=np.where(inside, self.separation - self.time, self.time))


def _taken(values: np.ndarray, averaging: np.ndarray) -> np.ndarray:
    """The fit's points, each the average of the `values` that a row of `averaging` picks."""
    used = averaging.any(axis=0)  # the others may be NaN
    return values[..., used] @ averaging[:, used].T


def _of_three_point(data: Functions, skip: int | None) -> Iterator[_Point]:
    """Between equal states tau and T - tau are averaged, which symmetrises the elements."""
    measured, fold = data.error > constants.FILLER * np.abs(data.mean), has_one_side(data.mean)
    for row, sink in enumerate(data.separations.tolist(), THREE_POINT):
        for tau in range(sink // 2 + 1 if fold else sink + 1):
            times = [t for t in {tau, sink - tau if fold else tau} if measured[row, t]]
            if times and (depth := min(tau, sink - tau)) >= (1 if skip is None else skip):
                averaging = np.zeros(data.mean.shape)
                averaging[row, times] = 1 / len(times)
                yield _Point(THREE_POINT, tau, sink, depth, skip is not None, averaging)


def _of_two_point(data: Functions, row: int, alone: Fit[Towers]) -> Iterator[_Point]:
    """The points of its own best fit. C3 shares its noise with the forward half alone, so where
    the halves are averaged, their difference at each separation is a point too.
    """
    window = alone.model.window
    for i, time in list(enumerate(window.time.tolist()))[alone.first :]:
        averaging = np.zeros(data.mean.shape)
        averaging[row, data.times[row]] = window.averaging[:, i]
        yield _Point(row, time, 0, time, i >= alone.scan.firsts[-1], averaging)
        if time in data.separations and averaging[row, time]:
            difference = -averaging
            difference[row, time] += 1
            noise = np.linalg.norm(_taken(data.deviations, difference[None]))
            if noise > constants.COPY * data.error[row, time]:
                yield _Point(ASYMMETRY, time, 0, time, True, difference)


def _predictors(function: np.ndarray, time: np.ndarray, separation: np.ndarray) -> np.ndarray:
    """For each point the later ones, those that share most of its noise first, and then -1.

    An insertion's noise is that of C2(T) plus that of the ratio, which is smooth in both times. So
    C2(T) and the next insertion come first, then the same of the next separation, and then C2 at
    tau and T - tau. The distances below serve only to give that order.
    """

    def apart(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.abs(own[:, None] - other)

    inside, end, rest = function == THREE_POINT, np.maximum(separation, time), separation - time
    rank = np.searchsorted(np.unique(separation[inside]), end)
    across = 1.6 * apart(rank, rank)
    at_sink = np.where(np.isin(end, separation), 0.5 + across, 3 + apart(end, end))
    at_legs = 3.5 + 2 * np.minimum(apart(time, time), apart(rest, time))
    from_three = np.where(
        inside,
        across + np.minimum(apart(time, time), apart(rest, rest)),
        np.minimum(at_sink, at_legs),
    )
    kind = inside + 2 * (function == ASYMMETRY)
    from_two = apart(end, end) + 0.5 * (apart(function, function) > 0) + 8 * (apart(kind, kind) > 0)
    distance = np.where(inside[:, None], from_three, from_two)
    distance[np.tril_indices(len(time))] = np.inf
    order = np.argsort(distance, axis=1, kind="stable")[:, :-1]
    return np.where(np.isfinite(np.take_along_axis(distance, order, 1)), order, -1)


def _weights(
    data: Functions, averaging: np.ndarray, ranked: np.ndarray, textbook: bool
) -> Whitening:
    """The whitening of the fit's points, from the noise of the data that they average."""
    rows = _taken(data.deviations, averaging)
    if textbook and data.samples <= len(averaging):
        raise NoSignalError
    if textbook or data.unblocked is None:
        return whiten(rows.T @ rows, np.inf if textbook else data.samples, ranked)
    fine = _taken(data.unblocked, averaging)
    return whiten_blocked(rows.T @ rows, data.samples, fine.T @ fine, len(fine), ranked)


def points_of(
    data: Functions, alone: Sequence[Fit[Towers]], skip: int | None, textbook: bool
) -> Points:
    """Range k leaves out what is nearer than k to the source or the sink, in all the functions.

    `alone` are the best fits of the two-point functions by themselves. A given `skip` holds for
    the three-point function in every range.
    """
    three = list(_of_three_point(data, skip))
    if not three:
        raise NoSignalError
    two = [point for row, fit in enumerate(alone) for point in _of_two_point(data, row, fit)]
    depths = np.unique([point.depth for point in three])
    if skip is None:  # the last range still has a neighbour beside the middle
        cuts = depths[: max(len(depths) - 1, 1)]
    else:
        cuts = np.unique([p.depth for p in two if p.depth <= min(data.separations)] or [0])
    if len(cuts) > (most := constants.MOST_SKIPS):
        further = np.geomspace(1, len(cuts) - most + 1, most).astype(int) - 1
        cuts = cuts[np.arange(most) + further]

    def last_range(point: _Point) -> int:
        return cuts[-1] if point.is_kept else min(point.depth, cuts[-1])

    points = sorted(
        [*three, *(point for point in two if last_range(point) >= cuts[0])],
        key=lambda p: (last_range(p), p.function != THREE_POINT, p.depth, p.separation, p.function),
    )
    function, time, separation = np.array([point[:3] for point in points]).T
    averaging = np.array([point.averaging for point in points])
    firsts, distinct = np.unique(
        np.searchsorted([last_range(point) for point in points], cuts), return_index=True
    )
    return Points(
        function=function,
        time=time,
        separation=separation,
        averaging=averaging,
        value=_taken(data.mean, averaging),
        whitening=_weights(data, averaging, _predictors(function, time, separation), textbook),
        firsts=firsts,
        skips=cuts[distinct] if skip is None else np.full(len(firsts), skip),
    )
