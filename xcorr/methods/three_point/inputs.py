"""Checking that three- and two-point functions belong together, and joining them in one array."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.fitting.three_point.functions import THREE_POINT
from xcorr.messages import choice, label, option
from xcorr.model.layout import STATISTICAL_DIMS, is_matrix, period_of, statistical_dims
from xcorr.model.names import INSERTION, PERIOD, REPLICA, SAMPLE, SEPARATION, TIME
from xcorr.model.ordering import ordered
from xcorr.model.provenance.marks import DOUBTS, doubts_of, without_marks
from xcorr.model.provenance.origin import origins_of, tracked
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import Ensemble

FUNCTION = "_function"  # the initial and the final two-point function, and then each separation

_THREE = "the three-point function"
_SIDES = ("initial", "final")


@dataclass(frozen=True)
class Grid:
    """The labels of the joined functions, whose own times run from 0 without a gap.

    `times` are those of each side, and `part` is the one to take of a complex three-point function.
    """

    separations: np.ndarray
    insertions: np.ndarray
    times: tuple[np.ndarray, np.ndarray]
    part: str

    def side(self, element: Element, row: int) -> Element:
        """One two-point function, with its own times."""
        times = self.times[row]
        ensemble = element.ensemble.mapped(lambda values: values[..., times, row])
        return replace(element, ensemble=ensemble, times=times)

    def parts(self, element: Element) -> tuple[Ensemble, Ensemble]:
        """Real values over (..., function, time): with the chosen part of C3, and the other."""

        def with_part(part: str, values: np.ndarray) -> np.ndarray:
            values = values.swapaxes(-1, -2)
            real = np.array(values.real, order="C")
            real[..., THREE_POINT:, :] = getattr(values[..., THREE_POINT:, :], part)
            return np.where(np.isfinite(values), real, np.nan)

        other = "imag" if self.part == "real" else "real"
        ensemble = element.ensemble
        return (
            ensemble.mapped(lambda values: with_part(self.part, values)),
            ensemble.mapped(lambda values: with_part(other, values)),
        )

    def inside(self, length: int, skip: int) -> np.ndarray:
        """Over (separation, time): the insertions at least `skip` from the source and the sink."""
        time = np.arange(length)
        return np.minimum(time, self.separations[:, None] - time) >= skip

    def check_insertions(self, element: Element, skip: int) -> None:
        """Refuse a function without a usable insertion, or with one that only some samples have."""
        values, labels = element.ensemble.values[..., THREE_POINT:], element.ensemble.labels
        measured = ~np.isnan(values).all(axis=tuple(range(len(labels))))
        used = measured & self.inside(len(measured), skip).T
        if not used.any():
            raise InvalidDataError(
                f"no usable insertion: {_THREE} is NaN at all those that are at least "
                f"{label(skip)} from source and sink. Drop it, lower {option('skip')}, or use "
                f"{option('on_invalid', 'nan')}"
            )
        if (bad := ~np.isfinite(values) & used).any():
            *position, tau, k = np.argwhere(bad)[0]
            place = [f"{dim} {labels[dim][i]}, " for dim, i in zip(labels, position, strict=True)]
            raise InvalidDataError(
                f"{_THREE} is not finite at {''.join(place)}separation "
                f"{label(self.separations[k])}, insertion {label(tau)}: drop that sample from all "
                "the functions, or set that insertion to NaN in every sample"
            )


def _checked_time_labels(three: xr.DataArray, dim: str) -> np.ndarray:
    labels = three[dim].values
    whole = labels.dtype.kind in "iuf" and np.all((labels >= 0) & (labels % 1 == 0))
    if not whole or not len(labels) or len(np.unique(labels)) < len(labels):
        raise ValueError(
            f"the labels of {dim!r} must be times after the source, which is at 0, and "
            f"each may occur once: set them with three.assign_coords({dim}=...)"
        )
    return labels.astype(np.int64)


def _ordered_three(three: xr.DataArray) -> xr.DataArray:
    """With checked, rising labels, and without insertions beyond the last sink."""
    if SEPARATION in three.coords and not three[SEPARATION].ndim:
        three = three.expand_dims(SEPARATION)
    if INSERTION not in three.dims or SEPARATION not in three.coords or TIME in three.dims:
        raise ValueError(
            f"a three-point function has the dimensions 'separation', labelled with the times of "
            f"the sink, and 'insertion' (found: {list(three.dims)}): name them, as in "
            "three.rename(time='insertion').assign_coords(separation=...). The two-point "
            "functions are the arguments"
        )
    if three.dtype.kind not in "iufc":
        raise ValueError(f"{_THREE} holds {three.dtype} values: convert with three.astype(float)")
    three = three.assign_coords(
        {dim: _checked_time_labels(three, dim) for dim in (SEPARATION, INSERTION)}
    )
    three = three.sortby([SEPARATION, INSERTION])
    return tracked(three.isel({INSERTION: three[INSERTION].values <= three[SEPARATION].values[-1]}))


def _checked_two_point(name: str, da: Any) -> xr.DataArray:
    if not isinstance(da, xr.DataArray) or {SEPARATION, INSERTION} & set(da.dims) or is_matrix(da):
        raise ValueError(
            f"{name!r} must be a two-point function: a DataArray over 'time', without "
            "'separation' and 'insertion'. Of a Dataset or a matrix, select the one whose "
            "operators the three-point function has"
        )
    try:
        da = ordered(da)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if da[TIME].values[0] < 0:
        raise ValueError(f"{name} has negative times: label them so that the source is at 0")
    return da


def _check_samples(three: xr.DataArray, name: str, side: xr.DataArray) -> None:
    own, other = ({dim: da.sizes[dim] for dim in statistical_dims(da)} for da in (three, side))
    problem = None
    if own != other:
        problem = f"{_THREE} has {own or 'none'}, and {name} {other or 'none'}"
    elif REPLICA in own and set(origins_of(three)) != set(origins_of(side)):
        one, another = (origins_of(da)[0] for da in (three, side))
        problem = f"the replicas of {_THREE} are from a {one}, and {name}'s from a {another}"
    elif all(SAMPLE in da.indexes for da in (three, side)):
        first, second = three[SAMPLE].values, side[SAMPLE].values
        if len(places := np.flatnonzero(first != second)):
            problem = f"{_THREE} has sample {first[places[0]]} where {name} has {second[places[0]]}"
    if problem:
        raise ValueError(
            f"the samples do not match: {problem}. All the functions must be measured on the same "
            "configurations, in the same order, and resampled alike: select the common ones, as "
            "with xr.align(three, initial, join='inner'), before any resampling"
        )


def _matched(three: xr.DataArray, name: str, side: xr.DataArray) -> xr.DataArray:
    """The entries of a two-point function that have the labels of the three-point function's."""
    _check_samples(three, name, side)
    for dim in set(side.dims) & set(three.coords) - {TIME, *STATISTICAL_DIMS}:
        labelled, wanted = dim in side.indexes, three[dim].values
        if labelled and np.array_equal(side[dim].values, wanted):
            continue
        if labelled and np.isin(wanted, side[dim].values).all() and side.indexes[dim].is_unique:
            side = side.sel({dim: wanted})
        elif labelled or side.sizes[dim] != three.sizes.get(dim):
            raise ValueError(
                f"{name} lacks entries of {dim!r} that {_THREE} has ({wanted.tolist()}): select "
                "the same ones in both"
            )
    return side


