"""Columns such as `px py pz`, which label correlators and become dimensions of their own."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xcorr.io.constants import MOST_PADDING
from xcorr.io.contents import ContentError, layouts, listing
from xcorr.io.text.cells import Cells
from xcorr.io.vocabulary import LABELS, SKIP, TAG, VALUES
from xcorr.messages import option
from xcorr.model.names import CHAIN, REWEIGHTING, SAMPLE, TIME

# While a table is arranged, this one dimension counts the combinations of the labels.
COMBINATION = "_combination"


def find_own_labels(
    table: Cells, roles: Sequence[str], named: Mapping[int, str], stated: bool
) -> dict[str, int]:
    """The `named` columns that tell correlators apart, rather than hold values or remarks."""
    if VALUES in roles and stated:
        return {name: index for index, name in named.items()}
    if not named or (TIME not in roles and VALUES not in roles):
        return {}
    holds_values = [
        n for n, role in enumerate(roles) if role not in (*LABELS, TAG, SKIP, REWEIGHTING)
    ]
    if len(named) == 1 and holds_values == list(named):
        return {}
    known = [index for index, role in enumerate(roles) if role in (*LABELS, TAG)]
    if SAMPLE in roles and combined_codes(table, known).max() + 1 == len(table.lines):
        return {}

    found = [index for index in named if _is_label(table, roles, index)]
    if SAMPLE in roles:
        # What is fixed for each sample, such as its plaquette, does not tell its rows apart.
        sample = [index for index, role in enumerate(roles) if role in (SAMPLE, CHAIN)]
        count = combined_codes(table, sample).max()
        found = [
            index
            for index in found
            if not varies(table, index) or combined_codes(table, [*sample, index]).max() > count
        ]
    varying = [index for index in found if varies(table, index)]
    left = [index for index in holds_values if index not in found]
    if not varying or not left:
        return {}
    # A label that happens to be constant, as px is for momenta along z, stays one.
    own = {named[index]: index for index in found if index <= max(left[-1], varying[-1])}
    if len(own) < len(varying):
        raise ContentError(f"the header has the same name twice; rename with {option('columns')}")
    return own


def _is_label(table: Cells, roles: Sequence[str], index: int) -> bool:
    """Whether a column's values recur from time to time, as labels do and measurements do not."""
    codes = pd.factorize(table.column(index))[0]
    count = codes.max() + 1
    if codes.min() < 0 or count == len(codes):
        return False
    if TIME not in roles:
        return index in table.words or table.is_whole(index) or np.bincount(codes).min() > 1
    times = pd.factorize(table.column(roles.index(TIME)), use_na_sentinel=False)[0]
    times_of_each = np.bincount(pd.unique(times * count + codes) % count)
    # Not all times, so that a missing row is reported as one.
    return bool(2 * times_of_each.min() > times.max() + 1)


def varies(table: Cells, index: int) -> bool:
    return bool((table.column(index) != table.column(index)[0]).any())


def combined_codes(table: Cells, columns: Iterable[int]) -> np.ndarray:
    """Number the combinations of these columns' values in the order in which they appear."""
    combined = np.zeros(len(table.lines), np.int64)
    for index in columns:
        codes, distinct = pd.factorize(table.column(index), use_na_sentinel=False)
        combined = pd.factorize(combined * len(distinct) + codes)[0]
    return combined


def spread_out(array: xr.DataArray, table: Cells, own: Mapping[str, int]) -> xr.DataArray:
    """Give each label its dimension. A combination that the table lacks is NaN."""
    firsts = np.unique(combined_codes(table, own.values()), return_index=True)[1]
    coords, places = {}, []
    for name, index in own.items():
        coords[name], place = np.unique(table.labels(index)[firsts], return_inverse=True)
        places.append(place)
    shape = [len(labels) for labels in coords.values()]
    if math.prod(shape) > MOST_PADDING * len(firsts):
        raise ContentError(
            f"has only {len(firsts)} of the {math.prod(shape)} combinations of {listing(own)}; in "
            f"{option('columns')}, call those that follow from the others {SKIP}"
        )
    array = array.transpose(..., COMBINATION)
    values = np.full((*array.shape[:-1], math.prod(shape)), np.nan, array.dtype)
    values[..., np.ravel_multi_index(tuple(places), shape)] = array.values
    values = values.reshape(*array.shape[:-1], *shape)
    return xr.DataArray(values, array.coords, (*array.dims[:-1], *own)).assign_coords(coords)


def check_not_samples(table: Cells, roles: Sequence[str], own: Mapping[str, int]) -> None:
    """Refuse a table whose only label may be the configuration, under an unknown name."""
    varying = {index: name for name, index in own.items() if varies(table, index)}
    if len(varying) == 1:
        ((index, name),) = varying.items()
        choices = [",".join([*roles[:index], role, *roles[index + 1 :]]) for role in (SAMPLE, name)]
        choices = [re.sub(f"(,{VALUES})+", f",{VALUES}", choice) for choice in choices]
        raise ContentError(
            f"column {index + 1} ('{name}') is a label of unknown meaning, which may count "
            f"configurations or correlators; pass {layouts(*choices)}"
        )
