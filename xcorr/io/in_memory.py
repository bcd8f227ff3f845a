"""`correlator`: from an array, or from the objects of pyerrors and gvar, to a correlator."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xcorr.io.axes import with_operator_labels
from xcorr.io.contents import ContentError, listing, naming
from xcorr.io.formats.pyerrors import from_pyerrors, is_from_pyerrors
from xcorr.io.joining.stack import merged
from xcorr.model import construction
from xcorr.model.names import REWEIGHTING, SAMPLE, SINK, SOURCE, TIME

_USUAL_DIMS = (SAMPLE, TIME)
_AVERAGED = (
    "these are averages (GVars), which no longer have samples: pass the gvar.dataset.Dataset "
    "that they were averaged from"
)


def correlator(
    values: Any,
    dims: Sequence[str] = _USUAL_DIMS,
    *,
    time: ArrayLike | None = None,
    period: float | None = None,
    chain: ArrayLike | None = None,
    kind: str | None = None,
    coords: dict[str, Any] | None = None,
    name: str | None = None,
) -> Any:
    """Label an array, a pyerrors `Corr` or a gvar dataset as a correlator.

    Parameters
    ----------
    values : array_like, pyerrors.Corr, list of pyerrors.Obs, gvar.dataset.Dataset or mapping
        A NumPy or dask array, or an object that holds samples. pyerrors' objects bring their
        configuration numbers and chains.
    dims : sequence of str
        One name for each axis. With the default, a one-dimensional array is exact data.
    time : array_like, optional
        Evenly spaced time labels; 0, 1, 2, ... by default.
    period : int or float, optional
        The lattice's time extent, if the correlator is periodic.
    chain : array_like, optional
        For each sample, the label of its Markov chain.
    kind : {"bootstrap", "jackknife"}, optional
        What the entries along ``replica`` are.
    coords : dict, optional
        Labels of other dimensions.
    name : str, optional
        The array's name. For a gvar dataset or another mapping, the one key to take.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        A mapping without `name` gives a Dataset. A key with one number for each sample becomes
        a variable along ``sample`` alone.

    Examples
    --------
    >>> import xcorr
    >>> da = xcorr.correlator([[4.0, 2.0, 1.0], [4.2, 2.1, 0.9]], time=[1, 2, 3])
    >>> dict(da.sizes), da.time.values.tolist()
    ({'sample': 2, 'time': 3}, [1, 2, 3])
    >>> list(xcorr.correlator({"pion": da.values, "kaon": da.values**2}))
    ['pion', 'kaon']
    """
    label = partial(
        construction.correlator, time=time, period=period, chain=chain, kind=kind, coords=coords
    )
    axes = (dims,) if isinstance(dims, str) else tuple(dims)
    if is_from_pyerrors(values):
        with naming("the pyerrors object"):
            return _with_coords(_samples(values, axes), label, name)
    if not isinstance(values, Mapping):
        if isinstance(values, np.ndarray) and values.size and hasattr(values.flat[0], "sdev"):
            raise ValueError(_AVERAGED)
        return label(values, dims, name=name)

    by_name = {str(key): entry for key, entry in values.items()}
    if name is not None and str(name) not in by_name:
        raise ValueError(f"there is no key '{name}': choose name= among {listing(by_name)}")
    arrays = {}
    for key in by_name if name is None else [str(name)]:
        with naming(f"the key '{key}'"):
            array = _samples(by_name[key], axes)
            arrays[key] = array if array.dims == (SAMPLE,) else _with_coords(array, label, key)
    if all(array.dims == (SAMPLE,) for array in arrays.values()):
        raise ValueError(
            f"no key among {listing(arrays) or 'none'} has a row of times for each sample: pass "
            "arrays of shape (sample, time)"
        )
    return _merged_on_samples(arrays) if name is None else arrays[str(name)]


def _samples(entry: Any, dims: tuple[str, ...]) -> xr.DataArray:
    """An object's values with the samples first. A square last pair of axes is a matrix."""
    stated = None if dims == _USUAL_DIMS else dims
    if is_from_pyerrors(entry):
        return from_pyerrors(entry, stated)
    if isinstance(entry, xr.DataArray):
        raise ContentError("is labelled already; join such arrays with xarray.Dataset")
    values = np.asarray(entry)
    if values.dtype.kind not in "iufc":
        averaged = values.size and hasattr(values.flat[0], "sdev")
        raise ContentError(_AVERAGED if averaged else "holds no array of numbers; leave it out")
    if values.ndim == 1 and SAMPLE in dims:
        dims = (SAMPLE,)
    elif stated is None and values.ndim == 4 and values.shape[2] == values.shape[3]:
        dims = (*dims, SINK, SOURCE)
    if values.ndim != len(dims):
        raise ContentError(f"has shape {values.shape}; choose it with name=, and name its dims")
    return xr.DataArray(values, dims=dims)


def _with_coords(
    array: xr.DataArray, label: Callable[..., xr.DataArray], name: str | None
) -> xr.DataArray:
    """The array as `label` names it, with those of its own coordinates that are still free."""
    result = label(array.data, array.dims, name=name)
    array = with_operator_labels(array)
    # What the caller says comes before what the object brings.
    return result.assign_coords(
        {c: array[c].variable for c in array.coords if c not in result.coords}
    )


def _merged_on_samples(arrays: Mapping[str, xr.DataArray]) -> xr.Dataset:
    if len({array.sizes.get(SAMPLE) for array in arrays.values()}) > 1:
        raise ValueError(
            f"the keys {listing(arrays)} differ in their number of samples: take one at a time "
            "with name="
        )
    with naming("the dataset"):
        dataset = merged([array.rename(key) for key, array in arrays.items()])
    return dataset.set_coords(REWEIGHTING) if REWEIGHTING in dataset else dataset
