"""The matrix element of a labelled three-point function: fitted, checked and judged."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.average import Answer, answers
from xcorr.fitting.constants import POOR_P
from xcorr.fitting.three_point import analysis
from xcorr.fitting.three_point.comparison import Comparison, Estimate
from xcorr.fitting.three_point.functions import has_one_side
from xcorr.fitting.two_point.search import Request
from xcorr.kernels.summaries import median
from xcorr.messages import option
from xcorr.methods import pipeline
from xcorr.methods.fit import constants
from xcorr.methods.fit import doubts as fit_doubts
from xcorr.methods.fit.fit import plan_for
from xcorr.methods.fit.outputs import METHOD, SIZE
from xcorr.methods.lanczos.constants import LEAST_SHARE_FOUND
from xcorr.methods.three_point import doubts, report
from xcorr.methods.three_point.inputs import FUNCTION, Grid
from xcorr.methods.three_point.options import ElementOptions
from xcorr.methods.three_point.outputs import MATRIX_ELEMENT, METHODS, SKIP
from xcorr.methods.three_point.sides import Alone, check_sides, in_units_of, joint_fit
from xcorr.model.layout import period_of
from xcorr.model.names import INSERTION, SEPARATION
from xcorr.model.outputs import Output
from xcorr.model.provenance.origin import BOOTSTRAP, spread_to_error
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import Ensemble
from xcorr.resampling.plan import Resampling
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import data_doubts, packed, pass_verdict

Answers = dict[str, Any]  # a task's outputs by name, and a flag under each doubt's name


@dataclass(frozen=True)
class _Task:
    """All that is asked for each element. `subreplicas` are those of the Lanczos estimate."""

    grid: Grid
    requests: tuple[Request, ...]
    signs: tuple[int | None, ...]
    choices: analysis.Choices
    subreplicas: int | None
    extent: Mapping[str, Any]

    def blank(self) -> Answers:
        sizes = pipeline.sizes_of(self.extent)
        found: Answers = {own.name: own.blank(own.shape(sizes)) for own in MATRIX_ELEMENT.outputs}
        found |= {name: np.nan for item in MATRIX_ELEMENT.observables for name in item.names}
        return (
            found
            | {doubt.name: False for doubt in doubts.OF_AN_ELEMENT}
            | {"found": 0.0, "doubts": 0}
        )


def _refitted(task: _Task, joint: analysis.Joint, comparison: Comparison) -> tuple[Answer, Answers]:
    """The average with its replicas, and all that the result reports of the fits."""
    assert joint.average is not None
    best = joint.average.fits[0]
    replicas = best.model.points.taken_from(comparison.replicas)
    (answer,) = answers([joint.average], replicas, comparison.to_error)
    found = report.of_best_fit(best)
    found |= report.table_of(joint, task.extent[SKIP], task.extent[SIZE].tolist())
    for item, *own in zip(MATRIX_ELEMENT.observables, *answer[:4], strict=True):
        found |= dict(zip((item.name, item.error, item.drift, item.replicas), own, strict=True))
    return answer, found | {
        "found": answer.found,
        doubts.POOR_FIT.name: best.p_value < POOR_P,
        doubts.DOMINATED.name: task.choices.excited_width is None and doubts.is_dominated(best),
        doubts.ONE_SEPARATION.name: doubts.needs_more_separations(best, answer.error[0]),
        fit_doubts.UNSTABLE.name: answer.found < LEAST_SHARE_FOUND,
    }


def _with_medians(
    estimate: Estimate, comparison: Comparison, ensemble: Ensemble, subreplicas: int
) -> Estimate:
    """With each replica's value the median over its subreplicas, which tames the outliers."""
    batches = ensemble.batches(np.arange(ensemble.replica_count), subreplicas)
    values = (estimate.candidate.apply(comparison.prepared(batch)) for batch in batches)
    replicas = np.concatenate([median(own) for own in values])
    value, error = float(median(replicas)), float(comparison.error_of(replicas))
    return estimate._replace(value=value, error=error, replicas=replicas)


