"""The options that later steps depend on, kept for each element of a result.

Joined results keep the attributes of the first alone, so these are variables too. They are numbers
because a text would make arithmetic fail before xcorr could say what to use in its place.
"""

import zlib
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import PERIOD, STATE, STEP
from xcorr.model.outputs import METHODS, Method, method_of
from xcorr.model.provenance.seal import DERIVE_ADVICE

# Each ignores more of the replicas' outliers than the one before. Files store the positions.
ERRORS = ("std", "double", "outlier", "quantile")

_TEXTS = ("method", "errors")
_OF_STEPS = ("bias_correction", "dt", "delta", "time_step", STATE, PERIOD)  # estimate() needs these
_DEFAULTS = {"errors": "std", "bias_correction": 0, "time_step": 1, STATE: 0, PERIOD: np.nan}
_PREFIX = "option_"


def encoded(name: str, value: Any) -> float:
    """The number that stands for an option's value. Single precision can hold it."""
    if name == "method":
        return float(zlib.crc32(value.encode()) % 2**24)
    return float(ERRORS.index(value) if name == "errors" else value)


def _decoded(name: str, number: float) -> Any:
    """The option that a stored `number` stands for: the inverse of `encoded`."""
    if name not in _TEXTS:
        return int(number)
    for known in METHODS if name == "method" else ERRORS:
        if encoded(name, known) == number:
            return known
    raise ValueError(
        f"{_PREFIX + name!r} stands for nothing that this xcorr knows. Upgrade xcorr or, if "
        f"arithmetic has changed it: {DERIVE_ADVICE}"
    )


def _stated(result: xr.Dataset, name: str) -> xr.Variable:
    """An option as the attributes or coordinates have it, which holds if nothing was joined."""
    value: Any = (_DEFAULTS | result.attrs)[name]
    if name in result.coords and (name == PERIOD or np.ndim(value)):  # a list of states
        return result.variables[name].to_base_variable() * 1.0
    return xr.Variable((), encoded(name, max(value) if np.ndim(value) else value))


def option_variables(result: xr.Dataset) -> dict[str, xr.Variable]:
    """The result's options as variables with the dimensions of its main observable."""
    main = result.variables[method_of(result).main.name]
    has_steps = STEP in main.dims and "dt" in result.attrs
    names = _TEXTS + _OF_STEPS * has_steps
    return {_PREFIX + name: _stated(result, name).set_dims(main.sizes).copy() for name in names}


def is_option(name: Hashable) -> bool:
    return str(name).startswith(_PREFIX)


def option_of(result: xr.Dataset, name: str) -> xr.Variable:
    """The `encoded` option of each element. Those of an earlier format have the attribute's."""
    stated = _stated(result, name)
    return result.variables.get(_PREFIX + name, stated).fillna(stated)


def option_of_steps(result: xr.Dataset, name: str) -> xr.Variable:
    """An option that all steps n of an element share. It is NaN for one that is only padding."""
    option = result.variables.get(_PREFIX + name)
    if option is None:
        return _stated(result, name)
    largest = option.fillna(-np.inf).max(STEP)
    return largest.where(largest > -np.inf)


def methods_of(result: xr.Dataset) -> list[Method]:
    """The methods that its elements come from."""
    codes = np.unique(option_of(result, "method"))
    return [method for name, method in METHODS.items() if encoded("method", name) in codes]


def each_analysis(function: Callable[[xr.Dataset], Any], result: xr.Dataset, along: str) -> Any:
    """`function` of each part of a joined result, with the part's own options as its attributes.

    The function combines the elements `along` one dimension. If their kinds of errors differ, it
    gets the kind that ignores the most outliers.
    """
    attrs = {}
    for name in (name for name in (*_TEXTS, "bias_correction") if _PREFIX + name in result):
        option = result.variables[_PREFIX + name].compute()
        if dims := [dim for dim in varying_dims(option) if dim != along]:
            rows = (result.isel({dims[0]: [index]}) for index in range(result.sizes[dims[0]]))
            return _joined([each_analysis(function, row, along) for row in rows], dims[0])
        found = option.values[option.notnull().values]
        if len(found) and found.max() != _stated(result, name):
            attrs[name] = _decoded(name, found.max())
    return function(result.assign_attrs(attrs) if attrs else result)


def varying_dims(option: xr.Variable) -> list[Hashable]:
    """The dimensions that keep different values apart. Padding is NaN, and no value."""
    low, high = option.fillna(-np.inf), option.fillna(np.inf)
    if not option.size or low.max() <= high.min():
        return []
    dims = [dim for dim, size in option.sizes.items() if size > 1]
    return [dim for dim in dims if (low.max(dim) > high.min(dim)).any()] or dims


def _joined(parts: list[Any], dim: Hashable) -> Any:
    every: Any = {"data_vars": "all"} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(parts, dim, coords="minimal", compat="override", join="outer", **every)
