"""From a table whose columns have roles to a labelled array."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xcorr.io.axes import has_sizes, may_be_transposed, rename_dims
from xcorr.io.contents import ContentError, ReadOptions, layouts
from xcorr.io.evidence import rows_are_matrices, rows_are_times
from xcorr.io.text.cells import Cells
from xcorr.io.text.column import blocks_or_times, numbered_bins
from xcorr.io.text.header import time_labels
from xcorr.io.text.labels import COMBINATION, combined_codes, spread_out
from xcorr.io.vocabulary import IMAGINARY, LABELS, REAL, SKIP, VALUE, VALUES
from xcorr.messages import option
from xcorr.model.names import CHAIN, INSERTION, REWEIGHTING, SAMPLE, SINK, SOURCE, TIME


def long_array(
    request: ReadOptions, table: Cells, labels: Mapping[str, int], columns: list[int]
) -> xr.DataArray:
    """One value in each row: a column of values, or of real and of imaginary parts."""
    values = table.numbers[:, columns[0]]
    if len(columns) == 2:
        values = values + 1j * table.numbers[:, columns[1]]
    if not labels:
        return rename_dims(xr.DataArray(values, dims=TIME), request.dims)
    # Each of many files may be one time, which a placeholder in their path then says.
    if not labels.keys() & {TIME, INSERTION} and not request.one_of_many:
        raise ContentError(
            f"has one value in a row and no {TIME} column; add one, or name it in "
            f"{option('columns')}"
        )
    return rename_dims(_place_rows(request, table, labels, values, None), request.dims)


def wide_array(
    request: ReadOptions, table: Cells, labels: Mapping[str, int], columns: list[int], stated: bool
) -> xr.DataArray:
    """Many values in each row: one for each time or, after a time column, for each sample."""
    adjacent = columns[-1] - columns[0] + 1 == len(columns)
    values = table.numbers[:, slice(columns[0], columns[-1] + 1) if adjacent else columns]
    if TIME in labels:
        if labels.keys() & {SAMPLE, CHAIN, REWEIGHTING}:
            raise ContentError(
                f"{option('columns')} has {TIME} and {SAMPLE} labels, which leaves no meaning for "
                f"{VALUES}; give each column of values a name"
            )
        array = _place_rows(request, table, labels, values, SAMPLE).transpose(SAMPLE, ...)
        return rename_dims(array, request.dims)

    only_samples = labels.keys() <= {SAMPLE, CHAIN, REWEIGHTING}
    if not stated and may_be_transposed(request.dims) and only_samples and rows_are_times(values):
        by_time, by_sample = (f"{TIME},", f"{SAMPLE},") if labels else ("", "")
        remedy = layouts(by_time + VALUES) if labels else option("dims", f"{TIME},{SAMPLE}")
        if not labels and len(columns) == 2:
            remedy = layouts(f"{REAL},{IMAGINARY}", f"{VALUE},{SKIP}")
        remedy = f"{remedy} if so, or else {layouts(by_sample + VALUES)}"
        if not labels and rows_are_matrices(values):
            shape = f"{SAMPLE},{SINK}={len(columns)},{SOURCE}={len(columns)}"
            remedy += f", or {option('dims', shape)} for matrices below each other"
        raise ContentError(
            "the values fall from row to row, as if the rows were times and not samples; "
            f"pass {remedy}"
        )
    times = time_labels(table.names or [])
    if labels:
        array = _place_rows(request, table, labels, values, TIME).transpose(
            SAMPLE, TIME, ..., missing_dims="ignore"
        )
    elif len(columns) == 1 and (bins := numbered_bins(values[:, 0], table.lines)) is not None:
        array = bins
    elif has_sizes(request.dims):
        array = xr.DataArray(values, dims=(SAMPLE, TIME))
    elif isinstance(request.dims, tuple) and len(request.dims) == 2:
        array = xr.DataArray(values, dims=(SAMPLE, TIME))
        times = times if request.dims[1] == TIME else {}
    elif len(columns) == 1:
        array = blocks_or_times(values[:, 0], table.lines)
    elif len(values) == 1:
        array = xr.DataArray(values[0], dims=TIME)
    else:
        array = xr.DataArray(values, dims=(SAMPLE, TIME))
    if all(index in times for index in columns):
        array.coords[TIME] = [times[index] for index in columns]
    return rename_dims(array, request.dims)


def _place_rows(
    request: ReadOptions,
    table: Cells,
    labels: Mapping[str, int],
    values: np.ndarray,
    row_dim: str | None,
) -> xr.DataArray:
    """Put each row where its labels say. `row_dim` names the axis along a row of values."""
    own = {name: index for name, index in labels.items() if name not in (*LABELS, REWEIGHTING)}
    keys = {
        name: table.labels(index) if name in own else _checked_labels(table, name, index)
        for name, index in labels.items()
        if name != REWEIGHTING
    }
    codes: dict[str, np.ndarray] = {}
    coords: dict[str, Any] = {}
    for role in (TIME, SINK, SOURCE):
        if role in keys:
            distinct = np.sort(pd.unique(keys[role]))
            codes[role], coords[role] = np.searchsorted(distinct, keys[role]), (role, distinct)
    if own:
        codes[COMBINATION] = combined_codes(table, own.values())
    if row_dim != SAMPLE:
        samples = _sample_codes(keys, codes, len(values))
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(samples), prepend=-1))
        if SAMPLE in keys or CHAIN in keys or len(firsts) > 1:
            codes = {SAMPLE: samples} | codes
            coords |= {r: (SAMPLE, keys[r][firsts]) for r in (SAMPLE, CHAIN) if r in keys}
        if REWEIGHTING in labels:
            weights = _reweighting_factors(table, labels[REWEIGHTING], samples, firsts)
            coords[REWEIGHTING] = (SAMPLE, weights) if SAMPLE in codes else weights[0]

    shape = tuple(int(code.max()) + 1 for code in codes.values())
    places = np.ravel_multi_index(tuple(codes.values()), shape)
    if len(places) != math.prod(shape) or (np.diff(places) != 1).any():
        _check_filled_once(table, keys, codes, places, shape)
        values = values[np.argsort(places)]
    dims = [*codes, row_dim] if row_dim else list(codes)
    data = np.ascontiguousarray(values).reshape(shape + values.shape[1:])
    # An index for each of thousands of files would cost more than reading them.
    indexes: dict[Any, Any] | None = {} if request.one_of_many else None
    array = xr.DataArray(data, dims=dims, coords=xr.Coordinates(coords, indexes))
    return spread_out(array, table, own) if own else array


def _reweighting_factors(
    table: Cells, index: int, samples: np.ndarray, firsts: np.ndarray
) -> np.ndarray:
    """Each sample's factor from column `index`, which must be the same in all of its rows."""
    weights = table.numbers[firsts, index]
    wrong = weights[samples] != table.numbers[:, index]
    if wrong.any():
        raise ContentError(
            f"line {table.lines[wrong.argmax()]}: column {index + 1} does not hold its sample's "
            f"{REWEIGHTING} factor; write the same number in all rows of a sample"
        )
    return weights


