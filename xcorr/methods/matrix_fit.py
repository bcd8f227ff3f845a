"""Fits of a correlator matrix: each level's rotated correlator is analysed by itself."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xcorr.fitting.search import Request
from xcorr.messages import option
from xcorr.methods import fit as single
from xcorr.methods import ordering, pipeline
from xcorr.methods.fit import CHANNEL, FIT, Flags
from xcorr.methods.fit_options import FitOptions
from xcorr.methods.matrix_overlaps import OVERLAP, overlaps
from xcorr.methods.rotation import LEVEL, TIMES_USED, checked_times, rotated, times_used
from xcorr.methods.vectors import Rotation, rotation_of
from xcorr.model.attributes import attributes
from xcorr.model.layout import as_matrix, operator_labels, without_names
from xcorr.model.names import OPERATOR, ORIGIN, OWN_STATE, PART, REPLICA, SAMPLE, SINK
from xcorr.model.origin import BOOTSTRAP, replica_kind
from xcorr.model.outputs import METHODS, Method, Output, declare
from xcorr.resampling.element import Element
from xcorr.resampling.graph import GraphBuilder
from xcorr.resampling.plan import Resampling
from xcorr.statistics.verdicts import Doubt

NO_LEVEL = Doubt(
    "no level",
    "the matrix has fewer levels that stand out of its noise, or the data was invalid. Ask for "
    "lower states, or add samples or operators",
    sole=True,
)
OUT_OF_ORDER = Doubt(
    "out of order",
    "the fitted energies of this level and of another are not in the order of their vectors, so "
    "its number is uncertain. Look at the effective masses of rotate()",
)

_OF_A_MATRIX = (
    *TIMES_USED,
    Output("levels", dtype=np.int64),
    Output("basis_size", dtype=np.int64),
    Output("asymmetry"),
)
_RAISED = (Output("_supported", (LEVEL,), bool), Output("_out_of_order", (LEVEL,), bool))
_OF_ALL_LEVELS = ("block", "blocks", "tau_int", ORIGIN)

Unjudged = Callable[[xr.DataArray, Resampling, FitOptions, Request], tuple[xr.Dataset, Flags]]


def declare_for_matrices(method: Method, *outputs: Output) -> Method:
    """Add what only the result of a matrix has to a method's declaration."""
    outputs = (*method.outputs, *_OF_A_MATRIX, Output("vector"), *outputs)
    return declare(replace(method, observables=(*method.observables, OVERLAP), outputs=outputs))


declare_for_matrices(FIT)


class Ordered(NamedTuple):
    """A rotation in the order of its fitted energies, and where that order is in doubt."""

    rotation: Rotation
    doubtful: np.ndarray


def _ordered(asked: FitOptions, request: Request, element: Element) -> Ordered:
    mirror = asked.sign != 0 and request.fold
    rotation = rotation_of(element, asked.t0, asked.t_diagonal, mirror)
    fitted = ordering.fitted_energies(element, rotation, request, asked.checked_sign())
    order = ordering.order_of(*fitted, every=True)
    return Ordered(rotation.reordered(order), ordering.out_of_order(*fitted[:, order]))


def _rotation(_: Element, ordered: Ordered) -> Rotation:
    return ordered.rotation


def _described(states: tuple[int, ...], element: Element, ordered: Ordered) -> dict[str, Any]:
    rotation = ordered.rotation
    return times_used(states, element, rotation) | {
        "levels": len(rotation),
        "basis_size": len(rotation.levels),
        "asymmetry": rotation.asymmetry,
        "_supported": np.array(states) < len(rotation),
        "_out_of_order": np.isin(states, np.flatnonzero(ordered.doubtful)),
    }


