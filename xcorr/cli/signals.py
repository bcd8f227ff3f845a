"""Ending at once, and without litter: on Ctrl-C, a batch system's signal, or a failure."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType

from xcorr.atomic import discard_unfinished

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_GRACE_SECONDS = 1.0


@contextlib.contextmanager
def ending_on_signals() -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                previous[number] = signal.signal(number, _clean_up_and_die)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def end_soon(status: int) -> None:
    """See to it that the process ends. Python would wait for the tasks in dask's threads."""
    timer = threading.Timer(_GRACE_SECONDS, os._exit, [status])
    timer.daemon = True
    try:
        timer.start()
    except (RuntimeError, MemoryError):  # no memory is left for a thread
        os._exit(status)


def _clean_up_and_die(number: int, _: FrameType | None) -> None:
    # An exception would wait for dask's threads, and the compiler's callbacks can swallow one.
    discard_unfinished()
    if os.isatty(2):
        with contextlib.suppress(OSError):
            os.write(2, b"\n")  # leave the line of the progress bar
    # A shell stops a loop only if its command died of the signal.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container survives its own signals