def _checked_labels(table: Cells, role: str, index: int) -> np.ndarray:
    if index in table.words and role != TIME:
        return table.words[index]
    column = table.numbers[:, index]
    wrong = ~(((column == np.rint(column)) | (role == TIME)) & (np.abs(column) < 2.0**53))
    if wrong.any():
        row = int(wrong.argmax())
        raise ContentError(
            f"line {table.lines[row]}: the {role} label {table.column(index)[row]} in "
            f"column {index + 1} is not a {'' if role == TIME else 'whole '}number; correct it, "
            f"or the layout with {option('columns')}"
        )
    return table.labels(index)


def _sample_codes(
    keys: Mapping[str, np.ndarray], codes: Mapping[str, np.ndarray], rows: int
) -> np.ndarray:
    """Number the samples in the order in which they first appear."""
    if SAMPLE in keys:
        samples = pd.factorize(keys[SAMPLE])[0]
        if CHAIN in keys:
            samples = pd.factorize(pd.factorize(keys[CHAIN])[0] * rows + samples)[0]
        return samples
    if not codes:
        return np.arange(rows)
    place = np.ravel_multi_index(tuple(codes.values()), [code.max() + 1 for code in codes.values()])
    if COMBINATION in codes:
        # Each correlator may have its samples in a row, or each sample its correlators.
        return pd.Series(place).groupby(place).cumcount().to_numpy()
    if rows > 1 and place[0] == place[1] and (np.diff(place) >= 0).all():
        # Sorted by time: the samples follow each other within a time slice.
        return np.arange(rows) - np.searchsorted(place, place)
    # Blocks: a sample ends where the first row's labels come again.
    return np.cumsum(place == place[0]) - 1


def _check_filled_once(
    table: Cells,
    keys: Mapping[str, np.ndarray],
    codes: Mapping[str, np.ndarray],
    places: np.ndarray,
    shape: tuple[int, ...],
) -> None:
    repeated = pd.Index(places).duplicated()
    if repeated.any():
        row = int(repeated.argmax())
        earlier = int((places == places[row]).argmax())
        named = ", ".join(f"{role} {labels[row]}" for role, labels in keys.items())
        raise ContentError(
            f"line {table.lines[row]}: repeats {named} of line {table.lines[earlier]}; delete one "
            f"of them or, if they are separate samples, call the label column {SKIP} in "
            f"{option('columns')}"
        )
    if len(places) == math.prod(shape):
        return
    if SAMPLE not in codes:
        raise ContentError(
            f"line {table.lines[-1]}: the table ends with {len(places)} of its "
            f"{math.prod(shape)} rows; add the missing ones"
        )
    counts = np.bincount(codes[SAMPLE])
    usual = int(np.sort(counts)[len(counts) // 2])
    odd = int((counts != usual).argmax())
    row = np.flatnonzero(codes[SAMPLE] == odd)[-1]
    expected = usual if counts[odd] != usual else math.prod(shape[1:])
    raise ContentError(
        f"line {table.lines[row]}: the sample that ends here has {counts[odd]} rows instead of "
        f"{expected}; give every sample the same times, or delete this one"
    )
