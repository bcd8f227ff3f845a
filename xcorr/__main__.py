"""The process of the `xcorr` command, and of `python -m xcorr`."""

import sys

from xcorr.cli import main
from xcorr.cli.signals import end_soon


def run() -> None:
    if status := main():
        end_soon(status)
    sys.exit(status)


if __name__ == "__main__":
    run()
