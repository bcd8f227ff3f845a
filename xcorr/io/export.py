"""Results as gvar's Gaussian random variables."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.extras import require
from xcorr.messages import warn
from xcorr.model.results import check_result
from xcorr.statistics.budget import Budget
from xcorr.statistics.derived_result import DERIVE
from xcorr.statistics.operands import Given, operands

_LARGEST_EXPONENT = 150  # of an error whose square a double can hold


def _correlation(budget: Budget, rows: np.ndarray) -> np.ndarray:
    """The correlation matrix of some `rows` of an error budget, from all of its sources."""
    sources = sum((noise.as_sources() for noise in budget.noises), budget.sources)
    sizes = sources.sizes()[rows]
    directions = sources.shifts[rows].toarray() / np.where(sizes > 0, sizes, 1)[:, None]
    correlation = directions @ directions.T
    np.fill_diagonal(correlation, 1)
    return correlation


def to_gvar(*results: Given, independent: bool = False) -> tuple[dict[str, Any], ...]:
    """Results as gvar variables, with their correlations, for lsqfit. Needs the ``gvar`` extra.

    A function of them has the error that `derive` gives it, to first order. Variables from
    different calls are independent, so pass all results that belong together in one.

    Parameters
    ----------
    *results : xarray.Dataset or (value, error)
        As for `derive`.
    independent : bool
        Results that were resampled differently, or whose samples have other labels, are taken as
        independent. Unless this says that they are, it comes with a warning.

    Returns
    -------
    tuple of dict
        One for each result, with "energy" and, if it has them, "amplitude" and "overlap"; or with
        "value". Each is a ``gvar.GVar``, or an array of them with the axes of the variable.

    Examples
    --------
    >>> import xcorr
    >>> mass = xcorr.synthetic.pion().spectral.fit()
    >>> twice = xcorr.derive(lambda a: 2 * a.energy, mass)
    >>> one, two = xcorr.to_gvar(mass, twice)
    >>> bool((two["value"] - 2 * one["energy"]).sdev < 1e-6 * mass.error)
    True
    """
    if not results:
        raise ValueError("to_gvar() takes one or more results, as in xcorr.to_gvar(pion, kaon)")
    gvar = require("gvar", "gvar", "to_gvar()")
    computed = [own.compute() if isinstance(own, xr.Dataset) else own for own in results]
    inputs = operands(computed, "to_gvar")
    for result in (own for own in inputs if own.attrs["method"] != DERIVE.name):
        check_result(result, "to_gvar", "{}_replicas")
    budget = Budget(inputs)
    if len(budget.noises) > 1 and not independent:
        listed = "; ".join(str(noise.origin) for noise in budget.noises)
        warn(
            f"the replicas have different origins ({listed}), so they are taken as independent. If "
            "they are from different ensembles, add independent=True; if not, analyse the same "
            "samples with one seed and block"
        )
    value, error = budget.values, budget.errors
    known = np.flatnonzero(np.isfinite(value) & (error > 0) & (error < np.inf))
    if np.any(np.abs(np.log10(error[known])) > _LARGEST_EXPONENT):
        warn("gvar stores squared errors, which overflow or vanish here: rescale the correlator")
    flat = gvar.gvar(value, np.where(error == 0, 0, np.nan))
    if len(known):
        unit = gvar.gvar(np.zeros(len(known)), _correlation(budget, known), verify=False)
        flat[known] = value[known] + error[known] * unit
    pieces = (flat[rows].reshape(own.variable.shape)[()] for own, rows in budget.rows())
    return tuple({own.item.name: next(pieces) for own in part} for part in budget.quantities)
