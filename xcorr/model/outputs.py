"""What a method returns, declared once. Whatever handles a result reads it here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike


@dataclass(frozen=True)
class Output:
    """A variable of a result. Of its `dims`, a call has those that it gives labels for.

    `column` is its format in `table()`, if it is shown there. `long_name` describes it, and
    `time_power` is -1 for an energy and 1 for a time; `model.glossary` has their defaults.
    """

    name: str
    dims: tuple[str, ...] = ()
    dtype: DTypeLike = float
    column: str | None = None
    long_name: str = ""
    time_power: int | None = None

    def own_dims(self, sizes: Mapping[str, int]) -> tuple[str, ...]:
        return tuple(dim for dim in self.dims if dim in sizes)

    def shape(self, sizes: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(sizes[dim] for dim in self.own_dims(sizes))

    def blank(self, shape: tuple[int, ...]) -> np.ndarray:
        """An array that stands for no answer: NaN, or else zero, false or the empty text."""
        if np.dtype(self.dtype).kind in "fc":
            return np.full(shape, np.nan, self.dtype)
        return np.zeros(shape, self.dtype)


@dataclass(frozen=True)
class Observable:
    """A quantity with an error and replicas.

    The `main` one is what tables lead with and plots draw, on an axis with this `label`.
    `long_name` and `time_power` are as for an `Output`.
    """

    name: str
    dims: tuple[str, ...] = ()
    main: bool = False
    label: str = ""
    tabulated: bool = True
    long_name: str = ""
    time_power: int | None = None

    @property
    def error(self) -> str:
        return "error" if self.main else f"{self.name}_error"

    @property
    def drift(self) -> str:
        """The systematic part of the error, which the replicas do not show."""
        return "drift" if self.main else f"{self.name}_drift"

    @property
    def seal(self) -> str:
        return "seal" if self.main else f"{self.name}_seal"

    @property
    def raw(self) -> str:
        return f"{self.name}_raw"

    @property
    def replicas(self) -> str:
        return f"{self.name}_replicas"

    @property
    def draws(self) -> str:
        """The bootstrap replicas that were drawn from the bins of a given jackknife."""
        return f"{self.name}_draws"

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, self.error, self.drift, self.raw, self.replicas, self.draws


def energy(*dims: str) -> Observable:
    """The main observable of most methods."""
    return Observable("energy", dims, main=True, label="energy $aE$")


@dataclass(frozen=True, kw_only=True)
class Method:
    """The variables of a method's result.

    `axes` are the dimensions along which its values may form a plateau, the preferred one first.
    `command` describes it on the command line, if it has a command there. `shared_drift` is the
    share of its drift's variance that noise causes, and that is therefore correlated between
    results as their replicas are.
    """

    name: str
    observables: tuple[Observable, ...] = ()
    outputs: tuple[Output, ...] = ()
    axes: tuple[str, ...] = ()
    command: str | None = None
    shared_drift: float = 0.0

    @property
    def main(self) -> Observable:
        return next(observable for observable in self.observables if observable.main)

    @property
    def names(self) -> frozenset[str]:
        observed = (name for observable in self.observables for name in observable.names)
        return frozenset([*observed, *(output.name for output in self.outputs)])

    def without(self, *names: str) -> "Method":
        """The declaration without these observables or outputs, for a call that lacks them."""
        return replace(
            self,
            observables=tuple(item for item in self.observables if item.name not in names),
            outputs=tuple(item for item in self.outputs if item.name not in names),
        )


METHODS: dict[str, Method] = {}

# What estimate() and the like add to the result of any method, by the attribute `summary`.
SUMMARIES: dict[str, Method] = {}


def declare(method: Method, registry: dict[str, Method] = METHODS) -> Method:
    registry[method.name] = method
    return method


def method_of(result: xr.Dataset) -> Method:
    if (name := result.attrs["method"]) not in METHODS:
        raise ValueError(
            f"the result is from a method {name!r} that this xcorr does not know: upgrade xcorr, "
            "or import the module that declares it"
        )
    return METHODS[name]


def observables_of(result: xr.Dataset) -> list[Observable]:
    """The observables that a result has, be they its method's or those of one joined to it."""
    found = {item.name: item for item in method_of(result).observables if item.name in result}
    for item in (item for method in METHODS.values() for item in method.observables):
        if not item.main and item.name in result and item.error in result:
            found.setdefault(item.name, item)
    return list(found.values())
