"""Tables in text files.

`lines` decodes, `dialect` finds the separator, `header` sets titles and column names aside,
`cells` converts to numbers, `layout` and `guess` give each column a role, and `pivot` builds
the array. `bulk` speeds up long tables.
"""

import re
from dataclasses import replace
from functools import partial

import xarray as xr

from xcorr.io.source import ContentError, Loader, Request, Source, listing
from xcorr.io.text.bulk import parse_in_bulk
from xcorr.io.text.cells import check_last_number, parse_table
from xcorr.io.text.dialect import Dialect, detect_dialect, is_number
from xcorr.io.text.header import split_header
from xcorr.io.text.layout import table_loaders
from xcorr.io.text.lines import Line, content_lines, decode
from xcorr.io.vocabulary import LABELS, SKIP, TAG, meaning
from xcorr.model.names import SAMPLE


def open_text(request: Request, content: bytes) -> Source:
    text = decode(content)
    raw = text.split("\n")
    ends_abruptly = not text.endswith(("\n", " "))
    if bulk := parse_in_bulk(raw, has_comments="#" in text):
        table, dialect = bulk
        last_rows = [(int(number), raw[number - 1]) for number in table.lines[-20:]]
        _check_numbers(request, last_rows, dialect, ends_abruptly)
        return Source("text", *table_loaders(request, table), takes_columns=True)

    lines, comments = content_lines(raw)
    dialect = detect_dialect(lines)
    names, body = split_header(lines, comments, dialect)
    _check_numbers(request, body, dialect, ends_abruptly)
    if groups := _rows_by_tag(request, names, body, dialect):
        if request.columns and request.columns[0] == TAG:
            request = replace(request, columns=request.columns[1:])
        loaders: dict[str, Loader] = {
            tag: partial(_load_tag, request, rows, dialect, names and names[1:])
            for tag, rows in groups.items()
        }
        return Source("text with tagged rows", loaders, takes_columns=True)
    table = parse_table(body, dialect, names)
    return Source("text", *table_loaders(request, table), takes_columns=True)


def _check_numbers(request: Request, body: list[Line], dialect: Dialect, abrupt_end: bool) -> None:
    if dialect.may_group_thousands:
        request.warn(
            "the comma in numbers like 1,234 was read as a decimal comma; "
            "if it groups thousands, save the file without it"
        )
    if abrupt_end:
        check_last_number(body, dialect)


def _rows_by_tag(
    request: Request, names: list[str] | None, body: list[Line], dialect: Dialect
) -> dict[str, list[Line]]:
    """Group rows that start with a name, as in gvar's datasets. Tags may differ in length."""
    first_column = (request.columns or names or [""])[0]
    if first_column == SKIP or meaning(first_column) in LABELS:
        return {}
    if any(is_number(dialect.split_first(body[index][1])[0]) for index in (len(body) // 2, -1)):
        return {}
    groups: dict[str, list[Line]] = {}
    for number, line in body:
        tag, rest = dialect.split_first(line)
        if is_number(tag):
            raise ContentError(f"line {number}: has no tag, unlike the other rows; add its tag")
        if tag not in groups and not re.search("[0-9]", rest):
            raise ContentError(
                f"line {number}: '{line[:40]}' is not a tag with numbers; "
                "complete the row, or start it with # to skip it"
            )
        if rest.count("[") > 1:
            raise ContentError(f"line {number}: holds nested lists; give each element its own tag")
        groups.setdefault(tag, []).append((number, rest.removeprefix("[").removesuffix("]")))
    if _are_sample_names(list(groups), len(body)):
        return {}
    # Rows of one number are settings or scalar measurements.
    series = {
        tag: rows
        for tag, rows in groups.items()
        if any(len(dialect.split(rest)) > 1 for _, rest in rows)
    }
    if not series:
        raise ContentError(
            f"line {body[0][0]}: has a name and at most one number; a correlator needs a value "
            "for each time in a row, or a column of times"
        )
    return series


def _are_sample_names(tags: list[str], rows: int) -> bool:
    """Whether the tags are like cfg_100, cfg_104, ...: one name with a running number."""
    stems = {re.sub(r"[0-9]+", " ", tag) for tag in tags}
    if len(stems) > 1 or len(tags) < 2:
        return False
    return meaning(stems.pop()) == SAMPLE or len(tags) == rows >= 8


def _load_tag(
    request: Request, rows: list[Line], dialect: Dialect, names: list[str] | None
) -> xr.DataArray:
    loaders, default = table_loaders(request, parse_table(rows, dialect, names, first_column=2))
    if default is None:
        raise ContentError(
            f"has several columns of values for each tag ({listing(loaders)}); in columns=, "
            f"call one of them value and the others {SKIP}"
        )
    return loaders[default]()
