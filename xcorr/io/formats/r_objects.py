"""R data files: the `cf` objects of the hadron package, data frames and matrices."""

from functools import partial
from typing import Any

import numpy as np

from xcorr.io.axes import name_axes
from xcorr.io.contents import UNNAMED, Contents, Loader, ReadOptions, decoding
from xcorr.io.formats.hadron import is_cf, load_cf
from xcorr.io.formats.r_stream import RList, unserialize
from xcorr.io.text.cells import Cells
from xcorr.io.text.layout import table_loaders

FORMAT = "R data"


def open_r(request: ReadOptions, content: bytes) -> Contents:
    with decoding(FORMAT):
        found = unserialize(content)
    return Contents(FORMAT, _loaders(request, "", found), takes_columns=True)


def _loaders(request: ReadOptions, name: str, item: Any) -> dict[str, Loader]:
    """A function that loads each correlator within an R object, by the correlator's name."""
    if isinstance(item, np.ndarray) and item.dtype.kind in "fc" and item.size > 1:
        return {name or UNNAMED: partial(name_axes, item, request.dims)}
    if not isinstance(item, RList):
        return {}
    if is_cf(item):
        return {name or UNNAMED: partial(load_cf, request, item)}
    if "data.frame" in item.classes and _is_plain(item):
        columns, default = table_loaders(request, _cells_of_data_frame(item))
        if default is not None:
            return {name or UNNAMED: columns[default]}
        return {f"{name}/{column}".lstrip("/"): load for column, load in columns.items()}
    loaders: dict[str, Loader] = {}
    for position, (label, member) in enumerate(zip(item.names, item.members, strict=True), 1):
        unique = label and item.names.count(label) == 1
        loaders |= _loaders(request, f"{name}/{label if unique else position}".lstrip("/"), member)
    return loaders


def _is_plain(frame: RList) -> bool:
    """A column of a data frame may also be a matrix or a list."""
    shapes = {getattr(column, "shape", ()) for column in frame.members}
    return len(shapes) == 1 and len(shapes.pop()) == 1


def _cells_of_data_frame(frame: RList) -> Cells:
    rows = len(frame.members[0])
    numbers = np.full((rows, len(frame.members)), np.nan)
    words = {}
    for index, column in enumerate(frame.members):
        if column.dtype.kind in "iuf":
            numbers[:, index] = column
        else:
            words[index] = column.astype(str)
    return Cells(numbers, np.arange(1, rows + 1), frame.names, words)
