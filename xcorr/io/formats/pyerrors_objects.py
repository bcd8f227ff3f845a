"""The samples of pyerrors' objects in memory. pyerrors itself is not imported."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import rename_dims
from xcorr.io.contents import Dims
from xcorr.io.formats.pyerrors_json import (
    NO_SAMPLES,
    Measured,
    check_one_ensemble,
    labelled,
    side_by_side,
)
from xcorr.messages import warn
from xcorr.model.names import TIME

_EXPECTED = "expected an Obs for each time: pass one Corr, a list of Obs, or a dictionary of those"


def is_from_pyerrors(values: Any) -> bool:
    """Whether this is a `Corr`, an `Obs` or `CObs`, or a list or array of those."""
    while isinstance(values, list | tuple) or (
        isinstance(values, np.ndarray) and values.dtype == object and values.ndim
    ):
        values = next((item for item in values if item is not None), None)
    return any(base.__module__.startswith("pyerrors.") for base in type(values).__mro__)


def from_pyerrors(values: Any, dims: Dims) -> xr.DataArray:
    """The samples of a series of observables, in which None is a missing time slice."""
    slices = getattr(values, "content", values)
    if not isinstance(slices, list | tuple | np.ndarray):
        return from_pyerrors([values], None).isel({TIME: 0})
    if any(hasattr(entry, "content") for entry in slices):
        raise ValueError(_EXPECTED)
    shape = np.array(next(entry for entry in slices if entry is not None), object).shape
    observables = np.full((len(slices), *shape), None)
    for time, entry in enumerate(slices):
        observables[time] = entry
    present = np.array([item is not None for item in observables.flat])
    measured = side_by_side([_measured(item) for item in observables.flat[present]])
    if any(part.cov_names for item in observables.flat[present] for part in _parts(item)):
        warn(NO_SAMPLES)
    samples = np.full((len(measured.values), len(present)), np.nan, measured.values.dtype)
    samples[:, present] = measured.values
    if np.prod(shape) > 1:
        samples = samples.reshape(-1, *observables.shape)
    return rename_dims(labelled(measured._replace(values=samples), dims), dims)


def _parts(observable: Any) -> list[Any]:
    """An `Obs`, or those parts of a `CObs` that are not plain numbers."""
    if hasattr(observable, "deltas"):
        return [observable]
    parts = [getattr(observable, name, None) for name in ("real", "imag")]
    return [part for part in parts if hasattr(part, "deltas")]


def _measured(observable: Any) -> Measured:
    if not _parts(observable):
        raise ValueError(_EXPECTED)
    if not hasattr(observable, "deltas"):
        parts = side_by_side([_measured(part) for part in _parts(observable)])
        columns = iter(parts.values.T)
        real, imaginary = (
            next(columns) if hasattr(part, "deltas") else part
            for part in (observable.real, observable.imag)
        )
        return parts._replace(values=(real + 1j * imaginary)[:, None])
    check_one_ensemble(observable.mc_names)
    chains = observable.e_content[observable.mc_names[0]]
    values = np.concatenate([observable.deltas[c] + observable.r_values[c] for c in chains])
    return Measured(
        values[:, None],
        configurations=[int(number) for chain in chains for number in observable.idl[chain]],
        chains=[chain for chain in chains for _ in observable.idl[chain]],
    )
