"""Fits of a correlator matrix: each level's rotated correlator is analysed by itself."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.automatic_block import with_automatic_block
from xcorr.fitting.two_point.search import Request
from xcorr.messages import option
from xcorr.methods import pipeline
from xcorr.methods.fit import fit as single
from xcorr.methods.fit.fit import Flags
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import CHANNEL, FIT, LEVEL, OF_A_MATRIX
from xcorr.methods.matrix.doubts import FOLDED_SIGNS, NO_LEVEL, OUT_OF_ORDER, OVERFITTED
from xcorr.methods.matrix.ordering import sorted_by_fits
from xcorr.methods.matrix.overlaps import overlaps
from xcorr.methods.matrix.rotation import checked_times, rotated, times_used
from xcorr.methods.matrix.vectors import Rotation, rotation_of
from xcorr.model.attributes import attributes
from xcorr.model.layout import as_matrix, operator_labels, without_overlap_names
from xcorr.model.names import OPERATOR, ORIGIN, OWN_STATE, PART, REPLICA, SAMPLE, SINK
from xcorr.model.outputs import Output
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.verdicts import HALVES_DIFFER, WRONG_PERIOD, packed
from xcorr.variational.reflection import folds_mixed_signs

_RAISED = {
    doubt: Output(f"_{doubt.name}", (LEVEL,), bool)
    for doubt in (NO_LEVEL, OUT_OF_ORDER, FOLDED_SIGNS)
}
_WAIVED = Output("_waived", dtype=np.int64)
_BIAS = Output("_bias", (LEVEL,))
_SUMMARY = (*OF_A_MATRIX, *_RAISED.values(), _WAIVED, _BIAS)
_OF_ALL_LEVELS = ("block", "blocks", "tau_int")

LevelAnalysis = Callable[[xr.DataArray, Resampling, FitOptions, Request], tuple[xr.Dataset, Flags]]


def _ordered_rotation(asked: FitOptions, request: Request, element: Element) -> Rotation:
    """One matrix's vectors, in the order of the energies that the fit asked for gives them."""
    rotation = rotation_of(element, asked.t0, asked.t_diagonal, asked.sign != 0 and request.fold)
    return sorted_by_fits(element, rotation, request, asked.checked_sign(), ties=True)


def _summary(states: tuple[int, ...], element: Element, rotation: Rotation) -> dict[str, Any]:
    """What a result reports about one matrix's rotation, and the doubts that it raises."""
    waived = []
    if reflection := rotation.reflection:
        # The matrix has confirmed its period. If it has both even and odd operators, the halves of
        # a rotated correlator rightly differ.
        waived = [WRONG_PERIOD] if reflection.uniform else [WRONG_PERIOD, HALVES_DIFFER]
    mixed = folds_mixed_signs(rotation.matrix, rotation.times, element.period)
    return times_used(states, element, rotation) | {
        "levels": len(rotation),
        "basis_size": len(rotation.levels),
        "asymmetry": rotation.asymmetry,
        _WAIVED.name: packed(waived),
        _BIAS.name: [rotation.bias(level) for level in states],
        _RAISED[NO_LEVEL].name: np.array(states) >= len(rotation),
        _RAISED[OUT_OF_ORDER].name: np.isin(states, rotation.misplaced),
        _RAISED[FOLDED_SIGNS].name: mixed,
    }


def validate(
    da: xr.DataArray, plan: Resampling, asked: FitOptions
) -> tuple[xr.DataArray, Resampling, Request]:
    """Validate the options: the ordered matrix, its resampling, and the request for each level."""
    if asked.together is not None:
        raise ValueError(
            f"{option('together')} is for single correlators, and a matrix's elements share their "
            "energies anyway: leave it out, or fit the correlators of rotate()"
        )
    lowest = np.zeros(1, int) if np.ndim(asked.state) else 0
    da, request = single.validate(da, replace(asked, state=lowest))
    checked_times(da, asked.t0, asked.t_diagonal)
    # Each operator takes one more state out of the rotated correlators.
    request = replace(request, hidden=min(request.hidden, 1 / da.sizes[SINK]))
    # The whole matrix sets the block, so that no level depends on which others are asked for.
    plan = single.plan_for(da, plan)
    return with_automatic_block([without_overlap_names(da)], plan)[0], plan, request


def _as_levels(result: xr.Dataset, states: tuple[int, ...]) -> xr.Dataset:
    """Turn the rotated correlators' ground states into levels, with their sampling given once."""
    shared = [name for name in _OF_ALL_LEVELS if name in result and LEVEL in result[name].dims]
    result = result.assign({name: result.variables[name].max(LEVEL) for name in shared})
    if LEVEL in result[ORIGIN].dims:  # a level that is not there has no block of its own
        lowest = result.variables[ORIGIN].isel({LEVEL: np.argmin(states)})
        result = result.assign_coords({ORIGIN: lowest})
    return result.isel({OWN_STATE: 0, CHANNEL: 0}, drop=True)


def by_rotation(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request, analyse: LevelAnalysis
) -> tuple[xr.Dataset, Flags]:
    """Rotate a validated matrix and `analyse` each level: the result over LEVEL, and its doubts."""
    states = asked.states
    own_plan = replace(plan, subreplicas=None) if SAMPLE in da.dims else Resampling()
    graph = pipeline.graph_for(FIT, as_matrix(da), own_plan, on_invalid=asked.on_invalid)
    rotations = graph.objects(functools.partial(_ordered_rotation, asked, request))
    task = functools.partial(_summary, states)
    found = graph.outputs(task, _SUMMARY, {LEVEL: len(states)}, rotations)
    found = graph.computed(found | {"rotations": rotations}, asked.progress)
    rotations, found["valid"] = found.pop("rotations"), found["basis_size"] > 0

    levels = rotated(graph.da, rotations, states, truncated=request.stop is None)
    result, flags = analyse(levels, plan, replace(asked, state=0, on_invalid="nan"), request)
    result = _as_levels(result, states)
    raised = {doubt: found.pop(output.name) for doubt, output in _RAISED.items()}
    raised[NO_LEVEL] = raised[NO_LEVEL] | ~found["valid"]
    raised[OVERFITTED] = found.pop(_BIAS.name) > result.variables["error"]
    raised |= {doubt: flag.variable.isel({OWN_STATE: 0}) for doubt, flag in flags.items()}
    found["doubts"] = result.variables["doubts"] & ~found.pop(_WAIVED.name)

    found |= overlaps(graph, rotations, states, result, asked.progress)
    order = *graph.dims, LEVEL, ..., REPLICA
    found = {name: own.transpose(*order, missing_dims="ignore") for name, own in found.items()}
    result = result.assign(found).assign_coords({OPERATOR: operator_labels(da)})
    if PART in result.dims:
        result = result.assign_coords({PART: ["real", "imag"]})
    times = {"t0": asked.t0, "t_diagonal": asked.t_diagonal}
    result.attrs |= attributes(state=states, on_invalid=asked.on_invalid, **times)
    return result, {doubt: xr.DataArray(flag) for doubt, flag in raised.items()}


def with_verdict(result: xr.Dataset, flags: Flags, asked: FitOptions) -> xr.Dataset:
    raised = {doubt: flag.rename({LEVEL: OWN_STATE}) for doubt, flag in flags.items()}
    result = result.rename({LEVEL: OWN_STATE})
    return single.with_verdict(result.assign_coords({CHANNEL: [0]}), raised, asked)


def fit(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, plan, request = validate(da, plan, asked)
    return with_verdict(*by_rotation(da, plan, asked, request, single.result_and_flags), asked)
