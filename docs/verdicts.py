"""Write verdicts.md from the verdicts' declarations: python docs/verdicts.py"""

import re
from pathlib import Path

from xcorr.statistics.verdicts import Doubt, declared

PAGE = Path(__file__).with_suffix(".md")
HEAD = """\
<!-- Written by docs/verdicts.py. Edit the declarations, and run it again. -->

# Verdicts

A final answer's `verdict` is "ok", or else lists every one of these that applies, and each comes
with a warning, whose remedy may be more specific. Results over steps or times have no verdict:
`effective_mass()` only warns, and `lanczos()` leaves it to `estimate()`.
[Some failures](methods/limits.md) leave no trace in the data, and get no verdict. Where a name
has two rows, the second is for a matrix element.

| verdict | what it means | remedy |
| --- | --- | --- |
"""
# A call, an option, or a quoted name that is no possessive.
CODE = re.compile(
    r"abs\(da.*?idxmax\('sample'\)|[\w.]+\([^()]*\)|\w+=(?:\{.*?\}|'\w+'|\w*)|(?<!\w)'(\w+)'"
)


def as_markdown(text: str) -> str:
    return CODE.sub(lambda found: f"`{found[1] or found[0]}`", text).replace("|", r"\|")


def row(doubt: Doubt) -> str:
    meaning, remedy = map(as_markdown, doubt.texts())
    return f"| {doubt.name} | {meaning[0].upper()}{meaning[1:]}. | {remedy}. |\n"


def page() -> str:
    rows: dict[tuple[str, str], str] = {}
    for doubt in sorted(declared(), key=lambda doubt: doubt.name):
        rows.setdefault((doubt.name, doubt.texts()[0]), row(doubt))
    return HEAD + "".join(rows.values())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
