"""`xcorr info`: what a file holds, as the other commands would read it."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xcorr.cli import console, flags, results
from xcorr.diagnostics.repeats import advice_on_repeats
from xcorr.io import read, variables
from xcorr.io.contents import UNNAMED, listing
from xcorr.io.formats import netcdf
from xcorr.io.paths import find_files, first_and_count
from xcorr.model.names import CHAIN, INSERTION, PERIOD, REPLICA
from xcorr.plot.drawing.series import label_text

_MOST_DESCRIBED = 20  # each variable is a pass over the files
_MOST_LABELS = 8


def run(options: Mapping[str, Any]) -> None:
    files = find_files(options["files"])
    if len(files) == 1 and (result := results.stored_result(files[0])) is not None:
        _show_result(files[0], result)
        return
    reading = flags.for_read(options)
    # The names that a table has by itself do not hold under --columns.
    file_format, names = ("table", []) if "columns" in reading else variables(files)
    if file_format == netcdf.FORMAT:
        reading.setdefault("chunks", -1)  # the labels are enough, and the values may be huge
    if "variable" in reading or len(names) < 2:
        lines = _described(read(options["files"], **reading))
    else:
        lines = [f"{len(names)} variables; choose with --variable", *_pattern_hints(names)]
        for name in names[:_MOST_DESCRIBED]:
            lines += _described_or_refused(options["files"], name, reading)
        if rest := names[_MOST_DESCRIBED:]:
            lines += ["", "not described:", *(f"  {name}" for name in rest)]
    console.show(f"{first_and_count(files)}: {file_format}", *lines)


def _described_or_refused(files: list[str], name: str, reading: dict[str, Any]) -> list[str]:
    """Describe a variable, or say why it cannot be read, so that it does not hide the others."""
    try:
        return _described(read(files, variable=name, **reading).rename(name))
    except ValueError as error:
        return ["", name, f"  not read: {error}"]


def _described(data: xr.DataArray | xr.Dataset) -> list[str]:
    """The lines that `xcorr info` prints for a correlator, or for each of a Dataset."""
    if isinstance(data, xr.Dataset):
        return [line for array in data.values() for line in _described(array)]
    facts = {
        str(dim): f"{size} ({_label_range(data[dim])})" if dim in data.coords else str(size)
        for dim, size in data.sizes.items()
    }
    if CHAIN in data.coords:
        facts["chains"] = str(np.unique(data[CHAIN]).size)
    facts[PERIOD] = "none; give --period if the correlator is periodic"
    if PERIOD in data.coords:
        facts[PERIOD] = listing(np.unique(data[PERIOD]))
    if REPLICA in data.dims:
        facts["replicas"] = data[REPLICA].attrs.get("kind", "of unknown kind; give --kind")
    if INSERTION in data.dims:
        facts["use"] = "a three-point function, for xcorr matrix-element"
    facts["values"] = "complex" if data.dtype.kind == "c" else "real"
    return [
        "",
        str(data.name or UNNAMED),
        *_in_two_columns(facts),
        *(f"  {line}" for line in advice_on_repeats(data)),
    ]


def _label_range(coordinate: xr.DataArray) -> str:
    labels = [label_text(label) for label in coordinate.values]
    text = listing(labels) if len(labels) <= _MOST_LABELS else f"{labels[0]} to {labels[-1]}"
    return f"{text} {coordinate.attrs.get('units', '')}".rstrip()


def _pattern_hints(names: list[str]) -> list[str]:
    """How to read the largest family of names that differ in one number as one array."""
    families = Counter(
        f"{name[: number.start()]}{{n}}{name[number.end() :]}"
        for name in names
        for number in re.finditer("[0-9]+", name)
    )
    pattern, count = max(families.items(), key=lambda family: family[1], default=("", 0))
    if count < 2:
        return []
    return [
        f"--variable '{pattern}' joins {count} of them along a dimension n. For three-point "
        f"functions by separation, write '{pattern.replace('{n}', '{separation}')}'"
    ]


def _in_two_columns(facts: Mapping[str, Any]) -> list[str]:
    width = max(map(len, facts))
    return [f"  {name:{width}}  {value}" for name, value in facts.items()]


def _show_result(file: Path, result: xr.Dataset) -> None:
    console.show(
        f"{file}: xcorr result", *_in_two_columns(result.attrs), "", result.spectral.table()
    )
    console.show(*results.choice_lines(result))
    if (summary := results.summarise(result, {})) is not None:
        console.show(*results.summary_lines(summary))
