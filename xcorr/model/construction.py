"""Building a labelled correlator from plain values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xcorr.model.layout import period_of, time_labels
from xcorr.model.names import CHAIN, PERIOD, REPLICA, SAMPLE, TIME
from xcorr.model.origin import stamped


def correlator(
    values: ArrayLike,
    dims: Sequence[str] = (SAMPLE, TIME),
    *,
    time: ArrayLike | None = None,
    period: int | None = None,
    chain: ArrayLike | None = None,
    kind: str | None = None,
    coords: dict[str, Any] | None = None,
    name: str | None = None,
) -> xr.DataArray:
    """Label an array as a correlator.

    Parameters
    ----------
    values : array_like
        NumPy or dask array.
    dims : sequence of str
        One name for each axis. With the default, a one-dimensional array is exact data.
    time : array_like of int, optional
        Time labels; 0, 1, 2, ... by default.
    period : int, optional
        The lattice's time extent, if the correlator is periodic.
    chain : array_like, optional
        For each sample, the label of its Markov chain.
    kind : {"bootstrap", "jackknife"}, optional
        What the entries along ``replica`` are.
    coords : dict, optional
        Labels of other dimensions.
    name : str, optional
        The array's name.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xcorr
    >>> da = xcorr.correlator([[4.0, 2.0, 1.0], [4.2, 2.1, 0.9]], time=[1, 2, 3])
    >>> dict(da.sizes), da.time.values.tolist()
    ({'sample': 2, 'time': 3}, [1, 2, 3])
    """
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
