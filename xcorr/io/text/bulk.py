"""A shortcut for long, regular tables, where looking at each line in Python would dominate."""

from itertools import compress

import numpy as np

from xcorr.io.constants import HEAD_LINES
from xcorr.io.contents import ContentError
from xcorr.io.text.cells import Cells, parse_quickly
from xcorr.io.text.dialect import Dialect, detect_dialect, is_number
from xcorr.io.text.header import split_header
from xcorr.io.text.lines import COMMENT, content_lines


def parse_in_bulk(raw: list[str], has_comments: bool) -> tuple[Cells, Dialect] | None:
    """Learn the form from the first lines, and hand the rest to NumPy as it is.

    Any irregularity gives None. The full reader then mends it or names it.
    """
    if len(raw) < 2 * HEAD_LINES:
        return None
    try:
        head, comments = content_lines(raw[:HEAD_LINES])
        dialect = detect_dialect(head)
        names, body = split_header(head, comments, dialect)
    except ContentError:
        return None
    # NumPy would take a repeated header of bare times for data.
    if names and is_number(names[0]) and any(raw.count(raw[n - 1]) > 1 for n, _ in head[:5]):
        return None

    rows = raw[HEAD_LINES:]
    if has_comments:
        rows = ["" if row[:1] == "#" and COMMENT.match(row) else row for row in rows]
    if not rows[-1]:
        rows.pop()
    lines = np.arange(len(rows)) + HEAD_LINES + 1
    if not all(rows):
        filled = np.fromiter(map(bool, rows), bool, len(rows))
        rows, lines = list(compress(rows, rows)), lines[filled]
    rows[:0] = [line for _, line in body]
    numbers = parse_quickly(rows, dialect)
    if numbers is None or len(numbers) != len(rows):
        return None
    if names is not None and len(names) != numbers.shape[1]:
        return None
    return Cells(numbers, np.concatenate([[number for number, _ in body], lines]), names), dialect
