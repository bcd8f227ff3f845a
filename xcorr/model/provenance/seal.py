"""A checksum beside each value, by which a change to a result is noticed.

Selecting, masking, joining and saving move a seal along with its value and error. Averaging and
arithmetic treat all three alike, and `assign` only one, so that they no longer match.
"""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import quantiles
from xcorr.model.names import REPLICA
from xcorr.model.outputs import Observable, method_of, observables_of

DERIVE_ADVICE = "for a function of results, use xcorr.derive(), which carries the errors along"

_SEAL_OF_FORMAT_2 = 3.0
_OFFSET = 100.0  # keeps ordinary seals away from zero, where a relative tolerance would fail
_DOUBLE_TOLERANCE, _SINGLE_TOLERANCE = 1e-13, 1e-6
_LEAST_ERROR = 0.2  # of the replicas' interquartile range; a true error is about 0.74 of that


def _checksum(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Smooth, so that results that are close compare as close, and concave, so no mean keeps it."""
    with np.errstate(all="ignore"):
        terms = np.log(np.abs(value, dtype=float)), 2 * np.log(error, dtype=float), value < 0
    return np.asarray(_OFFSET + sum(np.nan_to_num(term, posinf=0, neginf=0) for term in terms))


def _broken(value: np.ndarray, error: np.ndarray, seal: np.ndarray) -> np.ndarray:
    """Where a seal does not match. A masked value or seal is no change."""
    with np.errstate(all="ignore"):
        single = (np.float32(value) == value) | (np.float32(seal) == seal)
        tolerance = np.where(single, _SINGLE_TOLERANCE, _DOUBLE_TOLERANCE) * (abs(seal) + _OFFSET)
        differs = abs(seal - _checksum(value, error)) > tolerance
    return differs & ~np.isnan(value) & (seal != _SEAL_OF_FORMAT_2)


def _elementwise(function: Any, *arrays: xr.Variable) -> xr.Variable:
    return xr.apply_ufunc(function, *arrays, dask="parallelized", output_dtypes=[float])


def _parts(result: xr.Dataset, item: Observable) -> list[xr.Variable]:
    """Those of its value, error and seal that the result has."""
    return [result.variables[name] for name in (item.name, item.error, item.seal) if name in result]


def seals(result: xr.Dataset) -> dict[str, xr.Variable]:
    """The seal of each observable that has an error."""
    items = [item for item in observables_of(result) if item.error in result]
    return {item.seal: _elementwise(_checksum, *_parts(result, item)[:2]) for item in items}


def _changed_result_error(call: str, what: str) -> ValueError:
    return ValueError(
        f"{call}() got a result whose {what} was changed by arithmetic, an average or assign(), so "
        f"its errors are wrong: {DERIVE_ADVICE}"
    )


def _is_implausible(result: xr.Dataset, main: Observable) -> bool:
    """For a result without a seal, as one of format 1 or a choice of a few variables."""
    valid = result.variables.get("valid", xr.Variable((), True))
    # Arithmetic turns this flag into a number. So does masking, but that leaves NaN.
    if valid.dtype != bool and valid.chunks is None and not valid.isnull().values.any():
        return True
    if not {main.name, main.error, main.replicas} <= set(result) or result[main.replicas].chunks:
        return False
    value, error, replicas = (result.variables[n] for n in (main.name, main.error, main.replicas))
    if REPLICA not in replicas.dims or not replicas.size:
        return False
    ranked = quantiles(replicas.transpose(*value.dims, REPLICA).values, [0, 0.25, 0.75, 1])
    lowest, lower, upper, highest = (xr.Variable(value.dims, row) for row in ranked)
    outside = (value < lowest - error) | (value > highest + error)
    wrong = (outside | (error < _LEAST_ERROR * (upper - lower))) & (error > 0)
    return bool(2 * wrong.sum() > (error > 0).sum())


def check_unchanged(result: xr.Dataset, call: str) -> None:
    """Refuse a result of which any element was changed. Lazy variables are not looked at."""
    main = method_of(result).main
    if main.seal not in result and _is_implausible(result, main):
        raise _changed_result_error(call, repr(main.name))
    for item in observables_of(result):
        parts = _parts(result, item)
        if len(parts) < 3 or any(part.chunks is not None for part in parts):
            continue
        broken = xr.apply_ufunc(_broken, *parts)
        if broken.any():
            first = zip(broken.dims, np.argwhere(broken.values)[0], strict=True)
            place = ", ".join(f"{dim}={result[dim].values[index]}" for dim, index in first)
            raise _changed_result_error(
                call, f"{item.name!r} at {place}" if place else repr(item.name)
            )


def checked_when_computed(result: xr.Dataset, call: str) -> xr.Dataset:
    """A result whose lazy values raise, when they are computed, if they were changed."""

    def passed(value: np.ndarray, error: np.ndarray, seal: np.ndarray) -> np.ndarray:
        if _broken(value, error, seal).any():
            raise _changed_result_error(call, "value or error")
        return np.broadcast_arrays(value, error, seal)[0]

    for item in observables_of(result):
        parts = _parts(result, item)
        if len(parts) == 3 and any(part.chunks is not None for part in parts):
            result = result.assign({item.name: _elementwise(passed, *parts)})
    return result