def checked(da: xr.DataArray, asked: FitOptions) -> tuple[xr.DataArray, Request]:
    """The ordered matrix, and what is asked of each level's correlator."""
    if asked.together is not None:
        raise ValueError(
            f"{option('together')} is for single correlators, and a matrix's elements share their "
            "energies anyway: leave it out, or fit the correlators of rotate()"
        )
    lowest = np.zeros(1, int) if np.ndim(asked.state) else 0
    da, request = single.checked(da, replace(asked, state=lowest))
    checked_times(da, asked.t0, asked.t_diagonal)
    # Each operator takes one more state out of the rotated correlators.
    request = replace(request, hidden=min(request.hidden, 1 / da.sizes[SINK]))
    return without_names(da, (OPERATOR, PART) if da.dtype.kind == "c" else (OPERATOR,)), request


def _as_levels(result: xr.Dataset) -> xr.Dataset:
    """The ground states of the rotated correlators, with one block for all of them."""
    for name in _OF_ALL_LEVELS:
        if name in result.variables and LEVEL in result[name].dims:
            own = result.variables[name].to_base_variable()
            own = own.isel({LEVEL: 0}) if name == ORIGIN else own.max(LEVEL)
            result = (
                result.assign_coords({name: own}) if name == ORIGIN else result.assign({name: own})
            )
    return result.isel({OWN_STATE: 0, CHANNEL: 0}, drop=True)


def by_rotation(
    da: xr.DataArray, plan: Resampling, asked: FitOptions, request: Request, analyse: Unjudged
) -> tuple[xr.Dataset, Flags]:
    """The result over LEVEL of a `checked` matrix, and its doubts."""
    states, labels, plan = asked.states, operator_labels(da), single.plan_for(da, plan)
    own_plan = plan if SAMPLE in da.dims else Resampling()
    graph = pipeline.graph_for(
        METHODS[FIT.name],
        as_matrix(da),
        replace(own_plan, subreplicas=None),
        on_invalid=asked.on_invalid,
    )
    ordered = graph.objects(functools.partial(_ordered, asked, request))
    task, sizes = functools.partial(_described, states), {LEVEL: len(states)}
    found = graph.outputs(task, [*_OF_A_MATRIX, *_RAISED], sizes, ordered)
    pending = graph.objects(_rotation, ordered)
    found = graph.computed(found | {"rotations": pending}, asked.progress)
    rotations = found.pop("rotations")

    levels = rotated(graph.da, rotations, states, unspoilt=request.stop is None)
    of_one = replace(asked, state=0, on_invalid="nan")
    result, flags = analyse(levels, plan, of_one, request)
    result = _as_levels(result)
    flags = {doubt: flag.isel({OWN_STATE: 0}, drop=True) for doubt, flag in flags.items()}

    block = result.variables.get("block") if SAMPLE in da.dims else None
    graph = GraphBuilder(graph.da, graph.layout.plan, tolerant=True, block=block)
    found |= overlaps(
        graph,
        rotations if rotations.chunks is not None else rotations.chunk(pending.chunksizes),
        states,
        dict(result.variables),
        replica_kind(da) if REPLICA in da.dims else BOOTSTRAP,
        asked.progress,
    )
    found["valid"] = found["basis_size"] > 0
    raised = {NO_LEVEL: ~found.pop("_supported"), OUT_OF_ORDER: found.pop("_out_of_order")}
    result = result.assign(
        {
            name: v.transpose(*graph.dims, LEVEL, ..., REPLICA, missing_dims="ignore")
            for name, v in found.items()
        }
    )
    result = result.assign_coords(
        {OPERATOR: labels} | ({PART: ["real", "imag"]} if PART in result.dims else {})
    )
    result.attrs |= attributes(
        state=states, on_invalid=asked.on_invalid, t0=asked.t0, t_diagonal=asked.t_diagonal
    )
    return result, {doubt: xr.DataArray(flag) for doubt, flag in raised.items()} | flags


def judged(result: xr.Dataset, flags: Flags, asked: FitOptions) -> xr.Dataset:
    raised = {doubt: flag.rename({LEVEL: OWN_STATE}) for doubt, flag in flags.items()}
    result = result.rename({LEVEL: OWN_STATE})
    return single.judged(result.assign_coords({CHANNEL: [0]}), raised, asked)


def fit(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, request = checked(da, asked)
    return judged(*by_rotation(da, plan, asked, request, single.unjudged), asked)