def _common_coords(arrays: list[xr.DataArray]) -> dict[Hashable, xr.Variable]:
    """Those of all the functions but for their times. What tells the samples must not conflict."""
    coords: dict[Hashable, xr.Variable] = {}
    for da in map(without_marks, arrays):
        for name, coord in da.coords.variables.items():
            if name in (TIME, SEPARATION) or {TIME, SEPARATION, INSERTION} & set(coord.dims):
                continue
            known = coords.setdefault(name, coord)
            if (name == PERIOD or SAMPLE in coord.dims) and not known.broadcast_equals(coord):
                raise ValueError(
                    f"the functions differ in {name!r}: they must be from one ensemble, so give "
                    "all the same, or only one of them"
                )
    dims = {dim for da in arrays for dim in da.dims}
    return {name: coord for name, coord in coords.items() if coord.ndim or name not in dims}


def _rows(da: xr.DataArray, dim: str, length: int) -> xr.Variable:
    """Over FUNCTION and the times from 0, with NaN at those that it lacks."""
    bare = da.drop_vars([name for name in da.coords if name != dim])
    values = bare.reindex({dim: np.arange(length)}).variable
    if SEPARATION not in values.dims:
        values = values.set_dims((SEPARATION, *values.dims))
    names = {dim: TIME, SEPARATION: FUNCTION}
    return xr.Variable([names.get(str(own), own) for own in values.dims], values.data)


def joined(
    three: xr.DataArray, initial: Any, final: Any, part: str, skip: int
) -> tuple[xr.DataArray, Grid]:
    """One array over time and FUNCTION, which is resampled as a whole, and its labels."""
    three = _ordered_three(three)
    if choice("part", part, ("real", "imag")) == "imag" and three.dtype.kind != "c":
        raise ValueError(f"{_THREE} is real: leave out {option('part', part)}")
    given = zip(_SIDES, (initial, initial if final is None else final), strict=True)
    first, last = (_matched(three, name, _checked_two_point(name, da)) for name, da in given)
    last = _matched(first, "final", last)  # along the dimensions that only these two have
    grid = Grid(
        three[SEPARATION].values,
        three[INSERTION].values,
        (first[TIME].values, last[TIME].values),
        part,
    )
    length = 1 + max(own[-1] for own in (grid.separations, *grid.times))
    if not grid.inside(length, skip)[:, grid.insertions].any():
        raise ValueError(
            f"no usable insertion: none is at least {label(skip)} from both the source, at 0, and "
            f"a sink, the last of which is at {label(grid.separations[-1])}. Check the labels of "
            f"'insertion' and 'separation', or lower {option('skip')}"
        )
    rows = [_rows(first, TIME, length), _rows(last, TIME, length), _rows(three, INSERTION, length)]
    sizes: dict[Hashable, int] = {}
    for dim, size in (pair for row in rows[::-1] for pair in row.sizes.items()):
        if dim != FUNCTION and sizes.setdefault(dim, size) != size:
            raise ValueError(
                f"the functions differ in the length of {dim!r}: select the same entries"
            )
    spread = [row.set_dims({**sizes, FUNCTION: row.sizes[FUNCTION]}) for row in rows]
    coords = _common_coords([three, first, last]) | {TIME: xr.Variable(TIME, np.arange(length))}
    if (inherited := doubts_of(first) | doubts_of(last)).any():
        coords[DOUBTS] = inherited
    if PERIOD in coords and grid.separations[-1] >= (period := coords[PERIOD].values.max()):
        raise ValueError(
            f"the separation {label(grid.separations[-1])} is beyond {option('period', period)}: "
            "give the lattice's full time extent, and label each sink by its distance from the "
            "source"
        )
    da = xr.DataArray(xr.Variable.concat(spread, FUNCTION), coords)
    period_of(da)
    return da, grid
