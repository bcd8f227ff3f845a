"""Effective masses from the ratio of neighbouring times."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.masses import periodic_mass
from xcorr.messages import choice, option
from xcorr.methods import pipeline
from xcorr.methods.basis import check_real
from xcorr.methods.replicas import Identity
from xcorr.model.layout import ordered, period_of, step_of, time_coords
from xcorr.model.names import TIME
from xcorr.model.outputs import Method, Output, declare, energy
from xcorr.resampling.element import Element
from xcorr.resampling.pilot import Pilot
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Answers, Solver
from xcorr.statistics.estimators import Estimator

EFFECTIVE_MASS = declare(
    Method(
        name="effective_mass",
        command="the effective mass at each time",
        axes=(TIME,),
        observables=(energy(TIME),),
        outputs=(Output("kind", dtype="U4"),),
    )
)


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
class MassSolver(Solver):
    """Answers over (time, correlator)."""

    used: np.ndarray
    times: np.ndarray
    kind: str
    period: int

    @classmethod
    def prepare(cls, kind: str, element: Element) -> "MassSolver":
        used, times = ~element.missing_times(), element.times
        element.time_range()  # for its checks
        pilot = element.pilot(used)
        check_real(pilot.of(pilot.replicas[..., None, None]), times[used])
        if kind == "auto" and element.period:
            kind = "sinh" if _is_odd(pilot, times[used], element.period) else "cosh"
        return cls(used, times, "log" if kind == "auto" else kind, element.period)

    def transform(self, values: np.ndarray) -> np.ndarray:
        return values.real

    def solve(self, correlators: np.ndarray) -> Answers:
        values, step = Identity(self.used).padded(correlators), step_of(self.times)
        with np.errstate(all="ignore"):
            decay = np.log(values[:-1] / values[1:])
        decay[np.isinf(decay)] = np.nan
        if self.kind == "log":
            return {"energy": decay / step}
        middle = (self.times[:-1, None] - self.period / 2) / step + 0.5
        return {"energy": periodic_mass(decay, middle, odd=self.kind == "sinh") / step}

    def describe(self, mean: np.ndarray, raw: Answers) -> dict[str, Any]:
        return {"kind": self.kind}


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
    da = ordered(da)
    if choice("kind", kind, ("auto", "log", "cosh", "sinh")) in ("cosh", "sinh"):
        period_of(da, needed_by=option("kind", kind))
    if da.sizes[TIME] < 2:
        raise ValueError("too few times: an effective mass needs at least two")
    estimator = Estimator.for_input(da, errors, "std", bias_correction)
    graph = pipeline.graph_for(EFFECTIVE_MASS, da, plan, estimator, on_invalid=on_invalid)
    solvers = graph.objects(functools.partial(MassSolver.prepare, kind))
    extent = {TIME: da.sizes[TIME] - 1}
    result = pipeline.run(EFFECTIVE_MASS, graph, solvers, estimator, extent, progress)
    result.attrs = pipeline.attributes_of(
        EFFECTIVE_MASS, graph, estimator, kind=kind, on_invalid=on_invalid
    )
    return result.assign_coords(time_coords(graph.da.isel({TIME: slice(-1)})))
