"""A function of several results: its value, its replicas and its systematic error."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import deviation, mean
from xcorr.model.names import ORIGIN, REPLICA, TRACKED
from xcorr.model.origin import replica_kind, spread_to_error
from xcorr.model.outputs import method_of, observables_of
from xcorr.statistics.arrays import apply
from xcorr.statistics.constants import DERIVATIVE_STEP, MOST_PROBES
from xcorr.statistics.estimators import fences


def _unit_shifts(robust: bool, factor: float, replicas: np.ndarray) -> np.ndarray:
    """The replicas about their centre, scaled to an error of one."""
    clipped = np.clip(replicas, *fences(replicas)) if robust else replicas
    spread = factor * deviation(clipped)[..., None]
    return (clipped - mean(clipped)[..., None]) / np.where(spread > 0, spread, np.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Operand:
    """A result's observables, with their errors in three parts.

    `shifts` are the statistical part and `shared_drifts` the systematic part that goes with it,
    both along `replica`. `drifts` are the sizes of the rest, which is independent.
    """

    values: xr.Dataset
    shifts: dict[str, xr.Variable]
    shared_drifts: dict[str, xr.Variable]
    drifts: dict[str, xr.Variable]

    @classmethod
    def of(cls, result: xr.Dataset) -> "Operand":
        items, own = observables_of(result), result.variables
        values = result[[item.name for item in items]].drop_attrs(deep=False)
        shifts, shared, drifts = {}, {}, {}
        for item in items:
            drifts[item.name] = drift = own.get(item.drift, xr.zeros_like(own[item.name])).fillna(0)
            if item.replicas not in result:
                continue
            factor = spread_to_error(replica_kind(result), result.sizes[REPLICA])
            scale = functools.partial(_unit_shifts, result.attrs["errors"] != "std", factor)
            unit = apply(scale, [(own[item.replicas], [REPLICA])], [(float, [REPLICA])])
            # As a ratio, since an amplitude may be too large to square.
            error = own[item.error]
            part = drift / error.where(error > 0, 1)
            shifts[item.name] = unit * error * (1 - part**2).clip(0) ** 0.5
            share = method_of(result).shared_drift * (part < 1)
            shared[item.name] = unit * drift * share**0.5
            drifts[item.name] = drift * (1 - share) ** 0.5
        values = values.drop_vars([ORIGIN, TRACKED], errors="ignore")
        return cls(values=values, shifts=shifts, shared_drifts=shared, drifts=drifts)

    def moved(self, shifts: dict[str, xr.Variable]) -> xr.Dataset:
        return self.values.assign({n: self.values.variables[n] + s for n, s in shifts.items()})


@dataclass(frozen=True)
class Formula:
    """The user's `function` of the `operands`, of which one may stand in several places."""

    function: Callable[..., Any]
    operands: Sequence[Operand]

    def __call__(self, datasets: Sequence[xr.Dataset]) -> xr.DataArray:
        with np.errstate(all="ignore"):
            answer = self.function(*datasets)
        if np.isscalar(answer) or (isinstance(answer, np.ndarray) and not answer.ndim):
            answer = xr.DataArray(answer)
        if not isinstance(answer, xr.DataArray) or answer.dtype.kind not in "iuf":
            what = answer.dtype if isinstance(answer, xr.DataArray) else type(answer).__name__
            raise ValueError(
                f"the function returned {what}: return one real number or real DataArray, "
                "and join several with xarray.concat"
            )
        return answer.astype(float)

    def value(self) -> xr.DataArray:
        return self([operand.values for operand in self.operands])

    def scattered(self, shifts: dict[Operand, dict[str, xr.Variable]], count: int) -> xr.Variable:
        """The function where the operands are moved by `shifts`, which run along `replica`."""
        datasets = [operand.moved(shifts.get(operand, {})) for operand in self.operands]

        def one(index: int) -> xr.Variable:
            parts = [dataset.isel({REPLICA: index}, missing_dims="ignore") for dataset in datasets]
            return self(parts).variable

        # A function with a bare .mean(), or one that calls SciPy, cannot take all at once.
        first = one(0)
        try:
            together = self(datasets).variable.transpose(*first.dims, REPLICA)
            if _alike(together[..., 0], first) and _alike(together[..., -1], one(count - 1)):
                return together
        except Exception:  # whatever it raises, it has just worked for one replica
            pass
        each = [first, *map(one, range(1, count))]
        return xr.Variable.concat(each, REPLICA).transpose(..., REPLICA)

    def shared_spread(self, operands: Sequence[Operand], count: int) -> np.ndarray | float:
        """The standard deviation from the shared drifts of operands that were resampled alike."""
        nudges = {
            operand: {
                name: DERIVATIVE_STEP * drift for name, drift in operand.shared_drifts.items()
            }
            for operand in operands
        }
        if not any(drift.fillna(0).any() for own in nudges.values() for drift in own.values()):
            return 0.0
        return deviation(self.scattered(nudges, count).values) / DERIVATIVE_STEP

    def independent_variance(self, value: xr.DataArray) -> np.ndarray:
        """The variance that the independent drifts of the operands' elements give the function."""
        drifts = [
            (operand, name, drift)
            for operand in dict.fromkeys(self.operands)
            for name, drift in operand.drifts.items()
            if drift.values.any()
        ]
        total = sum(drift.size for _, _, drift in drifts)
        if not total:
            return np.zeros(value.shape)
        # Each element in turn; or, if they are many, all at once with random signs.
        count = min(total, MOST_PROBES)
        probes = np.eye(count)
        if total > count:
            probes = np.random.default_rng(0).choice([-1, 1], (total, count)) / np.sqrt(count)
        shifts: dict[Operand, dict[str, xr.Variable]] = {}
        for operand, name, drift in drifts:
            own, probes = probes[: drift.size].reshape(*drift.shape, count), probes[drift.size :]
            nudges = DERIVATIVE_STEP * drift * xr.Variable((*drift.dims, REPLICA), own)
            shifts.setdefault(operand, {})[name] = nudges
        response = (
            self.scattered(shifts, count).values - value.values[..., None]
        ) / DERIVATIVE_STEP
        return (response**2).sum(axis=-1)

    def depends(self, value: xr.DataArray, marked: dict[Operand, xr.Variable]) -> np.ndarray:
        """Which elements of the `value` depend on the `marked` elements of the operands."""
        rng, changed = np.random.default_rng(0), {}
        for operand, mark in marked.items():
            variables = {}
            for name, array in operand.values.data_vars.items():
                others = [dim for dim in mark.dims if dim not in array.dims]
                nudged = array.variable.fillna(1) * (1 + DERIVATIVE_STEP * rng.random(array.shape))
                variables[name] = array.variable.where(~mark.any(others), nudged)
            changed[operand] = operand.values.assign(variables)
        moved = self([changed.get(operand, operand.values) for operand in self.operands])
        before, after = value.values, moved.transpose(*value.dims).values
        return (before != after) & ~(np.isnan(before) & np.isnan(after))


def _alike(one: xr.Variable, other: xr.Variable) -> bool:
    return one.shape == other.shape and np.allclose(one, other, 1e-12, 0, equal_nan=True)
