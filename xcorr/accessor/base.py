"""Applying a method to a correlator, or to each correlator of a Dataset."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from xcorr.accessor.boundary import standardised
from xcorr.accessor.variables import correlators_of, for_each_variable, joined_results
from xcorr.diagnostics.repeats import warn_of_repeats
from xcorr.execution.automatic_block import with_automatic_block
from xcorr.execution.graph import AUTOMATIC_BLOCK
from xcorr.methods.correlators.replicas import over_time
from xcorr.model.names import INSERTION, PERIOD, SAMPLE, TIME, VARIABLE
from xcorr.model.outputs import method_of
from xcorr.model.provenance.fluctuations import warn_of_shared_period
from xcorr.model.provenance.marks import (
    DOUBTS,
    doubts_of,
    marked,
    with_doubts,
    with_marks_of,
    without_marks,
)
from xcorr.model.provenance.origin import each_jackknife, has_padded_replicas
from xcorr.model.results import finished
from xcorr.model.time_unit import TimeUnit
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
Time = Any  # an option in the unit of the time labels, which the method's body gets as an int
Transform = Callable[[xr.DataArray], xr.DataArray]
Resampler = Callable[[xr.DataArray, Resampling], xr.DataArray]


def filled(options: Any, given: dict[str, Any]) -> Any:
    """The dataclass `options`, with those of its fields that are among a call's arguments."""
    return options(**{own.name: given[own.name] for own in fields(options) if own.name in given})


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

    def _transform(self, method: Transform, others: Transform = lambda da: da) -> Labelled:
        """For methods that return a correlator. `others` serves the variables without times."""

        def transform(da: xr.DataArray) -> xr.DataArray:
            warn_of_shared_period(da)
            answer = each_jackknife(method, da).drop_vars(AUTOMATIC_BLOCK, errors="ignore")
            if DOUBTS not in answer.coords:
                answer = answer.assign_coords({DOUBTS: doubts_of(da, answer.dims)})
            return self._unit.restored(with_marks_of(da, answer), da)

        def without_times(da: xr.DataArray) -> xr.DataArray:
            answer = each_jackknife(others, without_marks(da))
            return answer.drop_vars([PERIOD, DOUBTS, AUTOMATIC_BLOCK], errors="ignore")

        if isinstance(self._obj, xr.DataArray):
            return marked({None: transform(with_doubts({None: self._obj})[None])})[None]
        answers = marked(for_each_variable(transform, with_doubts(correlators_of(self._obj))))
        rest = {name: da for name, da in self._obj.items() if name not in answers}
        answers |= for_each_variable(without_times, rest)
        merged = xr.merge(
            [answers[name].rename(name) for name in self._obj],
            join="outer",
            compat="no_conflicts",
        )
        return merged.drop_attrs(deep=False).assign_attrs(self._obj.attrs)

    def _resample(self, method: Resampler, plan: Resampling, scalars: Resampler) -> Labelled:
        """For methods that turn samples into replicas. `scalars` serves what has no times."""

        def resample(method: Resampler, da: xr.DataArray) -> xr.DataArray:
            return method(with_automatic_block([da], plan)[0], plan)

        def timeless(da: xr.DataArray) -> xr.DataArray:
            if SAMPLE not in da.dims or da.dtype.kind not in "iufc":
                return da
            return resample(scalars, over_time(da)).squeeze(TIME, drop=True)

        obj = self._obj
        if isinstance(obj, xr.Dataset):
            obj = _with_one_block(obj, plan)
        elif obj.dims == (SAMPLE,) and method is scalars:
            return timeless(obj).drop_vars([DOUBTS, AUTOMATIC_BLOCK], errors="ignore")
        return Accessor(obj, self._unit)._transform(functools.partial(resample, method), timeless)

    def _finished(self, result: xr.Dataset, da: xr.DataArray) -> xr.Dataset:
        """The result for the correlator `da` in the user's unit of time, sealed and described."""
        axis = da[TIME if TIME in da.dims else INSERTION]
        result = self._unit.restored(without_marks(result), da)
        if "text" in result and self._unit.size != 1:
            main = method_of(result).main
            result["text"] = as_text(result[main.name], result[main.error]).variable
        return finished(result, self._unit.size, axis.attrs.get("units"))

    def _analyse(
        self,
        method: Callable[[xr.DataArray], xr.Dataset],
        plan: Resampling | None = None,
        together: bool = False,
    ) -> xr.Dataset:
        """For methods that return a result; those of a Dataset are joined along `variable`.

        If `together`, they are joined before, and the method gets them as one array.
        """
        plan = plan or Resampling()

        def analyse(da: xr.DataArray) -> xr.Dataset:
            warn_of_repeats(da)
            warn_of_shared_period(da)
            result = each_jackknife(lambda own: method(with_automatic_block([own], plan)[0]), da)
            return self._finished(result, da)

        obj: xr.DataArray | xr.Dataset = self._obj
        if isinstance(obj, xr.DataArray):
            return analyse(with_doubts({None: obj})[None])
        correlators = correlators_of(obj)
        if together:
            return analyse(with_doubts({None: obj[list(correlators)].to_dataarray(VARIABLE)})[None])
        if VARIABLE in (*obj.dims, *obj.coords):
            raise ValueError("the results are joined along 'variable': rename the Dataset's own")
        correlators = with_doubts(correlators)
        whole = {name: da for name, da in correlators.items() if not has_padded_replicas(da)}
        correlators |= zip(whole, with_automatic_block(list(whole.values()), plan), strict=True)
        return joined_results(for_each_variable(analyse, correlators))


def _with_one_block(dataset: xr.Dataset, plan: Resampling) -> xr.Dataset:
    """The automatic block as a coordinate of all variables, whose replicas then share an origin."""
    sampled = [da for da in correlators_of(dataset).values() if SAMPLE in da.dims]
    if plan.block != "auto" or not sampled:
        return dataset
    each = with_automatic_block(sampled, plan, at_once=True)
    blocks: list[Any] = [da[AUTOMATIC_BLOCK].variable for da in each]
    longest = functools.reduce(np.maximum, blocks)
    arrays = [da for da in dataset.values() if SAMPLE in da.dims]
    unshared = [dim for dim in longest.dims if any(dim not in da.dims for da in arrays)]
    return dataset.assign_coords({AUTOMATIC_BLOCK: longest.max(unshared)})
