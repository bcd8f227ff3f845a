"""The origin of each element's replicas, kept in data variables of a result.

Under xarray's announced defaults, `concat` gives all parts the scalar coordinates of the first.
These numbers then put the coordinate `replica_origin` right.
"""

import contextlib

import numpy as np
import xarray as xr

from xcorr.model.names import ORIGIN, REPLICA
from xcorr.model.outputs import method_of
from xcorr.model.provenance.options import varying_dims
from xcorr.model.provenance.origin import (
    BOOTSTRAP,
    JACKKNIFE,
    ORIGIN_DTYPE,
    Origin,
    is_origin_pending,
    origin_coords,
)

_FIELDS = {f"option_{name}": name for name in ("seed", "block", "count", "configurations")}
_UNKNOWN = -1


def _numbers(text: str) -> tuple[float, ...]:
    """The fields of an origin. Only a jackknife has a count, be it zero."""
    if not isinstance(text, str) or not text:  # padding
        return (np.nan,) * len(_FIELDS)
    origin = Origin.parse(text)
    known = {name: getattr(origin, name) for name in _FIELDS.values()}
    known["count"] = (origin.count or 0) if origin.kind == JACKKNIFE else None
    return tuple(float(_UNKNOWN if value is None else value) for value in known.values())


def _text(stated: str, *numbers: float) -> str:
    """The `stated` origin, unless the `numbers` contradict it beyond the rounding of a file."""
    if np.isnan(numbers).any():
        return stated
    with contextlib.suppress(ValueError):  # a text that a file has cut short
        own = np.array(_numbers(stated))
        if ((own == numbers) | (np.float32(own) == numbers)).all():
            return stated
    known = {name: int(n) for name, n in zip(_FIELDS.values(), numbers, strict=True) if n >= 0}
    kind = JACKKNIFE if "count" in known else BOOTSTRAP
    return str(Origin(kind, **{name: n for name, n in known.items() if n or name != "count"}))


def origin_variables(result: xr.Dataset) -> dict[str, xr.Variable]:
    """The coordinate as numbers, with the dimensions of the main observable."""
    main = result.variables[method_of(result).main.name]
    if ORIGIN not in result.coords or not set(result[ORIGIN].dims) <= set(main.dims):
        return {}
    types = [float] * len(_FIELDS)
    numbers = xr.apply_ufunc(
        np.vectorize(_numbers, otypes=types),
        result.variables[ORIGIN],
        output_core_dims=[()] * len(types),
        output_dtypes=types,
        dask="parallelized",
    )
    return dict(zip(_FIELDS, (own.set_dims(main.sizes).copy() for own in numbers), strict=True))


def with_own_origins(result: xr.Dataset) -> xr.Dataset:
    """The result with the right `replica_origin` for each element, however it was joined."""
    stated = result.coords.variables.get(ORIGIN, xr.Variable((), ""))  # drop=True may drop it
    if REPLICA not in result.dims or REPLICA in stated.dims or not set(_FIELDS) <= set(result):
        return result
    numbers = [result.variables[name] for name in _FIELDS]
    if not numbers[0].size:
        return result
    if not is_origin_pending(result):
        stated, *numbers = (own.compute() for own in (stated, *numbers))
        kept = {dim for own in numbers for dim in varying_dims(own)} | set(stated.dims)
    else:
        kept = set(numbers[0].dims) - set(method_of(result).axes)
    # A reduction that skips the NaN of padding.
    numbers = [own.fillna(_UNKNOWN - 1).max(set(own.dims) - kept) for own in numbers]
    numbers = [own.where(own >= _UNKNOWN) for own in numbers]
    texts = xr.apply_ufunc(
        lambda *arrays: np.vectorize(_text, otypes=[object])(*arrays).astype(ORIGIN_DTYPE),
        stated,
        *numbers,
        output_dtypes=[ORIGIN_DTYPE],
        dask="parallelized",
    )
    return result.assign_coords(origin_coords(texts))
