"""Names for the axes of a bare array, and complex numbers from pairs."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from xcorr.io.contents import ContentError, Dims, listing
from xcorr.io.evidence import repeat_length, rows_are_samples, rows_are_times
from xcorr.io.vocabulary import COMPLEX, IMAGINARY, REAL, meaning, three_point_axes
from xcorr.messages import option
from xcorr.model.names import INSERTION, REPLICA, SAMPLE, SEPARATION, SINK, SOURCE, TIME

# Marks, in an array's encoding, an imaginary part that no name vouches for.
ASSUMED_COMPLEX = "assumed_complex"
# As `dims`: the usual axes, but with a three-point function's insertion in place of time.
AS_INSERTION = {TIME: INSERTION}


def name_axes(values: np.ndarray, dims: Dims) -> xr.DataArray:
    """Label an array whose file does not name its axes."""
    values = as_numbers(values)
    if isinstance(dims, tuple):
        return rename_dims(xr.DataArray(values), dims)
    guessed = _guess_axes(values, may_be_transposed(dims))
    array = rename_dims(xr.DataArray(values, dims=guessed), dims)
    array.encoding[ASSUMED_COMPLEX] = COMPLEX in guessed
    return array


def may_be_transposed(dims: Dims) -> bool:
    """Whether the values are to confirm the order of the axes. Insertions need not fall."""
    return not isinstance(dims, tuple) and dims is not AS_INSERTION


def has_sizes(dims: Dims) -> bool:
    return isinstance(dims, tuple) and any("=" in name for name in dims)


def rename_dims(array: xr.DataArray, dims: Dims) -> xr.DataArray:
    """Apply the `dims` option: a new shape, or new names by position or by old name."""
    if dims is AS_INSERTION:
        return array  # renamed last, since the readers label it as time
    if isinstance(dims, tuple):
        if has_sizes(dims):
            array = _reshaped(array, dims)
            dims = tuple(name.partition("=")[0] for name in dims)
        if len(dims) != array.ndim:
            raise ContentError(
                f"{option('dims')} has {len(dims)} names, but the data has shape {array.shape}; "
                "give one name for each axis"
            )
        dims = dict(zip(map(str, array.dims), dims, strict=True))
    if dims:
        array = _with_renamed_dims(array, dims)
    if COMPLEX in array.dims:
        if array.sizes[COMPLEX] != 2:
            raise ContentError(
                f"the axis '{COMPLEX}' has length {array.sizes[COMPLEX]}; in {option('dims')}, "
                "give that name to the axis of length 2 that holds real and imaginary parts"
            )
        real, imaginary = (array.isel({COMPLEX: part}, drop=True) for part in (0, 1))
        array = real.copy(data=real.data + 1j * imaginary.data)
    return array


def rename_usual_dims(array: xr.DataArray) -> xr.DataArray:
    """Rename dimensions such as "t" and "config", which can mean only one thing."""
    if pair := three_point_axes(array.dims):
        old = (str(array.dims[index]) for index in pair)
        array = _with_renamed_dims(array, dict(zip(old, (SEPARATION, INSERTION), strict=True)))
    for target in (TIME, SAMPLE):
        found = [dim for dim in array.dims if meaning(dim) == target]
        resampled = target == SAMPLE and REPLICA in array.dims
        if len(found) == 1 and target not in array.dims and not resampled:
            array = _with_renamed_dims(array, {str(found[0]): target})
    return array


def with_insertion(array: xr.DataArray) -> xr.DataArray:
    """Call the time axis `insertion`, as that of a three-point function is."""
    return (
        array.rename({TIME: INSERTION})
        if TIME in array.dims and INSERTION not in array.dims
        else array
    )


def with_operator_labels(array: xr.DataArray) -> xr.DataArray:
    """Number a matrix's operators if they have no labels."""
    return array.assign_coords({dim: array[dim] for dim in (SINK, SOURCE) if dim in array.dims})


