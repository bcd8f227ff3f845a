"""The rows of a gvar dataset: a key, a blank, and numbers or a Python list of them.

The general reader takes plain ones. This one takes over where a key or a list would mislead it.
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
from xcorr.io.contents import ContentError, Contents, ReadOptions, layouts
from xcorr.io.text.blocks import BLANKS
from xcorr.io.text.cells import check_last_number
from xcorr.io.text.dialect import is_number
from xcorr.io.text.header import split_header
from xcorr.io.text.lines import OTHER_COMMENTS, Line, content_lines
from xcorr.io.text.tagged import FORMAT, are_sample_names, load_tag
from xcorr.io.vocabulary import SKIP, TAG, VALUE, VALUES
from xcorr.model.names import TIME

_ROW = re.compile(r'([^\s"]\S*)(?<![,;])\s+((?:[(\[]|[-+]?(?:\.?[0-9]|nan|inf))[^#;]*)(?:#.*)?')
# A key that is a row of a table with commas, or a number with a decimal comma
_NO_KEY = re.compile(r"[-+.,;0-9eE]*[,;][-+.,;0-9eE]*")
# A row such as `t re im`. Thousands of small files of them should not each be searched for keys.
_NARROW = re.compile(r"\s*[0-9]+(?:\s+[-+.0-9eE]+){1,2}\s*")
_BARE_LIST = re.compile(r"[-+]?[0-9]*\.[0-9]\S*,\S+")
_LITERALS = re.compile(r"[-+0-9.eE\s,()\[\]]*")
_BRACKETS = {"(": ")", "[": "]"}
_HEAD_LINES = 200

Groups = Mapping[str, list[Line]]


def open_gvar(request: ReadOptions, raw: list[str], abrupt_end: bool) -> Contents | None:
    """The dataset, or None for a file that the general reader should have."""
    stated = request.columns == (TAG, VALUES)
    if not stated and (request.columns or _NARROW.fullmatch(raw[len(raw) // 2 - 1])):
        return None
    head, _ = _grouped(raw[:_HEAD_LINES])
    if not head or (all(map(is_number, head)) and not stated and not _keys_repeat(head, 1)):
        return None
    groups, stray = _grouped(raw)
    # Rows of one number are settings or scalar measurements.
    series = {key: rows for key, rows in groups.items() if _is_series(rows[-1][1])}
    numeric = any(map(is_number, series))
    if numeric and not stated and (stray or not _are_keys(series) or _has_header(raw)):
        return None
    special = numeric or any(
        re.search("[,;#]", key) or _is_list(series[key][0][1]) for key in series
    )
    if not special or are_sample_names(list(groups), sum(map(len, groups.values()))):
        return None
    if stray:
        raise ContentError(
            f"line {stray[0]}: '{stray[1][:40]}' is not a tag with numbers; "
            "complete the row, or start it with # to skip it"
        )
    if abrupt_end:
        check_last_number(max(groups.values(), key=lambda rows: rows[-1][0]), BLANKS)
    loaders = {key: partial(_load, request, rows) for key, rows in series.items()}
    doubt = None
    if numeric and not stated:
        doubt = "the numbers in column 1 repeat, like the keys of a gvar dataset; if they are not, "
        doubt += "pass " + layouts(VALUES, f"{SKIP},{VALUES}", f"{TIME},{VALUE},{SKIP},...")
    return Contents(FORMAT, loaders, takes_columns=True, doubt=doubt)


def _grouped(raw: list[str]) -> tuple[Groups, Line | None]:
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


def _is_series(rest: str) -> bool:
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
    """Measured values do not recur digit for digit in rows that otherwise differ; keys do."""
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
    return split_header(*content_lines(raw[:_HEAD_LINES]), BLANKS)[0] is not None


def _load(request: ReadOptions, rows: list[Line]) -> xr.DataArray:
    first = rows[0][1]
    if first.count("[") + first.count("(") > 1:
        return _load_nested(request, rows)
    plain = _is_list(first) or request.columns
    rows = [(number, _unlisted(number, rest)) for number, rest in rows]
    return load_tag(replace(request, columns=(VALUES,) if plain else None), rows, BLANKS, None)


def _unlisted(number: int, rest: str) -> str:
    if rest[0] in _BRACKETS:
        if rest[-1] != _BRACKETS[rest[0]]:
            raise ContentError(f"line {number}: its list is cut short; complete or delete the row")
        rest = rest[1:-1]
    return rest.replace(",", " ").strip()


def _load_nested(request: ReadOptions, rows: list[Line]) -> xr.DataArray:
    """gvar evaluates such a row as Python. Here only literal numbers count."""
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
