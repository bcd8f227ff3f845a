"""Options and errors in the words of the command line."""

import asyncio
import concurrent.futures
import shlex
from typing import Any

from xcorr.cli import flags
from xcorr.messages import as_keyword


def as_flag(name: str, value: Any = ...) -> str:
    """How the library's messages spell an option here. One that has no flag stays a keyword.

    Examples
    --------
    >>> as_flag("period"), as_flag("state", [0, 1]), as_flag("correlated", False)
    ('--period', '--state 0,1', '--no-correlated')
    """
    if name not in flags.PARAMETERS:
        return as_keyword(name, value)
    flag = flags.spelled(name)
    if value is ... or value is True:
        return flag
    if value is False:
        return flags.spelled(f"no_{name}")
    if value is None:
        return f"no {flag}"
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return f"{flag} {shlex.quote(text)}"


def describe_error(error: BaseException) -> str:
    """What went wrong, for someone who sees no traceback."""
    message = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory: {message or 'use fewer --replicas, or --chunks for a netCDF file'}"
    if isinstance(error, asyncio.CancelledError | concurrent.futures.CancelledError):
        return f"the cluster cancelled the computation: {message or 'check its scheduler'}"
    if isinstance(error, ValueError | OSError | ImportError) and message:
        return message
    return f"unexpected {type(error).__name__}: {message} (python -X dev -m xcorr shows where)"
