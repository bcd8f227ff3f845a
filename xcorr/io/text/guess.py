"""The role of each column in a table without a telling header.

Labels are whole numbers in the leading columns. Where the numbers allow two readings and the
values do not decide between them, the table is refused.
"""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from xcorr.io import constants
from xcorr.io.contents import ContentError, ReadOptions, layouts
from xcorr.io.evidence import looks_imaginary, rows_are_samples, rows_are_times
from xcorr.io.text.cells import Cells
from xcorr.io.times import evenly_spaced
from xcorr.io.vocabulary import IMAGINARY, REAL, SKIP, VALUE, VALUES
from xcorr.model.names import CHAIN, SAMPLE, TIME


def guess_roles(request: ReadOptions, table: Cells) -> list[str]:
    filled = [index for index in range(table.width) if not table.is_blank(index)]
    if not filled:
        raise ContentError("holds only missing values; check the program that wrote it")
    if 0 in table.words and table.width > 1:
        return _roles_after_names(table)
    if table.words or table.width == 1:
        return [VALUES] * table.width

    numbers = table.numbers if len(filled) == table.width else table.numbers[:, filled]
    whole = [table.is_whole(index) for index in filled]
    timed = next((n for n in range(min(2, len(filled) - 1)) if not whole[n]), None)
    if timed is not None and (steps := _in_time_steps(numbers[:, timed])) is not None:
        numbers, whole[timed] = numbers.copy(), True
        numbers[:, timed] = steps
        roles = _roles_of_numbers(request, numbers, whole)
        if roles[timed] != TIME:
            labels = f"{SAMPLE}," * timed
            choices = (
                f"{labels}{TIME},{VALUES}",
                f"{labels}{TIME},{VALUE},{SKIP},...",
                labels + VALUES,
            )
            _refuse_ambiguous(f"column {filled[timed] + 1} rises evenly, like times", *choices)
    else:
        roles = _roles_of_numbers(request, numbers, whole)
    # An empty column is a missing time slice in a row of values, and else mere spacing.
    start = filled[roles.index(VALUES) - 1] if VALUES in roles[1:] and roles[0] != VALUES else -1
    by_position = dict(zip(filled, roles, strict=True))
    return [
        by_position.get(index, VALUES if VALUES in roles and index > start else SKIP)
        for index in range(table.width)
    ]


def _roles_after_names(table: Cells) -> list[str]:
    """The roles in a table whose first column holds the samples' names."""
    names_repeat = len(set(table.words[0])) < len(table.lines)
    if names_repeat and table.is_whole(1) and table.width in (3, 4):
        return [SAMPLE, TIME, *([VALUE] if table.width == 3 else [REAL, IMAGINARY])]
    if table.is_whole(1) and _looks_like_label(table.numbers[:, 1], table.is_whole(-1)):
        _refuse_ambiguous(
            "column 2 holds whole numbers", f"{SAMPLE},{SKIP},{VALUES}", f"{SAMPLE},{VALUES}"
        )
    return [SAMPLE] + [VALUES] * (table.width - 1)


def _roles_of_numbers(request: ReadOptions, numbers: np.ndarray, whole: list[bool]) -> list[str]:
    """What each column of a table of numbers is. `whole` marks those that hold only integers."""
    width = numbers.shape[1]
    leading = _count_labels(request, numbers, whole) if width > 1 else 0
    for index in range(leading, width):
        if whole[index] and _looks_like_label(numbers[:, index], all(whole)):
            raise ContentError(
                f"column {index + 1} holds only whole numbers, like a label; "
                "say what each column is, as in " + layouts(f"{VALUE},{TIME},{SAMPLE}", VALUES)
            )
    first, values = numbers[:, 0], numbers[:, leading:]
    if leading == 0:
        _check_not_uneven_times(first)
        return [VALUES] * width
    if leading == 1 and len(numbers) == 1:
        return [SAMPLE] + [VALUES] * (width - 1)
    if leading == 1 and width <= 3 and _could_be_times(first):
        return [TIME, *_roles_after_time(request, first, values)]
    if leading == 1 and width > 2:
        _check_counts_samples(first, values)
        return [SAMPLE] + [VALUES] * (width - 1)
    if leading == 2 and width <= 4:
        labels = _order_of_labels(first, numbers[:, 1], values[:, 0])
        return [*labels, *_roles_after_time(request, numbers[:, labels.index(TIME)], values)]
    if leading == 1:
        _refuse_ambiguous(
            "column 1 holds whole numbers that are unlike times", f"{TIME},{VALUE}", VALUES
        )
    raise ContentError(
        f"the first {leading} of {width} columns hold whole numbers, like labels; say what each "
        "column is, with any name for a label of your own, as in "
        + layouts(
            f"{CHAIN},{SAMPLE},{VALUES}",
            f"{SAMPLE},tsep,tau,{VALUE}",
            f"px,py,pz,{TIME},{REAL},{IMAGINARY}",
        )
    )


