"""Correlations along a result's axis, and the fit of a constant."""

import functools
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import fdtrc, gammaincc

from xcorr.fitting.constants import POOR_P
from xcorr.kernels.summaries import median
from xcorr.messages import integer, option, warn
from xcorr.model.attributes import check_result
from xcorr.model.names import REPLICA
from xcorr.model.outputs import SUMMARIES, Method, Output, declare
from xcorr.statistics import constants
from xcorr.statistics.arrays import apply, axis_of, places, summary_of
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import Doubt, data_doubts, pass_verdict

FIT_CONSTANT = declare(
    Method(
        name="fit_constant",
        outputs=(
            Output("text"),
            Output("chi2", column="{:.2f}"),
            Output("dof", column="{}"),
            Output("p_value", column="{:.3f}"),
            Output("verdict", column="{}"),
        ),
    ),
    SUMMARIES,
)

BAD_FIT = Doubt(
    "bad fit",
    f"a constant does not describe the range (p < {POOR_P}), so the energy means little. "
    "Choose a range where the energies have levelled off",
)
NOISY_COVARIANCE = Doubt(
    "noisy covariance",
    lambda: f"so few replicas or blocks for so many points make the error too small: {_remedy()}",
)

_Fitted = tuple[float, float, np.ndarray, float, float]  # energy, error, replicas, chi2, p-value


def _remedy() -> str:
    cut, uncorrelated = option("svd_cut"), option("correlated", False)
    return f"use more replicas, a shorter range, {cut} or {uncorrelated}"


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
    replicas, prime = result["energy_replicas"], f"{dim}_prime"
    matrix = apply(
        functools.partial(_pairwise_correlation, Estimator.of_result(result)),
        [(replicas, [dim, REPLICA])],
        [(float, [dim, prime])],
        sizes={prime: result.sizes[dim]},
    )
    return matrix.assign_coords({prime: result[dim].values}).rename("correlation")


@dataclass(frozen=True)
class _ConstantFit:
    """Least squares for one constant, over the points with these `labels` along `dim`."""

    estimator: Estimator
    dim: str
    labels: np.ndarray
    correlated: bool
    svd_cut: float | None

    def _complete(
        self, values: np.ndarray, errors: np.ndarray, replicas: np.ndarray, name: str
    ) -> np.ndarray:
        """Which replicas have every point. Points that cannot be fitted are refused."""
        lost = np.isnan(replicas)
        complete = ~lost.any(axis=0)
        blank = np.isnan(values) | np.isnan(errors)
        if blank.any() or complete.mean() < 1 - constants.MOST_INCOMPLETE:
            where = self.labels[blank if blank.any() else lost.any(axis=1)].tolist()
            what = "the energy is" if blank.any() else f"{(~complete).sum()} replicas are"
            raise ValueError(f"{what} NaN at {self.dim}={where}: fit a range without those")
        if not complete.all():
            warn(
                f"{name}{(~complete).sum()} of {len(complete)} replicas are NaN at {self.dim}="
                f"{self.labels[lost.any(axis=1)].tolist()} and are left out of the fit"
            )
        if np.any(errors == 0):
            raise ValueError(
                f"the covariance is singular: the error is zero at {self.dim}="
                f"{self.labels[errors == 0].tolist()}. Fit a range without those"
            )
        return complete

    def _metric(self, correlation: np.ndarray, replicas: int) -> np.ndarray:
        """The inverse of the correlation matrix, as far as the fit uses it."""
        points = len(correlation)
        if not self.correlated:
            return np.eye(points)
        sizes, vectors = np.linalg.eigh(correlation)
        if self.svd_cut:
            sizes = np.maximum(sizes, self.svd_cut * sizes[-1])
        elif replicas <= points + 1:
            raise ValueError(f"too few replicas: {replicas} for {points} points; {_remedy()}")
        if sizes[0] < constants.SINGULAR_RATIO * sizes[-1]:
            raise ValueError(f"the covariance is singular: {_remedy()}")
        return (vectors / sizes) @ vectors.T

    def __call__(
        self, values: np.ndarray, errors: np.ndarray, replicas: np.ndarray, valid: bool, place: str
    ) -> _Fitted:
        if not valid:
            return np.nan, np.nan, np.full(replicas.shape[1], np.nan), np.nan, np.nan
        name = f"{place}: " if place else ""
        try:
            complete = self._complete(values, errors, replicas, name)
            clipped = self.estimator.clipped(replicas)
            correlation = np.atleast_2d(np.corrcoef(clipped[:, complete]))
            metric, model = self._metric(correlation, int(complete.sum())), 1 / errors
        except ValueError as error:
            raise ValueError(f"{name}{error}") from None
        projection = metric @ model / (model @ metric @ model)
        energy, fitted = projection @ (values / errors), (projection / errors) @ clipped
        residual = (values - energy) / errors
        chi2 = residual @ metric @ residual
        # chi2 is a weighted sum of squares of normals. A gamma distribution with its mean and
        # variance is exact for the fully correlated fit, and close for the others.
        spread = (metric - np.outer(metric @ model, projection)) @ correlation
        expected, variance = np.trace(spread), 2 * np.trace(spread @ spread)
        shape = expected**2 / variance if len(values) > 1 else np.nan
        p_value = gammaincc(shape, chi2 * shape / expected)
        return energy, float(self.estimator.error(fitted)), fitted, chi2, p_value


