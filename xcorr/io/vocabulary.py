"""The names that people give to columns, dimensions and fields."""

import re
from collections.abc import Sequence

from xcorr.diagnostics.scatter import SAMPLE_SPELLINGS
from xcorr.model.names import CHAIN, REWEIGHTING, SAMPLE, SINK, SOURCE, TIME

TAG = "tag"
VALUE = "value"
VALUES = "values"
REAL = "re"
IMAGINARY = "im"
SKIP = "skip"
# In `dims`, the axis of length two that holds real and imaginary parts.
COMPLEX = "complex"

LABELS = (CHAIN, SAMPLE, TIME, SINK, SOURCE)

_SPELLINGS = {
    TIME: "t time times tau timeslice tslice x0 t/a",
    SAMPLE: SAMPLE_SPELLINGS,
    CHAIN: "chain stream",
    REWEIGHTING: "reweighting",
    SINK: "sink snk",
    SOURCE: "source src",
    TAG: "tag name channel variable key",
    VALUE: "value val c corr correlator mean",
    REAL: "re real",
    IMAGINARY: "im imag imaginary",
}
_MEANINGS = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_SEPARATIONS = {"separation", "sep", "tsep", "tsink", "tsnk", "tf"}
_INSERTIONS = {"insertion", "ins", "tins", "tinsertion", "tau", "tcurr", "tcur", "top"}
_FILLERS = {"id", "no", "nr", "num", "number", "index", "idx", "part", "slice"}


def meaning(name: object) -> str | None:
    """The role that a name such as "Config no.", "t [a]" or "Re(C)" stands for, if any."""
    bare = re.sub(r"[(\[][^\d()\[\]]*[)\]]", " ", str(name).lower())
    words = [word for word in re.findall(r"[^\W_]+(?:/a)?", bare) if word not in _FILLERS]
    roles = [_MEANINGS.get(word) for word in words]
    if len(roles) == 2 and VALUE in roles and {REAL, IMAGINARY} & set(roles):
        roles.remove(VALUE)
    return roles[0] if len(roles) == 1 else None


def three_point_axes(names: Sequence[object]) -> tuple[int, int] | None:
    """The positions of a three-point function's separation and insertion, as in "tsep tau"."""
    words = [re.sub(r"[\W_]|[(\[].*|/a$", "", str(name).lower()) for name in names]
    separations = [n for n, word in enumerate(words) if word in _SEPARATIONS]
    insertions = [n for n, word in enumerate(words) if word in _INSERTIONS]
    # Beside a plain time, a bare "separation" is a distance, as of a Wilson loop.
    if not insertions and any(words[n].startswith("t") for n in separations):
        insertions = [n for n, name in enumerate(names) if meaning(name) == TIME]
    found = len(separations) == len(insertions) == 1
    return (separations[0], insertions[0]) if found else None
