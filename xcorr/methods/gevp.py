"""Principal correlators: the eigenvalues of C(t) v = lambda C(t0) v."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.pencils import adjoint, whitening
from xcorr.messages import choice, integer
from xcorr.methods.basis import Basis
from xcorr.methods.solver import pilot_in_basis, time_range
from xcorr.model.attributes import attributes
from xcorr.model.layout import (
    as_matrix,
    is_matrix,
    ordered,
    statistical_dims,
    time_coords,
    without_padding,
)
from xcorr.model.names import REPLICA, SINK, STATE, SUBREPLICA, TIME
from xcorr.resampling.ensemble import Ensemble, Resampling
from xcorr.resampling.source import Element, InvalidDataError


def _eigenpairs(correlators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over (correlator, time), from the largest eigenvalue down; the vectors are columns."""
    basis = whitening(correlators[:, :1])[0]
    values, vectors = np.linalg.eigh(basis @ correlators @ adjoint(basis))
    return values[..., ::-1], (adjoint(basis) @ vectors)[..., ::-1]


def _matched(values: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """Give each state the eigenvalue most like it, the clearest pairs first."""
    size = values.shape[-1]
    flat, likeness = values.reshape(-1, size), likeness.reshape(-1, size, size).copy()
    out, rows = np.empty_like(flat), np.arange(len(flat))
    for _ in range(size):
        state, column = np.divmod(likeness.reshape(len(flat), -1).argmax(axis=1), size)
        out[rows, state] = flat[rows, column]
        likeness[rows, state], likeness[rows, :, column] = -1, -1
    return out.reshape(values.shape)


@dataclass(frozen=True)
class PrincipalSolver:
    """Answers over (state, time, correlator). `anchors` are the reference eigenvectors, if any."""

    used: np.ndarray
    basis: Basis
    anchors: np.ndarray | None

    @classmethod
    def prepare(cls, reference: int | None, element: Element) -> "PrincipalSolver":
        times = element.source.times
        first, stop = time_range(element, int(times[0]))
        if stop <= (times[1] if reference is None else reference) - times[0]:
            raise InvalidDataError(f"the data ends at time {times[stop - 1]}: use earlier times")
        used, basis, pilot = pilot_in_basis(element, first, stop)
        if reference is None:
            return cls(used, basis, None)
        return cls(used, basis, _eigenpairs(pilot.centre[None])[1][0, reference - times[0]])

    def transform(self, values: np.ndarray) -> np.ndarray:
        return self.basis.transform(values)

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        values, vectors = _eigenpairs(correlators)
        if self.anchors is not None:
            values = _matched(values, np.abs(adjoint(self.anchors) @ vectors))
        out = np.full((len(self.basis.back), len(self.used), len(correlators)), np.nan)
        out[: values.shape[2], self.used] = values.T
        return out

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        return {"values": self.solve(mean[None])[..., 0]}


def gevp(
    da: xr.DataArray, t0: int, order: str, reference: int | None, plan: Resampling
) -> xr.DataArray:
    da = without_padding(ordered(da))
    if not is_matrix(da):
        raise ValueError(
            f"gevp() needs the dimensions 'sink' and 'source' (found: {list(da.dims)}): assemble "
            "a matrix with xcorr.correlator_matrix()"
        )
    t0, times = integer("t0", t0), da[TIME].values
    if t0 not in times[:-1]:
        raise ValueError(f"t0={t0} is not valid: choose from {times[0]} to {times[-1] - 1}")
    if choice("order", order, ("eigenvalue", "eigenvector")) == "eigenvector":
        reference = t0 + 1 if reference is None else integer("reference", reference, t0 + 1)
        if reference > times[-1]:
            raise ValueError(f"reference={reference} is not valid: the data ends at {times[-1]}")
    elif reference is not None:
        raise ValueError("reference= is the time of the eigenvectors: add order='eigenvector'")
    da = da.sel({TIME: slice(t0, None)})
    if SUBREPLICA in da.dims:
        plan = replace(plan, subreplicas=da.sizes[SUBREPLICA])
    ensemble = Ensemble(as_matrix(da), plan)
    solvers = ensemble.solvers(functools.partial(PrincipalSolver.prepare, reference))
    shape, dims = (da.sizes[SINK], da.sizes[TIME]), [STATE, TIME]
    if statistical_dims(da):
        values = ensemble.every_replica(solvers, shape, float)
        dims = [REPLICA, *[SUBREPLICA] * bool(ensemble.source.subreplicas), *dims]
    else:
        values = ensemble.describe(solvers, [("values", float, shape)])["values"].array
    result = ensemble.labelled({"_values": (dims, values)})["_values"].rename(da.name)
    result = result.assign_coords(time_coords(da)).assign_coords({STATE: np.arange(shape[0])})
    result.attrs = attributes(t0=t0, order=order, reference=reference)
    return result if ensemble.lazy else result.dropna(STATE, how="all")
