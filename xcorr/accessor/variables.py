"""Going through the variables of a Dataset, and joining their answers."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import xarray as xr

from xcorr.execution.forecast import one_call
from xcorr.messages import warnings_about
from xcorr.model.names import ORIGIN, TIME, VARIABLE
from xcorr.model.results import is_result


def correlators_of(dataset: xr.Dataset) -> dict[Any, xr.DataArray]:
    if is_result(dataset):
        raise ValueError("this Dataset is a result: call the method on the correlator")
    correlators = {name: da for name, da in dataset.items() if TIME in da.dims}
    if not correlators:
        raise ValueError(
            f"no variable has a 'time' dimension (found: {list(dataset.dims)}): rename the one "
            "that holds Euclidean time, as in ds.rename(t='time')"
        )
    return correlators


def for_each_variable(method: Callable[..., Any], arrays: dict[Any, Any]) -> dict[Any, Any]:
    """The answer for each array, whose name then starts any warning or error."""
    answers = {}
    with one_call() as call:
        for name, da in call.in_turn(arrays.items()):
            try:
                with warnings_about(f"variable={name}"):
                    answers[name] = method(da)
            except ValueError as error:
                raise ValueError(f"variable {name!r}: {error}") from error
    return answers


def joined_results(answers: dict[Any, xr.Dataset]) -> xr.Dataset:
    """The variables' results along the dimension `variable`."""
    results = list(answers.values())
    if len({(frozenset(result), result.attrs.get("errors")) for result in results}) > 1:
        raise ValueError(
            "the variables mix matrices and single correlators, or samples, replicas and exact "
            "data: analyse each kind by itself"
        )
    joined = xr.concat(
        results,
        xr.DataArray(np.array(list(answers)), dims=VARIABLE, name=VARIABLE),
        data_vars="all",
        coords=[ORIGIN] if _origins_differ(results) else "minimal",
        compat="override",
        join="outer",
        fill_value={"found": 0.0, "verdict": "", "significant": False, "stable": False},
    )
    return joined.assign_attrs(_widest_range(results))


def _origins_differ(results: list[xr.Dataset]) -> bool:
    """Whether the results' replicas differ in origin. Lazy origins count as different."""
    origins = [result.variables[ORIGIN] for result in results if ORIGIN in result.coords]
    return any(own.chunks is not None or not own.equals(origins[0]) for own in origins[1:])


def _widest_range(results: list[xr.Dataset]) -> dict[str, Any]:
    """The attributes n_max, t0 and start that span the results of all the variables."""
    extent = {}
    for name, widest in [("n_max", max), ("t0", min), ("start", min)]:
        values = [result.attrs.get(name) for result in results]
        if all(isinstance(value, int | float) for value in values):
            extent[name] = widest(cast(list[float], values))
    return extent
