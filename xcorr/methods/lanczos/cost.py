"""What the methods will cost, and how to make them cheaper."""

import bisect
import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.forecast import LONG_SECONDS, duration, one_call
from xcorr.execution.graph import GraphBuilder
from xcorr.execution.scheduling import cores
from xcorr.kernels.lanczos import cost
from xcorr.kernels.lanczos.problem import Problem
from xcorr.messages import option
from xcorr.methods.lanczos.options import Settings
from xcorr.model.layout import ROW, is_matrix
from xcorr.model.names import REPLICA, SAMPLE, SINK, SOURCE, SUBREPLICA, TIME
from xcorr.resampling.pilot import PILOT_REPLICAS
from xcorr.resampling.plan import Resampling

_PILOT_PASSES = 3
_BYTES_AN_ELEMENT = 200  # of the largest step's matrix, in all the copies that the solvers make
_FEWEST_STEPS = 6  # that are worth suggesting
_MANY_OPERATORS = 5
_SEARCH_SECONDS = 0.08  # for the models and ranges of one correlator's fit
_REFIT_SECONDS = 1.6e-4  # for each of its replicas


def _seconds(graph: GraphBuilder, settings: Settings, n_max: int, whole_spectrum: bool) -> float:
    """For one correlator on one core."""
    problem = settings.problem._replace(n_max=min(n_max, settings.problem.n_max))
    operators, layout = graph.da.sizes[ROW], graph.layout
    # Noise leaves about one real eigenvalue between 0 and 1 for every ten rows.
    states = max(settings.states) + 1 + settings.every_state * problem.n_max * operators // 10
    solving = (operators, states, graph.da.dtype.kind == "c", settings.filter == "cw")
    each = cost.solving_seconds(problem, *solving)
    replicas = layout.replica_count * (layout.plan.subreplicas or 1)
    pilot = _PILOT_PASSES * min(replicas, PILOT_REPLICAS) * each
    if whole_spectrum:
        return pilot + cost.solving_seconds(problem._replace(dense=True), *solving)
    drawing = cost.drawing_seconds(graph.da.sizes.get(SAMPLE, 0), problem.times() * operators**2)
    residuals = cost.residual_seconds(problem, operators, len(settings.states))
    return pilot + (1 + replicas) * (each + drawing) + residuals


def expect_steps(
    graph: GraphBuilder, analyses: Sequence[Settings], whole_spectrum: bool = False
) -> None:
    """Tell the graph what these analyses cost. With `whole_spectrum` only the mean is solved."""

    def seconds(n_max: int) -> float:
        return sum(_seconds(graph, settings, n_max, whole_spectrum) for settings in analyses)

    n_max, operators = max(settings.problem.n_max for settings in analyses), graph.da.sizes[ROW]
    whole, remedies = seconds(n_max), []
    if analyses[0].problem.dense:
        remedies.append(f"leave out {option('solver', 'dense')}")
    if (fewer := max(n_max // 2, _FEWEST_STEPS)) < n_max and seconds(fewer) < whole / 2:
        taken = ""  # a call that is long against the forecast gets no promise from it
        if graph.on_the_clock(whole) > LONG_SECONDS:
            brief = LONG_SECONDS / 2 / graph.on_the_clock(1.0)
            fewer = max(bisect.bisect(range(1, fewer + 1), brief, key=seconds), _FEWEST_STEPS)
            taken = f" (about {duration(graph.on_the_clock(seconds(fewer)))})"
        remedies.append(f"use {option('n_max', fewer)}{taken}")
    if operators >= _MANY_OPERATORS and not whole_spectrum:
        remedies.append("use spectrum, which rotates a large matrix")
    graph.expect(whole, remedies, memory=_BYTES_AN_ELEMENT * (n_max * operators) ** 2)


@contextlib.contextmanager
def expecting_fits(da: xr.DataArray, plan: Resampling, state: Any, checked: bool) -> Iterator[None]:
    """Around all stages of a fit, or of one that is `checked` by the Lanczos method."""
    within = (SAMPLE, REPLICA, SUBREPLICA, TIME, SINK, SOURCE)
    correlators = math.prod(size for dim, size in da.sizes.items() if dim not in within)
    correlators *= np.size(state) if is_matrix(da) else 1
    replicas = da.sizes.get(REPLICA, plan.replicas)
    seconds = _SEARCH_SECONDS + replicas * _REFIT_SECONDS
    remedies = [f"lower {option('replicas')}"] * (SAMPLE in da.dims)
    if checked:
        times = da.sizes.get(TIME, 0)
        each = cost.solving_seconds(Problem(times // 2), 1, 1, False, False)
        each += cost.drawing_seconds(da.sizes.get(SAMPLE, 0), times)
        seconds += replicas * (plan.subreplicas or 1) * each
        remedies.insert(0, "use fit, which leaves out the Lanczos method")
    with one_call() as call:
        call.seconds = max(call.seconds, seconds * math.ceil(correlators / cores()))
        call.remedies = [*remedies, "select fewer correlators or times"]
        yield
