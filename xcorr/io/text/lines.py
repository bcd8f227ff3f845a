"""From bytes to numbered lines without comments."""

import codecs
import re
import unicodedata

from xcorr.io.contents import ContentError

Line = tuple[int, str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# A spreadsheet's error cells start with the comment sign, but are part of a row.
COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|#+(?:[,;\t]))")
OTHER_COMMENTS = ("%", "//", "!", "```")
_NOTHING = ' \t\f\x1a,;"'


def decode(content: bytes) -> str:
    """The text, whatever its encoding, with one kind of line end."""
    encoding = next((name for marks, name in _MARKS if content.startswith(marks)), None)
    head = content[:64]
    if encoding is None and head and b"\0" * (len(head) // 2) in (head[::2], head[1::2]):
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ContentError(
                f"is damaged or cut short as {encoding} text; save it again"
            ) from None
        # Code pages agree on digits, so a wrong guess can garble only names and comments.
        text = content.decode("cp1252", errors="replace")
    if _CONTROL.search(text, 0, 4096):
        raise ContentError(
            "is binary, and not netCDF, HDF5, NumPy or R data; convert it to one of those"
        )
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        text = text.replace("\ufeff", "").replace("\N{MINUS SIGN}", "-")
        # Full-width digits and the wide and no-break spaces of word processors
        text = re.sub(
            "[\uff01-\uff5e\xa0\u2000-\u200a\u3000]",
            lambda match: unicodedata.normalize("NFKC", match[0]),
            text,
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def content_lines(raw: list[str]) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, and the comment lines."""
    lines, comments = [], []
    for number, line in enumerate(raw, 1):
        if "#" in line and (mark := COMMENT.search(line)):
            line, comment = line[: mark.start()], line[mark.end() :]
            if not line.strip():
                comments.append((number, comment.lstrip("# ").rstrip()))
        start = line.lstrip(_NOTHING)
        if start.startswith(OTHER_COMMENTS):
            comments.append((number, start.lstrip("%/!` ").rstrip()))
        elif start:
            lines.append((number, line.rstrip(" \t,;").lstrip(" ")))
    if not lines:
        raise ContentError("is empty or holds only comments; check the program that wrote it")
    return lines, comments
