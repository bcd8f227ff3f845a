"""Whether two correlators fluctuate together, as those of one ensemble do.

After a join, that is all that tells which parts a label that xarray has kept can belong to.
"""

import numpy as np
import xarray as xr

from xcorr.messages import warn
from xcorr.model.constants import COMPARED_ROWS, RELATED, SURELY_RELATED
from xcorr.model.layout import outer_replicas, statistical_dims
from xcorr.model.names import PERIOD, SINK, SOURCE, STATE, TIME


def standard_scores(da: xr.DataArray) -> np.ndarray:
    """Fluctuations of unit norm over (correlator, sample or replica, time), and 0 for NaN."""
    dim = statistical_dims(da)[0]
    rows = outer_replicas(da.isel({dim: slice(COMPARED_ROWS)})).real.transpose(..., dim, TIME)
    values = rows.values.reshape(-1, *rows.shape[-2:]).astype(float)
    present = np.isfinite(values)
    values[~present] = 0
    shifts = present * (values - (values.sum(axis=1) / present.sum(axis=1).clip(1))[:, None])
    return shifts / np.hypot.reduce(shifts, axis=1, keepdims=True).clip(np.finfo(float).tiny)


def are_related(scores: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each correlator, whether at some time it is correlated with any of the `others`."""
    correlations = np.einsum("art,brt->abt", scores, others, optimize=True)
    threshold = min(RELATED / np.sqrt(scores.shape[1]), SURELY_RELATED)
    return np.abs(correlations).max(axis=(1, 2)) > threshold


def warn_of_shared_period(da: xr.DataArray) -> None:
    """Warn if `concat`, with its announced defaults, may have given one period to all ensembles."""
    announced = dict(xr.get_options()).get("use_new_combine_kwarg_defaults")
    if not announced or PERIOD not in da.coords or da.chunks or not statistical_dims(da):
        return
    within_ensemble = {*da[PERIOD].dims, *statistical_dims(da), TIME, SINK, SOURCE, STATE}
    for dim in (dim for dim in da.dims if dim not in within_ensemble):
        first, *rest = (standard_scores(da.isel({dim: i})) for i in range(da.sizes[dim]))
        if any(part.any() and not are_related(part, first).any() for part in rest):
            warn(
                f"the entries along {dim!r} look like different ensembles but have one period, and "
                "xarray.concat keeps only the first part's. Join them with coords=['period'], or "
                f"give each its own with assign_coords(period=({dim!r}, [...]))"
            )
