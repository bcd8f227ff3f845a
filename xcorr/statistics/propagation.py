"""A user's function of several results, and how it responds to their errors."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from xcorr.model.names import ORIGIN, REPLICA, TRACKED
from xcorr.model.outputs import observables_of
from xcorr.statistics.budget import Budget, Noise
from xcorr.statistics.constants import DERIVATIVE_STEP, DERIVATIVES_AT_ONCE, FUNCTION_ROUNDING
from xcorr.statistics.sources import Sources


def argument(result: xr.Dataset) -> xr.Dataset:
    """What the function gets of a result: its observables and their labels."""
    values = result[[item.name for item in observables_of(result)]].drop_attrs(deep=False)
    return values.drop_vars([ORIGIN, TRACKED], errors="ignore")


def called(function: Callable[..., Any], arguments: Sequence[xr.Dataset]) -> xr.DataArray:
    """The function's answer as a real DataArray."""
    with np.errstate(all="ignore"):
        answer = function(*arguments)
    if np.isscalar(answer) or (isinstance(answer, np.ndarray) and not answer.ndim):
        answer = xr.DataArray(answer)
    if not isinstance(answer, xr.DataArray) or answer.dtype.kind not in "iuf":
        what = answer.dtype if isinstance(answer, xr.DataArray) else type(answer).__name__
        raise ValueError(
            f"the function returned {what}: return one real number or real DataArray, "
            "and join several with xarray.concat"
        )
    return answer.astype(float)


class Formula:
    """A `function` of the elements of a budget. Its answers are a list of elements too."""

    def __init__(self, function: Callable[..., Any], budget: Budget) -> None:
        self._function, self.budget = function, budget
        self._arguments = [argument(own[0].result) for own in budget.quantities]
        self.value = called(function, self._arguments)

    def _at(self, points: np.ndarray) -> np.ndarray:
        """The answer for one list of elements, or for a column of them along `replica`."""
        extra, rows = dict(zip([REPLICA], points.shape[1:], strict=False)), self.budget.rows()
        arguments = []
        for given in self._arguments:
            variables = {}
            for _, (quantity, own) in zip(given, rows, strict=False):
                sizes = dict(quantity.variable.sizes) | extra
                variables[quantity.item.name] = tuple(sizes), points[own].reshape([*sizes.values()])
            arguments.append(given.assign(variables))
        answer = called(self._function, arguments).variable.transpose(*self.value.dims, *extra)
        return answer.values.reshape([self.value.size, *extra.values()])

    def _one_by_one(self, points: np.ndarray) -> np.ndarray:
        return np.stack([self._at(column) for column in points.T], axis=1)

    @cached_property
    def _takes_columns(self) -> bool:
        """A function with a bare .mean(), or one that calls SciPy, cannot take many at once."""
        values, errors = self.budget.values[:, None], np.nan_to_num(self.budget.errors)[:, None]
        points = values + errors * np.random.default_rng(0).uniform(-0.1, 0.1, (len(values), 2))
        apart = self._one_by_one(points)
        with contextlib.suppress(Exception):  # whatever it raises, it has just worked for one
            allowed = DERIVATIVE_STEP**2 * np.nan_to_num(np.ptp(apart, axis=1, keepdims=True))
            return np.allclose(self._at(points), apart, FUNCTION_ROUNDING, allowed, equal_nan=True)
        return False

    def _changes(self, points: np.ndarray) -> np.ndarray:
        """How far each column of `points` moves the answer; exactly zero where it has no effect."""
        points = np.column_stack([self.budget.values, points])
        answers = None
        if self._takes_columns:
            with contextlib.suppress(Exception):
                answers = self._at(points)
        if answers is None:
            answers = self._one_by_one(points)
        before, after = answers[:, :1], answers[:, 1:]
        same = np.isclose(after, before, FUNCTION_ROUNDING, 0, equal_nan=True)
        with np.errstate(invalid="ignore"):
            changes = np.where(same.all(axis=1, keepdims=True), 0, after - before)
        return np.where(np.isfinite(changes), changes, np.where(same, 0, np.nan))

    def of_noise(self, noise: Noise) -> Noise:
        """The answer on each replica of an ensemble, less its value."""
        return replace(noise, shifts=self._changes(self.budget.values[:, None] + noise.shifts))

    def of_sources(self) -> Sources:
        """The sources of the answer's systematic error, to first order."""
        sources, values = self.budget.sources, self.budget.values
        steps = DERIVATIVE_STEP * sources.sizes()
        uncertain = np.flatnonzero(steps)
        changes = [sparse.csr_array((self.value.size, 0))]
        for start in range(0, len(uncertain), DERIVATIVES_AT_ONCE):
            moved = uncertain[start : start + DERIVATIVES_AT_ONCE]
            points = np.repeat(values[:, None], len(moved), axis=1)
            points[moved, np.arange(len(moved))] += steps[moved]
            changes.append(sparse.csr_array(self._changes(points)))
        in_steps = sources.shifts[uncertain]
        in_steps.data /= np.repeat(steps[uncertain], np.diff(in_steps.indptr))
        return Sources(sources.ids, sparse.hstack(changes, format="csr") @ in_steps)

    def depends(self, marks: np.ndarray) -> np.ndarray:
        """For each column of `marks`, which elements of the answer depend on the marked ones."""
        values = self.budget.values[:, None]
        factors = 1 + DERIVATIVE_STEP * np.random.default_rng(0).random(values.shape)
        points = np.where(marks, np.where(np.isnan(values), 1, values) * factors, values)
        return self._changes(points) != 0
