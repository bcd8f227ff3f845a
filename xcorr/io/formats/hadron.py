"""The `cf` objects of the R package hadron."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import rename_dims
from xcorr.io.contents import ContentError, ReadOptions, decoding
from xcorr.io.formats.r_stream import RList
from xcorr.messages import option
from xcorr.model.names import PERIOD, REPLICA, SAMPLE, SINK, SOURCE, TIME
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE, stamped

_OBSERVABLES, _SMEARINGS = "observable", "smearing"


def is_cf(item: RList) -> bool:
    return "Time" in item.names and ("cf" in item.names or "cf.tsboot" in item.names)


def load_cf(request: ReadOptions, cf: RList) -> xr.DataArray:
    with decoding("a hadron cf object"):
        period = int(_scalar_field(cf, "Time"))
        # Objects from before hadron had this field are always folded.
        times = period // 2 + 1 if _scalar_field(cf, "symmetrised", True) else period
        resampled = not _measurements_suffice(cf)
        values = _replicas(cf) if resampled else _complex_if_needed(cf.get("cf"), cf.get("icf"))
        count, rest = divmod(values.shape[1], times)
        if rest:
            raise ContentError(
                f"its cf object has {values.shape[1]} columns, which is no multiple of the "
                f"{times} times that Time = {period} and `symmetrised` imply; correct them in R"
            )
        # The correlators lie side by side, each with all its times.
        values = values.reshape(len(values), count, times).transpose(0, 2, 1)
        sizes = _element_dims(request, cf, count)
        array = xr.DataArray(
            values.reshape(len(values), times, *sizes.values()),
            dims=(REPLICA if resampled else SAMPLE, TIME, *sizes),
            coords={dim: np.arange(size) for dim, size in ({TIME: times} | sizes).items()},
        )
        array = _with_replica_origin(array, cf) if resampled else _with_configurations(array, cf)
        what = _aperiodic_kind(cf, values)
    if what is None:
        array.coords[PERIOD] = period
    elif request.period is None:
        request.warn(
            f"its cf object {what}, so it is no sum of cosh functions and gets no period; "
            f"if it is one, pass {option('period', period)}"
        )
    return rename_dims(array, request.dims)


def _scalar_field(cf: RList, field: str, default: Any = None) -> Any:
    return default if cf.get(field) is None else cf.get(field).flat[0].item()


def _measurements_suffice(cf: RList) -> bool:
    """Whether the replicas, if there are any, are plain means of the measurements.

    hadron keeps a copy of what it resampled. Sums and selections update that copy. Ratios and
    weights do not, and leave measurements that have the wrong mean or too small an error.
    """
    if cf.get("cf.tsboot") is None:
        return True
    measured, resampled = cf.get("cf"), cf.get("cf.tsboot").get("data")
    if measured is None or resampled is None:
        return False
    return np.array_equal(measured.ravel(), resampled.ravel(), equal_nan=True)


def _complex_if_needed(real: np.ndarray, imaginary: np.ndarray | None) -> np.ndarray:
    values = np.atleast_2d(real).astype(float)
    if imaginary is not None and imaginary.size == values.size and np.nan_to_num(imaginary).any():
        return values + 1j * imaginary.reshape(values.shape)
    return values


def _replicas(cf: RList) -> np.ndarray:
    """Replicas whose mean is hadron's value, and whose usual error is hadron's error."""
    real, imaginary = cf.get("cf.tsboot"), cf.get("icf.tsboot") or RList()
    values = _complex_if_needed(real.get("t"), imaginary.get("t"))
    finite = np.isfinite(values)
    mean = np.where(finite, values, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)
    block = _scalar_field(cf, "boot.l", 1)
    if _scalar_field(cf, "resampling_method") == JACKKNIFE and block > 1:
        # A block starts at every measurement, so each is left out `block` times. Neighbours
        # share most of their block, and a search for autocorrelation would count that again.
        # The order depends on the count alone, so it keeps two objects' replicas together.
        order = np.random.RandomState(0).permutation(len(values))
        values = mean + (values[order] - mean) / math.sqrt(block)
    if real.get("t0") is None:
        return values
    return values + (_complex_if_needed(real.get("t0"), imaginary.get("t0")).ravel() - mean)


def _with_replica_origin(array: xr.DataArray, cf: RList) -> xr.DataArray:
    known = {"block": _scalar_field(cf, "boot.l", 1), "seed": _scalar_field(cf, "seed")}
    known = {name: int(value) for name, value in known.items() if value is not None}
    return stamped(array, _scalar_field(cf, "resampling_method", BOOTSTRAP), **known)


def _with_configurations(array: xr.DataArray, cf: RList) -> xr.DataArray:
    index = np.asarray(cf.get("conf.index"))
    if index.shape == (array.sizes[SAMPLE],) and index.dtype.kind in "iuf":
        return array.assign_coords({SAMPLE: index.astype(np.int64)})
    return array


def _aperiodic_kind(cf: RList, values: np.ndarray) -> str | None:
    """Why the object is no sum of cosh functions, if so. `values` is (row, time, element)."""
    if cf.classes & {"cf_shifted", "cf_weighted"}:
        return "is shifted or weighted"
    # Joining objects drops those classes, but not the time slice that a shift leaves empty.
    if np.isnan(values[:, [0, -1]]).all(axis=0).any():
        return "lacks its first or last time, as a shifted one does"
    measured, central = cf.get("cf"), (cf.get("cf.tsboot") or RList()).get("t0")
    if measured is not None and central is not None:
        measured = np.atleast_2d(measured)
        if (abs(measured.mean(axis=0) - central) > 1e-10 * abs(measured).mean(axis=0)).any():
            return "is not the mean of its measurements, like a ratio or a product"
    return None


def _element_dims(request: ReadOptions, cf: RList, count: int) -> dict[str, int]:
    """Arrange the `count` correlators: smearings vary fastest."""
    observables, smearings = (
        int(_scalar_field(cf, "nrObs", 1)),
        int(_scalar_field(cf, "nrStypes", 1)),
    )
    if observables * smearings != count:
        # An extracted correlator still claims the smearings of its matrix.
        observables, smearings = count, 1
    sizes = {_OBSERVABLES: observables} if observables > 1 else {}
    if smearings > 1:
        return sizes | (_matrix_sizes(smearings) or {_SMEARINGS: smearings})
    # Nothing in the file tells joined elements of a matrix from, say, four momenta.
    if isinstance(request.dims, tuple) and {SINK, SOURCE} <= set(request.dims):
        return _matrix_sizes(observables) or sizes
    return sizes


def _matrix_sizes(count: int) -> dict[str, int]:
    size = math.isqrt(count)
    return {SINK: size, SOURCE: size} if size**2 == count else {}
