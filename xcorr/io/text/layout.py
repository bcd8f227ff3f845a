"""The role of each column, from `columns=` or the header, and the variables that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial

import numpy as np
import xarray as xr

from xcorr.io.axes import ASSUMED_COMPLEX
from xcorr.io.constants import MISSPELLING
from xcorr.io.contents import UNNAMED, ContentError, Loader, ReadOptions, listing
from xcorr.io.text.cells import Cells
from xcorr.io.text.guess import guess_roles
from xcorr.io.text.header import has_several_series, time_labels
from xcorr.io.text.labels import check_not_samples, find_own_labels, varies
from xcorr.io.text.pivot import long_array, wide_array
from xcorr.io.vocabulary import (
    IMAGINARY,
    LABELS,
    REAL,
    SKIP,
    TAG,
    VALUE,
    VALUES,
    meaning,
    three_point_axes,
)
from xcorr.messages import option
from xcorr.model.names import CHAIN, INSERTION, REWEIGHTING, SAMPLE, SEPARATION, SINK, SOURCE, TIME

_ROW_ROLES = (*LABELS, REWEIGHTING, TAG)
_SINGLE_ROLES = (*_ROW_ROLES, VALUE, REAL, IMAGINARY)


@dataclass(frozen=True)
class _Layout:
    roles: Sequence[str]
    own_labels: Mapping[str, int] = field(default_factory=dict)
    stated: bool = False
    three_point: bool = False


def table_loaders(request: ReadOptions, table: Cells) -> tuple[dict[str, Loader], str | None]:
    """A loader for each correlator in the table, and the name of the obvious one, if any."""
    if not table.numbers.size:
        return {}, None
    stated = request.columns is not None
    names = list(request.columns or table.names or [])
    # Until the array is built, an insertion is a time and a separation one of the table's labels.
    if pair := None if VALUES in names else three_point_axes(names):
        names[pair[0]], names[pair[1]] = SEPARATION, TIME
        table = table if stated else replace(table, names=names)
    roles = _stated_roles(names, table) if stated else _header_roles(table)
    if roles is None:
        return {UNNAMED: partial(_load_guessed, request, table)}, UNNAMED

    own = find_own_labels(table, roles, _named_columns(table, roles, stated), stated)
    if pair:
        own = {SEPARATION: pair[0]} | own
    for name in own if stated else ():
        for role in get_close_matches(name, LABELS, n=1, cutoff=MISSPELLING):
            raise ContentError(
                f"{option('columns')} has '{name}', which would become a dimension; write {role} "
                "if that is meant, or else a name less like it"
            )
    layout = _Layout(
        [SKIP if n in own.values() else role for n, role in enumerate(roles)],
        own,
        stated,
        bool(pair),
    )

    variables = _value_columns(layout.roles)
    only = next(iter(variables)) if len(variables) == 1 else None
    obvious = UNNAMED if UNNAMED in variables else only
    if TAG not in roles:
        return {
            name: partial(_load_columns, request, table, layout, columns)
            for name, columns in variables.items()
        }, obvious

    tags = table.labels(roles.index(TAG)).astype(str)
    loaders: dict[str, Loader] = {
        tag if name == obvious else f"{tag}/{name}": partial(
            _load_columns, request, table.rows(tags == tag), layout, columns
        )
        for tag in map(str, dict.fromkeys(tags))
        for name, columns in variables.items()
    }
    return loaders, next(iter(loaders)) if len(loaders) == 1 else None


def _named_columns(table: Cells, roles: Sequence[str], stated: bool) -> dict[int, str]:
    """The columns that have a name, but no role of ours."""
    names = roles if stated else table.names or []
    return {
        index: name
        for index, name in enumerate(names)
        if name not in ("", SKIP) and roles[index] not in (*_SINGLE_ROLES, VALUES)
    }


def _value_columns(roles: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each variable. Two columns are real and imaginary part, unless `values`."""
    if VALUES in roles:
        return {UNNAMED: [index for index, role in enumerate(roles) if role == VALUES]}
    contents = {
        role: [index] for index, role in enumerate(roles) if role not in (*_ROW_ROLES, SKIP)
    }
    if REAL in contents and VALUE not in contents:
        contents[VALUE] = contents.pop(REAL)
    if VALUE in contents:
        contents = {UNNAMED: contents.pop(VALUE) + contents.pop(IMAGINARY, [])} | contents
    if not contents:
        raise ContentError(
            f"has the columns {listing(roles)}, but none of values; add one, or name it in "
            f"{option('columns')}"
        )
    return contents


def _load_guessed(request: ReadOptions, table: Cells) -> xr.DataArray:
    roles = guess_roles(request, table)
    array = _load_columns(request, table, _Layout(roles), _value_columns(roles)[UNNAMED])
    array.encoding[ASSUMED_COMPLEX] = IMAGINARY in roles
    return array


