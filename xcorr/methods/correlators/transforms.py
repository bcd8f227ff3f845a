"""Correlators made from correlators: symmetrised, differenced or perturbed."""

import functools
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import integer
from xcorr.methods.correlators.halves import warning_of_halves
from xcorr.methods.correlators.means import mean_and_error
from xcorr.model.layout import (
    is_matrix,
    ordered,
    period_of,
    statistical_dims,
    step_of,
    time_coords,
)
from xcorr.model.names import PERIOD, SAMPLE, SINK, SOURCE, TIME


def _checked_sign(sign: Any, da: xr.DataArray) -> Any:
    if isinstance(sign, xr.DataArray):
        # Arithmetic alone would silently drop the channels that `sign` does not name.
        sign = sign.reindex_like(da).variable
        if set(sign.dims) <= set(da.dims) and np.isin(sign, (1, -1)).all():
            return sign
    elif np.ndim(sign) == 0 and sign in (1, -1):
        return sign
    raise ValueError(
        "sign= is not valid: give 1 for a cosh, -1 for a sinh, or a DataArray with one of them "
        "for every channel"
    )


def _averaged(da: xr.DataArray, period: int, sign: Any, fold: bool, unfold: bool) -> xr.DataArray:
    times = da[TIME].values
    if fold or unfold:
        times = np.union1d(times, period - times)
        times = times[(times >= 0) & (times <= period // 2 if fold else times < period)]
    if np.any(np.diff(times) > step_of(da[TIME].values)):
        raise ValueError("the data stops before the middle of the lattice: it cannot be unfolded")
    own = da.reindex({TIME: times})
    mirrored = da.assign_coords({TIME: period - da[TIME].values}).reindex({TIME: times}) * sign
    # Only a time without any data is left out of the average: a stray NaN must stay visible.
    lacks_own, lacks_mirrored = (x.isnull().all(statistical_dims(da)) for x in (own, mirrored))
    if fold or unfold:
        own = own.where(~lacks_own, mirrored)
    return (own + mirrored.where(~lacks_mirrored, own)) / 2


def symmetrize(da: xr.DataArray, sign: Any, fold: bool, unfold: bool) -> xr.DataArray:
    da = ordered(da)
    periods = period_of(da, needed_by="symmetrize()")
    assert periods is not None
    if fold and unfold:
        raise ValueError("fold and unfold exclude each other: choose one")
    sign, values = _checked_sign(sign, da), da.astype(np.result_type(da.dtype, float))
    bare = values.drop_vars([name for name in da.coords if name != TIME and TIME in da[name].dims])
    parts = [
        _averaged(bare.where(periods == period), period, sign, fold, unfold)
        for period in np.unique(periods).tolist()
    ]
    average = functools.reduce(xr.DataArray.combine_first, parts).transpose(*da.dims)
    if np.isin(average[TIME], da[TIME]).all():
        average = average.assign_coords(time_coords(da.sel({TIME: average[TIME].values})))
    average = warning_of_halves(average, da, sign, unfold)
    result = average.drop_attrs(deep=False).assign_attrs(da.attrs)
    return result.assign_coords({PERIOD: da[PERIOD].variable}).rename(da.name)


def difference(da: xr.DataArray) -> xr.DataArray:
    """C(t) - C(t + step), whose mirror lies half a step before that of C."""
    da = ordered(da)
    if da.sizes[TIME] < 2:
        raise ValueError("too few times: a difference needs at least two")
    values = da.variable.astype(np.result_type(da.dtype, float))
    early, late = ({TIME: part} for part in (slice(-1), slice(1, None)))
    result = da.isel(early).copy(data=(values.isel(early) - values.isel(late)).data)
    result.encoding = {}
    if (period := period_of(da)) is None:
        return result
    return result.assign_coords({PERIOD: period - step_of(da[TIME].values)})


def standard_error(da: xr.DataArray, block: int | xr.Variable = 1) -> xr.DataArray:
    """The error of the mean, from samples or replicas. `block` may be lazy."""
    if not statistical_dims(da):
        raise ValueError("exact data has no error: pass a correlator with samples or replicas")
    return mean_and_error(da, block if SAMPLE in da.dims else 1, fewest_blocks=2)["error"]


def perturb(
    da: xr.DataArray, start: int | None, stop: int | None, fraction: float, block: int, seed: int
) -> xr.DataArray:
    da = ordered(da)
    return shifted(da, standard_error(da, integer("block", block, 1)), start, stop, fraction, seed)


def shifted(
    da: xr.DataArray,
    error: xr.DataArray,
    start: int | None,
    stop: int | None,
    fraction: float,
    seed: int,
) -> xr.DataArray:
    """An ordered correlator plus Gaussian noise as wide as a `fraction` of its `error`."""
    if not isinstance(fraction, Real) or not 0 <= fraction < np.inf:
        raise ValueError(f"fraction={fraction!r} is not valid: give a number of at least 0")
    times = da[TIME]
    first = times[0] if start is None else integer("start", start)
    last = times[-1] if stop is None else integer("stop", stop)
    inside = (times >= first) & (times <= last)
    if not inside.any():
        raise ValueError(
            f"no time lies between start={start} and stop={stop}: the data runs from "
            f"{int(times[0])} to {int(times[-1])}"
        )
    dims = sorted(error.dims, key=str)  # the same draw whatever the order of the dimensions
    draw = np.random.default_rng(integer("seed", seed, 0)).standard_normal
    noise = xr.Variable(dims, draw([error.sizes[dim] for dim in dims]))
    if is_matrix(da) and da.sizes[SINK] == da.sizes[SOURCE]:
        transposed = xr.Variable([{SINK: SOURCE, SOURCE: SINK}.get(d, d) for d in dims], noise.data)
        index = np.arange(da.sizes[SINK])
        noise = noise.where(xr.Variable(SINK, index) <= xr.Variable(SOURCE, index), transposed)
    shift = (fraction * error.variable * noise).where(inside.variable, 0).fillna(0)
    return da.copy(data=(da.variable + shift).transpose(*da.dims).data)
