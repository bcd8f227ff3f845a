"""What can be known and said of compilation without importing numba, which is slow."""

import contextlib
import sys
from typing import Any

kernels: list[Any] = []


def loaded() -> int:
    """How many versions of kernels have been compiled, or taken from the cache, so far."""
    return sum(len(getattr(kernel, "signatures", ())) for kernel in kernels)


def say(text: str) -> None:
    """Print a line on standard error, over a progress bar if there is one."""
    with contextlib.suppress(OSError, AttributeError, ValueError):  # nobody is listening
        print("\r" * sys.stderr.isatty() + f"xcorr: {text}", file=sys.stderr, flush=True)
