"""How a table separates its fields and spells its numbers."""

import csv
import re
from dataclasses import dataclass

from xcorr.io.constants import PROBE_LINES
from xcorr.io.contents import ContentError
from xcorr.io.text.lines import Line

# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))(?:[edq]([+-]?[0-9]+)|([+-][0-9]{3}))?", re.I
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.I)
_GROUPED = re.compile(r"[+-]?[0-9]{1,3}(?:[.,' ][0-9]{3})+(?:[.,][0-9]*)?")
_MISSING = {"na", "n/a", "#n/a"}


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None stands for any run of blanks
    decimal_comma: bool = False
    may_group_thousands: bool = False

    def split(self, line: str) -> list[str]:
        if self.separator is None:
            if '"' in line:
                return [field.strip('" ') for field in re.findall(r'"[^"]*"|\S+', line)]
            return (line if self.decimal_comma else line.replace(", ", " ")).split()
        if '"' not in line:
            return [field.strip() for field in line.split(self.separator)]
        try:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]
        while len(fields) > 1 and not fields[-1].strip():
            fields.pop()
        return [field.strip() for field in fields]

    def split_first(self, line: str) -> tuple[str, str]:
        """The first field, and the rest of the line."""
        first, *rest = line.split(self.separator, 1)
        return first.strip().strip('"'), "".join(rest).strip(" ")

    def number(self, field: str) -> float | None:
        """The field's value, or None if it is no number in this dialect."""
        if match := _NUMBER.fullmatch(field):
            if ("." if self.decimal_comma else ",") in field or (match[3] and field[:-4].isdigit()):
                return None
            return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
        if _NOT_FINITE.fullmatch(field):
            return float(field)
        return float("nan") if field.lower() in _MISSING else None


def is_number(field: str) -> bool:
    """Whether the field is a number, or stands for a missing one, in any dialect."""
    found = _NUMBER.fullmatch(field) or _NOT_FINITE.fullmatch(field) or _GROUPED.fullmatch(field)
    return bool(found) or field.lower() in _MISSING


def probe(lines: list[Line]) -> list[Line]:
    """A few lines spread over the second half, where titles and headers are over."""
    later = lines[len(lines) // 2 :]
    return later[:: -max(1, len(later) // PROBE_LINES)]


def detect_dialect(lines: list[Line]) -> Dialect:
    sample = [line for _, line in probe(lines) if re.search("[0-9]", line)]
    separator = _usual_separator(sample)
    if separator == "," and not any('"' in line for line in sample):
        _check_commas_separate(lines, sample)
        return Dialect(separator)
    # A column of whole numbers says nothing, so the first rows get a say too.
    sample += [line for _, line in lines[:PROBE_LINES]]
    if not any("," in line for line in sample):
        return Dialect(separator)
    fields = [field for line in sample for field in Dialect(separator).split(line)]
    commas = [field for field in fields if "," in field and is_number(field)]
    if not commas or len(commas) <= sum("." in field and is_number(field) for field in fields):
        return Dialect(separator)
    grouped = all(re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", field) for field in commas)
    return Dialect(separator, decimal_comma=True, may_group_thousands=grouped)


def _usual_separator(sample: list[str]) -> str | None:
    def usual(pattern: str) -> bool:
        return 2 * sum(map(bool, map(re.compile(pattern).search, sample))) > len(sample)

    if usual(r"^\S+\s+\["):
        return None
    if usual(";"):
        return ";"
    if usual(r'",|,"') or (usual(r",\s|\s,") and not usual(r"^[^,\s]+\s+[^,\s]")):
        return ","
    if usual("\t"):
        # Tabs that only align columns come in varying numbers, or mixed with spaces.
        gaps = {tuple(not field for field in line.split("\t")) for line in sample}
        aligned = (len(gaps) > 1 and any(map(any, gaps))) or usual(r"[0-9] +[-+.0-9]")
        return None if aligned else "\t"
    if usual(",") and (usual(r",\S*,|\.\S*,[^\s]|,[^\s]+\.") or not usual(r"\s")):
        return ","
    return None


def _check_commas_separate(lines: list[Line], sample: list[str]) -> None:
    """Refuse 0,052,0,031: decimal commas that cannot be told from separators."""
    pairs = r"-?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?"
    if not all(re.fullmatch(rf"(?:[^,.]*,)*{pairs}", line) for line in sample):
        return
    for number, line in lines[:PROBE_LINES] + probe(lines):
        if re.search(r",0[0-9]+(?:[eE,]|$)", line) and "." not in line and "," in line:
            raise ContentError(
                f"line {number}: cannot tell decimal commas from separators in '{line[:40]}'; "
                "save the file with decimal points, or with semicolons between the columns"
            )
