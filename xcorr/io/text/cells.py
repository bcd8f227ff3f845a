"""From rows of text to a table of numbers."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from xcorr.io.constants import LAST_LINES, NEIGHBOUR_RATIO
from xcorr.io.contents import ContentError
from xcorr.io.text.dialect import Dialect, is_number, probe
from xcorr.io.text.lines import Line


@dataclass(frozen=True)
class Cells:
    numbers: np.ndarray  # (row, column), with NaN in the columns of words
    lines: np.ndarray  # each row's line in the file
    names: list[str] | None = None
    words: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return self.numbers.shape[1]

    def rows(self, chosen: np.ndarray) -> "Cells":
        words = {index: column[chosen] for index, column in self.words.items()}
        return Cells(self.numbers[chosen], self.lines[chosen], self.names, words)

    def column(self, index: int) -> np.ndarray:
        return self.words.get(index, self.numbers[:, index])

    def labels(self, index: int) -> np.ndarray:
        """A column as integers, if that is what it holds."""
        column = self.column(index)
        exact = index not in self.words and self.is_whole(index) and abs(column).max() < 2.0**53
        return column.astype(np.int64) if exact else column

    def is_whole(self, index: int) -> bool:
        """Whether a column holds whole numbers only, as labels do."""
        column = self.numbers[:, index]
        return bool(column[0].is_integer() and (column == np.rint(column)).all())

    def is_blank(self, index: int) -> bool:
        column = self.numbers[:, index]
        return bool(np.isnan(column[0]) and index not in self.words and np.isnan(column).all())


def parse_cells(
    body: list[Line], dialect: Dialect, names: list[str] | None, first_column: int = 1
) -> Cells:
    """Convert the rows. Messages count the columns from `first_column`."""
    lines = np.array([number for number, _ in body])
    words: dict[int, np.ndarray] = {}
    numbers = parse_quickly([line for _, line in body], dialect)
    if numbers is None:
        numbers, words = _parse_cell_by_cell(body, dialect, first_column)
    if names is not None and len(names) != numbers.shape[1]:
        names = None
    table = Cells(numbers, lines, names, words)
    # An indented table starts with empty cells, which are not missing time slices.
    margin = next((n for n, cell in enumerate(dialect.split(body[0][1])) if cell), 0)
    if margin and not any((names or [])[:margin]):
        words = {index - margin: column for index, column in words.items()}
        return Cells(numbers[:, margin:], lines, names and names[margin:], words)
    return table


def check_last_number(body: list[Line], dialect: Dialect) -> None:
    """Refuse a file without a final line end if its last number looks cut short."""
    *earlier, last = (dialect.split(line)[-1].lstrip("+-") for _, line in body[-LAST_LINES:])
    if len(earlier) < 3 or not all(map(is_number, earlier)):
        return
    widths = set(map(len, earlier))
    shorter = len(widths) == 1 and len(last) < min(widths) >= 6
    value, previous = dialect.number(last), dialect.number(earlier[-1])
    jumps = value and previous and value > NEIGHBOUR_RATIO * previous
    if shorter or (jumps and "e-" in earlier[-1].lower()):
        raise ContentError(
            f"line {body[-1][0]}: the file ends in '{last}', which looks cut short; "
            "if the number is complete, end the line with a line break"
        )


def parse_quickly(rows: list[str], dialect: Dialect) -> np.ndarray | None:
    """Use NumPy's parser, which is fast but cannot explain a failure."""
    separator, last = dialect.separator, rows[-1]
    if dialect.decimal_comma:
        if separator == "," or any("." in row for row in rows):
            return None
        rows = [row.replace(",", ".") for row in rows]
    elif separator is None and ", " in last:
        rows = [row.replace(", ", " ") for row in rows]
    for letter in "Dd":
        if letter in last:
            rows = [row.replace(letter, "e") for row in rows]
    if not all(rows):
        return None
    try:
        quote = '"' if '"' in last else None
        return np.loadtxt(rows, delimiter=separator, comments=None, quotechar=quote, ndmin=2)
    except ValueError:
        return None


def _parse_cell_by_cell(
    body: list[Line], dialect: Dialect, first_column: int
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    sample = [dialect.split(line) for _, line in probe(body) + body[:3]]
    width = Counter(map(len, sample[::-1])).most_common(1)[0][0]
    if len(body) < 4:
        width = Counter(len(dialect.split(line)) for _, line in body).most_common(1)[0][0]
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    empty = {index for index, column in enumerate(columns) if not any(column)}
    words: dict[int, list[str]] = {
        index: []
        for index, column in enumerate(columns)
        if any(column) and not any(map(is_number, column))
    }
    numbers = np.full((len(body), width), np.nan)
    for row, (number, line) in enumerate(body):
        cells = dialect.split(line)
        if len(cells) != width:
            raise ContentError(_describe_ragged_row(number, line, cells, width))
        for index, cell in enumerate(cells):
            if index in words:
                words[index].append(cell)
            elif (value := dialect.number(cell)) is not None and index not in empty:
                numbers[row, index] = value
            elif cell or index not in empty:
                raise ContentError(
                    _describe_bad_cell(number, first_column + index, cell, index in empty)
                )
    return numbers, {index: np.array(column) for index, column in words.items()}


def _describe_ragged_row(number: int, line: str, cells: list[str], width: int) -> str:
    if not any(map(is_number, cells)):
        return f"line {number}: '{line[:40]}' is not a row of numbers; delete it or start it with #"
    return (
        f"line {number}: has {len(cells)} columns where other rows have {width}; "
        "complete the row, or start it with # to skip it"
    )


def _describe_bad_cell(number: int, column: int, cell: str, others_empty: bool) -> str:
    place = f"line {number}: column {column}"
    if others_empty:
        return f"{place} is filled here but empty in other rows; write nan for a missing value"
    if not cell:
        return f"{place} is empty; fill it in, or write nan for a missing value"
    if is_number(cell):
        return (
            f"{place} holds '{cell[:40]}'; "
            "write all numbers with the same decimal mark and without thousands separators"
        )
    return (
        f"{place} holds '{cell[:40]}', which is not a number; correct it or start the line with #"
    )
