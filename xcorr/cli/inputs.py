"""The correlators that a command analyses, read as its flags say."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xcorr.cli import flags
from xcorr.io import read, variables
from xcorr.io.contents import listing
from xcorr.io.paths import find_files
from xcorr.model.layout import STATISTICAL_DIMS
from xcorr.model.names import INSERTION, SEPARATION, TIME

# The names that `matrix-element` looks for in a file, unless it is told others
_THREE_POINT, _INITIAL, _FINAL = "three_point", "initial", "final"


def files_of(options: Mapping[str, Any]) -> list[Path]:
    """Every file that the command reads, and so must not overwrite."""
    others = [options[flag] for flag in ("initial_file", "final_file") if flag in options]
    return [file for path in (options["files"], *others) for file in find_files(path)]


def correlators(options: Mapping[str, Any]) -> list[Any]:
    """What is analysed, followed by any two-point functions that its method takes."""
    if options["command"] == "matrix-element":
        found = _three_and_two_point(options)
    else:
        found = [read(options["files"], **flags.for_read(options))]
    fixed = (TIME, INSERTION, *STATISTICAL_DIMS)
    dims = dict.fromkeys(dim for data in found for dim in data.dims if dim not in fixed)
    wanted = options.get("average", [])
    if unknown := [dim for dim in wanted if dim not in dims]:
        raise ValueError(
            f"--average {unknown[0]} is not valid: choose among {listing(dims) or 'none'}"
        )
    # The mean skips NaN, so configurations may differ in their sources.
    for dim in wanted:
        found = [data.mean(dim, keep_attrs=True) if dim in data.dims else data for data in found]
    return found


def _three_and_two_point(options: Mapping[str, Any]) -> list[Any]:
    """The three-point function, the source's two-point function, and the sink's if it differs."""
    reading = flags.for_read(options)
    names = [] if "columns" in reading else variables(options["files"])[1]
    own = reading | {"first_time": options.get("first_insertion")}
    if _THREE_POINT in names:
        own.setdefault("variable", _THREE_POINT)
    three = read(options["files"], **own)
    if not {SEPARATION, INSERTION} <= set(three.dims):
        raise ValueError(
            f"the three-point function has the dimensions {listing(three.dims)}, and needs "
            f"{SEPARATION} and {INSERTION}: name it as in --variable '3ptT{{separation}}', or give "
            f"--columns sample,{SEPARATION},{INSERTION},value"
        )
    # --columns and --dims describe the three-point function.
    shared = flags.given(reading, ("period", "first_time", "chunks", "kind"))
    found, path = [three], options["files"]
    for side in (_INITIAL, _FINAL):
        has_file = f"{side}_file" in options
        path = options.get(f"{side}_file", path)
        name = options.get(side, side if side in names and path == options["files"] else None)
        if name is not None or has_file:
            found.append(read(path, variable=name, **shared))
        elif side == _INITIAL:
            raise ValueError(
                "a matrix element needs the two-point function too: name it with --initial"
                + (f" among {listing(names)}" if len(names) > 1 else "")
                + ", or give --initial-file"
            )
    return found
