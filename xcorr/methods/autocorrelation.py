"""The integrated autocorrelation time at each Euclidean time."""

import functools

import numpy as np
import xarray as xr

from xcorr.kernels.autocorrelation import Autocorrelation, integrated_time
from xcorr.methods.replicas import Identity, sampled
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import time_coords, without_names
from xcorr.model.names import TIME
from xcorr.resampling.ensemble import Ensemble, Resampling
from xcorr.resampling.tasks import Solver


def _record(
    dtype: np.dtype, chains: list[np.ndarray], checked: Solver, samples: np.ndarray
) -> np.ndarray:
    return np.array(tuple(integrated_time(samples.real.astype(float), chains)), dtype)


def autocorrelation(da: xr.DataArray) -> xr.Dataset:
    da = without_names(sampled(da, "autocorrelation"), (*Autocorrelation._fields, "block"))
    ensemble = Ensemble(da, Resampling(block="auto"))
    dtype = np.dtype([(name, float, da.sizes[TIME]) for name in Autocorrelation._fields])
    # The solvers are there for their check of the values.
    records = ensemble.each(
        functools.partial(_record, dtype, ensemble.source.chains or []),
        [ensemble.solvers(Identity.prepare), ensemble.values],
        dtype,
    )
    result = ensemble.labelled({name: ([TIME], records[name]) for name in Autocorrelation._fields})
    result.attrs = result_attributes("autocorrelation")
    return result.assign_coords(time_coords(da))
