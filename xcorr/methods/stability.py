"""Whether each eigenvalue is found again when late times are perturbed within their errors."""

from numbers import Real

import numpy as np
import xarray as xr

from xcorr.messages import integer
from xcorr.methods.ritz import LEVEL, ritz
from xcorr.methods.transforms import perturb
from xcorr.model.attributes import attributes
from xcorr.model.layout import ordered, statistical_dims, without_padding
from xcorr.model.names import STEP, T0, TIME
from xcorr.resampling.ensemble import Resampling


def stability(
    da: xr.DataArray,
    result: xr.Dataset,
    start: int | None,
    fraction: float,
    trials: int,
    tolerance: float,
) -> xr.Dataset:
    """`result`, which is that of `da`, with the variables `displacement` and `stable`."""
    if not isinstance(tolerance, Real) or not 0 < tolerance < np.inf:
        raise ValueError(f"tolerance={tolerance!r} is not valid: give a positive number of errors")
    if T0 in result.dims and T0 not in da.dims:
        raise ValueError("stability() takes one t0: call it for each")
    da, options = without_padding(ordered(da)), result.attrs
    if start is None:
        start = int(da[TIME][da.sizes[TIME] // 4])
    block = options["block"] if isinstance(options["block"], int) else 1
    shifts = []
    for trial in range(integer("trials", trials, 1)):
        shifted = perturb(da, start, None, fraction, block, seed=trial)
        spectrum = ritz(
            shifted.mean(statistical_dims(da), skipna=False),
            Resampling(),
            n_max=None if da.chunks else result.sizes[STEP],
            t0=None if options["t0"] == int(da[TIME][0]) else options["t0"],
            dt=options["dt"],
            delta=options["delta"],
            filter="none",
            threshold=None,
        )
        energies = spectrum["energy"].where(spectrum["verdict"] == "accepted")
        shifts.append(abs(energies - result["energy_raw"]).fillna(np.inf).min(LEVEL))
    shift = xr.concat(shifts, "_trial").max("_trial").where(result["energy_raw"].notnull())
    shift = shift.transpose(*result["energy"].dims).variable
    checked = result.assign(
        displacement=shift, stable=shift <= tolerance * result["error"].variable
    )
    return checked.assign_attrs(
        attributes(start=start, fraction=fraction, trials=trials, tolerance=tolerance)
    )
