"""What every method of a correlator does first: bring its arguments into one standard form."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import xarray as xr

from xcorr.methods.sampling import without_repeats
from xcorr.model.names import CHAIN, INSERTION, PERIOD, REWEIGHTING, SAMPLE, TIME
from xcorr.model.provenance.origin import Labelled
from xcorr.model.results import is_result
from xcorr.model.time_unit import TimeUnit


def _is_data(value: Any) -> bool:
    if isinstance(value, xr.Dataset) and is_result(value):
        return False
    dims = value.dims if isinstance(value, xr.DataArray | xr.Dataset) else ()
    return not {TIME, INSERTION, SAMPLE}.isdisjoint(dims)


def with_labels_as_coordinates(obj: Labelled) -> Labelled:
    """A Dataset's period, chains and weights count whether they are variables or coordinates."""
    if isinstance(obj, xr.DataArray):
        return obj
    names = [name for name in (PERIOD, CHAIN, REWEIGHTING) if name in obj.data_vars]
    return obj.set_coords([name for name in names if TIME not in obj[name].dims])


def standardised(method: Callable[..., Any]) -> Callable[..., Any]:
    """`method`, given each sample once, and times and energies in the unit of the time labels."""
    signature = inspect.signature(method)
    rest = [name for name, own in signature.parameters.items() if own.kind is own.VAR_KEYWORD]

    @functools.wraps(method)
    def call(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if not _is_data(self._obj):
            return method(self, *arguments, **keywords)
        try:
            given = signature.bind(self._obj, *arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{method.__name__}() {error}") from None
        for name in rest:
            given |= given.pop(name, {})
        data = {name: with_labels_as_coordinates(v) for name, v in given.items() if _is_data(v)}
        unit = TimeUnit.of(*data.values())
        given = {name: unit.counted_option(name, value) for name, value in given.items()}
        given |= {name: unit.counted(without_repeats(value)) for name, value in data.items()}
        with unit.quoted():
            return method(type(self)(given.pop("self"), unit), **given)

    return call
