"""`xcorr info`: what a file holds, as the other commands would read it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xcorr.cli import console, flags, results
from xcorr.io import read, variables
from xcorr.io.contents import UNNAMED, listing
from xcorr.io.formats import netcdf
from xcorr.io.paths import find_files, first_and_count
from xcorr.model.names import CHAIN, PERIOD

_MOST_DESCRIBED = 20  # each variable is a pass over the files
_MOST_LABELS = 8


def run(options: Mapping[str, Any]) -> None:
    files = find_files(options["files"])
    if len(files) == 1 and (result := results.stored_result(files[0])) is not None:
        _show_result(files[0], result)
        return
    reading = flags.given(options, flags.READING)
    # The names that a table has by itself do not hold under --columns.
    file_format, names = ("table", []) if "columns" in reading else variables(files)
    if file_format == netcdf.FORMAT:
        reading.setdefault("chunks", -1)  # the labels are enough, and the values may be huge
    if "variable" in reading or len(names) < 2:
        lines = _described(read(files, **reading))
    else:
        lines = [f"{len(names)} variables; choose with --variable"]
        for name in names[:_MOST_DESCRIBED]:
            lines += _described_or_refused(files, name, reading)
        if rest := names[_MOST_DESCRIBED:]:
            lines += ["", "not described:", *(f"  {name}" for name in rest)]
    console.show(f"{first_and_count(files)}: {file_format}", *lines)


def _described_or_refused(files: list[Path], name: str, reading: dict[str, Any]) -> list[str]:
    """Describe a variable, or say why it cannot be read, so that it does not hide the others."""
    try:
        return _described(read(files, variable=name, **reading).rename(name))
    except ValueError as error:
        return ["", name, f"  not read: {error}"]


def _described(data: xr.DataArray | xr.Dataset) -> list[str]:
    if isinstance(data, xr.Dataset):
        return [line for array in data.values() for line in _described(array)]
    facts = {
        str(dim): f"{size} ({_label_range(data[dim].values)})" if dim in data.coords else str(size)
        for dim, size in data.sizes.items()
    }
    if CHAIN in data.coords:
        facts["chains"] = str(np.unique(data[CHAIN]).size)
    facts[PERIOD] = "none; give --period if the correlator is periodic"
    if PERIOD in data.coords:
        facts[PERIOD] = listing(np.unique(data[PERIOD]))
    facts["values"] = "complex" if data.dtype.kind == "c" else "real"
    return ["", str(data.name or UNNAMED), *_aligned(facts)]


def _label_range(labels: np.ndarray) -> str:
    return listing(labels) if len(labels) <= _MOST_LABELS else f"{labels[0]} to {labels[-1]}"


def _aligned(facts: Mapping[str, Any]) -> list[str]:
    width = max(map(len, facts))
    return [f"  {name:{width}}  {value}" for name, value in facts.items()]


def _show_result(file: Path, result: xr.Dataset) -> None:
    console.show(f"{file}: xcorr result", *_aligned(result.attrs), "", result.spectral.table())
    console.show(*results.choice_lines(result))
    if (summary := results.summarise(result, {})) is not None:
        console.show(*results.summary_lines(summary))
