"""The names that people give to columns, dimensions and fields."""

import re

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
_FILLERS = {"id", "no", "nr", "num", "number", "index", "idx", "part", "slice"}


def meaning(name: object) -> str | None:
    """The role that a name such as "Config no.", "t [a]" or "Re(C)" stands for, if any."""
    bare = re.sub(r"[(\[][^\d()\[\]]*[)\]]", " ", str(name).lower())
    words = [word for word in re.findall(r"[^\W_]+(?:/a)?", bare) if word not in _FILLERS]
    roles = [_MEANINGS.get(word) for word in words]
    if len(roles) == 2 and VALUE in roles and {REAL, IMAGINARY} & set(roles):
        roles.remove(VALUE)
    return roles[0] if len(roles) == 1 else None
