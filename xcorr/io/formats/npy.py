"""NumPy's .npy and .npz files. Arrays of Python objects are never unpickled."""

import io
import math
import zipfile
from functools import partial
from typing import IO

import numpy as np
import xarray as xr
from numpy.lib import format as npy_format

from xcorr.io.axes import is_numeric, name_axes
from xcorr.io.contents import UNNAMED, ContentError, Contents, ReadOptions, decoding
from xcorr.io.formats.collection import collection_loaders
from xcorr.io.unpack import check_expansion, check_size

NPY, NPZ = "NumPy .npy", "NumPy .npz"
_OBJECTS = (
    "holds Python objects, which are never unpickled because that can run code; "
    "save plain arrays of numbers"
)


def open_npy(request: ReadOptions, content: bytes | None) -> Contents:
    """Open a .npy file, or its `content` if it was compressed."""

    def load() -> xr.DataArray:
        size = request.path.stat().st_size if content is None else len(content)
        stream = request.path.open("rb") if content is None else io.BytesIO(content)
        with decoding(NPY), stream:
            values = _read_array(stream, size)
        return name_axes(values, request.dims)

    return Contents(NPY, {UNNAMED: load})


def open_npz(request: ReadOptions) -> Contents:
    headers = {}
    with decoding(NPZ), zipfile.ZipFile(request.path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    headers[member.removesuffix(".npy")] = _read_shape_and_dtype(stream)
    if not headers:
        raise ContentError(
            "is a zip archive or a spreadsheet, not NumPy .npz; unpack it, or save it as CSV"
        )
    shapes = {name: shape for name, (shape, dtype) in headers.items() if is_numeric(dtype)}
    if not shapes and any(dtype.hasobject for _, dtype in headers.values()):
        raise ContentError(_OBJECTS)
    return Contents(
        NPZ, collection_loaders(request, shapes, partial(_read_member_of_archive, request))
    )


def _read_member_of_archive(request: ReadOptions, name: str) -> np.ndarray:
    with decoding(NPZ), zipfile.ZipFile(request.path) as archive:
        member = archive.getinfo(f"{name}.npy")
        if member.compress_type != zipfile.ZIP_STORED:
            check_size(member.file_size)
        check_expansion(member.file_size, request.path.stat().st_size)
        with archive.open(member) as stream:
            return _read_array(stream, member.file_size)


def _read_shape_and_dtype(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if npy_format.read_magic(stream) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(stream)
    return shape, dtype


def _read_array(stream: IO[bytes], size: int) -> np.ndarray:
    shape, dtype = _read_shape_and_dtype(stream)
    if dtype.hasobject:
        raise ContentError(_OBJECTS)
    if math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise ContentError(f"is cut short: it is too small for shape {shape}; copy it again")
    stream.seek(0)
    return npy_format.read_array(stream, allow_pickle=False)
