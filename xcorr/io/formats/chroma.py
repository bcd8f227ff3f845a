"""Blocks of rows `t value` below a line of integers: Chroma and JLab's tools, and lsdensities."""

import re
from functools import partial

import xarray as xr

from xcorr.io.contents import UNNAMED, ContentError, Contents, ReadOptions
from xcorr.io.text.blocks import check_labels, filled_lines, measurements, parse_rows

FORMAT = "Chroma text"
# Configurations, times, 1 if complex, the spatial extent and 1; then a row `t re [im]`.
SIGNATURE = re.compile(
    r"\s*[1-9]\d*[ \t]+[1-9]\d*[ \t]+[01][ \t]+\d+[ \t]+1[ \t]*\n"
    r"\s*-?\d+(?:[ \t]+\S+){1,2}[ \t]*(?:\n|$)"
)
# lsdensities takes configurations and times from the first two integers. Its own files have five.
LSDENSITIES = re.compile(
    r"\s*[1-9]\d*[ \t]+[1-9]\d*(?:[ \t]+\d+){3}[ \t]*\n\s*\d+[ \t]+\S+[ \t]*(?:\n|$)"
    r"|\s*[1-9]\d*[ \t]+[1-9]\d*[ \t]*\n\s*0[ \t]+\S*[.eE]\S*[ \t]*\n"
)


def open_lsdensities(request: ReadOptions, text: str) -> Contents:
    return Contents("lsdensities text", {UNNAMED: partial(_load_correlator, request, text, False)})


def open_chroma(request: ReadOptions, text: str) -> Contents:
    is_complex = text.split(None, 3)[2] == "1"
    return Contents(FORMAT, {UNNAMED: partial(_load_correlator, request, text, is_complex)})


def _load_correlator(request: ReadOptions, text: str, is_complex: bool) -> xr.DataArray:
    (number, header), *rows = filled_lines(text)
    samples, times = map(int, header.split()[:2])
    numbers = parse_rows(rows, "t re im" if is_complex else "t value")
    check_labels(rows, numbers[:, :1], numbers[:times, :1])
    if len(rows) != samples * times:
        raise ContentError(
            f"line {number}: the header promises {samples} configurations of {times} times, but "
            f"{len(rows)} rows follow; complete the file, or correct the header"
        )
    values = numbers[:, 1] + 1j * numbers[:, 2] if is_complex else numbers[:, 1]
    return measurements(request, values.reshape(samples, times), numbers[:times, 0], period=None)
