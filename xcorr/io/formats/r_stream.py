"""The data in a file that R wrote with `save` or `saveRDS`.

Every resampled hadron object holds byte-compiled functions, which the rdata package cannot
parse. Here code and environments are stepped over: they become None and are never interpreted.
The format is described in the manual "R Internals", under "Serialization Formats".
"""

import io
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from xcorr.io.contents import ContentError
from xcorr.io.unpack import check_expansion

SIGNATURE = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n")

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _STRING, _LOGICAL, _INTEGER = 1, 2, 4, 6, 9, 10, 13
_DOUBLE, _COMPLEX, _STRINGS, _LIST, _EXPRESSIONS, _BYTECODE = 14, 15, 16, 19, 20, 21
_POINTER, _WEAK_REFERENCE, _RAW, _S4, _COMPACT, _REFERENCE = 22, 23, 24, 25, 238, 255
_PRIMITIVES = {7, 8}
# Functions, promises and `...` are linked cells too.
_LINKED = {_PAIRS, _CALL, 3, 5, 17}
# NULL, the fixed environments, and the marks of missing values of arguments
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}
_NAMED_ENVIRONMENTS = {247, 248, 249}
# Within byte code: cells with attributes, and cells that occur more than once
_ATTRIBUTED_CELLS, _REPEATED_CELL, _SHARED_CELL = {239, 240}, 243, 244
_CELLS = {_PAIRS, _CALL, _SHARED_CELL, *_ATTRIBUTED_CELLS}
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_MISSING_INTEGER = -(2**31)


@dataclass(frozen=True)
class RList:
    """A list, with None for each member that is no data. Members without a name have ""."""

    names: list[str] = field(default_factory=list)
    members: list[Any] = field(default_factory=list)
    classes: frozenset[str] = frozenset()

    def get(self, name: str) -> Any:
        return self.members[self.names.index(name)] if name in self.names else None


def unserialize(content: bytes) -> Any:
    """The file's object as arrays within `RList`s. A workspace is a list of its objects."""
    file = io.BytesIO(content)
    if content.startswith(b"RD"):
        file.readline()
    stream = _Stream(file, encoding=file.readline().strip(), size=len(content))
    version, _, _ = stream.numbers("i4", 3)
    if version == 3:
        stream.text(stream.integer())
    return stream.item()


