"""netCDF files, groups included."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import as_numbers, is_numeric, rename_dims, rename_usual_dims
from xcorr.io.source import UNNAMED, ContentError, Loader, Request, Source, decoding
from xcorr.io.unpack import check_expansion
from xcorr.io.vocabulary import meaning
from xcorr.model.names import CHAIN, PERIOD

FORMAT = "netCDF"
_XARRAY_UNNAMED = "__xarray_dataarray_variable__"
# Lattice time is a plain number, whatever its `units` attribute says.
_OPTIONS: dict[str, Any] = {
    "engine": "netcdf4",
    "decode_times": False,
    "decode_timedelta": False,
    "auto_complex": True,
}


def open_netcdf(request: Request) -> Source:
    loaders: dict[str, Loader] = {}
    with decoding(FORMAT):
        groups = xr.open_groups(request.path, **_OPTIONS)
    for group, dataset in groups.items():
        with dataset:
            for name, array in dataset.data_vars.items():
                if array.ndim and is_numeric(array.dtype) and name not in (CHAIN, PERIOD):
                    shown = UNNAMED if name == _XARRAY_UNNAMED else name
                    key = f"{group}/{shown}".lstrip("/")
                    loaders[key] = partial(_load, request, group, str(name))
    return Source(FORMAT, loaders)


def _load(request: Request, group: str, name: str) -> xr.DataArray:
    lazy = request.chunks is not None
    with decoding(FORMAT), xr.open_dataset(request.path, group=group, **_OPTIONS) as dataset:
        _check_complete(request, dataset)
        array = dataset.set_coords([c for c in (CHAIN, PERIOD) if c in dataset])[name]
        if lazy:
            array = array.chunk(_stored_chunks(request, array))
            # Labels are needed at once; only the values wait.
            array = array.assign_coords({c: array[c].variable.compute() for c in array.coords})
        else:
            check_expansion(array.nbytes, request.path.stat().st_size)
            array = array.load()
    array = array.copy(deep=False, data=as_numbers(array.data))
    return rename_usual_dims(rename_dims(array, request.dims))


def _stored_chunks(request: Request, array: xr.DataArray) -> Any:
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


def _check_complete(request: Request, dataset: xr.Dataset) -> None:
    """The classic format has no check of its own: a file that is cut short reads as zeros."""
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
