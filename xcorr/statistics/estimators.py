"""A value and its one-sigma error from replicas along the last axis."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from xcorr.kernels.summaries import deviation, mean, median, quantiles
from xcorr.messages import choice
from xcorr.model.layout import replica_kind
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA

ERRORS = ("double", "quantile", "outlier", "std")


def fences(replicas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Beyond these, 1.5 interquartile ranges outside the quartiles, a replica is an outlier."""
    lower, upper = quantiles(replicas, [0.25, 0.75])[..., None]
    return lower - 1.5 * (upper - lower), upper + 1.5 * (upper - lower)


def central_width(replicas: np.ndarray, level: float) -> np.ndarray:
    """The distance of the quantiles `level` and 1 - `level`, over that of a unit normal."""
    lower, upper = quantiles(replicas, [level, 1 - level])
    enough = (~np.isnan(replicas)).sum(axis=-1) > 1
    return np.where(enough, (upper - lower) / (-2 * ndtri(level)), np.nan)


@dataclass(frozen=True)
class Estimator:
    errors: str
    jackknife: bool
    bias_correction: bool

    @classmethod
    def for_input(
        cls, da: xr.DataArray, errors: str | None, default: str, bias_correction: bool | None
    ) -> "Estimator":
        """The estimator that was asked for, or the one nearest to `default` that fits."""
        choice("errors", errors, (None, *ERRORS))
        if bias_correction not in (None, True, False):
            raise ValueError(f"bias_correction={bias_correction!r} is not valid: use True or False")
        if REPLICA in da.dims and da[REPLICA].attrs.get("kind") == "jackknife":
            if errors not in (None, "std") or bias_correction or SUBREPLICA in da.dims:
                raise ValueError(
                    "jackknife replicas have no meaningful quantiles, outliers, subreplicas or "
                    "bootstrap bias: use errors='std' without bias_correction, or bootstrap"
                )
            return cls("std", True, False)
        single = REPLICA in da.dims and SUBREPLICA not in da.dims
        if errors == "double" and single:
            raise ValueError(
                "errors='double' needs a 'subreplica' dimension: pass the samples, resample with "
                "bootstrap(subreplicas=200), or use errors='quantile'"
            )
        errors = errors or ("quantile" if single and default == "double" else default)
        if bias_correction is None:
            bias_correction = default == "double" or errors == "double"
        noisy = SAMPLE in da.dims or REPLICA in da.dims
        return cls(errors, False, bool(bias_correction) and noisy)

    @classmethod
    def of_result(cls, result: xr.Dataset) -> "Estimator":
        jackknife = REPLICA in result.dims and replica_kind(result) == "jackknife"
        return cls(result.attrs["errors"], jackknife, bool(result.attrs["bias_correction"]))

    @property
    def robust(self) -> bool:
        """Whether the replicas are expected to have outliers, which this estimator ignores."""
        return self.errors in ("quantile", "outlier")

    def _kept(self, replicas: np.ndarray) -> np.ndarray:
        if self.errors != "outlier":
            return replicas
        lower, upper = fences(replicas)
        return np.where((replicas >= lower) & (replicas <= upper), replicas, np.nan)

    def centre(self, replicas: np.ndarray) -> np.ndarray:
        """The replicas' own estimate of the value."""
        by_median = self.errors in ("double", "quantile")
        return median(replicas) if by_median else mean(self._kept(replicas))

    def value(self, raw: np.ndarray, replicas: np.ndarray) -> np.ndarray:
        return self.centre(replicas) if self.bias_correction else raw

    def error(self, replicas: np.ndarray) -> np.ndarray:
        if self.errors == "quantile":
            return central_width(replicas, 0.32)
        spread = deviation(self._kept(replicas))
        # A jackknife that lacks a replica has lost an unknown part of its variance.
        count = np.where(np.isnan(replicas).any(axis=-1), np.nan, replicas.shape[-1])
        return spread * (count - 1) / np.sqrt(count) if self.jackknife else spread

    def tamed(self, replicas: np.ndarray) -> np.ndarray:
        """The replicas from which to take correlations: outliers are pulled in to the fences."""
        return np.clip(replicas, *fences(replicas)) if self.robust else replicas

    def summarise(self, raw: np.ndarray, replicas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value = self.value(raw, replicas)
        return value, np.where(np.isnan(value), np.nan, self.error(replicas))
