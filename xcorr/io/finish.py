"""The last step for every format: time labels, the period and a check of the values."""

import warnings

import numpy as np
import xarray as xr

from xcorr.io.axes import ASSUMED_COMPLEX, with_operator_labels
from xcorr.io.constants import MOST_PADDING
from xcorr.io.contents import ContentError, listing
from xcorr.io.evidence import blank_samples, looks_imaginary
from xcorr.messages import option
from xcorr.model.names import PERIOD, SAMPLE, TIME


def finish(
    array: xr.DataArray, origin: str, period: int | None, first_time: int | None
) -> xr.DataArray:
    """Bring what a format's reader found into the data model."""
    if TIME not in array.dims:
        renaming = f"{array.dims[-1] if array.dims else 't'}={TIME}"
        raise ContentError(
            f"has no dimension '{TIME}', only ({listing(array.dims)}); say which it is, as in "
            f"{option('dims', renaming)}"
        )
    if not array.size:
        raise ContentError(f"holds no values: its shape is {array.shape}; write it again")
    assumed_complex = array.encoding.get(ASSUMED_COMPLEX, False)
    array = _with_checked_period(_with_sorted_even_times(array, first_time), period)
    doubts = _doubts_about_values(array, assumed_complex) if array.chunks is None else []
    if PERIOD in array.coords and array[PERIOD].ndim == 0:
        times = array[TIME].values
        if first_time is None and times[0] == 1 and times[-1] == array[PERIOD].item():
            doubts.append(
                f"its times run from 1 to the period; pass {option('first_time', 0)} if the source "
                f"sits at the first of them, or else {option('first_time', 1)}"
            )
    for doubt in doubts:
        warnings.warn(f"{origin}: {doubt}", stacklevel=3)
    # The packing of the file that was read would round the values in the next one written.
    return with_operator_labels(array).drop_encoding()


def _with_sorted_even_times(array: xr.DataArray, first_time: int | None) -> xr.DataArray:
    times = _as_integers(array[TIME].values, "the time labels")
    if len(np.unique(times)) < len(times):
        raise ContentError("has the same time label twice; give every time slice its own")
    if first_time is not None:
        times = times - times.min() + first_time
    array = array.assign_coords({TIME: (TIME, times, array[TIME].attrs)})
    if (np.diff(times) < 0).any():
        array = array.sortby(TIME)
    steps = np.diff(array[TIME].values)
    if len(np.unique(steps)) > 1:
        step = np.gcd.reduce(steps)
        if steps.sum() // step > MOST_PADDING * len(times):
            raise ContentError(
                f"the labels {listing(array[TIME].values, 5)} are too far apart for time "
                f"slices; say where the times are with {option('columns')} or {option('dims')}"
            )
        array = array.reindex({TIME: np.arange(times.min(), times.max() + 1, step)})
    return array


def _with_checked_period(array: xr.DataArray, period: int | None) -> xr.DataArray:
    if PERIOD in array.coords:
        stored = _as_integers(array[PERIOD].values, "the period")
        if period is not None and (stored != period).any():
            raise ContentError(
                f"has period {listing(np.unique(stored))}, not {period}; leave {option('period')} "
                "out"
            )
        array = array.assign_coords({PERIOD: (array[PERIOD].dims, stored)})
    elif period is not None:
        array = array.assign_coords({PERIOD: period})
    else:
        return array
    extent, longest = np.ptp(array[TIME].values) + 1, array[PERIOD].values.max()
    if extent > longest:
        raise ContentError(
            f"spans {extent} times, more than the period of {longest}; correct {option('period')}, "
            f"or the layout with {option('columns')} or {option('dims')}"
        )
    return array


def _as_integers(labels: np.ndarray, what: str) -> np.ndarray:
    if labels.dtype.kind not in "iuf" or not np.isfinite(labels).all() or (labels % 1).any():
        raise ContentError(
            f"{what} must be whole, not {listing(labels.ravel(), 4)}; use lattice units"
        )
    return labels.astype(np.int64)


def _doubts_about_values(array: xr.DataArray, assumed_complex: bool) -> list[str]:
    doubts = []
    values = array.values
    if assumed_complex and not looks_imaginary(values.real, values.imag):
        doubts.append(
            "pairs of numbers were read as real and imaginary parts, but the second never changes "
            f"sign, like an error or another correlator; state the layout with {option('columns')} "
            f"or {option('dims')}"
        )
    if not np.isfinite(values).all() and (stray := _stray_values(array)).any():
        doubts.append(
            f"NaN or infinity in {int(stray.sum())} of the values, first at "
            f"{_first_labels(stray)}; if they were never written or are wrong, correct them or "
            "drop those samples"
        )
    if (blank := blank_samples(array)).any():
        doubts.append(
            f"{int(blank.sum())} of the samples are zero throughout, first at "
            f"{_first_labels(blank)}; if they were never written, drop them"
        )
    return doubts


def _stray_values(array: xr.DataArray) -> xr.DataArray:
    """Where a value is not finite, other than in a regular gap."""
    missing = array.variable.isnull()
    if SAMPLE not in array.dims:
        return array.copy(data=np.isinf(array.values))
    # No sample has this time slice, or an ensemble is padded to the length of the longest.
    regular = missing.all(SAMPLE)
    backwards = {SAMPLE: slice(None, None, -1)}
    padding = missing.all(TIME)[backwards].cumprod(SAMPLE)[backwards] > 0
    regular = regular | (padding & ~missing.all([dim for dim in array.dims if dim != SAMPLE]))
    return array.copy(
        data=(missing & ~regular).transpose(*array.dims).values | np.isinf(array.values)
    )


def _first_labels(marked: xr.DataArray) -> str:
    first = zip(marked.dims, np.argwhere(marked.values)[0], strict=True)
    return ", ".join(f"{dim} {marked[dim].values[index]}" for dim, index in first)
