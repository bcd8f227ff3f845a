"""HDF5 datasets."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import Any, NoReturn

import numpy as np
import xarray as xr

from xcorr.extras import require
from xcorr.io.axes import as_numbers, is_numeric
from xcorr.io.constants import MOST_HDF5_PATHS
from xcorr.io.contents import ContentError, Contents, Loader, ReadOptions, decoding
from xcorr.io.evidence import blank_samples
from xcorr.io.formats.collection import collection_loaders
from xcorr.io.unpack import check_expansion

FORMAT = "HDF5"


def open_hdf5(request: ReadOptions) -> Contents:
    h5py = require("h5py", "hdf5", f"reading the HDF5 file {request.path}")
    shapes, places, broken = {}, {}, []
    with decoding(FORMAT), h5py.File(request.path, "r") as file:
        paths = _walk(h5py, file, "", ())
        for name, node in islice(paths, MOST_HDF5_PATHS):
            if node is None:
                broken.append(name)
            elif (
                isinstance(node, h5py.Dataset) and node.shape is not None and is_numeric(node.dtype)
            ):
                shapes[name] = node.shape
                places[name] = node.file.filename, h5py.h5o.get_info(node.id).addr
        if next(paths, None):
            raise ContentError(
                f"has more than {MOST_HDF5_PATHS} paths; copy what you need to a new file"
            )
    found = collection_loaders(request, shapes, partial(_fetch, h5py, request))
    loaders: dict[str, Loader] = {
        name: partial(_load_masking_zeros, load) for name, load in found.items()
    }
    loaders |= {name: partial(_refuse_link, name) for name in broken}
    # One dataset under several names needs no choice.
    is_single = len({places.get(name, name) for name in loaders}) == 1
    return Contents(FORMAT, loaders, default=next(iter(loaders)) if is_single else None)


def _walk(h5py: Any, group: Any, path: str, above: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    """Every path, through links too, with None for a link that leads nowhere."""
    for name in group:
        try:
            node = group[name]
        except (KeyError, RuntimeError):
            if isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise
            node = None
        yield path + name, node
        if isinstance(node, h5py.Group) and node not in (*above, group):
            yield from _walk(h5py, node, f"{path}{name}/", (*above, group))


def _refuse_link(name: str) -> NoReturn:
    raise ContentError(f"'{name}' is a link to data that is missing; restore what it points to")


def _load_masking_zeros(load: Loader) -> xr.DataArray:
    """Make all-zero samples NaN: what was never written within a chunk reads as zeros."""
    array = load()
    blank = blank_samples(array)
    return array.copy(data=array.where(~blank).values) if blank.any() else array


def _fetch(h5py: Any, request: ReadOptions, name: str) -> np.ndarray:
    """A dataset's values, with NaN for those that were never written."""
    with decoding(FORMAT), h5py.File(request.path, "r") as file:
        dataset = file[name]
        stored = dataset.id.get_storage_size()
        if dataset.size and not stored and not dataset.is_virtual:
            raise ContentError(f"'{name}' was created, but never written; write it again")
        check_expansion(dataset.nbytes, max(stored, request.path.stat().st_size))
        values = np.asarray(dataset[()])
        unwritten = _unwritten_chunks(dataset)
        if dataset.dtype.kind in "iufc" and dataset.fillvalue != 0:
            unwritten |= values == dataset.fillvalue
    return np.where(unwritten, np.nan, as_numbers(values)) if unwritten.any() else values


def _unwritten_chunks(dataset: Any) -> np.ndarray:
    unwritten = np.zeros(dataset.shape, bool)
    if dataset.chunks is not None:
        starts = [range(0, *sizes) for sizes in zip(dataset.shape, dataset.chunks, strict=True)]
        if dataset.id.get_num_chunks() < np.prod([len(along) for along in starts]):
            for corner in product(*starts):
                if dataset.id.get_chunk_info_by_coord(corner).byte_offset is None:
                    spans = zip(corner, dataset.chunks, strict=True)
                    unwritten[tuple(slice(at, at + size) for at, size in spans)] = True
    return unwritten
