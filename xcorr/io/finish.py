"""The last step for every format: labels, the kind of replicas and checks of the values."""

import warnings

import numpy as np
import xarray as xr

from xcorr.io import constants
from xcorr.io.axes import ASSUMED_COMPLEX, with_operator_labels
from xcorr.io.contents import ContentError, listing
from xcorr.io.evidence import blank_samples, looks_imaginary, repeat_length, rows_are_matrices
from xcorr.io.times import time_axis, with_checked_period, with_even_times
from xcorr.messages import option
from xcorr.model.names import (
    CHAIN,
    INSERTION,
    PERIOD,
    REPLICA,
    REWEIGHTING,
    SAMPLE,
    SEPARATION,
    SINK,
    SOURCE,
    TIME,
)
from xcorr.model.provenance.origin import stamped


def finish(
    array: xr.DataArray, origin: str, period: float | None, first_time: float | None
) -> xr.DataArray:
    """Bring what a format's reader found into the data model."""
    axis = time_axis(array)
    if axis is None:
        renaming = f"{array.dims[-1] if array.dims else 't'}={TIME}"
        raise ContentError(
            f"has no dimension '{TIME}', only ({listing(array.dims)}); say which it is, as in "
            f"{option('dims', renaming)}"
        )
    assumed_complex = array.encoding.get(ASSUMED_COMPLEX, False)
    array = with_checked_period(with_even_times(array, first_time), axis, period)
    doubts = []
    if array.chunks is None:
        doubts = _doubts_about_values(array, axis, assumed_complex)
    if PERIOD in array.coords and array[PERIOD].ndim == 0:
        times = array[axis].values
        if first_time is None and times[0] == 1 and times[-1] == array[PERIOD].item():
            doubts.append(
                f"its times run from 1 to the period; pass {option('first_time', 0)} if the source "
                f"sits at the first of them, or else {option('first_time', 1)}"
            )
    if axis == INSERTION and SEPARATION not in array.coords:
        doubts.append(
            f"it does not say what its separations are; set them with .assign_coords({SEPARATION}"
            f"=...), or put {{{SEPARATION}}} into the name of the variable or the file"
        )
    for doubt in doubts:
        warnings.warn(f"{origin}: {doubt}", stacklevel=4)
    # The packing of the file that was read would round the values in the next one written.
    return with_operator_labels(array).drop_encoding()


def as_replicas(array: xr.DataArray, kind: str) -> xr.DataArray:
    """Take what was read as samples for resampled means of this kind."""
    if REPLICA in array.dims:
        if (own := array[REPLICA].attrs.get("kind", kind)) != kind:
            raise ContentError(f"holds {own} replicas, not {kind} ones; leave {option('kind')} out")
        return array if "kind" in array[REPLICA].attrs else stamped(array, kind)
    if SAMPLE not in array.dims:
        raise ContentError(f"holds one correlator and no {kind} means; leave {option('kind')} out")
    if CHAIN in array.coords or REWEIGHTING in array.coords:
        raise ContentError(
            f"holds several chains or reweighting factors, as measurements do and {kind} means "
            f"cannot; read each file alone, or leave {option('kind')} out"
        )
    return stamped(array.rename({SAMPLE: REPLICA}), kind)


def warn_of_doubtful_layout(array: xr.DataArray, origin: str) -> None:
    """Warn if a table without time labels looks like numbers of another shape."""
    usual = array.dims in ((TIME,), (SAMPLE, TIME)) and TIME not in array.coords
    if not usual or array.chunks is not None or not array.size:
        return
    table, count = np.atleast_2d(array.values), array.sizes[TIME]
    if length := repeat_length(np.abs(table[: constants.ROWS_INSPECTED]).mean(axis=0)):
        cause = f"its {count} times start over after every {length}"
        shape = f"{SAMPLE},{TIME}={length}"
    elif rows_are_matrices(table):
        cause = f"every {count} of its {len(table)} samples form a symmetric matrix"
        shape = f"{SAMPLE},{SINK}={count},{SOURCE}={count}"
    elif len(table) == 1 and count > constants.LONGEST_EXACT:
        cause, shape = (
            f"it was read as one exact correlator of {count} times",
            f"{SAMPLE},{TIME}=100",
        )
    else:
        return
    remedy = f"if the numbers have another shape, give it as in {option('dims', shape)}"
    warnings.warn(f"{origin}: {cause}; {remedy}", stacklevel=5)


def _doubts_about_values(array: xr.DataArray, axis: str, assumed_complex: bool) -> list[str]:
    doubts = []
    values = array.values
    if assumed_complex and not looks_imaginary(values.real, values.imag):
        doubts.append(
            "pairs of numbers were read as real and imaginary parts, but the second never changes "
            f"sign, like an error or another correlator; state the layout with {option('columns')} "
            f"or {option('dims')}"
        )
    if not np.isfinite(values).all() and (stray := _stray_values(array, axis)).any():
        doubts.append(
            f"NaN or infinity in {int(stray.sum())} of the values, first at "
            f"{_first_place(stray)}; if they were never written or are wrong, correct them or "
            "drop those samples"
        )
    if (blank := blank_samples(array)).any():
        doubts.append(
            f"{int(blank.sum())} of the samples are zero throughout, first at "
            f"{_first_place(blank)}; if they were never written, drop them"
        )
    return doubts


def _stray_values(array: xr.DataArray, axis: str) -> xr.DataArray:
    """Where a value is not finite, other than in a regular gap."""
    missing = array.variable.isnull()
    if SAMPLE not in array.dims:
        return array.copy(data=np.isinf(array.values))
    # No sample has this time slice, or an ensemble is padded to the length of the longest.
    regular = missing.all(SAMPLE)
    backwards = {SAMPLE: slice(None, None, -1)}
    padding = missing.all(axis)[backwards].cumprod(SAMPLE)[backwards] > 0
    regular = regular | (padding & ~missing.all([dim for dim in array.dims if dim != SAMPLE]))
    return array.copy(
        data=(missing & ~regular).transpose(*array.dims).values | np.isinf(array.values)
    )


def _first_place(marked: xr.DataArray) -> str:
    """The labels of the first marked value, as in a message."""
    first = zip(marked.dims, np.argwhere(marked.values)[0], strict=True)
    return ", ".join(f"{dim} {marked[dim].values[index]}" for dim, index in first)
