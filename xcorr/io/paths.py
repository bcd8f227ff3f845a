"""From a path, a glob or a list to files in natural order, and their labels."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from xcorr.atomic import PathLike
from xcorr.io.placeholders import PLACEHOLDER, Labels, filled, labels_in, natural_key

_WILDCARD = re.compile(r"(\*\*/|\*\*?|\?|\[!?\]?[^]]*\])")


def find_files(path: PathLike | Iterable[PathLike]) -> list[Path]:
    """List the files that `path` stands for, in natural order."""
    return [file.path for file in labelled_files(path)]


class LabelledFile(NamedTuple):
    """A file, the labels that its path gives to placeholders, and its path without those."""

    path: Path
    labels: Labels = ()
    rest: str = ""


def labelled_files(path: PathLike | Iterable[PathLike]) -> list[LabelledFile]:
    entries = list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    if not entries:
        raise ValueError("the list of files is empty; pass a path, a glob or a list of paths")
    files = [file for entry in entries for file in _matching_files(entry)]
    files.sort(key=lambda file: natural_key(file.path))
    for first, second in pairwise(files):
        if first.path == second.path:
            raise ValueError(f"{first.path} is given twice, which would count its samples twice")
        if list(dict(first.labels)) != list(dict(second.labels)):
            raise ValueError("the paths differ in their placeholders; give each the same ones")
    return files


def first_and_count(files: Sequence[object]) -> str:
    """Name a list of files in a message, as in "a.dat and 3 more"."""
    return str(files[0]) + (f" and {len(files) - 1} more" if len(files) > 1 else "")


def file_labels(files: Sequence[str]) -> list[int] | list[str]:
    """The one number in which the paths differ, or else the paths below their common folder."""
    keys = [natural_key(file.removesuffix(".gz")) for file in files]
    if len({len(key) for key in keys}) == 1:
        varying = [column for column in zip(*keys, strict=True) if len(set(column)) > 1]
        if len(varying) == 1 and isinstance(varying[0][0], int):
            numbers = [int(number) for number in varying[0]]
            if max(numbers) < 2**63:
                return numbers
    absolute = [os.path.abspath(file) for file in files]
    folder = os.path.commonpath(absolute)
    return [os.path.relpath(file, folder) for file in absolute]


def _matching_files(entry: object) -> list[LabelledFile]:
    if not isinstance(entry, str | os.PathLike):
        raise ValueError(f"expected a path, a glob or a list of paths, not {type(entry).__name__}")
    name = os.path.expanduser(entry)
    if os.path.isdir(name):
        raise ValueError(f"{name} is a folder; pass a glob such as '{os.path.join(name, '*.dat')}'")
    if os.path.isfile(name):
        return [LabelledFile(Path(name), (), name)]
    if os.path.exists(name):
        raise ValueError(f"{name} is not a regular file; save its content to one and read that")
    if not re.search(r"[*?\[]", name) and not PLACEHOLDER.search(name):
        raise FileNotFoundError(f"{name}: no such file; check the name and the working folder")
    wildcards = re.sub(rf"\*?(?:{PLACEHOLDER.pattern}\*?)+", "*", name)
    found = filter(os.path.isfile, glob.glob(wildcards, recursive=True))
    matches = [file for match in found if (file := _with_labels(match, name))]
    if not matches:
        raise FileNotFoundError(f"{name}: no file matches; check the glob and the working folder")
    return matches


def _with_labels(file: str, pattern: str) -> LabelledFile | None:
    """Read the labels off a file's path, if it fits the glob with placeholders."""
    if not PLACEHOLDER.search(pattern):
        return LabelledFile(Path(file), (), file)
    posix, pattern = (Path(name).as_posix() for name in (file, pattern))
    labels = labels_in(posix, pattern, _glob_as_regex)
    if labels is None:
        return None
    wildcards = re.fullmatch(_glob_as_regex(filled(pattern, labels)), posix)
    assert wildcards is not None
    texts = iter(wildcards.groups())
    return LabelledFile(Path(file), labels, _WILDCARD.sub(lambda _: next(texts), pattern))


def _glob_as_regex(glob: str) -> str:
    """A regular expression with a group for each wildcard."""
    known = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    return "".join(
        f"({known.get(piece, piece.replace('[!', '[^'))})" if index % 2 else re.escape(piece)
        for index, piece in enumerate(_WILDCARD.split(glob))
    )
