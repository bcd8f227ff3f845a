"""Quantities that are functions of results, with their errors and verdicts."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr

from xcorr.messages import option, warn
from xcorr.model.names import ORIGIN
from xcorr.model.provenance.origin import ORIGIN_DTYPE
from xcorr.model.results import check_result
from xcorr.statistics import constants
from xcorr.statistics.arrays import delayed_whole
from xcorr.statistics.budget import Budget, Noise, resampling
from xcorr.statistics.derived_result import DRIFT_SHIFT, DRIFT_SOURCE, VALUE, Layout
from xcorr.statistics.operands import Given, operands
from xcorr.statistics.propagation import Formula, argument, called
from xcorr.statistics.sources import Sources
from xcorr.statistics.verdicts import VERDICT_DTYPE, Doubt, named_doubts

UNDEFINED = Doubt(
    "undefined",
    "the derived function is NaN or infinite for the value or many replicas",
    remedy="Check its inputs",
)
UNPAIRED = Doubt(
    "unpaired samples",
    "the results' samples have different labels or another order, so their replicas do not match "
    "and they are taken as independent",
    remedy="If they are from one ensemble, analyse the same configurations in the same order, as "
    "xarray.align gives them; if not, add independent=True",
)


def derive(function: Callable[..., Any], *results: Given, independent: bool = False) -> xr.Dataset:
    """A function of results, with an error that keeps their correlations.

    The function is evaluated on the results' values and on each of their replicas. The systematic
    part of each input's error, its ``drift``, is carried source by source. So a quantity has the
    same error whether it is derived in one step or in several.

    Parameters
    ----------
    function : callable
        Gets a Dataset for each result, with ``energy`` and, where the result has them,
        ``amplitude`` and ``overlap``; or with ``value``, if the result is itself derived or a
        pair. Returns a DataArray or a number.
    *results : xarray.Dataset or (value, error)
        Results of any method. Those that the function combines must have been resampled alike: with
        one seed and block, or by one jackknife. A pair of numbers or DataArrays is independent of
        all else, but is the same number if it is given again in a later call.
    independent : bool
        Allow the function to combine results that were resampled differently or whose samples have
        other labels, and take those as independent. That is right for different ensembles, and
        wrong for two results from one.

    Returns
    -------
    xarray.Dataset
        ``text``, ``verdict``, ``value``, ``error``, ``drift`` and ``value_replicas``. Each element
        inherits the verdicts of the inputs that it depends on. Lazy results give a lazy one.

    Examples
    --------
    >>> import xcorr
    >>> from xcorr import synthetic
    >>> light, heavy = (
    ...     synthetic.ensemble(synthetic.exact([energy, 1.2], times=24), 0.02)
    ...     .spectral.effective_mass()
    ...     .spectral.fit_constant(14, 20)
    ...     for energy in (0.3, 0.4)
    ... )
    >>> gap = xcorr.derive(lambda a, b: a.energy - b.energy, heavy, light)
    >>> round(float(gap.value), 3), bool(gap.error < light.error / 10)
    (0.1, True)
    >>> in_mev = xcorr.derive(lambda m, a: 197.327 * m.value / a.value, gap, (0.0906, 0.0007))
    >>> in_mev.text.item()
    '217.8(1.7)'
    """
    if not callable(function) or not results:
        raise ValueError(
            "derive() takes a function and then its results, as in "
            "xcorr.derive(lambda a, b: a.energy - b.energy, heavy, light)"
        )
    inputs = operands(results, "derive")
    value = called(function, [argument(result) for result in inputs])
    layout = Layout.of(inputs, value.size)
    if not any(dask.is_dask_collection(result) for result in inputs):
        return layout.labelled(_derived(function, independent, layout, *inputs), value)
    # One task does it all, since results are small.
    task = functools.partial(_derived, function, independent, layout)
    arrays = dask.delayed(task)(*map(delayed_whole, inputs))
    promised = {
        name: dask.array.from_delayed(arrays[name], (value.size, *extra.values()), dtype)
        for name, (dtype, extra) in layout.arrays().items()
    }
    return layout.labelled(promised, value)


def _unpaired(noises: Sequence[Noise], size: int) -> np.ndarray:
    """Which elements combine samples with different labels. Different resamplings are refused."""
    moved = np.reshape([(noise.shifts != 0).any(axis=1) for noise in noises], (len(noises), size))
    for own in np.unique(moved.T, axis=0):
        origins = list(
            dict.fromkeys(resampling(noises[i].origin) for i in np.flatnonzero(own).tolist())
        )
        if len(origins) < 2:
            continue
        blocks = {origin.block or 0 for origin in origins}
        remedy = "one kind of replicas, one seed and one block"
        if len({(origin.kind, origin.seed) for origin in origins}) == 1 and min(blocks) > 0:
            remedy = option("block", max(blocks))
        raise ValueError(
            f"the results were resampled differently ({'; '.join(map(str, origins))}), so their "
            "correlation is unknown. If they are from different ensembles, add independent=True; "
            f"if not, analyse them all with {remedy}"
        )
    return moved.sum(axis=0) > 1


def _by_ensemble(
    noises: Sequence[Noise], sources: Sources, labels: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray, Sources]:
    """The answer's replicas and their origins, its statistical error, and the sources of the rest.

    An element's replicas are those of the first ensemble that moves it. The noise of any other
    ensemble counts as systematic, with each of its replicas as a source.
    """
    size = sources.shifts.shape[0]
    shifts, statistical = np.zeros((size, len(labels))), np.zeros(size)
    origins = np.full(size, str(noises[0].origin), ORIGIN_DTYPE)
    shifts[:, len(noises[0].labels) :], free = np.nan, np.ones(size, bool)
    for noise in noises:
        count = len(noise.labels)
        earlier, sources = sources.split(noise.ids)  # what earlier steps made of this noise
        noise = replace(noise, shifts=noise.shifts + earlier * np.sqrt(count - 1) / noise.to_error)
        alike = noise.origin.kind == noises[0].origin.kind
        fits = noise is noises[0] or (alike and np.array_equal(noise.labels, labels[:count]))
        taken = free & (noise.shifts != 0).any(axis=1) & fits
        if taken.any():
            shifts[taken, :count], shifts[taken, count:] = noise.shifts[taken], np.nan
        origins[taken] = noise.origin
        statistical[taken], free = noise.errors()[taken], free & ~taken
        sources += replace(noise, shifts=np.where(taken[:, None], 0, noise.shifts)).as_sources()
    return {VALUE.replicas: shifts, ORIGIN: origins}, statistical, sources


def _verdicts(formula: Formula, raised: dict[Doubt, np.ndarray]) -> np.ndarray:
    """The verdicts of the inputs that each element depends on, and then those `raised` for it."""
    budget = formula.budget
    marks: dict[str, np.ndarray] = {}
    for quantity, rows in budget.rows():
        for name, where in named_doubts(quantity.result).items():
            where = where.any(set(where.dims) - set(quantity.variable.dims))
            marks.setdefault(name, np.zeros(len(budget.values), bool))[rows] = quantity.flat(where)
    columns: Any = formula.depends(np.column_stack(list(marks.values()))).T if marks else []
    flags = {name: own for name, own in zip(marks, columns, strict=True) if own.any()}
    if flags:
        warn(f"the derived quantity inherits the verdict of its inputs: {', '.join(flags)}")
    for doubt, flag in raised.items():
        flags[doubt.name] = flag | flags.get(doubt.name, False)
        if flag.any():
            warn(doubt.explained())
    names, table = np.array(list(flags)), np.column_stack(list(flags.values()))
    return np.array([", ".join(names[row]) or "ok" for row in table], VERDICT_DTYPE)


def _derived(
    function: Callable[..., Any], independent: bool, layout: Layout, *inputs: xr.Dataset
) -> dict[str, np.ndarray]:
    """The answer's arrays, with a row for each element."""
    for result in inputs:
        check_result(result, "derive")  # a lazy result shows only now whether it was changed
    formula = Formula(function, Budget(inputs))
    value = formula.value.values.ravel()
    noises, sources = [formula.of_noise(own) for own in formula.budget.noises], formula.of_sources()
    unpaired = np.zeros(len(value), bool) if independent else _unpaired(noises, len(value))
    undefined = ~np.isfinite(value)
    for noise in noises:
        undefined |= np.isfinite(noise.shifts).mean(axis=1) < constants.LEAST_SHARE_DEFINED
    arrays: dict[str, np.ndarray] = {}
    statistical = np.zeros(len(value))
    if layout.replicas is not None:
        arrays, statistical, sources = _by_ensemble(noises, sources, layout.replicas.values)
        arrays[VALUE.replicas] += np.where(np.isfinite(value), value, np.nan)[:, None]
    unknown = ~np.isfinite(value) | np.isnan(formula.budget.errors).all()  # as for exact data
    drift = np.where(unknown, np.nan, sources.sizes())
    error = np.hypot(statistical, drift)
    arrays |= {VALUE.name: value, VALUE.error: error, VALUE.drift: drift}
    if layout.sources:
        arrays[DRIFT_SOURCE.name], arrays[DRIFT_SHIFT.name] = sources.as_lists(layout.sources)
    raised = {UNDEFINED: undefined | (np.isnan(error) & ~unknown), UNPAIRED: unpaired}
    return arrays | {"verdict": _verdicts(formula, raised)}
