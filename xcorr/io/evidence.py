"""What the values say about a layout: samples resemble each other, and times do not."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xcorr.io import constants
from xcorr.model.names import SAMPLE, TIME


def rows_are_samples(table: np.ndarray) -> bool:
    """Whether the magnitude clearly changes along the rows and not from row to row."""
    rows, columns, noise = _levels(table)
    if len(columns) < 2 or columns.std() < noise / np.sqrt(len(rows)):
        return False
    return rows.std() < min(
        constants.MOST_SPREAD_RATIO * columns.std(), constants.MOST_SAMPLE_SPREAD
    )


def rows_are_times(table: np.ndarray) -> bool:
    """Whether the magnitude clearly falls from row to row, as a correlator does in time."""
    rows, columns, noise = _levels(table)
    if len(rows) < 4 or len(columns) < 2:
        return False
    falls = (np.diff(rows[: constants.FALLING_ROWS]) < 0).all()
    falls &= rows[0] - rows.min() > max(constants.LEAST_FALL, noise)
    # Value, imaginary part and error differ in size, so a few columns need not be alike.
    if falls and (len(columns) <= 3 or columns.std() < rows.std()):
        return True
    # A noisy or oscillating correlator need not fall at every step.
    least = max(constants.LEAST_SPREAD_RATIO * columns.std(), constants.LEAST_TIME_SPREAD)
    return len(columns) > 2 and rows.std() > max(least, noise / np.sqrt(len(columns)))


def looks_imaginary(real: np.ndarray, other: np.ndarray) -> bool:
    """Whether `other` is noise around zero, unlike an error or a second correlator."""
    both_signs = (other > 0).any() and (other < 0).any()
    return bool(both_signs or not (np.abs(other) > constants.ROUNDING * np.abs(real)).any())


def fall_like_times(files: Sequence[np.ndarray]) -> bool:
    """Whether the values get clearly smaller from each file to the next."""
    sizes = np.array([np.abs(values).mean() for values in files[: constants.CONVINCING_ROWS]])
    falls = np.diff(sizes) < 0
    if len(sizes) < 3 or not falls[:2].all():
        return False
    steadily = len(sizes) == constants.CONVINCING_ROWS and falls.all()
    return bool(steadily or sizes[0] > np.exp(constants.LEAST_FALL) * np.median(sizes[2:]))


def repeat_length(series: np.ndarray) -> int | None:
    """After how many entries the magnitude runs through the same course again, if it does.

    Of the lengths that divide the series, perhaps after a count, it is the shortest that explains
    about as much of the variance as any.
    """
    size = np.abs(series)
    usable = np.isfinite(size) & (size > 0)
    if usable.sum() < 2 or not np.ptp(size[usable]) or len(size) > constants.TELLING_ROWS:
        return None
    level = np.log(np.where(usable, size, np.median(size[usable])))
    lengths = np.arange(2, len(level) // 2 + 1)
    explained = {
        int(n): 1 - level[len(level) % n :].reshape(-1, n).var(axis=0, ddof=1).mean() / level.var()
        for n in lengths[len(level) % lengths <= 1]
    }
    best = max(explained.values(), default=0)
    if best < max(constants.REPEATED_VARIANCE, constants.CHANCE_ERRORS * np.sqrt(2 / len(level))):
        return None
    length = next(n for n, share in explained.items() if share >= constants.AS_GOOD * best)
    return length if length > 2 else None  # two is an oscillating state


def rows_are_matrices(table: np.ndarray) -> bool:
    """Whether the rows, taken as many at a time as there are columns, are symmetric matrices."""
    rows, size = table.shape
    if size < 3 or rows % size or rows == size:
        return False
    mean = np.abs(table.reshape(-1, size, size).mean(axis=0))
    asymmetry, between_rows = np.abs(mean - mean.T).sum(), np.abs(mean - mean.mean(axis=0)).sum()
    return bool(asymmetry < constants.MOST_ASYMMETRY * between_rows)


def blank_samples(array: xr.DataArray) -> xr.DataArray:
    """Which samples of each correlator are exactly zero at all times, while others are not."""
    if not {SAMPLE, TIME} <= set(array.dims) or array.values.all():
        return xr.DataArray(False)
    zero = ~(abs(array) > 0).any(TIME) & (array == 0).any(TIME)
    return zero & (abs(array) > 0).any([SAMPLE, TIME])


def _levels(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The typical log|value| of each row and of each column, and how far noise can move one."""
    size = np.abs(table[: constants.ROWS_INSPECTED]).astype(float)
    usable = np.isfinite(size) & (size > 0)
    size, usable = size[usable.any(axis=1)], usable[usable.any(axis=1)]
    size, usable = size[:, usable.any(axis=0)], usable[:, usable.any(axis=0)]
    if not size.size:
        return np.zeros(0), np.zeros(0), 0.0
    logarithm = np.log(np.where(usable, size, np.nan))
    median = np.median if usable.all() else np.nanmedian
    columns = median(logarithm, axis=0)
    rows = median(logarithm - columns, axis=1)
    rest = np.abs(logarithm - columns - rows[:, None])
    return rows, columns, constants.CHANCE_ERRORS * constants.MAD_TO_SIGMA * float(median(rest))
