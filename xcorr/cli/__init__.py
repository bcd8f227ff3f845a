"""The `xcorr` command. It delegates to the library and holds no numerics."""

import sys
from asyncio import CancelledError
from collections.abc import Sequence

from xcorr.cli import analysis, console, demo, info
from xcorr.cli.arguments import UsageError, parse
from xcorr.cli.signals import ending_on_signals
from xcorr.cli.wording import as_flag, describe_error
from xcorr.messages import spelled_by

__all__ = ["main"]

_COMMANDS = {"demo": demo.run, "info": info.run}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. Return 0, or 1 if the command failed, or 2 if it was not understood."""
    words = list(sys.argv[1:] if argv is None else argv)
    with ending_on_signals(), spelled_by(as_flag), console.plain_warnings():
        try:
            _run(words)
        except UsageError as error:
            console.tell(f"error: {error}")
            return 2
        except (Exception, CancelledError) as error:  # a lost scheduler cancels its work
            if sys.flags.dev_mode:
                raise
            console.tell(f"error: {describe_error(error)}")
            return 1
    return 0


def _run(words: list[str]) -> None:
    try:
        options = parse(words)
    except SystemExit:  # after --help or --version
        console.show()
    else:
        _COMMANDS.get(options["command"], analysis.run)(options)
