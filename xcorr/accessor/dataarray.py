"""`.spectral` on a DataArray."""

import xarray as xr

from xcorr.accessor.correlators import CorrelatorMethods
from xcorr.accessor.spectra import SpectrumMethods


@xr.register_dataarray_accessor("spectral")
class DataArrayAccessor(SpectrumMethods[xr.DataArray], CorrelatorMethods[xr.DataArray]):
    """Methods of a correlator."""
