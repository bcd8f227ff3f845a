"""The library's messages, in the words of the command line."""

import asyncio
import concurrent.futures
import os
import re
import shlex
from collections.abc import Collection

from xcorr.cli import flags

_PARAMETERS = sorted(set(flags.READING).union(flags.FITTING, *flags.METHODS.values()))
# A keyword starts a word. After "at" it is a label, as in "NaN at t0=3".
_KEYWORD = re.compile(
    rf"(?<!\S)(?<!\bat )(?P<name>{'|'.join(_PARAMETERS)})="
    r"""(?P<value>"[^"]*"|'[^']*'|\[[^\]]*\]|[-+\w]+(?:\.[-+\w]+)*)?"""
)
# The labels of the results that a warning is about, as in "state=1; state=2: ...".
_LABELS = re.compile(r"(\w+=[^\s,;:]+[,;:] )+(\d+ more: )?(?<=: )")


def as_flags(message: str, typed: Collection[str] = ()) -> str:
    """Respell keyword arguments as flags, but not within a file's name or a word that was typed.

    Examples
    --------
    >>> as_flags('give period= or variable="Ds"; state=[0, 1] and correlated=False.')
    'give --period or --variable Ds; --state 0,1 and --no-correlated.'
    """
    labels = _LABELS.match(message)
    start = labels.end() if labels else 0

    def respell(match: re.Match[str]) -> str:
        word = message[match.start() :].split()[0].rstrip(":;,")
        if match.start() < start or word in typed or os.path.lexists(word):
            return match[0]
        flag, value = flags.spelled(match["name"]), match["value"]
        if value in (None, "True"):
            return flag
        if value == "False":
            return flag.replace("--", "--no-")
        if value == "None":
            return f"no {flag}"
        if value.startswith("["):
            return f"{flag} {value[1:-1].replace(' ', '')}"
        bare = value[1:-1] if value.startswith(('"', "'")) else value
        return f"{flag} {shlex.quote(bare)}"

    return _KEYWORD.sub(respell, message)


def describe_error(error: BaseException, typed: Collection[str]) -> str:
    """What went wrong, for someone who sees no traceback."""
    message = as_flags(str(error), typed)
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory: {message or 'use fewer --replicas, or --chunks for a netCDF file'}"
    if isinstance(error, asyncio.CancelledError | concurrent.futures.CancelledError):
        return f"the cluster cancelled the computation: {message or 'check its scheduler'}"
    if isinstance(error, ValueError | OSError | ImportError) and message:
        return message
    return f"unexpected {type(error).__name__}: {message} (python -X dev -m xcorr shows where)"
