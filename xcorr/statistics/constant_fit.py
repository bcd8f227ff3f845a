"""The fit of a constant along a result's axis."""

import functools
from dataclasses import dataclass
from numbers import Real

import numpy as np
import xarray as xr
from scipy.special import fdtrc

from xcorr.fitting.constants import POOR_P
from xcorr.messages import integer, option, warn
from xcorr.model.names import REPLICA
from xcorr.model.outputs import SUMMARIES, Method, Output, declare
from xcorr.model.results import check_result, finished
from xcorr.statistics import constants
from xcorr.statistics.arrays import apply, axis_of, each_part, places, summary_of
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
    f"a constant does not describe the range (p < {POOR_P}), so the energy and its "
    "error mean little",
    remedy="Choose a range where the energies have levelled off",
)
NOISY_COVARIANCE = Doubt(
    "noisy covariance",
    "so few replicas or blocks for so many points make the error too small",
    remedy=lambda: f"Use {_remedies()}",
)

_Fitted = tuple[float, float, np.ndarray, float, float]  # energy, error, replicas, chi2, p-value


def _remedies() -> str:
    cut, uncorrelated = option("svd_cut"), option("correlated", False)
    return f"more replicas, a shorter range, {cut} or {uncorrelated}"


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
            raise ValueError(f"too few replicas: {replicas} for {points} points; use {_remedies()}")
        if sizes[0] < constants.SINGULAR_RATIO * sizes[-1]:
            raise ValueError(f"the covariance is singular: use {_remedies()}")
        return (vectors / sizes) @ vectors.T

    def _p_value(self, chi2: float, weights: np.ndarray, blocks: float, replicas: int) -> float:
        """Allowing for a covariance that is itself estimated, which enlarges chi2.

        With a known one, chi2 would be a sum of squared normals, weighted by the eigenvalues of
        the matrix `weights`.
        """
        measurements: float = replicas
        if not self.estimator.jackknife:
            # A bootstrap adds the noise of its draws to that of its blocks, and lacks a factor.
            measurements, chi2 = 1 / (1 / blocks + 1 / replicas), chi2 * (1 - 1 / blocks)
        if len(weights) < 2:
            return np.nan
        expected = np.trace(weights)
        dof = expected**2 / np.trace(weights @ weights)  # which gives that sum's variance
        if not self.correlated:
            return fdtrc(dof, dof * (measurements - 1), chi2 / expected)
        # Hotelling's distribution: exact for the full covariance, and close for one that is cut.
        spare = max(measurements - expected, 1)
        return fdtrc(dof, spare, chi2 / expected * spare / (measurements - 1))

    def __call__(
        self,
        values: np.ndarray,
        errors: np.ndarray,
        replicas: np.ndarray,
        blocks: float,
        valid: bool,
        place: str,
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
        weights = (metric - np.outer(metric @ model, projection)) @ correlation
        p_value = self._p_value(chi2, weights, blocks, int(complete.sum()))
        return energy, float(self.estimator.error(fitted)), fitted, chi2, p_value


def _in_range(labels: np.ndarray, dim: str, start: float, stop: float) -> np.ndarray:
    """The positions of the labels from `start` to `stop`, allowing for the rounding of floats."""
    for name, end in {"start": start, "stop": stop}.items():
        if labels.dtype.kind != "f" or not isinstance(end, Real):
            integer(name, end)
    slack = constants.LABEL_ROUNDING * np.abs(labels).max() * (labels.dtype.kind == "f")
    if not labels.min() - slack <= start <= stop <= labels.max() + slack:
        raise ValueError(
            f"the range {start} to {stop} is not valid: {dim} runs from {labels.min()} to "
            f"{labels.max()}, and both ends are included"
        )
    inside = np.flatnonzero((labels >= start - slack) & (labels <= stop + slack))
    if not len(inside):
        raise ValueError(f"no {dim} lies between {start} and {stop}: choose from {labels.tolist()}")
    return inside


def fit_constant(
    result: xr.Dataset,
    start: float,
    stop: float,
    correlated: bool,
    svd_cut: float | None,
    dim: str | None,
) -> xr.Dataset:
    check_result(result, "fit_constant", "energy", "error", "energy_replicas")
    dim = axis_of(result, dim)
    result = result.isel({dim: _in_range(result[dim].values, dim, start, stop)})
    if svd_cut is not None and not (correlated and isinstance(svd_cut, Real) and 0 < svd_cut < 1):
        raise ValueError(
            f"{option('svd_cut', svd_cut)} is not valid: give 0 < svd_cut < 1 to a correlated fit"
        )
    ends = {"fit_start": np.asarray(start).item(), "fit_stop": np.asarray(stop).item()}
    fit = functools.partial(_fitted, dim, bool(correlated), svd_cut)
    return each_part(fit, result, "fit_constant", dim).assign_attrs(ends)


def _fitted(dim: str, correlated: bool, svd_cut: float | None, part: xr.Dataset) -> xr.Dataset:
    """The variables of a constant fit along `dim`, for a `part` that was analysed alike."""
    fit = _ConstantFit(Estimator.of_result(part), dim, part[dim].values, correlated, svd_cut)
    valid, blocks = (part.get(name, xr.DataArray(np.inf)) for name in ("valid", "blocks"))
    blocks = blocks.where(blocks > 0, np.inf).min({dim} & set(blocks.dims))
    count, points = part.sizes[REPLICA], part.sizes[dim]
    fewest = blocks.clip(max=count)
    energy, error, replicas, chi2, p_value = apply(
        fit.__call__,
        [
            (part["energy"], [dim]),
            (part["error"], [dim]),
            (part["energy_replicas"], [dim, REPLICA]),
            (blocks, []),
            (valid.all({dim} & set(valid.dims)), []),
            (places(part["energy"], without=dim), []),
        ],
        [(float, []), (float, []), (float, [REPLICA]), (float, []), (float, [])],
        vectorize=True,
    )
    noisy = fewest - 1 > constants.MOST_COVARIANCE_BIAS * (fewest - points)
    flags = {
        BAD_FIT: p_value < POOR_P,
        NOISY_COVARIANCE: noisy & (correlated and not svd_cut and points > 1),
    } | data_doubts(part)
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
        "dof": points - 1,
        "p_value": p_value,
    }
    options = {"fit_dim": dim, "correlated": correlated, "svd_cut": svd_cut}
    return finished(summary_of(part, dim, variables, summary=FIT_CONSTANT.name, **options))
