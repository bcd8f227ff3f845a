"""netCDF files, groups included."""

import warnings
from collections.abc import Hashable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import as_numbers, is_numeric, rename_dims, rename_usual_dims
from xcorr.io.contents import UNNAMED, ContentError, Contents, Loader, ReadOptions, decoding
from xcorr.io.unpack import check_expansion
from xcorr.io.vocabulary import COMPLEX, meaning
from xcorr.model.names import CHAIN, PERIOD, REWEIGHTING

FORMAT = "netCDF"
_XARRAY_UNNAMED = "__xarray_dataarray_variable__"
_LABELS = (CHAIN, PERIOD, REWEIGHTING)
_WIDE_INTEGERS = ("i2", "i4", "i8", "u2", "u4", "u8")
# Lattice time is a plain number, whatever its `units` attribute says.
_OPTIONS: dict[str, Any] = {
    "engine": "netcdf4",
    "decode_times": False,
    "decode_timedelta": False,
}
# Other programs' names for an axis of real and imaginary parts. netCDF4's own `auto_complex` would
# take any start of them for one too, such as a distance "r" that has two values.
_COMPLEX_DIMS = ("ri", "_pfnc_complex")


def open_netcdf(request: ReadOptions) -> Contents:
    loaders: dict[str, Loader] = {}
    with decoding(FORMAT):
        groups = xr.open_groups(request.path, **_OPTIONS)
    for group, dataset in groups.items():
        with dataset:
            for name in _correlator_names(dataset):
                shown = UNNAMED if name == _XARRAY_UNNAMED else name
                loaders[f"{group}/{shown}".lstrip("/")] = partial(
                    _load_variable, request, group, name
                )
    return Contents(FORMAT, loaders)


def _correlator_names(dataset: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, array in dataset.data_vars.items()
        if array.ndim and is_numeric(array.dtype) and name not in _LABELS
    ]


def _load_variable(request: ReadOptions, group: str, name: str) -> xr.DataArray:
    with decoding(FORMAT):
        with _open_group(request, group) as dataset:
            _check_complete(request, dataset)
            array = _with_fill_values_masked(dataset)[name]
            if request.chunks is not None:
                array = array.chunk(_stored_chunks(request, array))
                # Labels are needed at once; only the values wait.
                array = array.assign_coords({c: array[c].variable.compute() for c in array.coords})
            else:
                check_expansion(array.nbytes, request.path.stat().st_size)
                array = array.load()
        for parent in PurePosixPath(group).parents:
            with _open_group(request, str(parent)) as dataset:
                array = array.assign_coords(
                    _inherited_coords(array, _with_fill_values_masked(dataset))
                )
    array = array.copy(deep=False, data=as_numbers(array.data))
    if array.dims[-1] in (COMPLEX, *_COMPLEX_DIMS) and array.shape[-1] == 2:
        array = rename_dims(array, {str(array.dims[-1]): COMPLEX})
    return rename_usual_dims(rename_dims(array, request.dims))


def _open_group(request: ReadOptions, group: str) -> xr.Dataset:
    return xr.open_dataset(request.path, group=group, mask_and_scale=False, **_OPTIONS)


def _with_fill_values_masked(dataset: xr.Dataset) -> xr.Dataset:
    """Mask what was never written. xarray does so only where the file names its fill value."""
    from netCDF4 import default_fillvals

    dataset = dataset.set_coords([name for name in _LABELS if name in dataset])
    values = _correlator_names(dataset)
    for name, variable in dataset.variables.items():
        # Masking would turn whole labels into floats, and any byte may be meant.
        if variable.dtype.kind == "f" or (
            name in values and variable.dtype.str[1:] in _WIDE_INTEGERS
        ):
            variable.attrs.setdefault(
                "_FillValue", variable.dtype.type(default_fillvals[variable.dtype.str[1:]])
            )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multiple fill values")
        return xr.decode_cf(
            dataset, decode_times=False, decode_timedelta=False, decode_coords=False
        )


def _inherited_coords(array: xr.DataArray, parent: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The labels that an enclosing group gives to the array."""
    # Beside correlators, a period or a weight is theirs. Alone, it is meant for the groups within.
    shares_all = not _correlator_names(parent)
    return {
        name: coord.variable.compute()
        for name, coord in parent.coords.items()
        if name not in array.coords
        and all(array.sizes.get(dim) == size for dim, size in coord.sizes.items())
        and (name in array.dims or (shares_all and (coord.ndim or name in _LABELS)))
    }


def _stored_chunks(request: ReadOptions, array: xr.DataArray) -> Any:
    """Translate `chunks` to the file's dimension names, so that a task reads only its chunk."""
    if not isinstance(request.chunks, dict):
        return request.chunks
    if isinstance(request.dims, tuple):
        renamed = dict(zip(array.dims, request.dims, strict=False))
    else:
        renamed = dict((request.dims or {}).items())
    return {
        dim: request.chunks.get(renamed.get(dim, dim), request.chunks.get(meaning(dim), -1))
        for dim in array.dims
    }


def _check_complete(request: ReadOptions, dataset: xr.Dataset) -> None:
    """Refuse a classic file that is cut short, which the library would read as zeros."""
    with request.path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"CDF\x01", b"CDF\x02") and request.chunks is None:
        # SciPy reads every variable, and fails on one that ends early.
        xr.open_dataset(request.path, engine="scipy", mmap=False, decode_cf=False).close()
    elif magic.startswith(b"CDF"):
        needed = sum(
            variable.size * np.dtype(variable.encoding.get("dtype", "u1")).itemsize
            for variable in dataset.variables.values()
        )
        if request.path.stat().st_size < needed:
            raise ContentError(f"is cut short: its values alone need {needed} bytes; copy it again")
