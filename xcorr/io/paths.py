"""From a path, a glob or a list to files in natural order, and their labels."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from xcorr.atomic import PathLike


def natural_key(name: object) -> list[str | int]:
    """Sort key under which 2 comes before 10. Text and numbers alternate in it."""
    pieces = re.split(r"([0-9]+)", str(name))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def find_files(path: PathLike | Iterable[PathLike]) -> list[Path]:
    """List the files that `path` stands for, in natural order."""
    entries = list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    if not entries:
        raise ValueError("the list of files is empty; pass a path, a glob or a list of paths")
    files = sorted((file for entry in entries for file in _matching_files(entry)), key=natural_key)
    for first, second in pairwise(files):
        if first == second:
            raise ValueError(f"{first} is given twice, which would count its samples twice")
    return files


def first_and_count(files: Sequence[object]) -> str:
    """Name a list of files in a message, as in "a.dat and 3 more"."""
    return str(files[0]) + (f" and {len(files) - 1} more" if len(files) > 1 else "")


def file_labels(files: Sequence[Path]) -> list[int] | list[str]:
    """The one number in which the paths differ, or else the paths below their common folder."""
    keys = [natural_key(str(file).removesuffix(".gz")) for file in files]
    if len({len(key) for key in keys}) == 1:
        varying = [column for column in zip(*keys, strict=True) if len(set(column)) > 1]
        if len(varying) == 1 and isinstance(varying[0][0], int):
            numbers = [int(number) for number in varying[0]]
            if max(numbers) < 2**63:
                return numbers
    absolute = [os.path.abspath(file) for file in files]
    folder = os.path.commonpath(absolute)
    return [os.path.relpath(file, folder) for file in absolute]


def _matching_files(entry: object) -> list[Path]:
    if not isinstance(entry, str | os.PathLike):
        raise ValueError(f"expected a path, a glob or a list of paths, not {type(entry).__name__}")
    name = os.path.expanduser(entry)
    if os.path.isdir(name):
        raise ValueError(f"{name} is a folder; pass a glob such as '{os.path.join(name, '*.dat')}'")
    if os.path.isfile(name):
        return [Path(name)]
    if os.path.exists(name):
        raise ValueError(f"{name} is not a regular file; save its content to one and read that")
    if not re.search(r"[*?\[]", name):
        raise FileNotFoundError(f"{name}: no such file; check the name and the working folder")
    matches = [Path(match) for match in glob.glob(name, recursive=True) if os.path.isfile(match)]
    if not matches:
        raise FileNotFoundError(f"{name}: no file matches; check the glob and the working folder")
    return matches
