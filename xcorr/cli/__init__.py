"""The `xcorr` command. It delegates to the library and holds no numerics."""

import sys
from asyncio import CancelledError
from collections.abc import Sequence
from concurrent import futures

from xcorr.cli import analysis, console, demo, info
from xcorr.cli.arguments import UsageError, parse
from xcorr.cli.flags import as_flag
from xcorr.cli.signals import ending_on_signals
from xcorr.messages import spelled_by

_COMMANDS = {"demo": demo.run, "info": info.run}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. Return 0, or 1 if the command failed, or 2 if it was not understood."""
    words = list(sys.argv[1:] if argv is None else argv)
    with ending_on_signals(), spelled_by(as_flag), console.plain_warnings():
        try:
            _parse_and_run(words)
        except UsageError as error:
            console.tell(f"error: {error}")
            return 2
        except (Exception, CancelledError) as error:  # a lost scheduler cancels its work
            if sys.flags.dev_mode:
                raise
            console.tell(f"error: {_describe_error(error)}")
            return 1
    return 0


def _parse_and_run(words: list[str]) -> None:
    try:
        options = parse(words)
    except SystemExit:  # after --help or --version
        console.show()
    else:
        _COMMANDS.get(options["command"], analysis.run)(options)


def _describe_error(error: BaseException) -> str:
    """What went wrong, for someone who sees no traceback."""
    message = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory: {message or 'use fewer --replicas, or --chunks for a netCDF file'}"
    if isinstance(error, CancelledError | futures.CancelledError):
        return f"the cluster cancelled the computation: {message or 'check its scheduler'}"
    if isinstance(error, ValueError | OSError | ImportError) and message:
        return message
    return f"unexpected {type(error).__name__}: {message} (python -X dev -m xcorr shows where)"