def _fit_doubts(
    result: xr.Dataset, fit: _ConstantFit, chi2: xr.DataArray, p_value: xr.DataArray
) -> dict[Doubt, Any]:
    points = len(fit.labels)
    blocks, replicas = result.get("blocks", 0), result.sizes[REPLICA]
    count = xr.where((blocks > 0) & (blocks < replicas), blocks, replicas)
    if not fit.correlated or fit.svd_cut or points < 2:
        return {BAD_FIT: p_value < POOR_P}
    # An estimated covariance makes chi2 too large. It then has Hotelling's distribution.
    spare = np.maximum(count - points + 1, 1)
    p_value = fdtrc(points - 1, spare, chi2 * spare / ((count - 1) * (points - 1)))
    noisy = xr.DataArray(count - 1 > constants.MOST_COVARIANCE_BIAS * (count - points))
    return {BAD_FIT: p_value < POOR_P, NOISY_COVARIANCE: noisy}


def fit_constant(
    result: xr.Dataset,
    start: int,
    stop: int,
    correlated: bool,
    svd_cut: float | None,
    dim: str | None,
) -> xr.Dataset:
    check_result(result, "fit_constant", "energy", "error", "energy_replicas")
    dim, start, stop = axis_of(result, dim), integer("start", start), integer("stop", stop)
    labels = result[dim].values
    if start > stop or start < labels.min() or stop > labels.max():
        raise ValueError(
            f"the range {start} to {stop} is not valid: {dim} runs from {labels.min()} to "
            f"{labels.max()}, and both ends are included"
        )
    if svd_cut is not None and not (correlated and isinstance(svd_cut, Real) and 0 < svd_cut < 1):
        raise ValueError(
            f"{option('svd_cut', svd_cut)} is not valid: give 0 < svd_cut < 1 to a correlated fit"
        )
    part = result.isel({dim: np.flatnonzero((labels >= start) & (labels <= stop))})
    if not part.sizes[dim]:
        raise ValueError(f"no {dim} lies between {start} and {stop}: choose from {labels.tolist()}")
    valid = part.get("valid", xr.DataArray(True))
    fit = _ConstantFit(Estimator.of_result(result), dim, part[dim].values, correlated, svd_cut)
    energy, error, replicas, chi2, p_value = apply(
        fit.__call__,
        [
            (part["energy"], [dim]),
            (part["error"], [dim]),
            (part["energy_replicas"], [dim, REPLICA]),
            (valid.all(dim) if dim in valid.dims else valid, []),
            (places(part["energy"], without=dim), []),
        ],
        [(float, []), (float, []), (float, [REPLICA]), (float, []), (float, [])],
        vectorize=True,
    )
    flags = _fit_doubts(part, fit, chi2, p_value) | data_doubts(part)
    verdict = pass_verdict(
        {doubt: flag.any({dim} & set(flag.dims)) for doubt, flag in flags.items()}
    )
    variables = {
        "text": as_text(energy, error),
        "verdict": verdict.where(energy.notnull(), "no state").transpose(*energy.dims),
        "energy": energy,
        "error": error,
        "energy_replicas": replicas,
        "chi2": chi2,
        "dof": part.sizes[dim] - 1,
        "p_value": p_value,
    }
    options = {"fit_dim": dim, "fit_start": start, "fit_stop": stop, "correlated": bool(correlated)}
    return summary_of(result, dim, variables, summary=FIT_CONSTANT.name, **options, svd_cut=svd_cut)
