"""Tables whose rows start with the name of their correlator."""

import re

import xarray as xr

from xcorr.io.contents import ContentError, ReadOptions, listing
from xcorr.io.text.cells import parse_cells
from xcorr.io.text.dialect import Dialect, is_number
from xcorr.io.text.layout import table_loaders
from xcorr.io.text.lines import Line
from xcorr.io.vocabulary import LABELS, SKIP, meaning
from xcorr.messages import option
from xcorr.model.names import SAMPLE

FORMAT = "text with tagged rows"


def rows_by_tag(
    request: ReadOptions, names: list[str] | None, body: list[Line], dialect: Dialect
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
    if are_sample_names(list(groups), len(body)):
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


def are_sample_names(tags: list[str], rows: int) -> bool:
    """Whether the tags are like cfg_100, cfg_104, ...: one name with a running number."""
    stems = {re.sub(r"[0-9]+", " ", tag) for tag in tags}
    if len(stems) > 1 or len(tags) < 2:
        return False
    return meaning(stems.pop()) == SAMPLE or len(tags) == rows >= 8


def load_tag(
    request: ReadOptions, rows: list[Line], dialect: Dialect, names: list[str] | None
) -> xr.DataArray:
    loaders, default = table_loaders(request, parse_cells(rows, dialect, names, first_column=2))
    if default is None:
        raise ContentError(
            f"has several columns of values for each tag ({listing(loaders)}); in "
            f"{option('columns')}, call one of them value and the others {SKIP}"
        )
    return loaders[default]()
