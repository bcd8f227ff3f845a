"""Tables whose rows start with the name of their correlator, as in gvar's datasets.

`rows_by_tag` takes simple ones, and `open_gvar` those whose keys or lists would mislead it.
"""

import ast
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xcorr.io.axes import name_axes
from xcorr.io.constants import CONVINCING_ROWS, KEY_LINES
from xcorr.io.contents import ContentError, Contents, ReadOptions, layouts, listing
from xcorr.io.text.blocks import BLANKS
from xcorr.io.text.cells import check_last_number, parse_cells
from xcorr.io.text.dialect import Dialect, is_number
from xcorr.io.text.header import split_header
from xcorr.io.text.layout import table_loaders
from xcorr.io.text.lines import OTHER_COMMENTS, Line, content_lines
from xcorr.io.vocabulary import LABELS, SKIP, TAG, VALUE, VALUES, meaning
from xcorr.messages import option
from xcorr.model.names import SAMPLE, TIME

FORMAT = "text with tagged rows"
_ROW = re.compile(r'([^\s"]\S*)(?<![,;])\s+((?:[(\[]|[-+]?(?:\.?[0-9]|nan|inf))[^#;]*)(?:#.*)?')
# A key that is a row of a table with commas, or a number with a decimal comma
_NO_KEY = re.compile(r"[-+.,;0-9eE]*[,;][-+.,;0-9eE]*")
# A row such as `t re im`. Thousands of small files of them should not each be searched for keys.
_NARROW = re.compile(r"\s*[0-9]+(?:\s+[-+.0-9eE]+){1,2}\s*")
_BARE_LIST = re.compile(r"[-+]?[0-9]*\.[0-9]\S*,\S+")
_LITERALS = re.compile(r"[-+0-9.eE\s,()\[\]]*")
_BRACKETS = {"(": ")", "[": "]"}
Groups = Mapping[str, list[Line]]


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
            raise _not_a_tagged_row(number, line)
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


def _not_a_tagged_row(number: int, line: str) -> ContentError:
    remedy = "complete the row, or start it with # to skip it"
    return ContentError(f"line {number}: '{line[:40]}' is not a tag with numbers; {remedy}")


def _are_sample_names(tags: list[str], rows: int) -> bool:
    """Whether the tags are like cfg_100, cfg_104, ...: one name with a running number."""
    stems = {re.sub(r"[0-9]+", " ", tag) for tag in tags}
    if len(stems) > 1 or len(tags) < 2:
        return False
    return meaning(stems.pop()) == SAMPLE or len(tags) == rows >= CONVINCING_ROWS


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


