"""The whole spectrum of the mean at each n, with the filter's verdicts."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.labelling import labelled
from xcorr.kernels.lanczos import dense
from xcorr.kernels.lanczos.pencils import hankel_pencil
from xcorr.messages import integer
from xcorr.methods import pipeline
from xcorr.methods.lanczos import options
from xcorr.methods.lanczos.options import Settings
from xcorr.methods.lanczos.solver import SpectrumSolver
from xcorr.model.attributes import result_attributes
from xcorr.model.layout import ROW, as_matrix, step_of, without_padding
from xcorr.model.names import STEP, TIME
from xcorr.model.ordering import ordered
from xcorr.model.outputs import Method, Output, declare, energy
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.resampling.solving import transformed
from xcorr.statistics.estimators import Estimator

LEVEL = "level"

_DIMS = (STEP, LEVEL)

RITZ = declare(
    Method(
        name="ritz",
        axes=(STEP,),
        observables=(energy(*_DIMS),),
        outputs=(
            Output("eigenvalue", _DIMS, column="{:.6g}"),
            Output("eigenvalue_imag", _DIMS, column="{:.6g}"),
            Output("weight", _DIMS, column="{:.3g}"),
            Output("weight_imag", _DIMS),
            Output("significant", _DIMS, bool),
            Output("verdict", _DIMS, "U11"),
        ),
    )
)
_OUTPUTS = (Output(RITZ.main.name, _DIMS), *RITZ.outputs)


def _spectra(settings: Settings, element: Element) -> dict[str, Any]:
    """Every Ritz value of the mean at every step, with the filter's verdict on each."""
    solver = SpectrumSolver.prepare(settings, element)
    problem, rule, steps = solver.problem, solver.filter.rule, settings.problem.n_max
    mean = transformed(element, solver).mean()
    table = {out.name: out.blank((steps, steps * len(solver.basis.back))) for out in _OUTPUTS}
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
        row = {
            "eigenvalue": x.real,
            "eigenvalue_imag": np.where(np.isnan(x), np.nan, x.imag),
            "weight": weight.real,
            "weight_imag": np.where(x.imag == 0, 0 * x.real, weight.imag),
            "energy": -np.log(np.abs(x)) / solver.shift,
            "significant": passes[0],
            "verdict": np.select(list(verdicts.values()), list(verdicts), "spurious"),
        }
        for name, values in row.items():
            table[name][n - 1, : len(x)] = values
    return table


def ritz(
    da: xr.DataArray,
    plan: Resampling,
    *,
    n_max: int | None,
    t0: int | None,
    dt: int | None,
    delta: int | None,
    filter: str,
    threshold: float | None,
    lenient: bool = False,
) -> xr.Dataset:
    """If `lenient`, a correlator that is invalid, or too short for n_max, gets NaN."""
    da = without_padding(ordered(da))
    filter, threshold = options.checked_filter(filter, threshold)
    t0, step = None if t0 is None else integer("t0", t0), step_of(da[TIME].values)
    problem = options.with_n_max(
        options.problem_with_spacings(dt, delta, step), n_max, t0, da[TIME].values
    )
    estimator = Estimator.for_input(da, None, "double", None)
    on_invalid = "nan" if lenient else "raise"
    graph = pipeline.graph_for(RITZ, as_matrix(da), plan, estimator, on_invalid=on_invalid)
    settings = Settings(
        problem=problem,
        strict=n_max is not None and not lenient,
        t0=t0,
        filter=filter,
        threshold=threshold,
        every_state=True,
    )
    options.advise_on_cost(graph, problem)
    sizes = {STEP: problem.n_max, LEVEL: problem.n_max * graph.da.sizes[ROW]}
    coords = {STEP: np.arange(1, sizes[STEP] + 1), LEVEL: np.arange(sizes[LEVEL])}
    table = graph.outputs(functools.partial(_spectra, settings), _OUTPUTS, sizes)
    result = labelled(graph, table, coords)
    result.attrs = result_attributes(
        RITZ.name,
        n_max=problem.n_max,
        t0=int(da[TIME][0]) if t0 is None else t0,
        dt=problem.dt * step,
        delta=problem.delta * step,
        block=plan.block,
        seed=plan.seed,
        filter=filter,
        threshold=threshold,
    )
    return result