def _analysed(task: _Task, element: Element) -> Answers:
    """The outputs for one element. A fit that fails gives NaN: it must not end a job of many."""
    grid, found, skip = task.grid, task.blank(), task.choices.least_skip
    grid.check_insertions(element, skip)
    ensemble, other = grid.parts(element)
    joint, answer, count = analysis.Joint(), None, ensemble.replica_count
    with np.errstate(all="ignore"):  # noise has no root and no logarithm
        if doubts.other_part_has_signal(ensemble, other, grid.inside(len(element.times), skip)):
            found["doubts"] |= packed([doubts.OTHER_PART])
        if count:
            sides = [
                Alone.of(grid.side(element, row), task.signs[row], task.requests[row])
                for row in range(1 if has_one_side(ensemble.mean()) else 2)
            ]
            for side, request in zip(sides, task.requests, strict=False):
                found["doubts"] |= fit_doubts.of_data(side.analysis, side.channel)
                raised = side.raised(request)
                found |= {own.name: True for own in doubts.OF_A_SIDE if raised.get(own.name)}
            ensemble = in_units_of(sides, ensemble)
            joint = joint_fit(sides, ensemble, grid, task.choices)
        else:
            check_sides(grid, element)
        best = joint.average.fits[0] if joint.average else None
        comparison = Comparison(
            mean=ensemble.mean(),
            replicas=ensemble.replicas(),
            to_error=spread_to_error(ensemble.kind, count),
            separations=grid.separations,
            skip=int(best.model.points.skips[best.row]) if best else skip,
            fit=best,
        )
        with contextlib.suppress(np.linalg.LinAlgError):
            if best is not None:
                answer, of_fit = _refitted(task, joint, comparison)
                found |= of_fit
            estimates = dict(comparison.estimates)
            if (own := estimates["lanczos"]) and task.subreplicas and ensemble.kind == BOOTSTRAP:
                estimates["lanczos"] = _with_medians(own, comparison, ensemble, task.subreplicas)
            found |= report.by_method(comparison, [estimates[name] for name in METHODS[1:]], answer)
            found |= report.curves(comparison, grid.insertions)
    if not count:
        found["value"] = found["method_value"][METHODS.index("lanczos")]
    return found | {
        doubts.EXACT.name: not count,
        doubts.NO_FIT.name: count and answer is None,
        doubts.SWAPPED.name: joint.is_swapped,
        doubts.DISAGREE.name: (np.abs(found["tension"]) > constants.DISAGREEMENT).any(),
        "used": np.zeros(len(element.times), bool),  # each side's shape has been inspected
    }


def _task(da: xr.DataArray, grid: Grid, plan: Resampling, asked: ElementOptions) -> _Task:
    """The function that fits one channel, with the user's options checked and bound."""
    sides: Sequence = [asked.side(row) for row in range(2)]
    requests = tuple(side.request(times) for side, times in zip(sides, grid.times, strict=True))
    signs = tuple(side.checked_sign() for side in sides)
    if any(signs) or any(request.terms.get("thermal") for request in requests):
        period_of(da, needed_by=option("sign") if any(signs) else "a thermal term")
    choices, sizes = asked.choices(), [request.terms.get("ordinary") for request in requests]
    extent = {
        SEPARATION: grid.separations,
        INSERTION: grid.insertions,
        METHOD: np.array(METHODS),
        SKIP: np.arange(grid.separations[-1] // 2 + 1),
        SIZE: np.array(analysis.sizes_for(sizes)),
    }
    return _Task(grid, requests, signs, choices, plan.subreplicas, extent)


def matrix_element(
    da: xr.DataArray, grid: Grid, plan: Resampling, asked: ElementOptions
) -> xr.Dataset:
    """Of the `joined` functions."""
    task = _task(da, grid, plan, asked)
    graph = pipeline.graph_for(
        MATRIX_ELEMENT, da, plan_for(da, plan), on_invalid=asked.on_invalid, together=[FUNCTION]
    )
    flag_outputs = (Output(doubt.name, dtype=bool) for doubt in doubts.OF_AN_ELEMENT)
    method = replace(MATRIX_ELEMENT, outputs=(*MATRIX_ELEMENT.outputs, *flag_outputs))
    analyse = functools.partial(_analysed, task)
    result = pipeline.run_whole(method, graph, analyse, task.extent, asked.progress)
    result.attrs = pipeline.attributes_of(MATRIX_ELEMENT, graph, **asked.recorded())
    flags = {doubt: result[doubt.name] for doubt in doubts.OF_AN_ELEMENT}
    flags[doubts.NO_FIT] = flags[doubts.NO_FIT] | ~result.variables["valid"]
    leading = {
        "text": as_text(result["value"], result["error"]).variable,
        "verdict": pass_verdict(flags | data_doubts(result)).variable,
    }
    result = result.drop_vars([doubt.name for doubt in doubts.OF_AN_ELEMENT])
    result = result.assign(found=result.variables["found"].fillna(0))
    return result.assign(leading)[[*leading, *result]]
