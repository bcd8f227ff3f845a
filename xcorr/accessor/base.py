"""Applying a method to a correlator, or to each correlator of a Dataset."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

import numpy as np
import xarray as xr

from xcorr.execution.forecast import one_call
from xcorr.messages import warnings_about
from xcorr.methods.correlators.replicas import common_block, over_time
from xcorr.model.attributes import is_result
from xcorr.model.names import ORIGIN, SAMPLE, TIME, VARIABLE
from xcorr.model.origin import each_jackknife
from xcorr.resampling.plan import Resampling

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
Transform = Callable[[xr.DataArray], xr.DataArray]
Resampler = Callable[[xr.DataArray, Resampling], xr.DataArray]


class Accessor(Generic[Labelled]):
    def __init__(self, obj: Labelled) -> None:
        self._obj: Labelled = obj

    def _correlators(self) -> dict[Any, xr.DataArray]:
        dataset = self._obj
        assert isinstance(dataset, xr.Dataset)
        if is_result(dataset):
            raise ValueError("this Dataset is a result: call the method on the correlator")
        correlators = {name: da for name, da in dataset.items() if TIME in da.dims}
        if not correlators:
            raise ValueError(
                f"no variable has a 'time' dimension (found: {list(dataset.dims)}): rename the "
                "one that holds Euclidean time, as in ds.rename(t='time')"
            )
        return correlators

    def _transform(self, method: Transform, others: Transform = lambda da: da) -> Labelled:
        """For methods that return a correlator. `others` serves the variables without times."""
        if isinstance(self._obj, xr.DataArray):
            return each_jackknife(method, self._obj)
        answers = _for_each_variable(method, self._correlators())
        rest = {name: da for name, da in self._obj.items() if name not in answers}
        answers |= _for_each_variable(others, rest)
        merged = xr.merge(
            [answers[name].rename(name) for name in self._obj],
            join="outer",
            compat="no_conflicts",
        )
        return merged.drop_attrs(deep=False).assign_attrs(self._obj.attrs)

    def _with_one_block(self, plan: Resampling) -> Resampling:
        """One automatic block for a Dataset's variables, so that their replicas stay correlated."""
        if plan.block != "auto" or isinstance(self._obj, xr.DataArray):
            return plan
        sampled = [da for da in self._correlators().values() if SAMPLE in da.dims]
        return replace(plan, block=common_block(sampled)) if sampled else plan

    def _shared(self, plan: Resampling) -> Resampling:
        """`plan` with one automatic block for all variables, unless some are lazy or padded."""
        if plan.block != "auto" or isinstance(self._obj, xr.DataArray):
            return plan
        arrays = [da for da in self._correlators().values() if SAMPLE in da.dims]
        apart = any(da.chunks is not None or da.isnull().all(TIME).any() for da in arrays)
        return plan if apart else self._with_one_block(plan)

    def _resample(self, method: Resampler, plan: Resampling, scalars: Resampler) -> Labelled:
        """For methods that turn samples into replicas. `scalars` serves what has no times."""

        def timeless(da: xr.DataArray) -> xr.DataArray:
            if SAMPLE not in da.dims or da.dtype.kind not in "iufc":
                return da
            return scalars(over_time(da), plan).squeeze(TIME, drop=True)

        if (
            isinstance(self._obj, xr.DataArray)
            and self._obj.dims == (SAMPLE,)
            and method is scalars
        ):
            return timeless(self._obj)
        plan = self._with_one_block(plan)
        return self._transform(lambda da: method(da, plan), timeless)

    def _analyse(self, method: Callable[[xr.DataArray], xr.Dataset]) -> xr.Dataset:
        """For methods that return a result; those of a Dataset are joined along `variable`."""
        if isinstance(self._obj, xr.DataArray):
            return each_jackknife(method, self._obj)
        if VARIABLE in (*self._obj.dims, *self._obj.coords):
            raise ValueError("the results are joined along 'variable': rename the Dataset's own")
        answers: dict[Any, xr.Dataset] = _for_each_variable(method, self._correlators())
        if len({(frozenset(each), each.attrs.get("errors")) for each in answers.values()}) > 1:
            raise ValueError(
                "the variables mix matrices and single correlators, or samples, replicas and exact "
                "data: analyse each kind by itself"
            )
        joined = xr.concat(
            list(answers.values()),
            xr.DataArray(np.array(list(answers)), dims=VARIABLE, name=VARIABLE),
            data_vars="all",
            coords=[ORIGIN] if _origins_differ(list(answers.values())) else "minimal",
            compat="override",
            join="outer",
            fill_value={"found": 0.0, "verdict": "", "significant": False, "stable": False},
        )
        return joined.assign_attrs(_widest_range(answers))


def _for_each_variable(method: Callable[..., Any], arrays: dict[Any, Any]) -> dict[Any, Any]:
    answers = {}
    with one_call() as call:
        for name, da in call.in_turn(arrays.items()):
            try:
                with warnings_about(f"variable={name}"):
                    answers[name] = each_jackknife(method, da)
            except ValueError as error:
                raise ValueError(f"variable {name!r}: {error}") from error
    return answers


def _origins_differ(results: list[xr.Dataset]) -> bool:
    """Whether the results' replicas differ in origin. Lazy origins count as different."""
    origins = [result.variables[ORIGIN] for result in results if ORIGIN in result.coords]
    return any(own.chunks is not None or not own.equals(origins[0]) for own in origins[1:])


def _widest_range(answers: dict[Any, xr.Dataset]) -> dict[str, Any]:
    """The attributes n_max, t0 and start that span the results of all the variables."""
    extent = {}
    for name, widest in [("n_max", max), ("t0", min), ("start", min)]:
        values = [answer.attrs.get(name) for answer in answers.values()]
        if all(isinstance(value, int) for value in values):
            extent[name] = widest(cast(list[int], values))
    return extent
