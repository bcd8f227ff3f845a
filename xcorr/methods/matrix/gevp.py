"""Principal correlators: the eigenvalues of C(t) v = lambda C(t0) v."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import linear_sum_assignment

from xcorr.execution.graph import GraphBuilder
from xcorr.kernels.lanczos.pencils import adjoint, whitening
from xcorr.messages import choice, integer, label, option
from xcorr.methods.correlators.replicas import VALUES, resampled
from xcorr.methods.lanczos.basis import Basis
from xcorr.methods.lanczos.solver import pilot_in_basis
from xcorr.model.attributes import attributes
from xcorr.model.layout import as_matrix, is_matrix, time_coords, without_padding
from xcorr.model.names import SAMPLE, SINK, STATE, SUBREPLICA, TIME
from xcorr.model.ordering import ordered
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Answers, Solver


def _eigenpairs(correlators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The GEVP of each time against the first: eigenvalues in falling order, and their vectors."""
    basis = whitening(correlators[:, :1])[0]
    values, vectors = np.linalg.eigh(basis @ correlators @ adjoint(basis))
    return values[..., ::-1], (adjoint(basis) @ vectors)[..., ::-1]


def _matched(values: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """The eigenvalues reordered so that their vectors best match the reference vectors."""
    columns = likeness.argmax(axis=-1)
    contested = (np.sort(columns, axis=-1) != np.arange(values.shape[-1])).any(axis=-1)
    for place in zip(*np.nonzero(contested), strict=True):
        columns[place] = linear_sum_assignment(likeness[place], maximize=True)[1]
    return np.take_along_axis(values, columns, axis=-1)


@dataclass(frozen=True)
class PrincipalSolver(Solver):
    """Solves the GEVP at every time. States follow the eigenvectors `anchors`, if there are any."""

    used: np.ndarray
    basis: Basis
    anchors: np.ndarray | None

    @classmethod
    def prepare(cls, reference: int | None, element: Element) -> "PrincipalSolver":
        times = element.times
        first, stop = element.time_range(int(times[0]))
        position = 1 if reference is None else (reference - times[0]) // element.step
        if stop <= position:
            last = label(times[stop - 1])
            raise InvalidDataError(f"the data ends at time {last}: use earlier times")
        used, basis, pilot = pilot_in_basis(element, first, stop)
        if reference is None:
            return cls(used, basis, None)
        return cls(used, basis, _eigenpairs(pilot.centre[None])[1][0, position])

    def transform(self, values: np.ndarray) -> np.ndarray:
        return self.basis.transform(values)

    def solve(self, correlators: np.ndarray) -> Answers:
        values, vectors = _eigenpairs(correlators)
        if self.anchors is not None:
            values = _matched(values, np.nan_to_num(abs(adjoint(self.anchors) @ vectors)))
        out = np.full((len(self.basis.back), len(self.used), len(correlators)), np.nan)
        out[: values.shape[2], self.used] = values.T
        return {VALUES: out}


def checked_matrix(da: xr.DataArray, call: str) -> xr.DataArray:
    da = ordered(da)
    if not is_matrix(da):
        raise ValueError(
            f"{call}() needs the dimensions 'sink' and 'source' (found: {list(da.dims)}): assemble "
            "a matrix with xcorr.correlator_matrix()"
        )
    return da


def checked_time(name: str, time: Any, allowed: np.ndarray) -> int:
    """The value of the option `name`, if it is one of the `allowed` times."""
    time = integer(name, time)
    if time not in allowed:
        remedy = "the data ends too early"
        if len(allowed):
            remedy = f"choose one of the times from {label(allowed[0])} to {label(allowed[-1])}"
        raise ValueError(f"{option(name, time)} is not valid: {remedy}")
    return time


def gevp(
    da: xr.DataArray, t0: int, order: str, reference: int | None, plan: Resampling
) -> xr.DataArray:
    da = without_padding(checked_matrix(da, "gevp"))
    times = da[TIME].values
    t0 = checked_time("t0", t0, times[:-1])
    if choice("order", order, ("eigenvalue", "eigenvector")) == "eigenvector":
        later = times[times > t0]
        reference = checked_time("reference", later[0] if reference is None else reference, later)
    elif reference is not None:
        raise ValueError(
            f"{option('reference')} is the time of the eigenvectors: add "
            f"{option('order', 'eigenvector')}"
        )
    da = da.sel({TIME: slice(t0, None)})
    if SAMPLE not in da.dims:
        plan = replace(plan, subreplicas=da.sizes.get(SUBREPLICA))
    graph, sizes = GraphBuilder(as_matrix(da), plan), {STATE: da.sizes[SINK], TIME: da.sizes[TIME]}
    prepare = functools.partial(PrincipalSolver.prepare, reference)
    result = resampled(graph, prepare, sizes).rename(da.name)
    result = result.assign_coords(time_coords(da)).assign_coords({STATE: np.arange(sizes[STATE])})
    result.attrs = attributes(t0=t0, order=order, reference=reference)
    return result if graph.lazy else result.dropna(STATE, how="all")
