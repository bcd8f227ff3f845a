"""The options that later steps depend on, kept for each element of a result.

Joined results keep the attributes of the first alone, so these are variables too. They are numbers
because a text would make arithmetic fail before xcorr could say what to use in its place.
"""

import zlib
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import PERIOD, STEP
from xcorr.model.outputs import METHODS, Method, method_of
from xcorr.model.seal import DERIVE_ADVICE

# Each ignores more of the replicas' outliers than the one before. Files store the positions.
ERRORS = ("std", "double", "outlier", "quantile")

_OF_ALL = ("method", "errors")
_OF_STEPS = ("bias_correction", "dt", "delta", "state", "time_step")  # estimate() needs these
_DEFAULTS = {"time_step": 1, "errors": "std"}
_PREFIX = "option_"


def encoded(name: str, value: Any) -> float:
    """The number that stands for an option's value. Single precision can hold it."""
    if name == "method":
        return float(zlib.crc32(value.encode()) % 2**24)
    return float(ERRORS.index(value) if name == "errors" else np.max(value))


def _decoded(name: str, number: float) -> Any:
    if name not in _OF_ALL:
        return int(number) if number % 1 == 0 else number
    for known in METHODS if name == "method" else ERRORS:
        if encoded(name, known) == number:
            return known
    raise ValueError(
        f"{_PREFIX + name!r} stands for nothing that this xcorr knows. Upgrade xcorr or, if "
        f"arithmetic has changed it: {DERIVE_ADVICE}"
    )


def option_variables(result: xr.Dataset) -> dict[str, xr.Variable]:
    """The result's attributes as variables with the dimensions of its main observable."""
    main = result.variables[method_of(result).main.name]
    attrs = _DEFAULTS | result.attrs
    has_steps = STEP in main.dims and "dt" in attrs
    names = [name for name in _OF_ALL + _OF_STEPS * has_steps if name in attrs]
    values = {name: xr.Variable((), encoded(name, attrs[name])) for name in names}
    if has_steps:
        values[PERIOD] = result.coords.variables.get(PERIOD, xr.Variable((), np.nan)) * 1.0
    return {_PREFIX + name: own.set_dims(main.sizes) for name, own in values.items()}


def is_option(name: Hashable) -> bool:
    return str(name).startswith(_PREFIX)


def option_of(result: xr.Dataset, name: str) -> xr.Variable:
    """The `encoded` option of each element. Those of an earlier format have the attribute's."""
    attribute = encoded(name, (_DEFAULTS | result.attrs)[name])
    return result.variables.get(_PREFIX + name, xr.Variable((), attribute)).fillna(attribute)


def methods_of(result: xr.Dataset) -> list[Method]:
    """The methods that its elements come from."""
    codes = np.unique(option_of(result, "method"))
    return [method for name, method in METHODS.items() if encoded("method", name) in codes]


def each_analysis(function: Callable[[xr.Dataset], Any], result: xr.Dataset, along: str) -> Any:
    """`function` of each part of a joined result, with the part's own options as its attributes.

    The function combines the elements `along` one dimension. If their kinds of errors differ, it
    gets the kind that ignores the most outliers.
    """
    attrs, stated = {}, _DEFAULTS | result.attrs
    for name in (name for name in _OF_ALL + _OF_STEPS if _PREFIX + name in result):
        option = result.variables[_PREFIX + name].compute()
        found = np.unique(option.values[option.notnull().values])
        if len(found) > 1:
            if dims := [dim for dim in varying_dims(option) if dim != along]:
                return _in_parts(function, result, along, dims[0])
            if name in _OF_STEPS and along == STEP:
                raise ValueError(
                    f"steps with different {name!r} were joined along {STEP!r}: join the results "
                    "along a new dimension"
                )
        if len(found) and found[-1] != encoded(name, stated.get(name, np.nan)):
            attrs[name] = _decoded(name, found[-1])
    return function(result.assign_attrs(attrs) if attrs else result)


def varying_dims(option: xr.Variable) -> list[Hashable]:
    """The dimensions that keep different values apart. Padding is NaN, and no value."""
    low, high = option.fillna(-np.inf), option.fillna(np.inf)
    if not option.size or low.max() <= high.min():
        return []
    dims = [dim for dim, size in option.sizes.items() if size > 1]
    return [dim for dim in dims if (low.max(dim) > high.min(dim)).any()] or dims


def _in_parts(function: Any, result: xr.Dataset, along: str, dim: Hashable) -> Any:
    rows = [result.isel({dim: [index]}) for index in range(result.sizes[dim])]
    parts = [each_analysis(function, row, along) for row in rows]
    every: Any = {"data_vars": "all"} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(parts, dim, coords="minimal", compat="override", join="outer", **every)
