"""Applying a method to a correlator, or to each correlator of a Dataset."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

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
        answers: dict[Any, xr.Dataset] = self._each(method)
        layouts = {
            (*sorted(map(str, answer)), answer.attrs.get("errors")) for answer in answers.values()
        }
        if len(layouts) > 1:
            raise ValueError(
                "the variables mix matrices and single correlators, or samples, replicas and exact "
                "data: analyse each kind by itself"
            )
        return xr.concat(
            list(answers.values()),
            xr.DataArray(np.array(list(answers)), dims=VARIABLE, name=VARIABLE),
            data_vars="all",
            coords="minimal",
            compat="override",
            join="outer",
            fill_value={"found": 0.0, "verdict": "", "significant": False, "stable": False},
        )


def _check_one_block(answers: dict[Any, Any]) -> None:
    blocks = {
        answer[REPLICA].attrs.get("block") for answer in answers.values() if REPLICA in answer.dims
    }
    if len(blocks) > 1:
        warn(
            f"block='auto' chose the lengths {sorted(blocks)}, so the variables' replicas are not "
            f"correlated with each other: give block={max(blocks)} to combine them"
        )
