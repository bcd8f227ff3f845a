"""Files that are one run of numbers: in a column, or in lines that break anywhere."""

import numpy as np
import xarray as xr

from xcorr.io.contents import ContentError
from xcorr.io.evidence import rows_are_samples
from xcorr.io.text.dialect import Dialect
from xcorr.io.text.lines import Line
from xcorr.model.names import SAMPLE, TIME


def numbered_bins(values: np.ndarray, lines: np.ndarray) -> xr.DataArray | None:
    """Quantum Monte Carlo bins: perhaps their count, then each one's number and its values.

    The numbers must be whole and rise in equal steps. Any other column gives None.
    """
    whole = values == np.rint(values)
    for start in (1, 0):
        if len(values) < 8 or not whole[: start + 1].all():
            continue
        # A value may be whole too, as that of a correlator that is normalised at time 0.
        following = np.flatnonzero((whole & (values > values[start]))[start + 3 :])
        if not len(following) or whole.mean() > 0.5:
            continue
        length = following[0] + 3
        numbers = values[start::length]
        counted = numbers == numbers[0] + (numbers[1] - numbers[0]) * np.arange(len(numbers))
        if counted[:3].sum() < 3:
            continue
        if not counted.all() or (len(values) - start) % length:
            last = start + length * counted.argmin() if not counted.all() else -1
            raise ContentError(
                f"line {lines[last]}: the bin that ends near here does not have {length - 1} "
                "values like the first, or the next one's number is wrong; complete or delete it"
            )
        if start and values[0] != len(numbers):
            raise ContentError(
                f"line {lines[0]}: promises {values[0]:g} bins, but {len(numbers)} follow; "
                "complete the file, or correct the line"
            )
        bins = values[start:].reshape(-1, length)[:, 1:]
        return xr.DataArray(bins, {SAMPLE: numbers.astype(np.int64)}, (SAMPLE, TIME))
    return None


def without_counts(raw: list[str]) -> list[str]:
    """Blank a first line such as "1000 100" that counts the samples and times of the rest."""
    counts = raw[0].split()
    if len(counts) != 2 or not all(count.isdecimal() and int(count) > 2 for count in counts):
        return raw
    rows = sum(bool(line.strip()) for line in raw) - 1
    samples, times = map(int, counts)
    fits = rows == samples * times or (rows == samples and len(raw[1].split()) == times)
    return ["", *raw[1:]] if fits else raw


def one_in_each_line(body: list[Line], dialect: Dialect) -> list[Line]:
    """Take rows of unequal lengths apart, as where Fortran has wrapped long ones."""
    rows = [(number, dialect.split(line)) for number, line in body]
    if len({len(fields) for _, fields in rows}) == 1:
        return body
    return [(number, field) for number, fields in rows for field in fields]


def blocks_or_times(values: np.ndarray, lines: np.ndarray) -> xr.DataArray:
    """One time slice a line; blank lines or comments may set the samples apart."""
    blocks = np.split(values, np.flatnonzero(np.diff(lines) > 1) + 1)
    # A correlator starts over at each sample, so the blocks start alike and far above their ends.
    starts = [block[:4] for block in blocks if len(block) >= 4]
    if len(starts) < 2 or not rows_are_samples(np.array(starts)):
        return xr.DataArray(values, dims=TIME)
    if np.abs(starts[1][0]) < np.abs(starts[0][1]):
        return xr.DataArray(values, dims=TIME)
    end = 0
    for block in blocks:
        end += len(block)
        if len(block) != len(blocks[0]):
            raise ContentError(
                f"line {lines[end - 1]}: ends a block of {len(block)} values, but the first has "
                f"{len(blocks[0])}; complete the block or delete it"
            )
    return xr.DataArray(np.array(blocks), dims=(SAMPLE, TIME))
