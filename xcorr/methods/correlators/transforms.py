"""Correlators made from correlators: symmetrised, differenced or perturbed."""

import functools
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.halves import Halves
from xcorr.messages import integer, label, option
from xcorr.methods.correlators.halves import warning_of_halves
from xcorr.methods.correlators.means import mean_and_error
from xcorr.model.layout import is_matrix, period_of, statistical_dims, step_of, time_coords
from xcorr.model.names import PERIOD, SAMPLE, SINK, SOURCE, TIME
from xcorr.model.ordering import ordered
from xcorr.statistics.arrays import apply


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


def _symmetrized_times(times: np.ndarray, period: int, fold: bool) -> np.ndarray:
    """The times of a correlator after it is folded, or else unfolded."""
    both = np.union1d(times, period - times)
    both = both[(both >= 0) & (both <= period // 2 if fold else both < period)]
    if np.any(np.diff(both) > step_of(times)):
        raise ValueError("the data stops before the middle of the lattice: it cannot be unfolded")
    return both


def _average_halves(
    times: np.ndarray, values: np.ndarray, images: np.ndarray, period: int
) -> np.ndarray:
    """Only a time without any data is left out of the average: a stray NaN must stay visible."""
    present = ~np.isnan(values).reshape(-1, len(times)).all(axis=0)
    return Halves.of(times, period, present).average(values, images)


def symmetrize(da: xr.DataArray, sign: Any, fold: bool, unfold: bool) -> xr.DataArray:
    da = ordered(da)
    periods = period_of(da, needed_by="symmetrize()")
    assert periods is not None
    if fold and unfold:
        raise ValueError("fold and unfold exclude each other: choose one")
    sign, values = _checked_sign(sign, da), da.astype(np.result_type(da.dtype, float))
    times = kept = da[TIME].values
    if fold or unfold:
        each = [_symmetrized_times(times, period, fold) for period in np.unique(periods)]
        kept = np.unique(np.concatenate(each))
    bare = values.drop_vars([name for name in da.coords if name != TIME and TIME in da[name].dims])
    times, core = np.union1d(times, kept), [*statistical_dims(da)[-1:], TIME]
    own, images = (part.reindex({TIME: times}) for part in (bare, bare * sign))
    inputs = [(own.variable, core), (images.variable, core), (periods, [])]
    averaged = apply(functools.partial(_average_halves, times), inputs, [(own.dtype, core)], True)
    average = own.copy(data=averaged.transpose(*da.dims).data).sel({TIME: kept})
    if fold or unfold:
        average = average.where(2 * average[TIME] <= periods if fold else average[TIME] < periods)
    else:
        average = average.where(bare.notnull().any(statistical_dims(da)))
    if np.isin(kept, da[TIME]).all():
        average = average.assign_coords(time_coords(da.sel({TIME: kept})))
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
    error = standard_error(da, integer("block", block, 1))
    return shifted(da, error, start, stop, fraction, seed, independent=True)


def shifted(
    da: xr.DataArray,
    error: xr.DataArray,
    start: int | None,
    stop: int | None,
    fraction: float,
    seed: int,
    independent: bool = False,
) -> xr.DataArray:
    """An ordered correlator plus Gaussian noise as wide as a `fraction` of its `error`.

    Unless `independent`, all channels get one draw, which then does not depend on their order.
    """
    if not isinstance(fraction, Real) or not 0 <= fraction < np.inf:
        raise ValueError(f"fraction={fraction!r} is not valid: give a number of at least 0")
    times = da[TIME]
    first = times[0] if start is None else integer("start", start)
    last = times[-1] if stop is None else integer("stop", stop)
    inside = (times >= first) & (times <= last)
    if not inside.any():
        raise ValueError(
            f"no time lies between {option('start', start)} and {option('stop', stop)}: the data "
            f"runs from {label(int(times[0]))} to {label(int(times[-1]))}"
        )
    shared = [SINK, SOURCE, TIME] if is_matrix(da) else [TIME]
    dims = sorted(error.dims if independent else shared, key=str)  # whatever the data's order
    draw = np.random.default_rng(integer("seed", seed, 0)).standard_normal
    noise = xr.Variable(dims, draw([error.sizes[dim] for dim in dims]))
    if is_matrix(da) and da.sizes[SINK] == da.sizes[SOURCE]:
        transposed = xr.Variable([{SINK: SOURCE, SOURCE: SINK}.get(d, d) for d in dims], noise.data)
        index = np.arange(da.sizes[SINK])
        noise = noise.where(xr.Variable(SINK, index) <= xr.Variable(SOURCE, index), transposed)
    shift = (fraction * error.variable * noise).where(inside.variable, 0).fillna(0)
    return da.copy(data=(da.variable + shift).transpose(*da.dims).data)
