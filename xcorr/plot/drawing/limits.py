"""The ranges worth looking at, for values with outliers and errors of very different sizes."""

import numpy as np

Range = tuple[float, float]

_REACH = 4  # how many heights of the plateau a point may lie from it and still be shown
_EXACT_HEIGHT = 0.2  # of the value, in place of errors that exact data does not have


def plateau_range(values: np.ndarray, errors: np.ndarray, positive: bool = True) -> Range | None:
    """The range of the flattest and most precise points, and of the points near them.

    Energies are `positive`: a baryon's backward half has a second plateau, below zero.
    """
    present = np.isfinite(values)
    if not present.any():
        return None
    if np.count_nonzero(values > 0) >= max(present.sum() / 4, 3) and positive:
        present &= values > 0
    values, errors = values[present], np.nan_to_num(errors[present], posinf=0)
    lower, upper = values - errors, values + errors
    if len(values) < 3:
        return lower.min(), upper.max()
    steps = np.abs(np.diff(values))
    slope = (np.append(steps[0], steps) + np.append(steps, steps[-1])) / 2
    doubt = np.maximum(errors, slope)
    flat = doubt <= 1.5 * np.sort(doubt)[max(len(values) // 8, 1)]
    low, high, level = lower[flat].min(), upper[flat].max(), abs(np.median(values[flat]))
    height = high - low if errors.any() else max(high - low, _EXACT_HEIGHT * level)
    reach = min(_REACH * height, max(height, level) / 2)
    near = (lower >= low - reach) & (upper <= high + reach)
    bars = np.minimum(errors[near], height)  # a long bar may leave the picture
    return (
        min((values[near] - bars).min(), low - height / 4),
        max((values[near] + bars).max(), high + height / 4),
    )


def magnitude_range(values: np.ndarray) -> Range | None:
    """The range of the positive values, without the errors: on a log axis those have no floor."""
    positive = values[np.isfinite(values) & (values > 0)]
    return (positive.min() / 2, positive.max() * 2) if len(positive) else None


def bulk_range(values: np.ndarray) -> Range | None:
    """The range of a distribution without far outliers, but with a second mode of a few percent."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    low, high = np.quantile(values, [0.025, 0.975])
    near = values[np.abs(values - (low + high) / 2) <= high - low]
    return near.min(), near.max()


def union(ranges: list[Range | None], margin: float = 0.0) -> Range | None:
    """The range that holds all `ranges`, with a share `margin` of it added at each end."""
    known = [span for span in ranges if span is not None]
    if not known:
        return None
    low, high = min(span[0] for span in known), max(span[1] for span in known)
    if high - low <= 1e-12 * abs(high):
        return low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
    return low - margin * (high - low), high + margin * (high - low)


def around(value: float, error: float, errors: float) -> Range | None:
    """The range within so many `errors` of a value."""
    reach = errors * np.nan_to_num(error)
    return (value - reach, value + reach) if np.isfinite(value) else None
