"""What every format's reader is given and what it hands back."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xcorr.messages import option

Dims = tuple[str, ...] | dict[str, str] | None
Loader = Callable[[], xr.DataArray]

# The name of the content of a file that gives it none.
UNNAMED = "correlator"


@dataclass(frozen=True)
class ReadOptions:
    """One file, and what the caller said about its layout."""

    path: Path
    dims: Dims = None
    columns: tuple[str, ...] | None = None
    chunks: Any = None
    period: float | None = None
    one_of_many: bool = False

    def warn(self, message: str) -> None:
        warnings.warn(_with_file_name(self.path, message), stacklevel=2)


@dataclass(frozen=True)
class Contents:
    """An opened file: a loader for each name that `variable=` may take."""

    format: str
    loaders: Mapping[str, Loader]
    default: str | None = None
    takes_columns: bool = False
    # Why the names may be none after all. One must then be asked for, even if it is the only one.
    doubt: str | None = None


class ContentError(ValueError):
    """A fault in a file's content. `naming` adds the file's name to the message."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Turn a ContentError into a one-line ValueError that starts with the file's name."""
    try:
        yield
    except ContentError as error:
        raise ValueError(_with_file_name(path, str(error))) from error.__cause__


@contextmanager
def decoding(format_name: str) -> Iterator[None]:
    """Report a damaged file; the libraries raise all kinds of exceptions for one."""
    try:
        yield
    except (ContentError, ImportError, PermissionError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"[:160]
        raise ContentError(
            f"cannot be read as {format_name} ({cause}); if it is damaged or cut short, "
            "copy or write it again"
        ) from error


def listing(names: Iterable[object], most: int = 20) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name)[:80] for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def layouts(*choices: str) -> str:
    """Spell the ways to read a table, for a message."""
    return " or ".join(option("columns", choice) for choice in choices)


def _with_file_name(path: Path | str, message: str) -> str:
    joint = ", " if message.startswith("line ") else ": "
    return " ".join(f"{path}{joint}{message}".splitlines())
