"""The results and numbers that go into `derive` or `to_gvar`, checked and made alike."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import REPLICA
from xcorr.model.outputs import observables_of
from xcorr.model.provenance.origin import BOOTSTRAP, origins_of
from xcorr.model.provenance.result_origin import with_own_origins
from xcorr.model.results import check_result
from xcorr.statistics.derived_result import ATTRIBUTES, DRIFT_PART, DRIFT_SHIFT, DRIFT_SOURCE, VALUE
from xcorr.statistics.sources import identifiers

# A result, or an independent number as (value, error).
Given = xr.Dataset | tuple[Any, Any]


def _real(part: Any) -> xr.DataArray | None:
    """A finite real number or DataArray as a DataArray, and None for anything else."""
    if not isinstance(part, xr.DataArray) and (isinstance(part, xr.Dataset) or np.ndim(part)):
        return None
    array = xr.DataArray(part).compute()
    return array.astype(float) if array.dtype.kind in "iuf" and np.isfinite(array).all() else None


def _from_pair(pair: Sequence[Any], seen: Counter[str], call: str) -> xr.Dataset:
    """An independent number as a derived result with one source.

    The source is named after the value and error, so that a later call finds it again. Equal
    numbers in one call are counted, and so stay independent.
    """
    value, error = (_real(part) for part in pair)
    if value is None or error is None or (error < 0).any():
        raise ValueError(
            f"{call}() takes an independent number as (value, error): two finite real numbers or "
            "DataArrays, of which the error is not negative"
        )
    value, error = xr.broadcast(*xr.align(value, error, join="exact"))
    names = [f"{v!r} {e!r}" for v, e in zip(value.values.flat, error.values.flat, strict=True)]
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = f"number {name} {seen[name]}"
    parts = (*value.dims, DRIFT_PART)
    variables = {
        VALUE.name: value.variable,
        **dict.fromkeys([VALUE.error, VALUE.drift], error.variable),
        DRIFT_SOURCE.name: (parts, identifiers(names).reshape(*value.shape, 1)),
        DRIFT_SHIFT.name: (parts, error.values[..., None]),
    }
    return xr.Dataset(variables, value.coords, ATTRIBUTES)


def _checked_operand(given: Any, seen: Counter[str], call: str) -> xr.Dataset:
    if isinstance(given, tuple | list) and len(given) == 2:
        return _from_pair(given, seen, call)
    if not isinstance(given, xr.Dataset):
        raise ValueError(
            f"{call}() got a {type(given).__name__} in place of a result: pass whole results, or "
            "pairs (value, error). Constants belong in the function"
        )
    check_result(given, call, "{}", "error")
    replicas = [given[item.replicas] for item in observables_of(given) if item.replicas in given]
    if any(REPLICA in own.dims for own in replicas):
        return with_own_origins(given)
    return given.drop_dims(REPLICA, errors="ignore")


def _with_matching_replicas(results: list[xr.Dataset]) -> list[xr.Dataset]:
    """With replicas of the same label in the same place.

    Bootstraps keep the labels that all have: their first replicas do not depend on how many follow.
    """
    labels = {i: own[REPLICA].values for i, own in enumerate(results) if REPLICA in own.dims}
    drawn = [i for i in labels if origins_of(results[i])[0].kind == BOOTSTRAP]
    common = set.intersection(*(set(labels[i]) for i in drawn)) if drawn else set()
    matched = list(results)
    for i, own in labels.items():
        wanted = common if i in drawn and len(common) > 1 else set(own)
        model = next(other for other in labels.values() if wanted <= set(other))
        model = model[[label in wanted for label in model]]
        if len(set(own)) == len(own) == len(set(own) | set(model)) and list(model) != list(own):
            matched[i] = results[i].sel({REPLICA: model})
    return matched


def operands(given: Sequence[Given], call: str) -> list[xr.Dataset]:
    """Each as a result that knows its elements' origins. Lazy ones stay lazy."""
    seen: Counter[str] = Counter()
    return _with_matching_replicas([_checked_operand(one, seen, call) for one in given])
