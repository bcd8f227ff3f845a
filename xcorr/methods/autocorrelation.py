"""The integrated autocorrelation time at each Euclidean time."""

import numpy as np
import xarray as xr

from xcorr.kernels.autocorrelation import Autocorrelation, integrated_time
from xcorr.methods.replicas import of_samples, sampled
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import time_coords, without_names
from xcorr.model.names import TIME
from xcorr.resampling.ensemble import Ensemble, Resampling


def _of_real_part(samples: np.ndarray, chains: list[np.ndarray]) -> Autocorrelation:
    return integrated_time(samples.real, chains)


def autocorrelation(da: xr.DataArray) -> xr.Dataset:
    da = without_names(sampled(da, "autocorrelation"), (*Autocorrelation._fields, "block"))
    ensemble = Ensemble(da, Resampling(block="auto"))
    dtype = np.dtype([(name, float, da.sizes[TIME]) for name in Autocorrelation._fields])
    records = of_samples(ensemble, _of_real_part, dtype)
    result = ensemble.labelled({name: ([TIME], records[name]) for name in Autocorrelation._fields})
    result.attrs = result_attributes("autocorrelation")
    return result.assign_coords(time_coords(da))
