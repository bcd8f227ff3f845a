"""Correlators with replicas in place of their samples."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.attributes import attributes
from xcorr.model.layout import ordered
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA, TIME
from xcorr.resampling.blocks import Blocks, block_count
from xcorr.resampling.ensemble import Ensemble, Resampling
from xcorr.resampling.scheduling import Array
from xcorr.resampling.source import Element, in_double_precision
from xcorr.resampling.tasks import Solver


@dataclass(frozen=True)
class Identity:
    """A solver that returns what it is given, and NaN at the times that hold no data."""

    used: np.ndarray

    @classmethod
    def prepare(cls, element: Element) -> "Identity":
        used = ~element.source.missing_times(element.values)
        element.source.check_finite(element.values, used)
        return cls(used if used.any() else ~used)

    def transform(self, values: np.ndarray) -> np.ndarray:
        return values

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        out = np.full((len(self.used), len(correlators)), np.nan, correlators.dtype)
        out[self.used] = correlators.T
        return out

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        return {}


def sampled(da: xr.DataArray, call: str) -> xr.DataArray:
    """The checked correlator, which must have samples."""
    da = ordered(da)
    if SAMPLE not in da.dims:
        raise ValueError(
            f"{call}() needs a 'sample' dimension (found: {list(da.dims)}): pass the measurements, "
            "and rename their dimension if it has another name"
        )
    return da


def of_samples(ensemble: Ensemble, function: Callable[..., Any], dtype: np.dtype) -> Array:
    """One record for each correlator, from `function(samples, chains)` once they are checked."""
    task = functools.partial(_record, function, ensemble.source.chains, dtype)
    return ensemble.each(task, [ensemble.solvers(Identity.prepare), ensemble.values], dtype)


def _record(
    function: Callable[..., Any], chains: Any, dtype: np.dtype, checked: Solver, samples: np.ndarray
) -> np.ndarray:
    # Preparing the solver `checked` has refused bad values; it has no other use here.
    return np.array(tuple(function(in_double_precision(samples), chains)), dtype)


def _like(da: xr.DataArray, result: xr.DataArray, replica_dims: list[str]) -> xr.DataArray:
    """`result` with the labels and the order of `da`."""
    order = [new for dim in da.dims for new in (replica_dims if dim == SAMPLE else [dim])]
    coords = da.isel({SAMPLE: 0}, drop=True).coords
    result = result.transpose(*order).assign_coords(coords).assign_attrs(da.attrs)
    return result.rename(da.name)


def bootstrap(da: xr.DataArray, plan: Resampling) -> xr.DataArray:
    da = sampled(da, "bootstrap")
    ensemble = Ensemble(da, plan, fewest_blocks=2)
    dtype = np.result_type(da.dtype, float)
    values = ensemble.every_replica(ensemble.solvers(Identity.prepare), (da.sizes[TIME],), dtype)
    dims = [REPLICA, SUBREPLICA] if plan.subreplicas else [REPLICA]
    return _like(da, ensemble.labelled({"_values": ([*dims, TIME], values)})["_values"], dims)


def _leave_out(block: int, samples: np.ndarray, chains: list[np.ndarray]) -> tuple[np.ndarray]:
    return (Blocks(samples, chains, block).jackknife(),)


def jackknife(da: xr.DataArray, block: int | str) -> xr.DataArray:
    da = sampled(da, "jackknife")
    ensemble = Ensemble(da, Resampling(block=block), fewest_blocks=2)
    if block == "auto" and ensemble.lazy:
        raise ValueError(
            "a lazy jackknife has to know its number of replicas: give block as a number, such as "
            "autocorrelation() suggests"
        )
    length = ensemble.block.compute().item() if block == "auto" else int(block)
    shape = (block_count(ensemble.source.chains or [], length), da.sizes[TIME])
    dtype = np.dtype([("means", np.result_type(da.dtype, float), shape)])
    means = of_samples(ensemble, functools.partial(_leave_out, length), dtype)
    result = ensemble.labelled({"_values": (["_left_out", TIME], means["means"])})["_values"]
    labels = xr.Variable(REPLICA, np.arange(shape[0]), attributes(kind="jackknife", block=length))
    return _like(da, result.rename(_left_out=REPLICA).assign_coords({REPLICA: labels}), [REPLICA])
