"""A value and its one-sigma error from replicas along the last axis."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from xcorr.kernels.summaries import deviation, mean, median, quantiles
from xcorr.messages import choice, option
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA
from xcorr.model.provenance.options import ERRORS
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE, replica_kind, spread_to_error
from xcorr.resampling.constants import FEWEST_BLOCKS
from xcorr.statistics.constants import ERROR_QUANTILE, TUKEY_FENCE


def fences(replicas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tukey's fences: the values below and above which a replica is an outlier."""
    lower, upper = quantiles(replicas, [0.25, 0.75])[..., None]
    return lower - TUKEY_FENCE * (upper - lower), upper + TUKEY_FENCE * (upper - lower)


def central_width(replicas: np.ndarray, level: float) -> np.ndarray:
    """The distance of the quantiles `level` and 1 - `level`, over that of a unit normal."""
    lower, upper = quantiles(replicas, [level, 1 - level])
    enough = (~np.isnan(replicas)).sum(axis=-1) > 1
    return np.where(enough, (upper - lower) / (-2 * ndtri(level)), np.nan)


@dataclass(frozen=True)
class Estimator:
    """How replicas give a value and its error; `errors` is one of ERRORS."""

    errors: str
    jackknife: bool
    bias_correction: bool

    @classmethod
    def for_input(
        cls, da: xr.DataArray, errors: str | None, default: str, bias_correction: bool | None
    ) -> "Estimator":
        """The estimator that was asked for, or the one nearest to `default` that fits."""
        given, errors = choice("errors", errors, (None, *ERRORS)), errors or default
        if bias_correction not in (None, True, False):
            raise ValueError(
                f"{option('bias_correction', bias_correction)} is not valid: use True or False"
            )
        if REPLICA in da.dims and replica_kind(da) == JACKKNIFE:
            if not given and da.sizes[REPLICA] < FEWEST_BLOCKS:
                errors = "std"
            biased = errors == "std" and bias_correction
            if errors not in ("std", "double") or biased or SUBREPLICA in da.dims:
                raise ValueError(
                    "jackknife replicas have no meaningful quantiles, outliers, subreplicas or "
                    f"bootstrap bias: use {option('errors', 'double')}, which bootstraps their "
                    f"bins, or {option('errors', 'std')} without bias correction"
                )
            if errors == "std":
                return cls("std", True, False)
        if bias_correction is None:
            bias_correction = default == "double" or errors == "double"
        noisy = SAMPLE in da.dims or REPLICA in da.dims
        return cls(errors, False, bool(bias_correction) and noisy)

    @classmethod
    def of_result(cls, result: xr.Dataset) -> "Estimator":
        """The estimator that gave a result its errors."""
        if REPLICA in result.dims and replica_kind(result) == JACKKNIFE:
            return cls("std", True, False)
        return cls(result.attrs["errors"], False, bool(result.attrs["bias_correction"]))

    def _without_outliers(self, replicas: np.ndarray) -> np.ndarray:
        """With errors="outlier", NaN in place of the replicas that lie beyond the `fences`."""
        if self.errors != "outlier":
            return replicas
        lower, upper = fences(replicas)
        return np.where((replicas >= lower) & (replicas <= upper), replicas, np.nan)

    def centre(self, replicas: np.ndarray) -> np.ndarray:
        """The replicas' own estimate of the value."""
        by_median = self.errors in ("double", "quantile")
        return median(replicas) if by_median else mean(self._without_outliers(replicas))

    def value(self, raw: np.ndarray, replicas: np.ndarray) -> np.ndarray:
        return self.centre(replicas) if self.bias_correction else raw

    def error(self, replicas: np.ndarray) -> np.ndarray:
        if self.errors == "quantile":
            return central_width(replicas, ERROR_QUANTILE)
        # Replicas that lack the state are taken to scatter like the others.
        factor = spread_to_error(JACKKNIFE if self.jackknife else BOOTSTRAP, replicas.shape[-1])
        return deviation(self._without_outliers(replicas)) * factor

    def clipped(self, replicas: np.ndarray) -> np.ndarray:
        """For correlations: outliers that the error ignores are pulled in to the fences."""
        ignored = self.errors in ("quantile", "outlier")
        return np.clip(replicas, *fences(replicas)) if ignored else replicas

    def summarise(self, raw: np.ndarray, replicas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and its error, both NaN where either is unknown."""
        value, error = self.value(raw, replicas), self.error(replicas)
        unknown = np.isnan(value) | np.isnan(error)
        return np.where(unknown, np.nan, value), np.where(unknown, np.nan, error)