class _Stream:
    def __init__(self, file: io.BytesIO, encoding: bytes, size: int) -> None:
        self.file, self.size = file, size
        self.is_text = encoding == b"A"
        self.byte_order = ">" if encoding == b"X" else "<"
        self.referable: list[Any] = []

    def numbers(self, dtype: str, count: int) -> np.ndarray:
        if not self.is_text:
            stored = np.dtype(self.byte_order + dtype)
            return np.frombuffer(self._read_bytes(count * stored.itemsize), stored).astype(dtype)
        missing = _MISSING_INTEGER if dtype == "i4" else np.nan
        words = self._read_lines(count)
        return np.array(
            [missing if word == b"NA" else _parse_number(word) for word in words], dtype
        )

    def integer(self) -> int:
        if self.is_text:
            return int(self._read_lines(1)[0])
        return int.from_bytes(
            self._read_bytes(4), "big" if self.byte_order == ">" else "little", signed=True
        )

    def text(self, length: int) -> str:
        if self.is_text:
            escaped = self._read_lines(1)[0].replace(rb"\?", b"?")
            stored = escaped.decode("unicode_escape").encode("latin-1")
        else:
            stored = self._read_bytes(length)
        try:
            return stored.decode()
        except UnicodeDecodeError:
            return stored.decode("latin-1")

    def _read_bytes(self, count: int) -> bytes:
        if not 0 <= count <= self.size - self.file.tell():
            raise ContentError("is R data that is damaged or cut short; copy or write it again")
        return self.file.read(count)

    def _read_lines(self, count: int) -> list[bytes]:
        lines = list(islice(self.file, count))
        if len(lines) < count or (lines and not lines[-1].endswith(b"\n")):
            raise ContentError("is R data that is cut short; copy or write it again")
        return [line.strip() for line in lines]

    def item(self) -> Any:
        return self._item(self.integer())

    def _item(self, flags: int) -> Any:
        """Read the object that begins with these `flags`, with its attributes."""
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return None
        if kind == _REFERENCE:
            return self.referable[(flags >> 8 or self.integer()) - 1]
        if kind in _LINKED:
            cells = self._linked_cells(flags)
            return cells if kind == _PAIRS else None
        if kind == _COMPACT:
            form, state = self.item(), self.item()
            return _with_attributes(self._expanded(form.members[0], state), self.item())
        content = self._content(kind)
        has_attributes = flags & _HAS_ATTRIBUTES or kind == _ENVIRONMENT
        return _with_attributes(content, self.item() if has_attributes else None)

    def _content(self, kind: int) -> Any:
        """Read the body of an object of this kind, which comes before its attributes."""
        if kind == _SYMBOL:
            self.referable.append(self.item())
            return self.referable[-1]
        if kind == _STRING:
            length = self.integer()
            return "NA" if length == -1 else self.text(length)
        if kind in (_LOGICAL, _INTEGER):
            values = self.numbers("i4", self.integer())
            missing = values == _MISSING_INTEGER
            if missing.any():
                return np.where(missing, np.nan, values)
            return values.astype(bool) if kind == _LOGICAL else values
        if kind == _DOUBLE:
            values = self.numbers("f8", self.integer())
            # R's NA is a signalling NaN, of which NumPy would warn in every operation.
            values[np.isnan(values)] = np.nan
            return values
        if kind == _COMPLEX:
            return self.numbers("f8", 2 * self.integer()).view(complex)
        if kind in (_STRINGS, _LIST, _EXPRESSIONS):
            members = [self.item() for _ in range(self.integer())]
            return np.array(members, str) if kind == _STRINGS else members
        self._skip(kind)
        return None

    def _linked_cells(self, flags: int) -> RList:
        """Read one of R's linked lists, whose cells each have a value and perhaps a name."""
        cells = RList()
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else None
            cells.names.append(tag if isinstance(tag, str) else "")
            cells.members.append(self.item())
            flags = self.integer()
        self._item(flags)
        return cells

    def _expanded(self, form: str, state: Any) -> Any:
        """The vector that R stored in a compact form, such as 1:100."""
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state
            check_expansion(8 * int(count), self.size)
            return (start + step * np.arange(count)).astype(int if "int" in form else float)
        if form == "deferred_string":
            return np.array([f"{number:.15g}" for number in state.members[0].ravel()], str)
        return state.members[0] if form.startswith("wrap_") else None

    def _skip(self, kind: int) -> None:
        """Step over what is no data. Later items refer to earlier ones by their count."""
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self.referable.append(None)
        parts = 0
        if kind == _ENVIRONMENT:
            _locked, parts = self.integer(), 3
        elif kind in _NAMED_ENVIRONMENTS:
            _unused, parts = self.integer(), self.integer()
        elif kind == _POINTER:
            parts = 2
        elif kind in _PRIMITIVES:
            self.text(self.integer())
        elif kind == _RAW:
            (self._read_lines if self.is_text else self._read_bytes)(self.integer())
        elif kind == _BYTECODE:
            self.integer()
            self._skip_bytecode()
        elif kind not in (_WEAK_REFERENCE, _S4):
            raise ValueError(f"R has no object of type {kind}")
        for _ in range(parts):
            self.item()

    def _skip_bytecode(self) -> None:
        self.item()
        for _ in range(self.integer()):
            kind = self.integer()
            if kind == _BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        while kind in _CELLS:
            if kind == _SHARED_CELL:
                _position, kind = self.integer(), self.integer()
            if kind in _ATTRIBUTED_CELLS:
                self.item()
            self.item()
            self._skip_constant(self.integer())
            kind = self.integer()
        if kind == _REPEATED_CELL:
            self.integer()
        else:
            self.item()


def _parse_number(word: bytes) -> float:
    """R writes text in decimal with `ascii=TRUE`, and in hexadecimal with `ascii=NA`."""
    return float.fromhex(word.decode()) if b"x" in word else float(word)


def _with_attributes(content: Any, attributes: RList | None) -> Any:
    """Apply the attributes that say what the values are: names, class, shape and levels."""
    attributes = attributes or RList()
    names, classes, shape, levels = map(attributes.get, ("names", "class", "dim", "levels"))
    if isinstance(content, list):
        return RList(
            [""] * len(content) if names is None else names.ravel().tolist(),
            content,
            frozenset(() if classes is None else classes.tolist()),
        )
    if not isinstance(content, np.ndarray):
        return content
    if isinstance(levels, np.ndarray):
        content = np.append("NA", levels)[np.nan_to_num(content).astype(int)]
    return content if shape is None else content.reshape(shape.astype(int), order="F")