def _refuse_ambiguous(cause: str, *choices: str) -> NoReturn:
    raise ContentError(f"the layout is ambiguous: {cause}; pass {layouts(*choices)}")


def _count_labels(request: ReadOptions, numbers: np.ndarray, whole: list[bool]) -> int:
    """How many leading columns are labels rather than values that happen to be whole."""
    run = [*whole, False].index(False)
    first = numbers[:, 0]
    if run == 0:
        return 0
    if len(first) == 1:
        in_name = first[0] in map(int, re.findall("[0-9]+", request.path.name))
        if in_name and request.one_of_many:
            return 1
        if run > 1 or first[0] in (0, 1) or _is_rounded(numbers) or request.one_of_many:
            return 0
        _refuse_ambiguous("its one row starts with a whole number", f"{SAMPLE},{VALUES}", VALUES)
    if run == 1 and np.ptp(first) == 0 and first[0] in (0, 1):
        return 0  # a correlator that vanishes at its first time, or is normalised there
    if run < len(whole) and not any(_is_rounded(numbers[:, n:]) for n in range(min(run, 3))):
        return run
    return _count_labels_by_order(numbers)


def _is_rounded(numbers: np.ndarray) -> bool:
    """Whether the first column is whole only because it is large, like its neighbour."""
    if abs(numbers[0, 0]) < constants.ROUNDED_TO_WHOLE / 100:
        return False
    size = np.median(np.abs(numbers[:1000, :2]), axis=0)
    return bool(constants.ROUNDED_TO_WHOLE <= size[0] < constants.NEIGHBOUR_RATIO * size[-1])


def _count_labels_by_order(numbers: np.ndarray) -> int:
    """How many leading columns are labels if all are whole, judged by their rising or cycling."""
    first, second = numbers[:, 0], numbers[:, 1]
    width = numbers.shape[1]
    if width > 2 and not (second % 1).any():
        for slow, fast in ((first, second), (second, first)):
            if _is_cyclic(fast) and (np.diff(slow) != 0).sum() < len(slow) / 2:
                return 2
        if width <= 4 and np.ptp(first) == 0 and _counts_from_start(second):
            return 2
    if _is_cyclic(first) or _counts_from_start(first):
        return 1
    steps = np.diff(first)
    evenly = len(first) >= 4 and np.ptp(steps) == 0 and steps[0] > 1 and np.ptp(np.diff(second)) > 0
    if (steps > 0).all() and (evenly or len(first) >= constants.CONVINCING_ROWS):
        return 1
    mostly_rising = (
        len(first) >= 2 * constants.CONVINCING_ROWS and (steps > 0).mean() > constants.MOSTLY_RISING
    )
    if (steps > 0).all() or mostly_rising:
        _refuse_ambiguous("column 1 rises like configuration numbers", f"{SAMPLE},{VALUES}", VALUES)
    return 0


def _counts_from_start(column: np.ndarray) -> bool:
    return len(column) >= 3 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _is_cyclic(column: np.ndarray) -> bool:
    """Whether a column rises evenly and then starts over."""
    steps = np.diff(column)
    restarts = np.flatnonzero(steps <= 0)
    if not len(restarts) or restarts[0] < 1:
        return False
    length = restarts[0] + 1
    repeats = np.array_equal(column[length : 2 * length], column[:length][: len(column) - length])
    counted = np.ptp(steps[: length - 1]) == 0 and column[0] in (0, 1)
    return bool(repeats and (counted or len(column) >= max(2 * length, constants.CONVINCING_ROWS)))


def _looks_like_label(column: np.ndarray, among_whole: bool) -> bool:
    if len(column) < 3 or np.ptp(column) == 0:
        return False
    rising = len(column) >= constants.CONVINCING_ROWS and bool((np.diff(column) > 0).all())
    if among_whole or np.median(np.abs(column)) >= constants.ROUNDED_TO_WHOLE / 10:
        counts_times = _is_cyclic(column) and _counts_from_start(column[:3])
        return counts_times or (rising and np.ptp(np.diff(column)) == 0)
    return True


