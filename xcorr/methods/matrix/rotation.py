"""A labelled correlator matrix, projected on fixed GEVP vectors."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder
from xcorr.fitting.two_point.search import Request
from xcorr.messages import integers, option, warn
from xcorr.methods import pipeline
from xcorr.methods.fit.outputs import LEVEL, TIMES_USED
from xcorr.methods.matrix.gevp import checked_matrix, checked_time
from xcorr.methods.matrix.ordering import sorted_by_fits
from xcorr.methods.matrix.vectors import Rotation, rotation_of
from xcorr.model.layout import (
    COLUMN,
    ROW,
    as_matrix,
    check_room_for_list,
    outer_replicas,
    statistical_dims,
)
from xcorr.model.names import SINK, STATE, TIME
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import in_double_precision
from xcorr.resampling.plan import Resampling


def checked_times(da: xr.DataArray, t0: Any, t_diagonal: Any) -> tuple[int | None, int | None]:
    """The options t0 and t_diagonal, each a time of the data or None."""
    times = da[TIME].values
    t0 = t0 if t0 is None else checked_time("t0", t0, times[:-1])
    if t_diagonal is not None:
        t_diagonal = checked_time("t_diagonal", t_diagonal, times[1:])
    if t0 is not None and t_diagonal is not None and t_diagonal <= t0:
        raise ValueError(
            f"{option('t_diagonal', t_diagonal)} is not valid: choose a time after "
            f"{option('t0', t0)}"
        )
    return t0, t_diagonal


def _level_correlators(
    states: tuple[int, ...], truncated: bool, rotations: Any, values: np.ndarray
) -> np.ndarray:
    """Apply each of the `rotations` to its matrix in `values`. An invalid one is None."""
    out = np.full((*values.shape[:-3], len(states), values.shape[-3]), np.nan)
    for place, rotation in np.ndenumerate(rotations):
        if rotation is not None:
            prepared = rotation.prepared(in_double_precision(values[place]))
            out[place] = np.stack([rotation.correlator(prepared, n, truncated) for n in states], -2)
    return out


def rotated(
    da: xr.DataArray, rotations: xr.Variable, states: tuple[int, ...], truncated: bool = False
) -> xr.DataArray:
    """The correlators over LEVEL, from a matrix over ROW and COLUMN and a `Rotation` for each."""
    core = [*statistical_dims(da), TIME]
    values = da.variable.transpose(*rotations.dims, *core, ROW, COLUMN)
    if values.chunks is not None:
        values = values.chunk(dict.fromkeys([*core, ROW, COLUMN], -1) | dict(rotations.chunksizes))
    # Not `apply`: xarray computes a lazy array of objects to rechunk it.
    data = xr.apply_ufunc(
        functools.partial(_level_correlators, states, truncated),
        rotations,
        values,
        input_core_dims=[[], [*core, ROW, COLUMN]],
        output_core_dims=[[*core[:-1], LEVEL, TIME]],
        output_dtypes=[float],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {LEVEL: len(states)}},
    )
    of_operators = [name for name in da.coords if {ROW, COLUMN} & set(da[name].dims)]
    order = [dim for dim in da.dims if dim not in (ROW, COLUMN)]
    order.insert(order.index(TIME), LEVEL)
    return xr.DataArray(data.transpose(*order), da.drop_vars(of_operators).coords, name=da.name)


def times_used(states: tuple[int, ...], _: Element, rotation: Rotation) -> dict[str, np.ndarray]:
    labels = np.array([rotation.labels(level) for level in states], float).T
    return {output.name: row for output, row in zip(TIMES_USED, labels, strict=True)}


def _rotation_with_warnings(
    states: tuple[int, ...], t0: int | None, t_diagonal: int | None, element: Element
) -> Rotation:
    """One matrix's rotation, with a warning for `states` that it cannot give as asked."""
    rotation = rotation_of(element, t0, t_diagonal, mirror=False)
    rotation = sorted_by_fits(element, rotation, Request(), None, ties=False)
    lacking = [level for level in states if level >= len(rotation)]
    faded = [n for n in states if n not in lacking and rotation.levels.latest(n) != rotation.given]
    if lacking:
        warn(
            f"{element.name}{len(rotation)} levels stand out of the noise, so {STATE} {lacking} is "
            "NaN: ask for lower ones, or add samples or operators"
        )
    if faded and rotation.given:
        warn(
            f"{element.name}{STATE} {faded} is noise at the times given, and has its vector from "
            f"earlier ones: see 'rotation_t0', or leave out {option('t0')} and "
            f"{option('t_diagonal')}"
        )
    return rotation


def rotate(da: xr.DataArray, state: Any, t0: Any, t_diagonal: Any) -> xr.DataArray:
    da = checked_matrix(da, "rotate")
    check_room_for_list(da, STATE, state)
    states, times = integers("state", state, 0), checked_times(da, t0, t_diagonal)
    if max(states) >= (size := da.sizes[SINK]):
        raise ValueError(
            f"{option('state', max(states))} is out of reach: {size} operators give the levels 0 "
            f"to {size - 1}. Ask for a lower one, or use lanczos()"
        )
    da = as_matrix(da)
    graph = GraphBuilder(outer_replicas(da), Resampling())
    found = {"rotations": graph.objects(functools.partial(_rotation_with_warnings, states, *times))}
    task, sizes = functools.partial(times_used, states), {LEVEL: len(states)}
    found = graph.computed(found | graph.outputs(task, TIMES_USED, sizes, found["rotations"]))
    result = rotated(da, found.pop("rotations"), states).assign_coords(found).assign_attrs(da.attrs)
    return pipeline.with_states(result, state, LEVEL)
