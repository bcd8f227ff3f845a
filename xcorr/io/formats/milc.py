"""The correlator files of the MILC code.

A header lies between `---` and `...`. One names the job and the lattice; the next names a
correlator, whose rows `t re im` follow. Further jobs are appended to the file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xcorr.io.contents import ContentError, Contents, ReadOptions
from xcorr.io.text.blocks import check_labels, filled_lines, measurements, parse_rows
from xcorr.io.text.lines import Line

FORMAT = "MILC correlator file"
SIGNATURE = re.compile(r"\s*---[ \t]*\n\s*(?:JobID|correlator):")
_KEY = "correlator_key"


@dataclass(frozen=True)
class _Measurement:
    line: int
    header: dict[str, str]
    rows: list[Line]


def open_milc(request: ReadOptions, text: str) -> Contents:
    repeats: dict[str, list[_Measurement]] = {}
    for found in _measurements(filled_lines(text)):
        repeats.setdefault(found.header[_KEY], []).append(found)
    return Contents(
        FORMAT, {key: partial(_load_as_samples, request, found) for key, found in repeats.items()}
    )


def _measurements(lines: list[Line]) -> Iterator[_Measurement]:
    """Each correlator in the file with its header, which includes that of its job."""
    starts = [index for index, (_, line) in enumerate(lines) if line == "---"]
    job: dict[str, str] = {}
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        number, texts = lines[start][0], [line for _, line in lines[start:stop]]
        if "..." not in texts:
            raise ContentError(
                f"line {number}: the header that starts here is cut short; complete or delete it"
            )
        end = texts.index("...")
        pairs = (line.partition(":") for line in texts[:end])
        header = {name: value.strip() for name, _, value in pairs}
        rows = lines[start + end + 1 : stop]
        if _KEY in header:
            yield _Measurement(number, job | header, rows)
        elif rows:
            raise ContentError(f"line {number}: this correlator has no {_KEY}; add a line with one")
        else:
            job = header


def _load_as_samples(request: ReadOptions, repeats: list[_Measurement]) -> xr.DataArray:
    header = repeats[0].header
    size = re.search(r"([1-9]\d*)\W*$", header.get("lattice_size", ""))
    extent = int(size[1]) if size else max(1, *(len(found.rows) for found in repeats))
    for found in repeats:
        if len(found.rows) != extent:
            raise ContentError(
                f"line {found.line}: the correlator that starts here has {len(found.rows)} rows "
                f"instead of {extent}; complete or delete it"
            )
    rows = [row for found in repeats for row in found.rows]
    numbers, times = parse_rows(rows, "t re im"), np.arange(extent)
    check_labels(rows, numbers[:, :1], times[:, None])
    values = numbers[:, 1] + 1j * numbers[:, 2] if numbers[:, 2].any() else numbers[:, 1]
    # A baryon's backward half is its parity partner, not its mirror image.
    period = extent if size and "baryon_type" not in header else None
    return measurements(request, values.reshape(-1, extent), times, period)
