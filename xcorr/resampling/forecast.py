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
from collections.abc import Hashable
from typing import Any

from dask.callbacks import Callback

LONG_SECONDS = 60.0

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


class Forecast:
    """The time that one call is expected to take, which is announced at most once.

    `seconds` are those of one correlator on one core, or 0 if they are not known in advance.
    Each of the `remedies` continues "to be quicker, ".
    """

    def __init__(self, remedies: list[str]) -> None:
        self.seconds, self.remedies, self.announced = 0.0, remedies, False

    def announce(self, seconds: float, cores: int, subject: str = "this") -> None:
        """Say so if these `seconds`, on the clock, are long."""
        if self.announced or seconds <= LONG_SECONDS:
            return
        self.announced = True
        cheaper = ", or ".join(self.remedies) or "select fewer correlators or times"
        taken = f"{duration(seconds)} on {cores} core{'s' * (cores > 1)}"
        line = f"xcorr: {subject} will take about {taken}; to be quicker, {cheaper}"
        with contextlib.suppress(OSError, AttributeError):  # nobody is listening
            start = "\r" * sys.stderr.isatty()  # over a progress bar
            print(start + line, file=sys.stderr, flush=True)


def _kernels_loaded() -> int:
    compilation = sys.modules.get("xcorr.kernels.compilation")  # numba is slow to import
    return compilation.loaded() if hasattr(compilation, "loaded") else 0


def _kind(key: Any) -> Hashable:
    return key[0] if isinstance(key, tuple) else key


class Stopwatch(Callback):
    """Revises a forecast as a local scheduler works: tasks of one kind take equally long."""

    def __init__(self, forecast: Forecast, cores: int) -> None:
        super().__init__()
        self._forecast, self._cores = forecast, cores
        self._began = self._revised = time.perf_counter()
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
            left = sum(self._left[kind] * statistics.median(t) for kind, t in self._times.items())
            self._forecast.announce(now - self._began + left / self._cores, self._cores)
