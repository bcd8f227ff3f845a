"""Time labels and the period as files have them: unsorted, with gaps, or in single precision."""

import numpy as np
import xarray as xr

from xcorr.io import constants
from xcorr.io.contents import ContentError, listing
from xcorr.messages import option
from xcorr.model.names import INSERTION, PERIOD, TIME
from xcorr.model.time_unit import TimeUnit


def evenly_spaced(times: np.ndarray) -> bool:
    """Whether numbers rise in equal steps, but for the rounding that the methods allow in times."""
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        return False
    try:
        _check_even(times)
    except ContentError:
        return False
    return True


def _check_even(times: np.ndarray) -> None:
    try:
        TimeUnit.of(xr.Dataset(coords={TIME: times}))
    except ValueError as error:
        raise ContentError(str(error)) from None


def with_even_times(array: xr.DataArray, first_time: float | None = None) -> xr.DataArray:
    """With sorted, evenly spaced labels along time or insertion, and NaN for missing ones."""
    if not array.size:
        raise ContentError(f"holds no values: its shape is {array.shape}; write it again")
    axis = time_axis(array)
    if axis is None:
        return array
    times = _as_numbers(array[axis].values, "the time labels")
    if len(np.unique(times)) < len(times):
        raise ContentError("has the same time label twice; give every time slice its own")
    if (np.diff(times) < 0).any():
        array, times = array.isel({axis: np.argsort(times)}), np.sort(times)
    if first_time is not None:
        times = _as_numbers(times - times[0] + first_time, "the time labels")
    even = _whole_grid(times) if times.dtype.kind == "i" else _float_grid(times)
    array = array.assign_coords({axis: (axis, times, array[axis].attrs)})
    return array.reindex({axis: even}) if len(even) > len(times) else array


def time_axis(array: xr.DataArray) -> str | None:
    return next((dim for dim in (TIME, INSERTION) if dim in array.dims), None)


def _whole_grid(times: np.ndarray) -> np.ndarray:
    """The fewest evenly spaced times that include these whole ones."""
    step = np.gcd.reduce(np.diff(times)) or 1
    if np.ptp(times) // step > constants.MOST_PADDING * len(times):
        raise ContentError(
            f"the labels {listing(times, 5)} are too far apart for time slices; say where the "
            f"times are with {option('columns')} or {option('dims')}"
        )
    return np.arange(times[0], times[-1] + 1, step)


def _float_grid(times: np.ndarray) -> np.ndarray:
    """The times and those that are missing among them, if a few missing ones explain the gaps."""
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower") if len(steps) else 1
    places = np.append(0, np.maximum(np.rint(steps / usual), 1).cumsum().astype(int))
    if places[-1] < 2 * len(times):
        grid = np.interp(np.arange(places[-1] + 1), places, times).round(12)
        grid[places] = times
        if evenly_spaced(grid):
            return grid
    _check_even(times)
    return times


def with_checked_period(array: xr.DataArray, axis: str, period: float | None) -> xr.DataArray:
    if PERIOD in array.coords:
        stored = _as_numbers(array[PERIOD].values, "the period")
        if period is not None and (stored != period).any():
            raise ContentError(
                f"has period {listing(np.unique(stored))}, not {period}; leave {option('period')} "
                "out"
            )
        array = array.assign_coords({PERIOD: (array[PERIOD].dims, stored)})
    elif period is not None:
        array = array.assign_coords({PERIOD: _as_numbers(np.array(period), "the period")})
    else:
        return array
    times, periods = array[axis].values, array[PERIOD].values
    if times.dtype.kind == "i" and periods.dtype.kind == "f":
        raise ContentError(
            f"has whole times, which {option('period', periods.max())} does not fit; give the "
            "period in the unit of the times"
        )
    # Whole times are slices, each stored once. Quantum Monte Carlo stores both 0 and the period.
    extent = np.ptp(times) + (times.dtype.kind == "i")
    if extent > periods.max() and not np.isclose(extent, periods.max(), atol=0):
        raise ContentError(
            f"spans {extent:g} times, more than the period of {periods.max()}; correct "
            f"{option('period')}, or the layout with {option('columns')} or {option('dims')}"
        )
    return array


def _as_numbers(labels: np.ndarray, what: str) -> np.ndarray:
    """Labels of time as integers if all are whole, and else as doubles."""
    if labels.dtype.kind not in "iuf" or not np.isfinite(labels).all():
        raise ContentError(f"{what} must be numbers, not {listing(labels.ravel(), 4)}; set them")
    if labels.dtype == np.float32:
        labels = labels.astype(str).astype(float)  # 0.04, and not 0.03999999911
    return labels.astype(float if (labels % 1).any() else np.int64)
