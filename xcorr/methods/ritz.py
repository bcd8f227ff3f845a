"""The whole spectrum of the mean at each n, with the filter's verdicts."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels import dense
from xcorr.kernels.pencils import hankel_pencil
from xcorr.kernels.problem import Problem
from xcorr.messages import integer
from xcorr.methods import options, pipeline
from xcorr.methods.options import Settings
from xcorr.methods.solver import SpectrumSolver
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import ROW, as_matrix, ordered, without_names, without_padding
from xcorr.model.names import STEP, TIME
from xcorr.resampling.ensemble import Resampling
from xcorr.resampling.source import Element
from xcorr.resampling.tasks import blank
from xcorr.statistics.estimators import Estimator

LEVEL = "level"

_FIELDS = {
    "eigenvalue": float,
    "eigenvalue_imag": float,
    "weight": float,
    "weight_imag": float,
    "energy": float,
    "significant": bool,
    "verdict": "U11",
}


@dataclass(frozen=True)
class RitzSolver:
    """Describes the mean with the settings of `inner`, which has a rule for every level."""

    inner: SpectrumSolver

    @classmethod
    def prepare(cls, settings: Settings, element: Element) -> "RitzSolver":
        return cls(SpectrumSolver.prepare(settings, 0, element))

    @property
    def used(self) -> np.ndarray:
        return self.inner.used

    def transform(self, values: np.ndarray) -> np.ndarray:
        return self.inner.transform(values)

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        return self.inner.solve(correlators)

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        problem, rule = self.inner.problem, self.inner.filter.rule
        steps = self.inner.settings.problem.n_max
        table = blank((steps, steps * len(self.inner.basis.back)), np.dtype(list(_FIELDS.items())))
        for n in range(1, problem.n_max + 1):
            pencil = hankel_pencil(mean[None], n, problem)
            found = dense.spectrum(pencil)
            passes = dense.significant(pencil, found, n, rule)
            accepted = dense.ranks(found, passes, rule.signs[n - 1])[0] >= 0
            x, weight = found.value[0], found.weight[0]
            verdicts = {
                "": np.isnan(x),
                "complex": x.imag != 0,
                "oscillating": x.real < 0,
                "backward": x.real >= 1,
                "accepted": accepted,
            }
            row = table[n - 1, : len(x)]
            row["eigenvalue"], row["weight"] = x.real, weight.real
            row["eigenvalue_imag"] = np.where(np.isnan(x), np.nan, x.imag)
            row["weight_imag"] = np.where(x.imag == 0, 0 * x.real, weight.imag)
            row["energy"], row["significant"] = -np.log(np.abs(x)) / problem.dt, passes[0]
            row["verdict"] = np.select(list(verdicts.values()), list(verdicts), "spurious")
        return {name: table[name] for name in _FIELDS}


def ritz(
    da: xr.DataArray,
    plan: Resampling,
    *,
    n_max: int | None,
    t0: int | None,
    dt: int,
    delta: int,
    filter: str,
    threshold: float | None,
    lenient: bool = False,
) -> xr.Dataset:
    """If `lenient`, a correlator that is invalid, or too short for n_max, gets NaN."""
    da = without_names(without_padding(ordered(da)), _FIELDS)
    filter, threshold = options.checked_filter(filter, threshold)
    t0 = None if t0 is None else integer("t0", t0)
    problem = Problem(1, integer("dt", dt, 1), integer("delta", delta, 1), lanczos=False)
    problem = options.sized(problem, n_max, t0, da[TIME].values)
    estimator = Estimator.for_input(da, None, "double", None)
    ensemble = pipeline.ensemble_for(as_matrix(da), estimator, plan, "nan" if lenient else "raise")
    strict = n_max is not None and not lenient
    settings = Settings(problem, strict, t0, filter, threshold, every_state=True)
    solvers = ensemble.solvers(functools.partial(RitzSolver.prepare, settings))
    shape = (problem.n_max, problem.n_max * ensemble.da.sizes[ROW])
    table = ensemble.describe(solvers, [(name, dtype, shape) for name, dtype in _FIELDS.items()])
    result = ensemble.labelled({name: ([STEP, LEVEL], table[name]) for name in _FIELDS})
    result.attrs = result_attributes(
        "ritz",
        n_max=problem.n_max,
        t0=int(da[TIME][0]) if t0 is None else t0,
        dt=problem.dt,
        delta=problem.delta,
        block=plan.block,
        seed=plan.seed,
        filter=filter,
        threshold=threshold,
    )
    return result.assign_coords({STEP: np.arange(1, shape[0] + 1), LEVEL: np.arange(shape[1])})
