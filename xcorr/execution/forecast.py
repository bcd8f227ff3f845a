"""Saying early that a computation will take long.

A method that knows its cost says so before it starts. Whatever else turns out slow is noticed from
the first tasks that finish. A notice is a line on standard error and not a warning, because it
casts no doubt on the result.
"""

import collections
import contextlib
import statistics
import sys
import time
from collections.abc import Collection, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from dask.callbacks import Callback

Part = TypeVar("Part")

LONG_SECONDS = 60.0

_RECENT = 15  # timings, whose median stands for those to come
_SETTLING_SECONDS = 2.0  # before which the tasks that have finished are too few to go by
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


def _kernels_loaded() -> int:
    compilation = sys.modules.get("xcorr.kernels.compilation.decorators")  # numba is slow to import
    return getattr(compilation, "loaded", lambda: 0)()  # another thread may be importing it


class Call:
    """One call of the user's, which gets at most one notice however many stages it has.

    It has `parts` left, such as a Dataset's variables, that take at least `seconds` each on the
    clock. `remedies`, if any, replace those of its stages. Each continues "to be quicker, ".
    """

    def __init__(self) -> None:
        self.parts, self.seconds = 1, 0.0
        self.remedies: list[str] = []
        self._began, self._announced = time.perf_counter(), False

    def in_turn(self, parts: Collection[Part]) -> Iterator[Part]:
        """The parts, timed while the caller works on them."""
        times = []
        for done, part in enumerate(parts):
            self.parts = len(parts) - done
            start, loaded = time.perf_counter(), _kernels_loaded()
            yield part
            if loaded == _kernels_loaded():
                times.append(time.perf_counter() - start)
                self.seconds = statistics.median(times[-_RECENT:])

    def announce(self, seconds: float, remedies: list[str], cores: int, lazy: bool) -> None:
        """Say so if the call is long, given the `seconds` that its present stage has left."""
        left = max(seconds, self.seconds) * self.parts
        whole = left + time.perf_counter() - self._began
        if self._announced or whole <= LONG_SECONDS or left <= LONG_SECONDS / 2:
            return
        self._announced = True
        subject = "computing this lazy result" if lazy else "this"
        taken = f"{duration(whole)} on {cores} core{'s' * (cores > 1)}"
        cheaper = ", or ".join(self.remedies or remedies) or "select fewer correlators or times"
        line = f"xcorr: {subject} will take about {taken}; to be quicker, {cheaper}"
        with contextlib.suppress(OSError, AttributeError):  # nobody is listening
            start = "\r" * sys.stderr.isatty()  # over a progress bar
            print(start + line, file=sys.stderr, flush=True)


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


class Forecast:
    """One stage of a call. `seconds` are those of one correlator on one core, or 0 if unknown."""

    def __init__(self, remedies: list[str]) -> None:
        self.seconds, self.remedies, self._call = 0.0, remedies, _CALL.get() or Call()

    def announce(self, seconds: float, cores: int, lazy: bool = False) -> None:
        """`seconds` on the clock are left."""
        self._call.announce(seconds, self.remedies, cores, lazy)


def _kind(key: Any) -> Hashable:
    return key[0] if isinstance(key, tuple) else key


class Stopwatch(Callback):
    """Revises a forecast as a local scheduler works: tasks of one kind take equally long."""

    def __init__(self, forecast: Forecast, cores: int) -> None:
        super().__init__()
        self._forecast, self._cores = forecast, cores
        self._revised = time.perf_counter()
        self._left: collections.Counter[Hashable] = collections.Counter()
        self._running: dict[Hashable, tuple[float, int]] = {}
        self._times: dict[Hashable, list[float]] = collections.defaultdict(list)

    def _start_state(self, graph: Any, state: dict[str, Any]) -> None:
        self._left.update(map(_kind, [*state["ready"], *state["waiting"]]))

    def _pretask(self, key: Hashable, *_: Any) -> None:
        self._running[key] = time.perf_counter(), _kernels_loaded()

    def _posttask(self, key: Hashable, *_: Any) -> None:
        now, (start, loaded) = time.perf_counter(), self._running.pop(key)
        self._left[_kind(key)] -= 1
        if loaded != _kernels_loaded():  # the task has compiled, or waited for the compiler
            self._revised = now
            return
        self._times[_kind(key)].append(now - start)
        if now - self._revised > _SETTLING_SECONDS:
            self._revised = now
            left = sum(
                self._left[kind] * statistics.median(times[-_RECENT:])
                for kind, times in self._times.items()
            )
            self._forecast.announce(left / self._cores, self._cores)
