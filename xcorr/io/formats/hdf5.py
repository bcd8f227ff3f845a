"""HDF5 datasets."""

from functools import partial
from typing import Any

import numpy as np

from xcorr.extras import require
from xcorr.io.axes import is_numeric
from xcorr.io.formats.collection import collection_loaders
from xcorr.io.source import Request, Source, decoding
from xcorr.io.unpack import check_expansion

FORMAT = "HDF5"


def open_hdf5(request: Request) -> Source:
    h5py = require("h5py", "hdf5", f"reading the HDF5 file {request.path}")
    shapes = {}

    def note(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape is not None and is_numeric(node.dtype):
            shapes[name] = node.shape

    with decoding(FORMAT), h5py.File(request.path, "r") as file:
        file.visititems(note)
    return Source(FORMAT, collection_loaders(request, shapes, partial(_fetch, h5py, request)))


def _fetch(h5py: Any, request: Request, name: str) -> np.ndarray:
    with decoding(FORMAT), h5py.File(request.path, "r") as file:
        check_expansion(file[name].nbytes, request.path.stat().st_size)
        return np.asarray(file[name][()])