def _load_columns(
    request: ReadOptions, table: Cells, layout: _Layout, columns: list[int]
) -> xr.DataArray:
    """The correlator in these `columns` of a table, with the labels that the layout gives it."""
    roles, stated = layout.roles, layout.stated
    for index in columns:
        if index in table.words:
            raise ContentError(
                f"line {table.lines[0]}: column {index + 1} holds '{table.words[index][0][:40]}', "
                f"which is not a number; correct it, or call the column {SKIP} in "
                f"{option('columns')}"
            )
    labels = {role: roles.index(role) for role in (*LABELS, REWEIGHTING) if role in roles}
    # A label that only follows from the tag, such as a quark mass, is constant here.
    keep = any(varies(table, n) for n in layout.own_labels.values())
    own = layout.own_labels if keep else {}
    if layout.three_point:
        # These rows need not fill a rectangle: each separation has its own insertions.
        own = {SEPARATION: layout.own_labels[SEPARATION], INSERTION: labels.pop(TIME), **own}
    if VALUES in roles:
        array = wide_array(request, table, labels | dict(own), columns, stated)
    else:
        array = long_array(request, table, labels | dict(own), columns)
    if not stated and SAMPLE in array.dims and SAMPLE not in labels:
        _check_no_hidden_label(table, roles, [*columns, *own.values()])
    if not (stated or SAMPLE in array.dims or request.one_of_many or request.dims):
        check_not_samples(
            table, roles, {n: own[n] for n in own if n not in (SEPARATION, INSERTION)}
        )
    return array


def _check_no_hidden_label(table: Cells, roles: Sequence[str], columns: list[int]) -> None:
    """Refuse to take rows for samples if they differ in an unused label, such as momentum."""
    for index, role in enumerate(roles):
        if index in columns or role in _ROW_ROLES:
            continue
        if index in table.words or table.is_whole(index):
            count = len(np.unique(table.column(index)))
            if 1 < count < len(table.lines):
                name = table.names[index] if table.names else ""
                raise ContentError(
                    f"column {index + 1} ('{name}') looks like a label of unknown meaning; in "
                    f"{option('columns')}, call it {SAMPLE}, {TAG} (separate correlators) or {SKIP}"
                )


def _stated_roles(columns: Sequence[str], table: Cells) -> list[str]:
    """The role of each column of the table, from the user's `columns`, which are checked."""
    roles = [name if name in (VALUES, SKIP) else meaning(name) or name for name in columns]
    for role in roles:
        if role != SKIP and roles.count(role) > 1:
            raise ContentError(f"{option('columns')} has '{role}' twice; name each role once")
    if VALUES in roles:
        if extra := set(roles) & {VALUE, REAL, IMAGINARY}:
            raise ContentError(
                f"{option('columns')} has {listing(sorted(extra))} beside {VALUES}; "
                f"the other columns must be labels or {SKIP}"
            )
        at = roles.index(VALUES)
        roles[at : at + 1] = [VALUES] * max(table.width - len(roles) + 1, 1)
    if len(roles) != table.width:
        raise ContentError(
            f"line {table.lines[0]}: has {table.width} columns, but {option('columns')} names "
            f"{len(roles)}; name every column, with {VALUES} for a run of them and {SKIP} for one "
            "to ignore"
        )
    return roles


def _header_roles(table: Cells) -> list[str] | None:
    """The roles, if the header settles them."""
    if table.names is None:
        return None
    roles = [meaning(name) for name in table.names]
    if (SINK in roles) != (SOURCE in roles):
        # Alone, "source" is a source position rather than an operator.
        roles = [None if role in (SINK, SOURCE) else role for role in roles]
    for index, role in enumerate(roles):
        if role in (VALUE, TAG):
            # Either name may head a column of tags or of values.
            roles[index] = TAG if index in table.words else VALUE if role == VALUE else None
    for role in _SINGLE_ROLES:
        if roles.count(role) > 1:
            if role in (*LABELS, REWEIGHTING):
                raise ContentError(
                    f"the header has two {role} columns; choose one with {option('columns')}"
                    + (f", or call them {SEPARATION} and {INSERTION}" if role == TIME else "")
                )
            roles = [None if other == role else other for other in roles]

    if TIME in roles or {REAL, IMAGINARY} <= set(roles):
        return _long_roles(table, table.names, roles)
    if has_several_series(table.names):
        raise ContentError(
            f"the header ({listing(table.names, 5)}) names several series in each row; pick one in "
            f"{option('columns')} with {VALUES} and {SKIP}, or save one row for each time"
        )
    if times := time_labels(table.names):
        known = [role if role in _ROW_ROLES else SKIP for role in roles]
        if SAMPLE not in known and known[0] == SKIP and 0 not in times and _has_row_index(table):
            known[0] = SAMPLE
        return [VALUES if index in times else role for index, role in enumerate(known)]
    if SAMPLE in roles:
        rest = [
            index
            for index, role in enumerate(roles)
            if role not in (SAMPLE, CHAIN, REWEIGHTING, TAG)
        ]
        if len(rest) > 1 and not any(table.is_whole(index) for index in rest):
            return [VALUES if index in rest else str(role) for index, role in enumerate(roles)]
    return None


def _has_row_index(table: Cells) -> bool:
    """Whether the first column is an index, as pandas and R write one."""
    column = table.column(0)
    return (0 in table.words or table.is_whole(0)) and len(np.unique(column)) == len(column)


def _long_roles(table: Cells, names: Sequence[str], roles: Sequence[str | None]) -> list[str]:
    """The roles with a row for each time: an unknown column of measurements is a variable."""
    unknown = [
        index
        for index, role in enumerate(roles)
        if role is None and names[index] and index not in table.words
    ]
    if VALUE in roles or REAL in roles or not all(map(table.is_whole, unknown)):
        unknown = [index for index in unknown if not table.is_whole(index)]
    if len({names[index] for index in unknown}) < len(unknown):
        raise ContentError(
            f"the header has the same name twice; name the columns with {option('columns')}"
        )
    return [
        role or (names[index] if index in unknown else SKIP) for index, role in enumerate(roles)
    ]
