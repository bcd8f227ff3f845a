"""Overlaps of rotated levels with the original operators, with their errors and replicas."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xcorr.execution.graph import GraphBuilder, Variables
from xcorr.kernels.summaries import deviation
from xcorr.methods.fit.outputs import LEVEL, OVERLAP
from xcorr.methods.matrix.vectors import Rotation
from xcorr.model.layout import ROW
from xcorr.model.names import OPERATOR, PART, REPLICA
from xcorr.model.outputs import Observable, Output
from xcorr.model.provenance.origin import BOOTSTRAP, replica_kind, spread_to_error
from xcorr.resampling.element import Element
from xcorr.statistics.arrays import apply
from xcorr.variational.noise import diagonal_of
from xcorr.variational.overlaps import couplings_of

AMPLITUDE = Observable("amplitude", (OPERATOR, LEVEL))


def _level_couplings(element: Element, rotation: Rotation, level: int) -> dict[str, np.ndarray]:
    """A level's couplings, with the phase that makes its best-aligned operator's positive."""
    matrix, levels = rotation.matrix, rotation.levels
    couplings, drift = couplings_of(matrix, levels, level, rotation.lengths[level])
    columns = element.ensemble.mapped(lambda values: couplings.columns(rotation.prepared(values)))
    value, replicas = couplings(columns.mean()), couplings(columns.replicas())
    norms = np.sqrt(abs(diagonal_of(matrix.mean[levels.latest(level).metric])))
    anchor = np.argmax(abs(value) / np.where(norms > 0, norms, np.inf))
    phase = np.sign(value[anchor]).conj()
    phases = np.sign(replicas[:, anchor, None]).conj() if np.iscomplexobj(value) else phase
    return {
        "value": value * phase,
        "drift": drift * phase,
        "replicas": (replicas * phases).T,
        "vector": couplings.vector * phase,
    }


def _couplings(states: tuple[int, ...], element: Element, rotation: Rotation) -> dict[str, Any]:
    """The couplings of the `states` over (operator, level), and NaN for one that is no level."""
    shape = len(rotation.levels.vectors), len(states)
    dtype = rotation.levels.vectors.dtype
    answers = {name: np.full(shape, np.nan, dtype) for name in ("value", "drift", "vector")}
    answers["replicas"] = np.full((*shape, element.ensemble.replica_count), np.nan, dtype)
    for column, level in enumerate(states):
        if level < len(rotation):
            for name, values in _level_couplings(element, rotation, level).items():
                answers[name][:, column] = values
    return answers | {"sign": rotation.sign}


def _parts(values: xr.Variable) -> xr.Variable:
    """Complex numbers split along PART, so that netCDF can store them."""
    if values.dtype.kind != "c":
        return values
    return xr.Variable.concat([values.real, values.imag], PART)


def _with_error(
    item: Observable, value: xr.Variable, drift: xr.Variable, replicas: xr.Variable, kind: str
) -> Variables:
    """An observable's variables, with the error from its replicas and its drift together."""
    spread = apply(deviation, [(replicas, [REPLICA])], [(float, [])])
    spread = spread * spread_to_error(kind, replicas.sizes[REPLICA])
    return {
        item.name: value,
        item.error: (spread**2 + drift**2) ** 0.5,
        item.drift: drift,
        item.replicas: replicas,
    }


def overlaps(
    graph: GraphBuilder,
    rotations: xr.Variable,
    states: tuple[int, ...],
    result: xr.Dataset,
    progress: bool,
) -> Variables:
    """Overlaps and amplitudes: the couplings times the root of each level's fitted amplitude."""
    fitted = result.variables
    kind = replica_kind(graph.da) if REPLICA in graph.da.dims else BOOTSTRAP
    dtype, dims = np.result_type(graph.da.dtype, float), (OPERATOR, LEVEL)
    outputs = [Output(name, dims, dtype) for name in ("value", "drift", "vector")]
    outputs += [Output("replicas", (*dims, REPLICA), dtype), Output("sign")]
    sizes = {OPERATOR: graph.da.sizes[ROW], LEVEL: len(states), REPLICA: graph.layout.replica_count}
    task = functools.partial(_couplings, states)
    if rotations.chunks is None:  # computed already: back into the chunks of the graph
        rotations = rotations.chunk(graph.objects(task).chunksizes)
    found = graph.computed(graph.outputs(task, outputs, sizes, rotations), progress)

    amplitude = fitted["amplitude"].where(fitted["amplitude"] > 0)
    value = found["value"] * amplitude**0.5
    # The root is taken to first order, since a replica's amplitude may be negative.
    growth = (fitted["amplitude_replicas"] / amplitude - 1) / 2
    replicas = found["replicas"] * amplitude**0.5 + value * growth
    drifts = found["drift"] * amplitude**0.5, value * fitted["amplitude_drift"] / amplitude / 2
    drift = sum(_parts(own) ** 2 for own in drifts) ** 0.5
    size = sum(abs(own) ** 2 for own in drifts) ** 0.5
    squares = [abs(own) ** 2 * found["sign"] for own in (value, replicas)]
    return (
        _with_error(OVERLAP, _parts(value), drift, _parts(replicas), kind)
        | _with_error(AMPLITUDE, squares[0], (2 * abs(value) + size) * size, squares[1], kind)
        | {"vector": _parts(found["vector"])}
    )
