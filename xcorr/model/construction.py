"""Building a labelled correlator from plain values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xcorr.model.layout import period_of, time_labels
from xcorr.model.names import CHAIN, PERIOD, REPLICA, SAMPLE, TIME
from xcorr.model.provenance.origin import stamped


def correlator(
    values: ArrayLike,
    dims: Sequence[str] = (SAMPLE, TIME),
    *,
    time: ArrayLike | None = None,
    period: float | None = None,
    chain: ArrayLike | None = None,
    kind: str | None = None,
    coords: dict[str, Any] | None = None,
    name: str | None = None,
) -> xr.DataArray:
    """An array with the labels that `xcorr.correlator` describes."""
    rank = np.ndim(values)
    names = (dims,) if isinstance(dims, str) else tuple(dims)
    if isinstance(values, xr.DataArray) and set(values.dims) == set(names):
        values = values.transpose(*names)
    if rank == 1 and names == (SAMPLE, TIME):
        names = (TIME,)
    if rank != len(names):
        raise ValueError(f"the values have {rank} axes but dims is {names}: name each axis in dims")
    da = xr.DataArray(values, dims=names, coords=coords, name=name)
    for dim, label, given in [(TIME, TIME, time), (SAMPLE, CHAIN, chain)]:
        if given is None:
            continue
        if np.shape(given) != (da.sizes.get(dim),):
            raise ValueError(
                f"{label}= has {np.size(given)} labels for {da.sizes.get(dim, 0)} entries along "
                f"'{dim}': give one label each, and check the order of dims"
            )
        da = da.assign_coords({label: (dim, np.asarray(given))})
    da = da.assign_coords({TIME: time_labels(da)})
    if period is not None:
        da = da.assign_coords({PERIOD: period})
        period_of(da)
    if kind is not None:
        if REPLICA not in names:
            raise ValueError("kind= describes replicas: name one axis 'replica' in dims")
        da = stamped(da, kind)
    return da
