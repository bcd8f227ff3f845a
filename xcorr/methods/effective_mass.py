"""Effective masses from the ratio of neighbouring times."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.masses import periodic_mass
from xcorr.messages import choice
from xcorr.methods import pipeline
from xcorr.methods.basis import check_real
from xcorr.methods.replicas import Identity
from xcorr.methods.solver import time_range
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import ordered, period_of, time_coords, without_names
from xcorr.model.names import TIME
from xcorr.resampling.ensemble import Resampling
from xcorr.resampling.source import Element, Pilot
from xcorr.statistics.estimators import Estimator


def _is_odd(pilot: Pilot, times: np.ndarray, period: int) -> bool:
    """Whether the correlator changes sign at the middle of the lattice."""
    values = pilot.centre.real
    values = values / (scale := np.abs(values).max() or 1)
    by_time = dict(zip(times.tolist(), values, strict=True))
    products = [c * by_time[period - t] for t, c in by_time.items() if period - t in by_time]
    if len(products) > 1:
        return bool(sum(products) < 0)
    if len(times) < 2 or 2 * times[-1] != period:
        return False
    # Folded: all that is left of the symmetry is that a sinh drops to zero at the midpoint.
    before, middle = np.abs(values[-2:])
    noise = max(pilot.noise[-1] / scale, 1e-12 * before)
    return bool(middle == 0 or (middle < 4 * noise and before > 10 * noise))


@dataclass(frozen=True)
class MassSolver:
    """Answers over (1, time, correlator)."""

    used: np.ndarray
    times: np.ndarray
    kind: str
    period: int

    @classmethod
    def prepare(cls, kind: str, element: Element) -> "MassSolver":
        used, times = ~element.source.missing_times(element.values), element.source.times
        time_range(element, None)  # for its checks
        pilot = element.pilot(used)
        check_real(pilot.of(pilot.replicas[..., None, None]), times[used])
        if kind == "auto" and element.period:
            kind = "sinh" if _is_odd(pilot, times[used], element.period) else "cosh"
        return cls(used, times, "log" if kind == "auto" else kind, element.period)

    def transform(self, values: np.ndarray) -> np.ndarray:
        return values.real

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        values = Identity(self.used).solve(correlators)
        with np.errstate(all="ignore"):
            decay = np.log(values[:-1] / values[1:])
        decay[np.isinf(decay)] = np.nan
        if self.kind == "log":
            return decay[None]
        middle = self.times[:-1, None] + 0.5 - self.period / 2
        return periodic_mass(decay, middle, odd=self.kind == "sinh")[None]

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        return {"raw": self.solve(mean[None])[..., 0], "kind": self.kind}


def effective_mass(
    da: xr.DataArray,
    kind: str,
    plan: Resampling,
    *,
    errors: str | None,
    bias_correction: bool | None,
    on_invalid: str,
    progress: bool,
) -> xr.Dataset:
    da = without_names(ordered(da), ["kind"])
    if choice("kind", kind, ("auto", "log", "cosh", "sinh")) in ("cosh", "sinh"):
        period_of(da, needed_by=f"kind={kind!r}")
    if da.sizes[TIME] < 2:
        raise ValueError("too few times: an effective mass needs at least two")
    estimator = Estimator.for_input(da, errors, "std", bias_correction)
    ensemble = pipeline.ensemble_for(da, estimator, plan, on_invalid)
    solvers = ensemble.solvers(functools.partial(MassSolver.prepare, kind))
    sizes: dict[Hashable, int] = {pipeline.OBSERVABLE: 1, TIME: da.sizes[TIME] - 1}
    solved = pipeline.run(ensemble, solvers, estimator, sizes, [("kind", "U4", [])], progress)
    result = pipeline.assemble(solved, pipeline.energy_variables(solved))
    result.attrs = result_attributes(
        "effective_mass",
        kind=kind,
        **pipeline.resampling_options(ensemble),
        errors=estimator.errors,
        bias_correction=estimator.bias_correction,
        on_invalid=on_invalid,
    )
    return result.assign_coords(time_coords(ensemble.da.isel({TIME: slice(-1)})))
