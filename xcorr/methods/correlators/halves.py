"""Whether the halves of a correlator agree well enough to be averaged."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from xcorr.diagnostics.mirror import Mirror, has_both_halves
from xcorr.diagnostics.shape import refutes, shown_mirror
from xcorr.execution.graph import GraphBuilder
from xcorr.messages import label, option, warn
from xcorr.methods.inspection import profile_of
from xcorr.model.names import REPLICA, SUBREPLICA
from xcorr.model.outputs import Output
from xcorr.model.provenance.marks import DOUBTS, doubts_of
from xcorr.resampling.element import Element
from xcorr.resampling.plan import Resampling
from xcorr.statistics.arrays import apply
from xcorr.statistics.verdicts import HALVES_DIFFER, packed

_TEXT = "U400"
_COMPLAINTS = [Output("even", dtype=_TEXT), Output("odd", dtype=_TEXT)]


def _remedy(asked: Mirror, shown: Mirror | None) -> str:
    """What to do when the data lacks the symmetry `asked` for, and has the one `shown`."""
    if shown is None or shown == asked:
        return (
            f"C(t) and C({label(asked.period)} - t) disagree beyond their errors, and should not "
            f"be averaged: check {option('period')} and the time labels. The backward-moving part "
            "of a baryon is another state"
        )
    if shown.period == asked.period:
        form = "cosh" if shown.sign > 0 else "sinh"
        return (
            f"the correlator is a {form}, so with this sign C(t) and C(period - t) nearly cancel: "
            f"use sign={shown.sign}"
        )
    return (
        f"the halves disagree for {option('period', asked.period)}, and are mirror images about "
        f"time {label(shown.period) / 2:g}: use {option('period', shown.period)}, or correct the "
        f"time labels ({option('first_time')}) so that the source has 0"
    )


def _complaints(unfold: bool, among: int, element: Element) -> dict[str, Any]:
    """The warning, or no text, for averaging the halves with the sign 1 (even) and -1 (odd)."""
    values, leading = element.ensemble.values, len(element.ensemble.labels)
    finite = np.isfinite(values).all(axis=tuple(range(leading)))
    texts = ["", ""]
    if finite.any() and (element.ensemble.count or 2) > 1:
        profile = profile_of(element, finite)
        if unfold or has_both_halves(profile, element.period):
            for place, sign in enumerate((1, -1)):
                if refutes(profile, asked := Mirror(element.period, sign), among):
                    texts[place] = element.name + _remedy(asked, shown_mirror(profile, *asked))
    return {"even": texts[0], "odd": texts[1]}


def _warn_of(chosen: np.ndarray) -> np.ndarray:
    if texts := [text for text in chosen.ravel().tolist() if text]:
        warn(texts[0] + f" (and {len(texts) - 1} more are in doubt)" * (len(texts) > 1))
    return np.ones(chosen.shape, bool)


def warning_of_halves(
    average: xr.DataArray, da: xr.DataArray, sign: Any, unfold: bool
) -> xr.DataArray:
    """Warn if `da` lacks the symmetry: now, or when its lazy `average` is computed."""
    if SUBREPLICA in da.dims and da.chunks is not None:
        return average  # it may not fit into memory at once
    if da.sizes.get(REPLICA, 2) < 2:
        return average
    graph = GraphBuilder(da, Resampling(), tolerant=True, fewest_blocks=1)
    task = functools.partial(_complaints, unfold, math.prod(da.sizes[dim] for dim in graph.dims))
    found = graph.computed(graph.outputs(task, _COMPLAINTS, {}))
    inputs: list[tuple[Any, list[str]]] = [(found["even"], []), (found["odd"], []), (sign, [])]
    chosen = apply(lambda even, odd, sign: np.where(sign > 0, even, odd), inputs, [(_TEXT, [])])
    if graph.lazy:
        return average.where(apply(_warn_of, [(chosen, [])], [(bool, [])]))
    _warn_of(chosen.values)
    # The average is symmetric whatever went in, so an analysis of it has to be told.
    differ = (chosen != "").any([dim for dim in chosen.dims if dim not in graph.dims])
    return average.assign_coords({DOUBTS: doubts_of(da) | differ * packed([HALVES_DIFFER])})
