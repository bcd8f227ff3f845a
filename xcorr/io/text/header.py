"""Titles and column names above a table."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from xcorr.io.constants import CONVINCING_ROWS, FEWEST_TIMES
from xcorr.io.contents import ContentError
from xcorr.io.text.dialect import Dialect, is_number, probe
from xcorr.io.text.lines import Line
from xcorr.io.times import evenly_spaced
from xcorr.io.vocabulary import LABELS, meaning
from xcorr.model.names import TIME

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9}(?:[.,][0-9]+)?(?:[eE][-+][0-9]{1,3})?)([)\]]?)")
# V1, col1 and the like count columns. These prefixes count time slices.
_TIME_PREFIX = re.compile(r"|(?:.*[\W_])?(?:t|tau|time)[ _=]*|\w+[(\[]", re.I)


def split_header(
    lines: list[Line], comments: list[Line], dialect: Dialect
) -> tuple[list[str] | None, list[Line]]:
    """The column names, if there are any, and the rows of data."""
    rows = [dialect.split(line) for _, line in probe(lines)]
    typical = sorted(rows, key=_count_numbers)[len(rows) // 2]
    if not _count_numbers(typical):
        number, line = lines[len(lines) // 2]
        raise ContentError(
            f"line {number}: '{line[:40]}' is not a row of numbers, nor are most other lines; "
            "expected a table separated by blanks, commas, semicolons or tabs"
        )
    start = 0
    while start < len(lines) - 1:
        fields, following = (dialect.split(line) for _, line in lines[start : start + 2])
        if _is_data(fields, typical) and not _is_row_of_times(fields, following):
            break
        start += 1
    # Files that were joined with `cat` repeat their headings.
    headings = {line for _, line in lines[:start]}
    body = [entry for entry in lines[start:] if entry[1] not in headings] or lines[start:]

    first_row = dialect.split(body[0][1])
    remarks = [entry for entry in comments if entry[0] < body[0][0]][-3:]
    for number, line in reversed(lines[:start][-5:]):
        if names := _column_names(dialect.split(line), first_row, number):
            return names, body
    for _, line in reversed(remarks):
        line = re.sub(r"^(?:columns?|format)\s*:\s*", "", line, flags=re.I)
        for fields in (dialect.split(line), line.replace(",", " ").split()):
            if len(fields) == len(first_row) and _comment_names_columns(fields, first_row):
                return fields, body
    return None, body


def time_labels(names: list[str]) -> dict[int, float]:
    """The time of each column with a name such as "3", "t3" or "G(0.04)", by position."""
    series = _numbered_series(names)
    if len(series) == 1:
        ((prefix, labels),) = series.items()
        if _TIME_PREFIX.fullmatch(prefix):
            return labels
    return {}


def has_several_series(names: list[str]) -> bool:
    """Whether the names are like re0, im0, re1, im1."""
    return len(_numbered_series(names)) > 1


def _numbered_series(names: list[str]) -> dict[str, dict[int, float]]:
    """Names such as t0, t1 by their prefix, each as a map from its column to its number."""
    series: dict[str, dict[int, float]] = {}
    for index, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name):
            series.setdefault(match[1], {})[index] = float(match[2].replace(",", "."))
    return {prefix: labels for prefix, labels in series.items() if len(labels) > 1}


def _count_numbers(fields: list[str]) -> int:
    return sum(is_number(field.strip("[]")) for field in fields)


def _is_data(fields: list[str], typical: list[str]) -> bool:
    """Whether a row is data and no title. A damaged one counts, so that it is reported."""
    numbers = _count_numbers(fields)
    if not numbers:
        return False
    if len(fields) == len(typical):
        return 2 * numbers >= _count_numbers(typical)
    if is_number(fields[0]) or not is_number(typical[0]):
        return 2 * numbers >= len(fields) and (numbers > 1 or is_number(fields[0]))
    return numbers >= max(len(typical) - 1, 2) and 2 * numbers > len(fields)


def _is_row_of_times(fields: list[str], following: list[str]) -> bool:
    """Whether the row is a header like "config,0,1,2" or "0 1 2 3"."""

    def counts_up(row: list[str]) -> bool:
        if not all(re.fullmatch(r"[0-9]{1,9}(?:\.0*(?:e\+00)?)?|\d\.\d+e\+0[12]", f) for f in row):
            return False
        return all(later - earlier == 1 for earlier, later in pairwise(map(float, row)))

    named = not is_number(fields[0])
    times = fields[named:]
    if _are_float_times(times):
        return not _are_float_times(following[-len(times) :])
    if len(times) < 3 - named or not counts_up(times) or counts_up(following[-len(times) :]):
        return False
    if named:
        return fields[0] != following[0]
    # A row "0 1 2" may as well be a configuration, a time and a value.
    return float(times[0]) <= 1 and (len(times) > 4 or not re.fullmatch("[0-9]+", following[0]))


def _are_float_times(fields: list[str]) -> bool:
    """Whether the fields are like 0, 0.04, 0.08, 0.12, which no measured correlator is."""
    if len(fields) < FEWEST_TIMES or not is_number(fields[0]):
        return False
    times = np.array(list(time_labels(fields).values()))
    if len(times) < len(fields) or not (times % 1).any() or (np.diff(times) <= 0).any():
        return False
    # Uneven times count too, if that is clear, so that they are refused and not taken for a sample.
    from_zero = times[0] == 0 and len(times) >= CONVINCING_ROWS
    return bool(from_zero or (times[0] < 1.5 * (times[1] - times[0]) and evenly_spaced(times)))


def _column_names(fields: list[str], row: list[str], number: int) -> list[str] | None:
    telling = any(map(meaning, fields)) or bool(time_labels(fields))
    if not telling and not has_several_series(fields):
        # Names that say nothing matter only beside a label column, which they do not name.
        return None
    if len(fields) == len(row):
        return fields
    timed = time_labels(fields)
    if not (all(map(meaning, fields)) or len(timed) >= max(len(fields) - 1, 2)):
        return ["", *fields] if len(fields) == len(row) - 1 and _leads_with_label(fields) else None
    if len(fields) == len(row) - 1 and len(fields) > 1:
        return ["", *fields]
    if len(fields) == 1:
        return None
    raise ContentError(
        f"line {number}: the header names {len(fields)} columns, but the first row has {len(row)}; "
        "correct the one that is wrong"
    )


def _leads_with_label(fields: list[str]) -> bool:
    """Whether a header starts with a label, as R's do, which omit the column of row names."""
    return len(fields) > 1 and meaning(fields[0]) in LABELS


def _comment_names_columns(fields: list[str], row: list[str]) -> bool:
    """Whether a comment is a header and not prose, judged by how it fits the first row."""
    if len(time_labels(fields)) >= max(len(fields) - 1, 2):
        return (
            not all(map(is_number, fields)) or fields[0] in ("0", "1") or _are_float_times(fields)
        )
    roles = Counter(map(meaning, fields))
    labels = [cell for name, cell in zip(fields, row, strict=True) if meaning(name) in LABELS]
    whole = all(
        is_number(cell) and re.search(r"[.,]\d*[1-9](?!\d*[eE]\+)", cell) is None for cell in labels
    )
    # Labels of the writer's own may come first, as in "px py pz t re im".
    starts_with_labels = meaning(fields[0]) in LABELS or TIME in map(meaning, fields[2:])
    return None not in roles or (starts_with_labels and whole and not _count_numbers(fields))
