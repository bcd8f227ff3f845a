"""Whether each eigenvalue is found again when late times are perturbed within their errors."""

from numbers import Real

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import median
from xcorr.messages import integer
from xcorr.methods.correlators.transforms import shifted, standard_error
from xcorr.methods.lanczos.ritz import LEVEL, ritz
from xcorr.model import defaults
from xcorr.model.attributes import attributes
from xcorr.model.layout import without_padding
from xcorr.model.names import SAMPLE, STEP, T0, TIME
from xcorr.model.ordering import ordered
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply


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
    first, last = da[TIME].values[[0, -1]].tolist()
    if start is None:
        start = options["t0"] + (last + 1 - options["t0"]) // 4
    error = standard_error(da, result.variables.get("block", 1) if SAMPLE in da.dims else 1)
    distances = []
    for trial in range(integer("trials", trials, 1)):
        spectrum = ritz(
            shifted(da, error, start, None, fraction, seed=trial),
            Resampling(subreplicas=defaults.SUBREPLICAS),
            n_max=result.sizes[STEP],
            t0=None if options["t0"] == first else options["t0"],
            dt=options["dt"],
            delta=options["delta"],
            filter="none",
            threshold=None,
            lenient=True,
        ).variables
        energies = spectrum["energy"].where(spectrum["verdict"] == "accepted")
        distances.append(abs(energies - result.variables["energy_raw"]).fillna(np.inf).min(LEVEL))
    # The median, because a true eigenvalue is now and then pushed aside by a spurious one.
    shift = apply(median, [(xr.Variable.concat(distances, "_trial"), ["_trial"])], [(float, [])])
    shift = shift.where(result.variables["energy_raw"].notnull()).transpose(*result["energy"].dims)
    checked = result.assign(
        displacement=shift, stable=shift <= tolerance * result["error"].variable
    )
    return checked.assign_attrs(
        attributes(start=start, fraction=fraction, trials=trials, tolerance=tolerance)
    )
