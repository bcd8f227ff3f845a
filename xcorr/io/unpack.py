"""A file's bytes, decompressed, within the size limits."""

import bz2
import gzip
import lzma
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xcorr.io.constants import ANY_EXPANSION_BYTES, MAX_BYTES, MAX_EXPANSION
from xcorr.io.contents import ContentError, decoding
from xcorr.messages import option

_PIECE_BYTES = 2**22
_OPENERS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}


def unpacked_bytes(path: Path, head: bytes) -> bytes:
    """Read the whole file, whose first bytes are `head`."""
    check_size(path.stat().st_size)
    for magic, (name, opener) in _OPENERS.items():
        if head.startswith(magic):
            with decoding(name), path.open("rb") as file, opener(file) as stream:
                pieces, size = [], 0
                while piece := stream.read(_PIECE_BYTES):
                    size += len(piece)
                    check_size(size)
                    check_expansion(size, stored=file.tell())
                    pieces.append(piece)
            return b"".join(pieces)
    return path.read_bytes()


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ContentError(
            f"is larger than the limit of {MAX_BYTES / 2**30:g} GiB for text and compressed "
            f"input; split it, or store the data as netCDF and pass {option('chunks')}"
        )


def check_expansion(size: int, stored: int) -> None:
    if size > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * stored):
        raise ContentError(
            f"unpacks to more than the limit of {MAX_EXPANSION} times its size, which measured "
            "data does not; if the file is sound, store it uncompressed"
        )
