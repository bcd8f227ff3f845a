"""Quantities that are functions of results, with their errors and verdicts."""

from collections.abc import Callable, Sequence
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr

from xcorr.kernels.summaries import deviation
from xcorr.messages import option, warn
from xcorr.model.attributes import check_result, result_attributes
from xcorr.model.names import ORIGIN, REPLICA, TRACKED
from xcorr.model.origin import (
    BOOTSTRAP,
    origins_of,
    spread_to_error,
    tracked,
    without_replica_padding,
)
from xcorr.model.outputs import Method, Observable, Output, declare
from xcorr.model.results import finished
from xcorr.statistics.constants import LEAST_SHARE_DEFINED
from xcorr.statistics.notation import as_text
from xcorr.statistics.propagation import Formula, Operand
from xcorr.statistics.verdicts import VERDICT_DTYPE, data_doubts

_VALUE = Observable("value", main=True, label="value")

DERIVE = declare(
    Method(name="derive", observables=(_VALUE,), outputs=(Output("text"), Output("verdict")))
)

_UNDEFINED = "undefined"


def derive(
    function: Callable[..., Any], *results: xr.Dataset, independent: bool = False
) -> xr.Dataset:
    """A function of results, with an error that keeps their correlations.

    The function is evaluated on the results' values and on each of their replicas. The systematic
    part of each input's error, its ``drift``, is added in quadrature.

    Parameters
    ----------
    function : callable
        Gets a Dataset for each result, with ``energy`` and, where the result has them,
        ``amplitude`` and ``overlap``; or with ``value``, if the result is itself derived. Returns
        a DataArray or a number.
    *results : xarray.Dataset
        Of any method. They must have been resampled alike: with one seed and block, or by one
        jackknife.
    independent : bool
        Allow results that were resampled differently, and take those as independent. That is right
        for different ensembles, and wrong for two results from one.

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
    """
    if not callable(function) or not results:
        raise ValueError(
            "derive() takes a function and then its results, as in "
            "xcorr.derive(lambda a, b: a.energy - b.energy, heavy, light)"
        )
    checked = {id(result): _checked(result) for result in results}
    inputs = [checked[id(result)] for result in results]
    lazy = any(dask.is_dask_collection(result) for result in inputs)
    return (_lazily if lazy else _derived)(function, inputs, independent)


def _checked(result: Any) -> xr.Dataset:
    if not isinstance(result, xr.Dataset):
        raise ValueError(
            f"derive() got a {type(result).__name__} in place of a result: pass whole results, and "
            "let the function pick their variables and hold any constants"
        )
    check_result(result, "derive", "{}", "error")
    return tracked(without_replica_padding(result))


def _groups(results: Sequence[xr.Dataset], independent: bool) -> dict[Any, list[xr.Dataset]]:
    """The results that have replicas, by their origin."""
    groups: dict[Any, list[xr.Dataset]] = {}
    for result in results:
        if REPLICA in result.dims:
            groups.setdefault(tuple(origins_of(result)), []).append(result)
    origins = list(dict.fromkeys(origin for key in groups for origin in key))
    mixed_within = any(
        len(key) > 1 and REPLICA not in group[0][ORIGIN].dims for key, group in groups.items()
    )
    if (len(groups) > 1 or mixed_within) and not independent:
        blocks, remedy = (
            {o.block or 0 for o in origins},
            "one kind of replicas, one seed and one block",
        )
        if len({(origin.kind, origin.seed) for origin in origins}) == 1 and min(blocks) > 0:
            remedy = option("block", max(blocks))
        raise ValueError(
            f"the results were resampled differently ({'; '.join(map(str, origins))}), so their "
            f"correlation is unknown: analyse them all with {remedy}. If they are from different "
            "ensembles, add independent=True"
        )
    return groups


def _shared_replicas(group: list[xr.Dataset]) -> np.ndarray:
    """The labels that all have. A bootstrap's first replicas do not depend on how many follow."""
    labels = group[0][REPLICA].values
    if all(np.array_equal(result[REPLICA].values, labels) for result in group):
        return labels
    for result in group:
        labels = labels[np.isin(labels, result[REPLICA].values)]
    whole = origins_of(group[0])[0].kind == BOOTSTRAP or len(labels) == group[0].sizes[REPLICA]
    if len(labels) < 2 or not whole:
        raise ValueError(
            "the results' replicas have different labels: give the same replica the same label"
        )
    return labels


def _with_replicas(result: xr.Dataset, labels: np.ndarray) -> xr.Dataset:
    same = np.array_equal(result[REPLICA].values, labels)
    return result if same else result.sel({REPLICA: labels})


def _raised(result: xr.Dataset) -> dict[str, xr.Variable]:
    """Where the result has each verdict."""
    if "verdict" not in result:
        flags = {doubt.name: flag.variable for doubt, flag in data_doubts(result).items()}
        return {name: flag for name, flag in flags.items() if flag.any()}
    verdict = result.variables["verdict"]
    words = [str(text).split(", ") for text in verdict.values.ravel().tolist()]
    names = dict.fromkeys(name for own in words for name in own if name not in ("ok", "", "nan"))
    return {
        name: xr.Variable(verdict.dims, np.reshape([name in own for own in words], verdict.shape))
        for name in names
    }