def is_numeric(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or _real_and_imaginary_fields(dtype) is not None


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Convert to float64 or complex128; a record of two fields is a complex number."""
    if fields := _real_and_imaginary_fields(values.dtype):
        return values[fields[0]].astype(float) + 1j * values[fields[1]].astype(float)
    if values.dtype.kind not in "iufc":
        raise ContentError(f"holds {values.dtype}, not real or complex numbers; save it as float")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _reshaped(array: xr.DataArray, dims: tuple[str, ...]) -> xr.DataArray:
    """Put the numbers into the shape of names such as "time=100". One size may be left out."""
    shape = [int(name.partition("=")[2] or -1) for name in dims]
    values, known = array.values.ravel(), abs(math.prod(shape))
    if shape.count(-1) > 1:
        raise ContentError(f"{option('dims')} leaves out two sizes; give all of them but one")
    count = shape[0] if shape[0] > 0 else values.size // known
    if values.size == len(array) and values.size % known == 1 and values[0] == count:
        values = values[1:]  # a column that starts with its number of samples
    if values.size % known or (-1 not in shape and values.size != known):
        raise ContentError(
            f"holds {values.size} numbers, which do not fill {option('dims', ','.join(dims))}; "
            "correct the sizes, or complete the file"
        )
    length, values = repeat_length(values), values.reshape(shape)
    if dims[0].startswith(SAMPLE) and length and values[0].size % length:
        warnings.warn(
            f"{option('dims', ','.join(dims))} gives each sample {values[0].size} numbers, but "
            f"they start over after every {length}; check the sizes",
            stacklevel=2,
        )
    if values.shape == array.shape:
        return array
    if array.dims[0] != SAMPLE or len(values) != len(array):
        return xr.DataArray(values)
    labels = {name: own for name, own in array.coords.items() if set(own.dims) <= {SAMPLE}}
    return xr.DataArray(values).rename(dim_0=SAMPLE).assign_coords(labels)


def _real_and_imaginary_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = dtype.names or ()
    short = {"r": REAL, "i": IMAGINARY}
    parts = {short.get(name.lower()) or meaning(name): name for name in names}
    if len(names) == 2 and parts.keys() == {REAL, IMAGINARY}:
        return parts[REAL], parts[IMAGINARY]
    return None


def _with_renamed_dims(array: xr.DataArray, names: Mapping[str, str]) -> xr.DataArray:
    for old in names:
        if old not in array.dims:
            raise ContentError(
                f"{option('dims')} renames '{old}', but the dimensions are {listing(array.dims)}; "
                "map names in the file to new names, or list a name for each axis"
            )
    result = [names.get(str(dim), dim) for dim in array.dims]
    if len(set(result)) < len(result):
        raise ContentError(
            f"{option('dims')} gives the dimensions {listing(result)}; use each name once"
        )
    changes = {old: new for old, new in names.items() if old != new}
    # A coordinate that already has the new name labels the renamed dimension.
    swaps = {
        old: new
        for old, new in changes.items()
        if new in array.coords and array[new].dims == (old,)
    }
    renames = {old: new for old, new in changes.items() if old not in swaps}
    return (array.swap_dims(swaps) if swaps else array).rename(renames)


def _guess_axes(values: np.ndarray, check_order: bool) -> tuple[str, ...]:
    shape = values.shape
    has_pairs = values.dtype.kind == "f" and shape[-1:] == (2,)
    axes: tuple[str, ...]
    if not values.size or not shape:
        raise ContentError(f"holds no correlator: its shape is {shape}; choose other data")
    if len(shape) == 1:
        return (TIME,)
    if len(shape) == 2 and has_pairs and shape[0] > 2 and not rows_are_samples(values):
        return (TIME, COMPLEX)
    if len(shape) == 2:
        axes, table = (SAMPLE, TIME), values
    elif len(shape) == 3 and has_pairs and shape[1] > 2:
        axes, table = (SAMPLE, TIME, COMPLEX), values[..., 0]
    elif len(shape) == 4 and shape[1] != shape[2] == shape[3]:
        axes, table = (SAMPLE, TIME, SINK, SOURCE), values[:, :, 0, 0]
    elif len(shape) == 4 and shape[1] == shape[2] < shape[3]:
        axes, table = (SAMPLE, SINK, SOURCE, TIME), values[:, 0, 0, :]
    else:
        example = ",".join([SAMPLE, *(f"axis{n}" for n in range(1, len(shape) - 1)), TIME])
        raise ContentError(
            f"the axes of an array of shape {shape} are ambiguous; name them, as in "
            f"{option('dims', example)} ('{COMPLEX}' names an axis of real and imaginary parts)"
        )
    if check_order and rows_are_times(table):
        swapped = [{SAMPLE: TIME, TIME: SAMPLE}.get(axis, axis) for axis in axes]
        raise ContentError(
            "the values fall along the first axis, as if it were time and not the samples; pass "
            f"{option('dims', ','.join(swapped))} if so, or else {option('dims', ','.join(axes))}"
        )
    return axes
