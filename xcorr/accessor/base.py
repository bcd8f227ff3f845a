"""Applying a method to a correlator, or to each correlator of a Dataset."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

import numpy as np
import xarray as xr

from xcorr.accessor.boundary import standardised
from xcorr.execution.forecast import one_call
from xcorr.messages import warnings_about
from xcorr.methods.correlators.replicas import common_block, over_time
from xcorr.model.attributes import is_result
from xcorr.model.marks import DOUBTS, doubts_of, marked, with_doubts, with_marks_of, without_marks
from xcorr.model.names import INSERTION, ORIGIN, PERIOD, SAMPLE, TIME, VARIABLE
from xcorr.model.origin import each_jackknife
from xcorr.model.outputs import method_of
from xcorr.model.results import finished
from xcorr.model.time_unit import TimeUnit
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
Time = Any  # an option in the unit of the time labels, which the method's body gets as an int
Transform = Callable[[xr.DataArray], xr.DataArray]
Resampler = Callable[[xr.DataArray, Resampling], xr.DataArray]


class Accessor(Generic[Labelled]):
    """The public methods of a direct subclass see times and energies counted in `unit`."""

    def __init__(self, obj: Labelled, unit: TimeUnit | None = None) -> None:
        self._obj: Labelled = obj
        self._unit = unit or TimeUnit()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, method in list(vars(cls).items()):
            if Accessor in cls.__bases__ and not name.startswith("_"):
                setattr(cls, name, standardised(method))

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
        return with_doubts(correlators)

    def _transform(self, method: Transform, others: Transform = lambda da: da) -> Labelled:
        """For methods that return a correlator. `others` serves the variables without times."""

        def transform(da: xr.DataArray) -> xr.DataArray:
            answer = each_jackknife(method, da)
            if DOUBTS not in answer.coords:
                answer = answer.assign_coords({DOUBTS: doubts_of(da, answer.dims)})
            return self._unit.restored(with_marks_of(da, answer), da)

        if isinstance(self._obj, xr.DataArray):
            return marked({None: transform(with_doubts({None: self._obj})[None])})[None]
        answers = marked(_for_each_variable(transform, self._correlators()))
        rest = {name: da for name, da in self._obj.items() if name not in answers}
        answers |= _for_each_variable(lambda da: self._without_times(others, da), rest)
        merged = xr.merge(
            [answers[name].rename(name) for name in self._obj],
            join="outer",
            compat="no_conflicts",
        )
        return merged.drop_attrs(deep=False).assign_attrs(self._obj.attrs)

    def _without_times(self, method: Transform, da: xr.DataArray) -> xr.DataArray:
        """For a variable that has no times, but the Dataset's counted period and marks."""
        answer = each_jackknife(method, without_marks(da))
        return answer.drop_vars([PERIOD, DOUBTS], errors="ignore")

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
            return timeless(self._obj).drop_vars(DOUBTS, errors="ignore")
        plan = self._with_one_block(plan)
        return self._transform(lambda da: method(da, plan), timeless)

    def _finished(self, result: xr.Dataset, da: xr.DataArray) -> xr.Dataset:
        """The result for the correlator `da` in the user's unit of time, sealed and described."""
        axis = da[TIME if TIME in da.dims else INSERTION]
        result = self._unit.restored(without_marks(result), da)
        if "text" in result and self._unit.size != 1:
            main = method_of(result).main
            result["text"] = as_text(result[main.name], result[main.error]).variable
        return finished(result, self._unit.size, axis.attrs.get("units"))

    def _analyse(
        self, method: Callable[[xr.DataArray], xr.Dataset], together: bool = False
    ) -> xr.Dataset:
        """For methods that return a result; those of a Dataset are joined along `variable`.

        If `together`, they are joined before, and the method gets them as one array.
        """

        def analyse(da: xr.DataArray) -> xr.Dataset:
            return self._finished(each_jackknife(method, da), da)

        if isinstance(self._obj, xr.DataArray):
            return analyse(with_doubts({None: self._obj})[None])
        if together:
            stacked = self._obj[list(self._correlators())].to_dataarray(VARIABLE)
            return analyse(with_doubts({None: stacked})[None])
        if VARIABLE in (*self._obj.dims, *self._obj.coords):
            raise ValueError("the results are joined along 'variable': rename the Dataset's own")
        answers: dict[Any, xr.Dataset] = _for_each_variable(analyse, self._correlators())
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
                    answers[name] = method(da)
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
        if all(isinstance(value, int | float) for value in values):
            extent[name] = widest(cast(list[float], values))
    return extent
