"""The correlations of a result along its axis."""

import functools

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import median
from xcorr.model.names import REPLICA
from xcorr.model.results import check_result
from xcorr.statistics.arrays import apply, axis_of, each_part
from xcorr.statistics.estimators import Estimator


def _pairwise_correlation(estimator: Estimator, replicas: np.ndarray) -> np.ndarray:
    """The correlation of each pair of rows, over the replicas that have both."""
    clipped = estimator.clipped(replicas)
    known = (~np.isnan(clipped)).astype(float)
    deviations = np.nan_to_num(clipped - median(clipped)[..., None])
    both, transposed = known @ known.mT, deviations.mT
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = deviations @ known.mT
        variance = deviations**2 @ known.mT - sums**2 / both
        matrix = (deviations @ transposed - sums * sums.mT / both) / np.sqrt(variance * variance.mT)
    return np.where((both > 1) & np.isfinite(matrix), matrix.clip(-1, 1), np.nan)


def correlation(result: xr.Dataset, dim: str | None) -> xr.DataArray:
    check_result(result, "correlation", "energy", "energy_replicas")
    dim = axis_of(result, dim)
    return each_part(functools.partial(_correlation_along, dim), result, "correlation", dim)


def _correlation_along(dim: str, result: xr.Dataset) -> xr.DataArray:
    replicas, prime = result["energy_replicas"], f"{dim}_prime"
    matrix = apply(
        functools.partial(_pairwise_correlation, Estimator.of_result(result)),
        [(replicas, [dim, REPLICA])],
        [(float, [dim, prime])],
        sizes={prime: result.sizes[dim]},
    )
    return matrix.assign_coords({prime: result[dim].values}).rename("correlation")
