"""Applying array functions to labelled results, lazily if the results are lazy."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import dask
import xarray as xr

from xcorr.model.attributes import attributes
from xcorr.model.layout import element_names
from xcorr.model.names import ORIGIN
from xcorr.model.outputs import method_of
from xcorr.model.provenance.options import each_analysis
from xcorr.model.provenance.origin import each_jackknife
from xcorr.model.provenance.result_origin import with_own_origins
from xcorr.model.provenance.seal import checked_when_computed
from xcorr.version import FORMAT_VERSION


def apply(
    function: Callable[..., Any],
    inputs: Sequence[tuple[Any, Sequence[Hashable]]],
    outputs: Sequence[tuple[Any, Sequence[Hashable]]],
    vectorize: bool = False,
    sizes: dict[str, int] | None = None,
) -> Any:
    """`xarray.apply_ufunc` for pairs (array, core dimensions) and (dtype, core dimensions).

    `sizes` are those of the dimensions that only the outputs have.
    """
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
        dask_gufunc_kwargs={"output_sizes": sizes or {}},
        vectorize=vectorize,
        keep_attrs="drop",
    )


def _filled_in(rest: xr.Dataset, lazy: dict[Any, tuple[Any, bool]], *values: Any) -> xr.Dataset:
    """A result put together again from its `rest` and the computed values of its lazy variables."""
    whole = rest.assign(
        {name: (lazy[name][0], own) for name, own in zip(lazy, values, strict=True)}
    )
    return whole.set_coords([name for name, (_, is_coordinate) in lazy.items() if is_coordinate])


def delayed_whole(result: xr.Dataset) -> Any:
    """A result as the argument of a dask task.

    `dask.delayed(result)` would optimise its graph by itself, and lose tasks that others share.
    """
    lazy = {name: own for name, own in result.variables.items() if own.chunks is not None}
    blocks = [own.data.rechunk(-1).to_delayed(optimize_graph=False).item() for own in lazy.values()]
    places = {name: (own.dims, name in result.coords) for name, own in lazy.items()}
    return dask.delayed(functools.partial(_filled_in, result.drop_vars(lazy), places))(*blocks)


def axis_of(result: xr.Dataset, dim: str | None = None) -> str:
    """The dimension that a result's plateau runs along: `dim`, or else the method's own."""
    method = method_of(result)
    candidates, dims = method.axes if dim is None else (dim,), result[method.main.name].dims
    if found := [candidate for candidate in candidates if candidate in dims]:
        return found[0]
    wanted = " or ".join(map(repr, candidates)) or "with a plateau"
    raise ValueError(
        f"the result has no dimension {wanted} (found: {list(dims)}): "
        "pass it before a single value is selected"
    )


def places(array: xr.DataArray, without: Hashable = None) -> xr.Variable:
    """How messages name each element of `array`, leaving out one dimension."""
    dims = [dim for dim in array.dims if dim != without]
    return xr.Variable(dims, element_names(array, dims))


def each_part(
    function: Callable[[xr.Dataset], Any], result: xr.Dataset, call: str, dim: str
) -> Any:
    """`function`, which works along `dim`, of each part of a result that was analysed alike."""
    result = with_own_origins(checked_when_computed(result, call))
    return each_jackknife(lambda part: each_analysis(function, part, dim), result)


def summary_of(
    result: xr.Dataset, dim: str, variables: dict[str, Any], /, **options: Any
) -> xr.Dataset:
    """`variables` with the labels of `result` except along `dim`, its attributes and `options`."""
    if ORIGIN in result.coords and dim in result[ORIGIN].dims:  # ensembles were averaged
        result = result.assign_coords({ORIGIN: result.variables[ORIGIN].isel({dim: 0})})
    bare = {name: getattr(array, "variable", array) for name, array in variables.items()}
    dims = {name for array in bare.values() for name in getattr(array, "dims", ())}
    labels = result.drop_dims([name for name in result.dims if name == dim or name not in dims])
    attrs = result.attrs | attributes(**options, format_version=FORMAT_VERSION)
    return xr.Dataset(bare, labels.coords, attrs)
