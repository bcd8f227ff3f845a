"""The files that a command writes: checked before it computes, and replaced atomically."""

import contextlib
import csv
import itertools
import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from xcorr import atomic
from xcorr.cli.results import stored_result
from xcorr.io import variables
from xcorr.model.layout import STATISTICAL_DIMS
from xcorr.model.names import INSERTION, SEPARATION, SINK, SOURCE, STATE, TIME, VARIABLE
from xcorr.model.results import keep_whole_text
from xcorr.plot import files
from xcorr.plot.drawing.backend import matplotlib
from xcorr.plot.report import check_tiles

NAMES = ("output", "plot", "report")


def check(paths: Mapping[str, str], inputs: Sequence[Path] = ()) -> None:
    """Refuse now what could not be written, or must not be, after the computation."""
    for name, path in paths.items():
        for file in inputs:
            if atomic.same_file(path, file):
                raise ValueError(f"--{name} {path} is the input {file}; choose another name")
        with writing(path):
            atomic.check_writable(path)
    for first, second in itertools.combinations(paths, 2):
        if atomic.same_file(paths[first], paths[second]):
            raise ValueError(
                f"--{first} and --{second} are the same file, {paths[second]}; give each its own"
            )
    for name, path in paths.items():
        if name != "output":
            files.format_of(path, f"--{name}")
            matplotlib("figure", f"--{name}")
        elif _holds_data(path):  # in `-o run.*.dat` the shell makes the first input the output
            raise ValueError(
                f"--output {path} holds data, not an earlier result; choose another name or "
                "remove it"
            )


def check_report(path: str, correlator: xr.DataArray | xr.Dataset, together: str | None) -> None:
    """Refuse more channels than the file's format can show."""
    sizes = dict(correlator.sizes)
    if isinstance(correlator, xr.Dataset):
        sizes[VARIABLE] = len(correlator)
    own = [*STATISTICAL_DIMS, TIME, SINK, SOURCE, STATE, together]
    own += [SEPARATION, INSERTION] if INSERTION in sizes else []
    if files.format_of(path) != "pdf":
        check_tiles(math.prod(size for dim, size in sizes.items() if dim not in own), "report")


def is_csv(path: str) -> bool:
    return path.lower().endswith(".csv")


def _write_csv(result: xr.Dataset, path: Path) -> None:
    frame = result.spectral.to_dataframe()
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame = frame.map(_without_formula).rename(columns=_without_formula)
    text = frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Only the byte-order mark tells Excel that a file is UTF-8.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig")


def _without_formula(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and re.match(
        r"\s*[-=+@\uff0b\uff0d\uff1d\uff20]|[\t\r\n]", cell
    )
    return f"'{cell}" if is_formula else cell


def write_result(result: xr.Dataset, path: str) -> None:
    with writing(path), atomic.replacing(path) as draft:
        if is_csv(path):
            _write_csv(result, draft)
            return
        for name, variable in result.variables.items():
            keep_whole_text(name, variable)
        try:
            result.to_netcdf(draft, engine="netcdf4")
        except RuntimeError as error:  # all that netCDF says of a full disk
            raise OSError(f"{error}; check the free space and the quota") from error


def write_picture(result: xr.Dataset, path: str, kind: str = "auto", **options: Any) -> None:
    with writing(path):
        result.spectral.plot(kind, path=path, **options)


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Name the user's file in an OSError, not the temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from error


def _holds_data(path: str) -> bool:
    """Whether the file is a correlator that can be read, rather than an earlier result."""
    if not os.path.isfile(path) or stored_result(path) is not None:
        return False
    try:
        with open(path, "rb") as file:
            if is_csv(path) and re.search(rb'"(energy|verdict)",.*"error"', file.readline()):
                return False  # an earlier table of results
        with warnings.catch_warnings(action="ignore"):
            variables(path)
    except (ValueError, OSError, ImportError):
        return False
    return True
