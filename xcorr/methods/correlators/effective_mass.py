"""Effective masses from the ratio of neighbouring times."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.diagnostics.mirror import Mirror
from xcorr.diagnostics.shape import examine, refutes
from xcorr.kernels.masses import periodic_mass
from xcorr.messages import choice, option
from xcorr.methods import inspection, pipeline
from xcorr.methods.correlators.replicas import Identity
from xcorr.methods.correlators.transforms import difference
from xcorr.methods.hermiticity import check_real
from xcorr.model.layout import period_of, step_of, time_coords
from xcorr.model.names import TIME
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Method, Output, declare, energy
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import Answers, Solver
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.verdicts import HALVES_DIFFER, NO_PERIOD, NOT_A_COSH, WRONG_PERIOD, packed

EFFECTIVE_MASS = declare(
    Method(
        name="effective_mass",
        command="the effective mass at each time",
        axes=(TIME,),
        observables=(energy(TIME),),
        outputs=(Output("kind", dtype="U7"),),
    )
)


_SIGNS = {"cosh": 1, "sinh": -1}


@dataclass(frozen=True)
class MassSolver(Solver):
    """Answers over (time, correlator). Without a `mirror` the mass is that of an exponential."""

    used: np.ndarray
    times: np.ndarray
    kind: str
    mirror: Mirror | None = None
    doubts: int = 0

    @classmethod
    def prepare(cls, kind: str, element: Element) -> "MassSolver":
        used, times = ~element.missing_times(), element.times
        element.time_range()  # for its checks
        pilot = element.pilot(used)
        check_real(pilot.of(pilot.replicas[..., None, None]), times[used])
        if kind == "log" or not element.period:
            return cls(used, times, kind)
        profile = inspection.profile_of(element, used)
        if kind not in _SIGNS:
            shape = examine(profile, element.period)
            return cls(used, times, kind, None if shape.kink else shape.mirror)
        asked = Mirror(element.period, _SIGNS[kind])
        return cls(used, times, kind, asked, packed([HALVES_DIFFER] * refutes(profile, asked)))

    def transform(self, values: np.ndarray) -> np.ndarray:
        return values.real

    def solve(self, correlators: np.ndarray) -> Answers:
        values, step = Identity(self.used).padded(correlators), step_of(self.times)
        with np.errstate(all="ignore"):
            decay = np.log(values[:-1] / values[1:])
        decay[np.isinf(decay)] = np.nan
        if self.mirror is None:
            return {"energy": decay / step}
        middle = (self.times[:-1, None] - self.mirror.period / 2) / step + 0.5
        return {"energy": periodic_mass(decay, middle, odd=self.mirror.sign < 0) / step}

    def describe(self, mean: np.ndarray, raw: Answers) -> dict[str, Any]:
        form = "log" if self.mirror is None else "cosh" if self.mirror.sign > 0 else "sinh"
        # Whoever asks for the logarithm has decided to ignore the period.
        waived = [NO_PERIOD, WRONG_PERIOD, HALVES_DIFFER, NOT_A_COSH] * (self.kind == "log")
        kind = "shifted" if self.kind == "shifted" else form
        return {"kind": kind, "doubts": self.doubts, "waived": packed(waived)}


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
    if choice("kind", kind, ("auto", "log", *_SIGNS, "shifted")) in _SIGNS:
        period_of(da, needed_by=option("kind", kind))
    if kind == "shifted":
        if da.sizes[TIME] < 3:
            raise ValueError("too few times: a shifted effective mass needs at least three")
        da = difference(da)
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
    result = inspection.warning_of_doubts(result)
    return result.assign_coords(time_coords(graph.da.isel({TIME: slice(-1)})))
