"""What can be known and said of compilation without importing numba, which is slow."""

import contextlib
import gc
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

_PAUSE_SECONDS = 20.0  # a compilation that follows another within these is part of the same wait

kernels: list[Any] = []
_last_compiled = -math.inf


def loaded() -> int:
    """How many versions of kernels have been compiled, or taken from the cache, so far."""
    return sum(len(getattr(kernel, "overloads", ())) for kernel in kernels)


def say(text: str) -> None:
    """Print a line on standard error, over a progress bar if there is one."""
    with contextlib.suppress(OSError, AttributeError, ValueError):  # nobody is listening
        print("\r" * sys.stderr.isatty() + f"xcorr: {text}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Say why there is a wait, and hold off the garbage collector, which would add a tenth."""
    global _last_compiled
    if time.monotonic() - _last_compiled > _PAUSE_SECONDS:
        say("compiling for this machine, which can take half a minute; later runs skip it")
    collecting, _last_compiled = gc.isenabled(), math.inf
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
        _last_compiled = time.monotonic()
