"""What a correlator's dimensions and labels say."""

import itertools
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import label, option
from xcorr.model.constants import SINGLE_PRECISION
from xcorr.model.names import (
    OPERATOR,
    PART,
    PERIOD,
    REPLICA,
    SAMPLE,
    SINK,
    SOURCE,
    SUBREPLICA,
    TIME,
)

STATISTICAL_DIMS = (SAMPLE, REPLICA, SUBREPLICA)

# Not 'sink' and 'source': either alone is an extra dimension like any other.
ROW, COLUMN = "_row", "_column"

JOINED_PERIODS = "To keep several periods in xarray.concat, add coords=['period']"


def time_labels(da: xr.DataArray) -> np.ndarray:
    """The labels of `time` in the order of the data, as integers if they are whole."""
    if TIME not in da.dims:
        found = ", ".join(repr(dim) for dim in da.dims) or "none"
        raise ValueError(
            f"the correlator has no 'time' dimension (found: {found}): "
            "rename the one that holds Euclidean time, as in da.rename(t='time')"
        )
    labels = np.asarray(da.coords.variables.get(TIME, range(da.sizes[TIME])))
    if labels.dtype.kind not in "iuf" or not np.all(np.isfinite(labels)):
        raise ValueError(
            f"time labels must be finite numbers, not {labels[:3].tolist()}...: "
            "set them with da.assign_coords(time=...)"
        )
    return labels if np.any(labels % 1) else labels.astype(np.int64)


def period_of(da: xr.DataArray, needed_by: str | None = None) -> xr.Variable | None:
    """The `period` coordinate, which may vary along the extra dimensions."""
    if PERIOD not in da.coords and needed_by:
        raise ValueError(
            f"{needed_by} needs the lattice's time extent: give {option('period')} when reading, "
            "or use da.assign_coords(period=...)"
        )
    if PERIOD not in da.coords:
        return None
    period = da.coords.variables[PERIOD].to_base_variable().compute()
    values, times = period.values, time_labels(da)
    whole = times.dtype.kind != "f"
    valid = values.dtype.kind in "iuf" and np.all(
        (values >= 2) & (values % 1 == 0) if whole else (values > 0) & (values < np.inf)
    )
    if not valid or {TIME, *STATISTICAL_DIMS} & set(period.dims):
        raise ValueError(
            f"{option('period', values.tolist())} is not valid: give the lattice's time extent in "
            "the unit of the time labels, as an integer if they are integers"
        )
    beyond = times > values.max() * (1 + SINGLE_PRECISION)
    # Times of NaN are padding, as on an ensemble that was taken out of an array of several.
    if beyond.any() and (da.chunks is not None or da.isel({TIME: beyond}).notnull().any()):
        raise ValueError(
            f"the data reaches time {label(times.max())}, beyond {option('period', values.max())}: "
            f"give the lattice's full time extent. {JOINED_PERIODS}"
        )
    return period.astype(np.int64) if whole else period


def step_of(times: np.ndarray) -> int:
    """The distance of neighbouring time labels, which are ordered."""
    return int(np.diff(times).min()) if len(times) > 1 else 1


def statistical_dims(da: xr.DataArray) -> list[str]:
    return [dim for dim in STATISTICAL_DIMS if dim in da.dims]


def element_names(da: xr.DataArray, dims: Sequence[Hashable]) -> np.ndarray:
    """How messages name each element over `dims`, as in "channel=pion, state=1"."""
    labels = [[f"{dim}={entry}" for entry in da[dim].values] for dim in dims]
    names = np.array([", ".join(parts) for parts in itertools.product(*labels)], str)
    return names.reshape([len(row) for row in labels])


def is_matrix(da: xr.DataArray) -> bool:
    return SINK in da.dims and SOURCE in da.dims


def _matched_operators(da: xr.DataArray) -> xr.DataArray:
    """A matrix with its sources in the order of its sinks."""
    if da.sizes[SINK] != da.sizes[SOURCE]:
        raise ValueError(
            f"the matrix is {da.sizes[SINK]} x {da.sizes[SOURCE]}: select the same operators "
            "along 'sink' and 'source'"
        )
    if SINK not in da.coords or SOURCE not in da.coords:
        return da
    sinks, sources = da[SINK].values.tolist(), da[SOURCE].values.tolist()
    if sinks == sources:
        return da
    if set(sinks) != set(sources) or len(set(sinks)) < len(sinks):
        raise ValueError(
            f"the sinks {sinks} are not the sources {sources}: select the same operators along "
            "both, or rename 'sink' and 'source' to analyse each element by itself"
        )
    return da.sel({SOURCE: sinks})


def as_matrix(da: xr.DataArray) -> xr.DataArray:
    """A square matrix over ROW and COLUMN; a single correlator becomes 1 x 1."""
    if is_matrix(da):
        return _matched_operators(da).rename({SINK: ROW, SOURCE: COLUMN})
    return da.expand_dims([ROW, COLUMN])


def operator_labels(da: xr.DataArray) -> np.ndarray:
    """The names of a matrix's operators, from whichever side has any."""
    return da[SINK if SINK in da.coords else SOURCE].values


def without_names(da: xr.DataArray, names: Collection[str]) -> xr.DataArray:
    """Make room for a result's `names`: such a coordinate is dropped, and a dimension refused."""
    taken = [name for name in (*da.dims, *da.coords) if name in names]
    if taken and taken[0] in da.dims:
        raise ValueError(
            f"the result needs the name {taken[0]!r}, which is a dimension of the correlator: "
            "rename that one"
        )
    return da.drop_vars(taken) if taken else da


def check_room_for_list(da: xr.DataArray, dim: str, given: Any) -> None:
    """Refuse an option `given` as a list if the correlator has the dimension that it adds."""
    if np.ndim(given) and dim in da.dims:
        raise ValueError(
            f"a list adds the dimension {dim!r}, which the correlator has: rename that one"
        )


def without_overlap_names(da: xr.DataArray) -> xr.DataArray:
    """Make room for the dimensions of a matrix's overlaps."""
    return without_names(da, (OPERATOR, PART) if da.dtype.kind == "c" else (OPERATOR,))


def outer_replicas(da: xr.DataArray) -> xr.DataArray:
    """The correlator with its subreplicas, if it has any, averaged."""
    return da.mean(SUBREPLICA, skipna=False, keep_attrs=True) if SUBREPLICA in da.dims else da


def time_coords(da: xr.DataArray) -> xr.Coordinates:
    """`time` and the other labels along it alone, such as the time in physical units."""
    return da.drop_vars([name for name in da.coords if da[name].dims != (TIME,)]).coords


def without_padding(da: xr.DataArray) -> xr.DataArray:
    """Drop the first and last times that are NaN throughout. Lazy data is left as it is."""
    if da.chunks is not None:
        return da
    missing = np.isnan(da.values).all(tuple(np.flatnonzero([dim != TIME for dim in da.dims])))
    present = np.flatnonzero(~missing)
    return da.isel({TIME: slice(present[0], present[-1] + 1)}) if len(present) else da
