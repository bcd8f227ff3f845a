"""Saying early that a call will take long, from the times of its first tasks.

The notice is a line on standard error and not a warning, because it casts no doubt on the result.
"""

import contextlib
import statistics
import threading
import time
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from xcorr.execution.scheduling import cores
from xcorr.kernels.compilation import notice

Part = TypeVar("Part")

LONG_SECONDS = 60.0

_RECENT = 15  # timings, whose median stands for those to come
_SETTLING_SECONDS = 2.0  # of timed work; less is too little to go by
_UNITS = {"years": 3.156e7, "days": 86400, "hours": 3600, "minutes": 60}


def duration(seconds: float) -> str:
    """A rough time in words.

    Examples
    --------
    >>> duration(70), duration(1000), duration(1e5), duration(4e10)
    ('70 seconds', '17 minutes', '28 hours', '1,300 years')
    """
    unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    rounded = float(f"{seconds / _UNITS.get(unit, 1):.2g}")
    return f"{rounded:,.0f} {unit}" if rounded >= 1.5 else "a second"


class Stopwatch:
    """Times `count` pieces of work that are alike, and tells their `call` of each."""

    def __init__(self, count: int, call: "Call | None" = None) -> None:
        self.count = self.left = count
        self.times: list[float] = []
        self._call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return Stopwatch, (0,)  # a copy in another process sees too few tasks to forecast

    @contextlib.contextmanager
    def timing(self) -> Iterator[None]:
        start, loaded = time.perf_counter(), notice.loaded()
        yield
        self.left -= 1
        if loaded == notice.loaded():  # else it has compiled, or waited for the compiler
            self.times = [*self.times[-_RECENT:], time.perf_counter() - start]
            if self._call is not None:
                self._call.revise(self.times[-1])

    def seconds(self, count: int) -> float:
        """How long so many more would take, one after the other; 0 until one has been timed."""
        return count * statistics.median(self.times or [0.0])


class Call:
    """One call of the user's, which gets at most one notice however many stages it has.

    Each of its `remedies` continues "to be quicker, ".
    """

    def __init__(self) -> None:
        self.remedies: list[str] = []
        self._parts, self._stages = Stopwatch(1), list[Stopwatch]()
        self._timed, self._announced = 0.0, threading.Lock()

    def in_turn(self, parts: Collection[Part]) -> Iterator[Part]:
        """The parts of the call, such as a Dataset's variables, timed while each is analysed."""
        self._parts = Stopwatch(len(parts), self)
        for part in parts:
            self._stages = []
            with self._parts.timing():
                yield part

    def stage(self, tasks: int) -> Stopwatch:
        """The stopwatch for so many tasks of one kind."""
        self._stages.append(stopwatch := Stopwatch(tasks, self))
        return stopwatch

    def revise(self, seconds: float) -> None:
        """Note that more work has been timed, and forecast again whenever enough has."""
        self._timed += seconds
        if self._timed < _SETTLING_SECONDS:
            return
        self._timed, parts, threads = 0.0, self._parts, cores()
        part = sum(stage.seconds(stage.count) for stage in self._stages) / threads
        done = part - sum(stage.seconds(stage.left) for stage in self._stages) / threads
        part = max(part, parts.seconds(1))
        if (
            part * parts.count > LONG_SECONDS
            and part * max(parts.left, 1) - done > LONG_SECONDS / 2
        ):
            where = f"{threads} core{'s' * (threads > 1)}"
            self._announce(f"will take about {duration(part * parts.count)} on {where}")

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """Give notice after a long wait for tasks that are not timed, or do not finish."""
        timer = threading.Timer(LONG_SECONDS, self._announce, ["is taking more than a minute"])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _announce(self, outlook: str) -> None:
        """Say once that the call is long, and how to make it shorter."""
        if self._announced.acquire(blocking=False):
            cheaper = ", or ".join(dict.fromkeys(self.remedies)) or "select fewer correlators"
            notice.say(f"this {outlook}; to be quicker, {cheaper}")


_CALL: ContextVar[Call | None] = ContextVar("call", default=None)


@contextlib.contextmanager
def one_call() -> Iterator[Call]:
    """Whatever is computed inside belongs to one call, which may have begun further out."""
    call = _CALL.get() or Call()
    token = _CALL.set(call)
    try:
        yield call
    finally:
        _CALL.reset(token)
