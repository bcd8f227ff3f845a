"""Applying array functions to labelled results, lazily if the results are lazy."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr

from xcorr.model.attributes import attributes
from xcorr.model.names import REPLICA, STEP, T0, TIME


def apply(
    function: Callable[..., Any],
    inputs: Sequence[tuple[Any, Sequence[Hashable]]],
    outputs: Sequence[tuple[Any, Sequence[Hashable]]],
    vectorize: bool = False,
) -> Any:
    """`xarray.apply_ufunc` for pairs (array, core dimensions) and (dtype, core dimensions)."""
    arrays = [
        array.chunk(dict.fromkeys(dims, -1)) if getattr(array, "chunks", None) else array
        for array, dims in inputs
    ]
    return xr.apply_ufunc(
        function,
        *arrays,
        input_core_dims=[dims for _, dims in inputs],
        output_core_dims=[dims for _, dims in outputs],
        output_dtypes=[dtype for dtype, _ in outputs],
        dask="parallelized",
        vectorize=vectorize,
        keep_attrs="drop",
    )


def axis_of(result: xr.Dataset, dim: str | None = None) -> str:
    """The dimension that a result's plateau runs along: n, or else time, or else t0."""
    for candidate in (STEP, TIME, T0) if dim is None else (dim,):
        if candidate in result["energy"].dims:
            return candidate
    wanted = "'n', 'time' or 't0'" if dim is None else repr(dim)
    raise ValueError(
        f"the result has no dimension {wanted} (found: {list(result['energy'].dims)}): "
        "pass it before a single value is selected"
    )


def restore_labels(summary: xr.Dataset, result: xr.Dataset, /, **options: Any) -> xr.Dataset:
    """Give a summary the attributes of its result and of the replicas, and its own `options`."""
    if REPLICA in summary.dims:
        summary = summary.assign_coords({REPLICA: result[REPLICA].variable})
    return summary.assign_attrs(result.attrs | attributes(**options))
