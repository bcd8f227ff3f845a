"""What the text formats of the simulation codes share: a block of rows for each measurement."""

import numpy as np
import xarray as xr

from xcorr.io.axes import rename_dims
from xcorr.io.contents import ContentError, ReadOptions
from xcorr.io.text.cells import check_last_number, parse_cells
from xcorr.io.text.dialect import Dialect
from xcorr.io.text.lines import Line
from xcorr.model.names import PERIOD, SAMPLE, TIME

BLANKS = Dialect(separator=None)


def filled_lines(text: str) -> list[Line]:
    """The lines that are neither blank nor comments."""
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and line[0] != "#"]
    if not text.endswith(("\n", " ")):
        check_last_number(lines, BLANKS)
    return lines


def parse_rows(rows: list[Line], form: str) -> np.ndarray:
    """Convert rows that each hold a number for every word of `form`."""
    cells = parse_cells(rows, BLANKS, None)
    if cells.words or cells.width != len(form.split()):
        raise ContentError(
            f"line {rows[0][0]}: '{rows[0][1][:40]}' is not of the form '{form}'; correct it"
        )
    return cells.numbers


def check_labels(rows: list[Line], found: np.ndarray, block: np.ndarray) -> None:
    """Refuse unless the rows' labels, (row, label), are those of whole blocks."""
    expected = block[np.arange(len(rows)) % len(block)]
    wrong = (found != expected).any(axis=1)
    if wrong.any():
        row = int(wrong.argmax())
        start = " ".join(f"{label:g}" for label in expected[row])
        raise ContentError(
            f"line {rows[row][0]}: should start with '{start}', so a row is missing or out of "
            "place; complete the block or delete it"
        )
    if len(rows) % len(block):
        raise ContentError(
            f"line {rows[-1][0]}: the file is cut short within a block of {len(block)} rows; "
            "complete the block or delete it"
        )


def measurements(
    request: ReadOptions, values: np.ndarray, times: np.ndarray, period: int | None
) -> xr.DataArray:
    """Label (measurement, time). A single measurement has no `sample`, as in any other table."""
    array = xr.DataArray(values, dims=(SAMPLE, TIME), coords={TIME: times})
    if period is not None:
        array.coords[PERIOD] = period
    return rename_dims(array[0] if len(values) == 1 else array, request.dims)
