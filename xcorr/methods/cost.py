"""What the Lanczos method and the Prony GEVM will cost, and how to make them cheaper."""

import bisect
from collections.abc import Sequence

from xcorr.kernels import cost
from xcorr.messages import option
from xcorr.methods.options import Settings
from xcorr.model.layout import ROW
from xcorr.model.names import SAMPLE
from xcorr.resampling.forecast import LONG_SECONDS, duration
from xcorr.resampling.graph import GraphBuilder
from xcorr.resampling.pilot import PILOT_REPLICAS

_PILOT_PASSES = 3
_BYTES_AN_ELEMENT = 200  # of the largest step's matrix, in all the copies that the solvers make
_FEWEST_STEPS = 6  # that are worth suggesting
_MANY_OPERATORS = 5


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
    if n_max > _FEWEST_STEPS:
        fewer = n_max // 2
        if graph.on_the_clock(whole) > LONG_SECONDS:
            brief = LONG_SECONDS / 2 / graph.on_the_clock(1.0)
            fewer = bisect.bisect(range(1, fewer + 1), brief, key=seconds)
        fewer = max(fewer, _FEWEST_STEPS)
        if (then := seconds(fewer)) < whole / 2:
            taken = duration(graph.on_the_clock(then))
            remedies.append(f"use {option('n_max', fewer)} (about {taken})")
    if operators >= _MANY_OPERATORS and not whole_spectrum:
        remedies.append("use spectrum, which rotates a large matrix")
    graph.expect(whole, remedies, memory=_BYTES_AN_ELEMENT * (n_max * operators) ** 2)
