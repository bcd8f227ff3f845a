"""Applying a method to a correlator, or to each correlator of a Dataset."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

import numpy as np
import xarray as xr

from xcorr.messages import warn
from xcorr.model.attributes import is_result
from xcorr.model.names import REPLICA, TIME, VARIABLE

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Accessor(Generic[Labelled]):
    def __init__(self, obj: Labelled) -> None:
        self._obj: Labelled = obj

    def _each(self, method: Callable[[xr.DataArray], Any]) -> dict[Any, Any]:
        dataset = self._obj
        assert isinstance(dataset, xr.Dataset)
        if is_result(dataset):
            raise ValueError("this Dataset is a result: call the method on the correlator")
        names = [name for name in dataset if TIME in dataset[name].dims]
        if not names:
            raise ValueError(
                f"no variable has a 'time' dimension (found: {list(dataset.dims)}): rename the "
                "one that holds Euclidean time, as in ds.rename(t='time')"
            )
        answers = {}
        for name in names:
            try:
                answers[name] = method(dataset[name])
            except ValueError as error:
                raise ValueError(f"variable {name!r}: {error}") from error
        _check_one_block(answers)
        return answers

    def _transform(self, method: Callable[[xr.DataArray], xr.DataArray]) -> Labelled:
        """For methods that return a correlator."""
        if isinstance(self._obj, xr.DataArray):
            return method(self._obj)
        answers = self._each(method)
        merged = xr.merge(
            [answer.rename(name) for name, answer in answers.items()],
            join="outer",
            compat="no_conflicts",
        )
        return merged.drop_attrs(deep=False).assign_attrs(self._obj.attrs)

    def _analyse(self, method: Callable[[xr.DataArray], xr.Dataset]) -> xr.Dataset:
        """For methods that return a result; those of a Dataset are joined along `variable`."""
        if isinstance(self._obj, xr.DataArray):
            return method(self._obj)
        if VARIABLE in (*self._obj.dims, *self._obj.coords):
            raise ValueError("the results are joined along 'variable': rename the Dataset's own")
        answers: dict[Any, xr.Dataset] = self._each(method)
        layouts = {_layout(answer) for answer in answers.values()}
        if len(layouts) > 1:
            raise ValueError(
                "the variables mix matrices and single correlators, or samples, replicas and exact "
                "data: analyse each kind by itself"
            )
        joined = xr.concat(
            list(answers.values()),
            xr.DataArray(np.array(list(answers)), dims=VARIABLE, name=VARIABLE),
            data_vars="all",
            coords="minimal",
            compat="override",
            join="outer",
            fill_value={"found": 0.0, "verdict": "", "significant": False, "stable": False},
        )
        return joined.assign_attrs(_extent(answers))


def _layout(result: xr.Dataset) -> tuple[Any, ...]:
    return *sorted(map(str, result)), result.attrs.get("errors")


def _extent(answers: dict[Any, xr.Dataset]) -> dict[str, Any]:
    """The attributes that depend on each variable's padding, for all of them together."""
    extent = {}
    for name, widest in [("n_max", max), ("t0", min), ("start", min)]:
        values = [answer.attrs.get(name) for answer in answers.values()]
        if all(isinstance(value, int) for value in values):
            extent[name] = widest(cast(list[int], values))
    return extent


def _check_one_block(answers: dict[Any, Any]) -> None:
    blocks = {
        answer[REPLICA].attrs.get("block") for answer in answers.values() if REPLICA in answer.dims
    }
    if len(blocks) > 1:
        warn(
            f"block='auto' chose the lengths {sorted(blocks)}, so the variables' replicas are not "
            f"correlated with each other: give block={max(blocks)} to combine them"
        )
