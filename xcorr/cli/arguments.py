"""From the words of a command line to its options."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from xcorr.cli import flags, values
from xcorr.plot import report
from xcorr.version import __version__

_SHORT = {"output": ["-o"]}


class UsageError(Exception):
    """The command line was not understood."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(**settings, allow_abbrev=False, argument_default=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def parse(words: Sequence[str]) -> dict[str, Any]:
    """The `command`, its `files`, and the flags that were given, by the library's names."""
    parser = _parser()
    namespace, unknown = parser.parse_known_args(words or ["--help"])
    options = vars(namespace)
    if options.get("command"):
        parser.prog += f" {options['command']}"
    if unknown:
        parser.error(f"unrecognised arguments: {' '.join(unknown[:5])}")
    if not options.get("command"):
        parser.error("a command is needed")
    if "fit" not in options and flags.given(options, flags.FITTING):
        parser.error("--svd-cut and --no-correlated belong to a fit: add --fit START STOP")
    if "fit" in options and options["fit"][0] > options["fit"][1]:
        parser.error("argument --fit: START is after STOP")
    if len(options.get("variable", ())) == 1:
        (options["variable"],) = options["variable"]
    return options


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="xcorr",
        description="Energies from noisy Euclidean correlators.",
        epilog="For example: xcorr spectrum pion.txt --period 48 -o pion.nc --report pion.png",
    )
    parser.add_argument("--version", action="version", version=f"xcorr {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, summary: str, reads: flags.Flags | None) -> argparse.ArgumentParser:
        usage = "%(prog)s FILE... [options]" if reads else None
        description = f"{summary[0].upper()}{summary[1:]}."
        added = commands.add_parser(name, help=summary, description=description, usage=usage)
        if reads:
            added.add_argument(
                "files",
                nargs="+",
                type=values.name,
                metavar="FILE",
                help="a file or a quoted glob; several files are one for each configuration",
            )
            _add_flags(added, "reading", reads)
        return added

    for name, declared in flags.commands().items():
        own = flags.of_method(declared)
        reading = {flag: flags.READING[flag] for flag in flags.READING if flag not in own}
        method = command(name, str(declared.command), reading | flags.AVERAGING)
        if name == "matrix-element":
            _add_flags(method, "two-point functions", flags.TWO_POINT)
        if declared.axes:  # it gives a plateau, on the data as it is
            _add_flags(method, "method", flags.PREPARING | own)
            _add_flags(method, "fitting", flags.FIT_RANGE | flags.FITTING)
        else:
            _add_flags(method, "method", own)
        reporting = flags.REPORTING if declared.name in report.MODULES else {}
        _add_flags(method, "output and running", reporting | flags.RUNNING)
    command("info", "say what a data file or a result holds", flags.READING)
    demo = command("demo", "analyse a generated ensemble whose energy is known", reads=None)
    _add_flags(demo, "output", flags.DEMO)
    return parser


def _add_flags(parser: argparse.ArgumentParser, title: str, group: flags.Flags) -> None:
    section = parser.add_argument_group(title)
    for name, settings in group.items():
        section.add_argument(*_SHORT.get(name, []), flags.spelled(name), **settings)
