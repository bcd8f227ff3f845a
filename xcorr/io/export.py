"""Results as gvar's Gaussian random variables."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.extras import require
from xcorr.messages import warn
from xcorr.model.attributes import check_result
from xcorr.model.names import REPLICA
from xcorr.model.origin import without_replica_padding
from xcorr.model.outputs import observables_of
from xcorr.statistics.estimators import Estimator


def to_gvar(result: xr.Dataset) -> dict[str, Any]:
    """The observables with their errors, correlated as their replicas are."""
    check_result(result, "to_gvar", "{}", "error", "{}_replicas")
    gvar = require("gvar", "gvar", "to_gvar()")
    items = [item for item in observables_of(result) if item.replicas in result]
    result = without_replica_padding(result).compute()
    count = result.sizes[REPLICA]
    values, errors, replicas = [], [], []
    for item in items:
        dims = result[item.name].dims
        values.append(result[item.name].values.ravel())
        errors.append(result[item.error].transpose(*dims).values.ravel())
        replicas.append(result[item.replicas].transpose(*dims, REPLICA).values.reshape(-1, count))
    value, error = np.concatenate(values), np.concatenate(errors)
    known = np.isfinite(value) & (error > 0) & (error < np.inf)
    if np.any(np.abs(np.log10(error[known])) > 150):
        warn("gvar stores squared errors, which overflow or vanish here: rescale the correlator")
    clipped = Estimator.of_result(result).clipped(np.concatenate(replicas)[known])
    # A missing replica counts as no deviation, which keeps the covariance positive.
    deviations = np.nan_to_num(
        (clipped - np.nanmean(clipped, axis=1)[:, None]) / error[known, None]
    )
    lengths = np.linalg.norm(deviations, axis=1)
    directions = deviations / np.where(lengths > 0, lengths, 1)[:, None]
    correlation = directions @ directions.T
    np.fill_diagonal(correlation, 1)
    flat = gvar.gvar(value, np.where(error == 0, 0, np.nan))
    if known.any():
        unit = gvar.gvar(np.zeros(known.sum()), correlation, verify=False)
        flat[known] = value[known] + error[known] * unit
    pieces = iter(np.split(flat, np.cumsum([len(part) for part in values])))
    return {item.name: next(pieces).reshape(result[item.name].shape)[()] for item in items}
