"""Files that are collections of named, bare arrays: HDF5 and .npz."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from xcorr.io.axes import name_axes
from xcorr.io.contents import UNNAMED, Loader, ReadOptions
from xcorr.io.vocabulary import IMAGINARY, REAL, meaning
from xcorr.messages import option
from xcorr.model.names import CHAIN, PERIOD, REWEIGHTING, SAMPLE, TIME

Fetch = Callable[[str], np.ndarray]


def collection_loaders(
    request: ReadOptions, shapes: Mapping[str, tuple[int, ...]], fetch: Fetch
) -> dict[str, Loader]:
    """Offer the correlators; arrays with names such as "t" and "config" label their neighbours."""
    labels: dict[str, dict[str, str]] = {}
    parts: dict[str, dict[str, str]] = {}
    names = []
    for name, shape in shapes.items():
        group, _, leaf = name.rpartition("/")
        role = meaning(leaf)
        if leaf == PERIOD and shape in ((), (1,)):
            labels.setdefault(group, {})[PERIOD] = name
        elif role in (TIME, SAMPLE, CHAIN, REWEIGHTING) and len(shape) == 1 and len(shapes) > 1:
            labels.setdefault(group, {})[role] = name
        elif role in (REAL, IMAGINARY) and role not in parts.get(group, {}):
            parts.setdefault(group, {})[role] = name
        elif shape:
            names.append(name)

    def loader(group: str, *stored: str) -> Loader:
        return partial(_load, request, fetch, stored, labels.get("", {}) | labels.get(group, {}))

    loaders = {}
    for group, pair in parts.items():
        if len(pair) == 2 and shapes[pair[REAL]] == shapes[pair[IMAGINARY]]:
            loaders[group or UNNAMED] = loader(group, pair[REAL], pair[IMAGINARY])
        else:
            names.extend(pair.values())
    return loaders | {name: loader(name.rpartition("/")[0], name) for name in names}


def _load(
    request: ReadOptions, fetch: Fetch, stored: tuple[str, ...], labels: Mapping[str, str]
) -> xr.DataArray:
    """A correlator from one stored array or two (real, imaginary), with the arrays of `labels`."""
    values = fetch(stored[0]) if len(stored) == 1 else fetch(stored[0]) + 1j * fetch(stored[1])
    array = name_axes(values, request.dims)
    for role, name in labels.items():
        found = fetch(name)
        dim = SAMPLE if role in (CHAIN, REWEIGHTING) else role
        if role == PERIOD:
            array.coords[PERIOD] = found.item()
        elif len(found) == array.sizes.get(dim):
            array.coords[role] = (dim, found)
        elif dim in array.dims:
            request.warn(
                f"'{name}' has {len(found)} entries and was not used to label the "
                f"{array.sizes[dim]} along {dim}; if the axes are in another order, pass "
                f"{option('dims')}"
            )
    return array