def _verdict(
    formula: Formula, value: xr.DataArray, results: Sequence[xr.Dataset], undefined: np.ndarray
) -> np.ndarray:
    marked: dict[str, dict[Operand, xr.Variable]] = {}
    for operand, result in zip(formula.operands, results, strict=True):
        for name, flag in _raised(result).items():
            marked.setdefault(name, {})[operand] = flag
    flags = {name: formula.depends(value, marks) for name, marks in marked.items()}
    if inherited := [name for name, flag in flags.items() if flag.any()]:
        warn(f"the derived quantity inherits the verdict of its inputs: {', '.join(inherited)}")
    if undefined.any():
        warn("the function is NaN or infinite for the value or many replicas: check its inputs")
    flags[_UNDEFINED] = flags.get(_UNDEFINED, False) | undefined
    rows = np.stack([np.ravel(flag) for flag in flags.values()], axis=-1)
    texts = [", ".join(np.array(list(flags))[row]) or "ok" for row in rows]
    return np.array(texts, VERDICT_DTYPE).reshape(value.shape)


def _derived(
    function: Callable[..., Any], results: Sequence[xr.Dataset], independent: bool
) -> xr.Dataset:
    for result in results:
        check_result(result, "derive")  # a lazy result shows only now whether it was changed
    groups = list(_groups(results, independent).values())
    labels = [_shared_replicas(group) for group in groups]
    operands = {id(result): Operand.of(result) for result in results if REPLICA not in result.dims}
    for group, own in zip(groups, labels, strict=True):
        operands |= {id(result): Operand.of(_with_replicas(result, own)) for result in group}
    formula = Formula(function, [operands[id(result)] for result in results])
    value = formula.value()
    undefined, variances = ~np.isfinite(value.values), []
    systematic = formula.independent_variance(value)
    variables: dict[str, xr.Variable] = {}
    for group, own in zip(groups, labels, strict=True):
        shifts = {operands[id(result)]: operands[id(result)].shifts for result in group}
        replicas = formula.scattered(shifts, len(own))
        replicas = replicas.where(np.isfinite(replicas.values))
        factor = spread_to_error(origins_of(group[0])[0].kind, len(own))
        variances.append((factor * deviation(replicas.values)) ** 2)
        systematic = systematic + (factor * formula.shared_spread(list(shifts), len(own))) ** 2
        undefined = undefined | (replicas.notnull().values.mean(axis=-1) < LEAST_SHARE_DEFINED)
        variables.setdefault(_VALUE.replicas, replicas)
    # The replicas are the first ensemble's, so the other ensembles count as systematic.
    systematic = systematic + sum(variances[1:])
    error = np.sqrt(systematic + (variances[0] if variances else np.nan))
    summary = {
        "text": as_text(value, value.copy(data=error)).variable,
        "verdict": (value.dims, _verdict(formula, value, results, undefined)),
        _VALUE.name: (value.dims, value.values),
        _VALUE.error: (value.dims, error),
        _VALUE.drift: (value.dims, np.sqrt(systematic)),
    }
    return _labelled(summary | variables, value, groups[0] if groups else [])


def _labelled(
    variables: dict[str, Any], value: xr.DataArray, group: list[xr.Dataset]
) -> xr.Dataset:
    coords = {name: c for name, c in value.coords.variables.items() if name not in variables}
    if group:
        first = _with_replicas(group[0], _shared_replicas(group)).coords.variables
        coords |= {name: first[name] for name in (REPLICA, ORIGIN, TRACKED)}
        if reduced := set(first[ORIGIN].dims) - {*value.dims, REPLICA}:
            coords[ORIGIN] = first[ORIGIN].isel(dict.fromkeys(reduced, 0))
    attrs = result_attributes(DERIVE.name, errors="std", bias_correction=False)
    return finished(xr.Dataset(variables, coords, attrs))


def _promised(array: Any, sizes: Any, dtype: Any) -> xr.Variable:
    return xr.Variable(sizes, dask.array.from_delayed(array.values, tuple(sizes.values()), dtype))


def _lazily(
    function: Callable[..., Any], results: list[xr.Dataset], independent: bool
) -> xr.Dataset:
    """One task does it all, since results are small. Their labels tell the answer's shape."""
    value = Formula(function, [Operand.of(result) for result in results]).value()
    # A block that is still to be chosen can be checked only when it is known.
    group = next(iter(_groups(results, independent=True).values()), [])
    unique = {id(result): dask.delayed(result, traverse=False) for result in results}
    whole = dask.delayed(_derived)(function, [unique[id(r)] for r in results], independent)
    numbers = dict.fromkeys([_VALUE.name, _VALUE.error, _VALUE.drift], float)
    layout: dict[str, Any] = {"text": "U32", "verdict": VERDICT_DTYPE, **numbers}
    variables = {name: _promised(whole[name], value.sizes, dtype) for name, dtype in layout.items()}
    if group:
        sizes = {**value.sizes, REPLICA: len(_shared_replicas(group))}
        variables[_VALUE.replicas] = _promised(whole[_VALUE.replicas], sizes, float)
    return _labelled(variables, value, group)
