"""Statistics along the last axis that skip NaN, quietly, and survive scales like 1e200."""

import numpy as np
from numpy.typing import ArrayLike


def quantiles(values: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """Linearly interpolated quantiles, along a new first axis."""
    ordered = np.sort(values, axis=-1)  # NaN comes last
    last = np.maximum(values.shape[-1] - 1 - np.isnan(ordered).sum(axis=-1, keepdims=True), 0)
    position = last * np.asarray(levels)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    with np.errstate(invalid="ignore"):
        between = np.where(above == below, below, below + position % 1 * (above - below))
    return np.moveaxis(between, -1, 0)


def median(values: np.ndarray) -> np.ndarray:
    return quantiles(values, [0.5])[0]


def mean(values: np.ndarray) -> np.ndarray:
    values = np.ascontiguousarray(values)  # else the rounding depends on the layout of a chunk
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=-1) / (~np.isnan(values)).sum(axis=-1)


def deviation(values: np.ndarray) -> np.ndarray:
    """The sample standard deviation; NaN for fewer than two values."""
    values = np.ascontiguousarray(values)
    count = (~np.isnan(values)).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        distance = np.abs(values - mean(values)[..., None])
        scale = np.fmax.reduce(distance, axis=-1, initial=np.finfo(float).tiny)
        variance = np.nansum((distance / scale[..., None]) ** 2, axis=-1) / (count - 1)
        return np.where(count > 1, scale * np.sqrt(variance), np.nan)


def average(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean along the last axis of what is not NaN."""
    counted = (weights > 0) & ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(counted, values * weights, 0).sum(-1) / (counted * weights).sum(-1)


def rescaled(shifts: np.ndarray, reach: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Replicas' `shifts`, clipped at `reach`, centred, and scaled to the deviation `spread`."""
    shifts = shifts.clip(-reach[..., None], reach[..., None])
    shifts = shifts - mean(shifts)[..., None]
    own = deviation(shifts)
    return shifts * (spread / np.where(own > 0, own, np.inf))[..., None]