def _in_time_steps(column: np.ndarray) -> np.ndarray | None:
    """A column of evenly spaced times that are not whole, counted from 0; None for any other."""
    start = pd.unique(column[: constants.ROWS_INSPECTED])[: constants.FEWEST_TIMES]
    if not (np.diff(start) > 0).all():
        return None
    codes, times = pd.factorize(column, use_na_sentinel=False)
    convincing = len(times) >= constants.FEWEST_TIMES or _is_cyclic(codes)
    return codes if convincing and evenly_spaced(times) else None


def _check_not_uneven_times(column: np.ndarray) -> None:
    """Refuse a first column that rises from zero or in cycles, as only times do."""
    start = column[: constants.FEWEST_TIMES]
    if len(start) < constants.FEWEST_TIMES or not (np.diff(start) > 0).all():
        return
    if start[0] == 0 or np.isclose(2 * start[0], start[1], atol=0) or _is_cyclic(column):
        cause = "column 1 rises like times, but they are not evenly spaced"
        _refuse_ambiguous(cause, f"{TIME},{VALUE}", VALUES)


def _could_be_times(column: np.ndarray) -> bool:
    dense = 0 < np.ptp(column) <= constants.WIDEST_TIME_STEP * len(pd.unique(column))
    return bool(dense and abs(column.min()) <= constants.LATEST_FIRST_TIME)


def _roles_after_time(request: ReadOptions, times: np.ndarray, values: np.ndarray) -> list[str]:
    """Whether the columns after the time are one value, or a real and an imaginary part."""
    if values.shape[1] == 1:
        return [VALUE]
    single = not request.one_of_many and len(pd.unique(times)) == len(times)
    if single and not looks_imaginary(values[:, 0], values[:, 1]):
        _refuse_ambiguous(
            "the last column may be an imaginary part, an error or a value",
            f"{TIME},{REAL},{IMAGINARY}",
            f"{TIME},{VALUE},{SKIP}",
            f"{SAMPLE},{VALUES}",
        )
    return [REAL, IMAGINARY]


def _check_counts_samples(first: np.ndarray, values: np.ndarray) -> None:
    """Refuse unless the column before a row of values holds configuration numbers."""
    as_samples = f"{SAMPLE},{VALUES}"
    if len(np.unique(first)) < len(first):
        _refuse_ambiguous(
            "column 1 holds whole numbers that repeat, and several columns follow",
            f"{SKIP},{VALUES}",
            VALUES,
            f"{TIME},{VALUE},{SKIP},...",
        )
    if len(first) < constants.CONVINCING_ROWS and (np.diff(first) < 0).any():
        _refuse_ambiguous("column 1 holds whole numbers in no order", as_samples, VALUES)
    consecutive = _could_be_times(first) and (np.diff(first) == 1).all()
    # After a time column may also come a mean, its error and an effective mass.
    start = np.abs(values[:4, 0])
    falls = (np.diff(start) < 0).all() and start[0] > constants.LEAST_EARLY_DECAY * start[-1]
    if rows_are_times(values) or (consecutive and (falls or not rows_are_samples(values))):
        _refuse_ambiguous(
            "column 1 may count configurations, or times with a column for each sample",
            as_samples,
            f"{TIME},{VALUES}",
        )


def _order_of_labels(first: np.ndarray, second: np.ndarray, values: np.ndarray) -> list[str]:
    """Tell `config t value` from `t config value`."""
    first, second, values = (column[: constants.TELLING_ROWS] for column in (first, second, values))
    possible = _could_be_times(first), _could_be_times(second)
    if possible == (False, True):
        return [SAMPLE, TIME]
    rows, columns = (pd.factorize(column, sort=True)[0] for column in (first, second))
    if possible[0] and (rows.max() + 1) * (columns.max() + 1) <= 4 * len(values):
        grid = np.full((rows.max() + 1, columns.max() + 1), np.nan)
        grid[rows, columns] = values
        if rows_are_samples(grid.T) or rows_are_times(grid):
            return [TIME, SAMPLE]
        if rows_are_samples(grid) or (possible[1] and first[0] == first[1]):
            return [SAMPLE, TIME]
    _refuse_ambiguous(
        "columns 1 and 2 hold whole numbers, and the values do not show which is time",
        f"{SAMPLE},{TIME},...",
        f"{TIME},{SAMPLE},...",
        VALUES,
    )
