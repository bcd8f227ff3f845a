"""Tables in text files.

`lines` decodes, `dialect` finds the separator, `header` sets titles and column names aside,
`cells` converts to numbers, `layout` and `guess` give each column a role, and `pivot` builds
the array. `bulk` speeds up long tables. `tagged` splits a file by the names that
lead its rows, and `labels` finds the columns that become further dimensions.
`column` serves files that are no table, but one run of numbers.
"""

from dataclasses import replace
from functools import partial

from xcorr.io.axes import has_sizes
from xcorr.io.constants import LAST_LINES
from xcorr.io.contents import Contents, Loader, ReadOptions
from xcorr.io.text import tagged
from xcorr.io.text.bulk import parse_in_bulk
from xcorr.io.text.cells import check_last_number, parse_cells
from xcorr.io.text.column import one_in_each_line, without_counts
from xcorr.io.text.dialect import Dialect, detect_dialect
from xcorr.io.text.header import split_header
from xcorr.io.text.layout import table_loaders
from xcorr.io.text.lines import Line, content_lines
from xcorr.io.vocabulary import TAG


def open_text(request: ReadOptions, text: str) -> Contents:
    raw = without_counts(text.split("\n"))
    ends_abruptly = not text.endswith(("\n", " "))
    if dataset := tagged.open_gvar(request, raw, ends_abruptly):
        return dataset
    if bulk := parse_in_bulk(raw, has_comments="#" in text):
        table, dialect = bulk
        last_rows = [(int(number), raw[number - 1]) for number in table.lines[-LAST_LINES:]]
        _check_commas_and_end(request, last_rows, dialect, ends_abruptly)
        return Contents("text", *table_loaders(request, table), takes_columns=True)

    lines, comments = content_lines(raw)
    dialect = detect_dialect(lines)
    names, body = split_header(lines, comments, dialect)
    _check_commas_and_end(request, body, dialect, ends_abruptly)
    if groups := tagged.rows_by_tag(request, names, body, dialect):
        if request.columns and request.columns[0] == TAG:
            request = replace(request, columns=request.columns[1:])
        loaders: dict[str, Loader] = {
            tag: partial(tagged.load_tag, request, rows, dialect, names and names[1:])
            for tag, rows in groups.items()
        }
        return Contents(tagged.FORMAT, loaders, takes_columns=True)
    if has_sizes(request.dims) and names is None and not request.columns:
        body = one_in_each_line(body, dialect)
    table = parse_cells(body, dialect, names)
    return Contents("text", *table_loaders(request, table), takes_columns=True)


def _check_commas_and_end(
    request: ReadOptions, body: list[Line], dialect: Dialect, abrupt_end: bool
) -> None:
    if dialect.may_group_thousands:
        request.warn(
            "the comma in numbers like 1,234 was read as a decimal comma; "
            "if it groups thousands, save the file without it"
        )
    if abrupt_end:
        check_last_number(body, dialect)
