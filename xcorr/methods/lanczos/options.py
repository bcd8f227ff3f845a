"""The options of the Lanczos method and the Prony GEVM, checked."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from xcorr.execution.graph import GraphBuilder
from xcorr.kernels.lanczos.problem import Problem
from xcorr.messages import choice, integer, label, option
from xcorr.methods.lanczos.filters import FILTERS
from xcorr.model.layout import ROW, step_of

_VARIANTS = {"a": ("quantile", None), "b": ("outlier", "data"), "c": ("quantile", "data")}
_BYTES_AN_ELEMENT = 200  # of the largest step's matrix, in all the copies that the solvers make
_FEWEST_STEPS = 6  # that are worth suggesting
_MANY_OPERATORS = 5  # from which on a rotation is the advice


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What every correlator of one call shares.

    With `strict`, n_max was asked for, and a correlator that is too short for it is an error.
    With `every_state`, the search goes on past the wanted states, as a pivot needs.
    Unless it `warns`, the basis is set up in silence, for a method that only checks another.
    """

    problem: Problem
    strict: bool
    t0: int | None
    filter: str
    threshold: float | None
    states: tuple[int, ...] = (0,)
    every_state: bool = False
    matrix: bool = False
    complex_overlaps: bool = False
    warns: bool = True


def apply_variant(
    variant: str | None, errors: str | None, pivot: Any, filter_name: str
) -> tuple[str | None, Any, str]:
    """The errors, pivot and filter of a preset."""
    if choice("variant", variant, (None, *_VARIANTS)) is None:
        return errors, pivot, filter_name
    preset_errors, preset_pivot = _VARIANTS[str(variant)]
    same_pivot = pivot is None or (isinstance(pivot, str) and pivot == preset_pivot)
    if errors not in (None, preset_errors) or not same_pivot:
        raise ValueError(
            f"{option('variant', variant)} means {option('errors', preset_errors)} and "
            f"{option('pivot', preset_pivot)}: give the variant or those options, not both"
        )
    return preset_errors, preset_pivot, "none" if filter_name == "auto" else filter_name


def checked_filter(name: str, threshold: Any) -> tuple[str, float | None]:
    choice("filter", name, FILTERS)
    if threshold is None:
        return name, None
    if name not in ("zcw", "cw"):
        raise ValueError(
            f"{option('threshold')} belongs to {option('filter', 'zcw')} or "
            f"{option('filter', 'cw')}: choose one of them"
        )
    if not isinstance(threshold, Real) or not 0 <= float(threshold) < np.inf:
        raise ValueError(
            f"{option('threshold', threshold)} is not valid: give a number of at least 0"
        )
    return name, float(threshold)


def checked_pivot(pivot: Any, states: int) -> str | tuple[float, ...] | None:
    if pivot is None or isinstance(pivot, str):
        return choice("pivot", pivot, (None, "data", "median"))
    energies = np.atleast_1d(np.asarray(pivot, dtype=float))
    if energies.shape != (states,) or not np.all((energies > 0) & (energies < np.inf)):
        raise ValueError(
            f"{option('pivot', pivot)} is not valid: give 'data', 'median', or one positive "
            "energy for each state"
        )
    return tuple(energies.tolist())


def problem_with_spacings(dt: Any, delta: Any, step: int) -> Problem:
    """The problem whose spacings, given in units of time, count the data's times."""
    counts = {}
    for name, given in [("dt", dt), ("delta", delta)]:
        counts[name], rest = divmod(step if given is None else integer(name, given, 1), step)
        if rest:
            raise ValueError(
                f"{option(name, given)} is not valid: the times are {label(step)} apart, so give a "
                f"multiple of {label(step)}"
            )
    return Problem(n_max=1, dt=counts["dt"], delta=counts["delta"])


def too_few_times(problem: Problem, t0: int, available: int) -> str:
    """The message for a correlator that is too short for the problem."""
    reach = problem.reach(available)
    remedy = f"use {option('n_max', reach)} or less" if reach else "give more times"
    return (
        f"too few times: {option('n_max', problem.n_max)} needs {problem.times()} from "
        f"{option('t0', t0)} on, and there are {available}: {remedy}, or start earlier"
    )


def with_n_max(problem: Problem, n_max: Any, t0: int | None, times: np.ndarray) -> Problem:
    """`problem` with the n_max that was asked for, or else the largest that the times allow."""
    start = int(times[0]) if t0 is None else t0
    if start not in times:
        raise ValueError(
            f"{option('t0', t0)} is not a time of the data: choose from {label(times[0])} to "
            f"{label(times[-1])}"
        )
    available = (int(times[-1]) - start) // step_of(times) + 1
    wanted = max(problem.reach(available), 1) if n_max is None else integer("n_max", n_max, 1)
    problem = problem._replace(n_max=wanted)
    if problem.times() > available:
        raise ValueError(too_few_times(problem, start, available))
    return problem


def advise_on_cost(graph: GraphBuilder, problem: Problem) -> None:
    """Tell the graph what memory the problem needs, and which options would make it quicker."""
    operators = graph.da.sizes[ROW]
    remedies = {
        f"leave out {option('solver', 'dense')}": problem.dense,
        f"lower {option('n_max')}": problem.n_max >= 2 * _FEWEST_STEPS,
        "use spectrum, which rotates a large matrix": operators >= _MANY_OPERATORS,
    }
    memory = _BYTES_AN_ELEMENT * (problem.n_max * operators) ** 2
    graph.advise([remedy for remedy, applies in remedies.items() if applies], memory)
