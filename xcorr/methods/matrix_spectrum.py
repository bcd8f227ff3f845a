"""The best answer for a correlator matrix."""

from dataclasses import replace

import xarray as xr

from xcorr.methods import matrix_fit
from xcorr.methods import spectrum as single
from xcorr.methods.fit_options import FitOptions
from xcorr.resampling.plan import Resampling

matrix_fit.declare_for_matrices(single.SPECTRUM)


def spectrum(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = matrix_fit.checked(da, asked)
    result, flags = matrix_fit.by_rotation(da, plan, asked, replace(request), single.unjudged)
    return matrix_fit.judged(result, flags, asked)