def open_gvar(request: ReadOptions, raw: list[str], abrupt_end: bool) -> Contents | None:
    """The dataset, or None for a file that the general reader should have."""
    stated = request.columns == (TAG, VALUES)
    if not stated and (request.columns or _NARROW.fullmatch(raw[len(raw) // 2 - 1])):
        return None
    head, _ = _rows_by_key(raw[:KEY_LINES])
    if not head or (all(map(is_number, head)) and not stated and not _keys_repeat(head, 1)):
        return None
    groups, stray = _rows_by_key(raw)
    # Rows of one number are settings or scalar measurements.
    series = {key: rows for key, rows in groups.items() if _has_several_numbers(rows[-1][1])}
    numeric = any(map(is_number, series))
    if numeric and not stated and (stray or not _are_keys(series) or _has_header(raw)):
        return None
    special = numeric or any(
        re.search("[,;#]", key) or _is_list(series[key][0][1]) for key in series
    )
    if not special or _are_sample_names(list(groups), sum(map(len, groups.values()))):
        return None
    if stray:
        raise _not_a_tagged_row(*stray)
    if abrupt_end:
        check_last_number(max(groups.values(), key=lambda rows: rows[-1][0]), BLANKS)
    loaders = {key: partial(_load_key, request, rows) for key, rows in series.items()}
    doubt = None
    if numeric and not stated:
        doubt = "the numbers in column 1 repeat, like the keys of a gvar dataset; if they are not, "
        doubt += "pass " + layouts(VALUES, f"{SKIP},{VALUES}", f"{TIME},{VALUE},{SKIP},...")
    return Contents(FORMAT, loaders, takes_columns=True, doubt=doubt)


def _rows_by_key(raw: list[str]) -> tuple[Groups, Line | None]:
    """The rows by key, up to the first line that gvar would not read, and that line."""
    groups: dict[str, list[Line]] = {}
    for number, line in enumerate(map(str.strip, raw), 1):
        if not line or line.startswith(("#", *OTHER_COMMENTS)):
            continue
        match = _ROW.fullmatch(line)
        if not match or _NO_KEY.fullmatch(match[1]):
            return groups, (number, line)
        rest = match[2].rstrip()
        if "," in rest and not _is_list(rest):
            return groups, (number, line)
        groups.setdefault(match[1], []).append((number, rest))
    return groups, None


def _is_list(rest: str) -> bool:
    return rest[0] in _BRACKETS or _BARE_LIST.fullmatch(rest) is not None


def _has_several_numbers(rest: str) -> bool:
    return "," in rest or len(rest.split(None, 1)) > 1


def _keys_repeat(groups: Groups, least: int) -> bool:
    """Whether numbers in column 1 lead rows of values, each key at least `least` of them."""
    rows = [rest for found in groups.values() for _, rest in found[:2]]
    if any(map(_is_list, rows)):
        return True
    fields = [rest.split(None, 3) for rest in rows]
    # `t re im` and `config t re im` repeat their first column too, and so does `config px t ...`.
    width = max(map(len, fields))
    if all(_is_whole(row[0]) for row in fields):
        is_wide = width > 3 and not all(map(_is_whole, groups))
    else:
        is_wide = width > 2
    return is_wide and len(rows) > len(groups) and min(map(len, groups.values())) >= least


def _are_keys(groups: Groups) -> bool:
    """Whether column 1 holds keys: only those recur exactly in rows that otherwise differ."""
    if any(_is_list(rows[0][1]) for rows in groups.values()):
        return True
    numbers = [BLANKS.number(key) for key in groups if is_number(key)]
    # A correlator may vanish at its first time, be normalised there, or lack it.
    if len(numbers) == 1 and (numbers[0] in (0, 1, None) or np.isnan(numbers[0] or 0)):
        return False
    # Values with few digits recur as well, but then in the next columns too.
    starts = Counter((key, *rest.split(None, 2)[:2]) for key in groups for _, rest in groups[key])
    return min(starts.values()) == 1 and _keys_repeat(groups, 2)


def _is_whole(field: str) -> bool:
    return (BLANKS.number(field) or 0.0).is_integer()


def _has_header(raw: list[str]) -> bool:
    return split_header(*content_lines(raw[:KEY_LINES]), BLANKS)[0] is not None


def _load_key(request: ReadOptions, rows: list[Line]) -> xr.DataArray:
    """The correlator from all the rows that begin with one key."""
    first = rows[0][1]
    if first.count("[") + first.count("(") > 1:
        return _load_nested(request, rows)
    only_values = _is_list(first) or request.columns
    rows = [(number, _without_list_syntax(number, rest)) for number, rest in rows]
    return load_tag(
        replace(request, columns=(VALUES,) if only_values else None), rows, BLANKS, None
    )


def _without_list_syntax(number: int, rest: str) -> str:
    if rest[0] in _BRACKETS:
        if rest[-1] != _BRACKETS[rest[0]]:
            raise ContentError(f"line {number}: its list is cut short; complete or delete the row")
        rest = rest[1:-1]
    return rest.replace(",", " ").strip()


def _load_nested(request: ReadOptions, rows: list[Line]) -> xr.DataArray:
    """Read rows of nested lists. gvar evaluates them as Python; here only numbers count."""
    samples: list[np.ndarray] = []
    for number, rest in rows:
        try:
            sample = np.array(ast.literal_eval(rest) if _LITERALS.fullmatch(rest) else None)
        except (ValueError, SyntaxError, OverflowError, RecursionError, MemoryError):
            sample = np.array(None)
        if sample.dtype.kind not in "if":
            raise ContentError(
                f"line {number}: '{rest[:40]}' is not a regular list of numbers; correct it, "
                "and write out any expression"
            )
        if samples and sample.shape != samples[0].shape:
            raise ContentError(
                f"line {number}: has shape {sample.shape} where line {rows[0][0]} has "
                f"{samples[0].shape}; complete the row, or start it with # to skip it"
            )
        samples.append(sample)
    return name_axes(np.array(samples), request.dims)
