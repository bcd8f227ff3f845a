"""One reader for each file format, and the choice among them."""

import codecs
import re

from xcorr.io.contents import ContentError, Contents, ReadOptions
from xcorr.io.formats import chroma, milc, r_stream, tmlqcd
from xcorr.io.formats.hdf5 import open_hdf5
from xcorr.io.formats.netcdf import open_netcdf
from xcorr.io.formats.npy import open_npy, open_npz
from xcorr.io.formats.pyerrors import open_pyerrors
from xcorr.io.formats.r_objects import open_r
from xcorr.io.text import open_text
from xcorr.io.text.lines import decode
from xcorr.io.unpack import unpacked_bytes

_HEAD_BYTES = 2**16
_HDF5 = b"\x89HDF\r\n\x1a\n"
# A user block, such as MATLAB's, moves the signature to a power of two.
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def open_file(request: ReadOptions) -> Contents:
    """Recognise a file's format from its content, and list what the file holds."""
    contents = _open_by_signature(request)
    if not contents.loaders:
        raise ContentError(
            f"is {contents.format}, but holds no correlator; check that it is complete"
        )
    return contents


def _open_by_signature(request: ReadOptions) -> Contents:
    with request.path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(_CLASSIC_NETCDF):
        return open_netcdf(request)
    if any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        # netCDF-4 is HDF5 with conventions of its own.
        marked = b"_NCProperties" in head or b"_Netcdf4Dimid" in head
        return open_netcdf(request) if marked else open_hdf5(request)
    if head.startswith(b"PK\x03\x04"):
        return open_npz(request)
    if head.startswith(b"\x93NUMPY"):
        return open_npy(request, None)

    content = unpacked_bytes(request.path, head)
    if content.startswith((_HDF5, *_CLASSIC_NETCDF)):
        raise ContentError("is a compressed netCDF or HDF5 file; unpack it first")
    if content.startswith(b"\x93NUMPY"):
        return open_npy(request, content)
    if r_stream.SIGNATURE.match(content):
        return open_r(request, content)
    if re.match(rb"\x80[\x02-\x05]", content):
        raise ContentError(
            "is a Python pickle, which is never loaded because it can run code; "
            "save the data as netCDF, .npy or text"
        )
    if re.match(rb'\s*\{\s*"', content[:256].removeprefix(codecs.BOM_UTF8)):
        return open_pyerrors(request, content)

    text = decode(content)
    if milc.SIGNATURE.match(text):
        return milc.open_milc(request, text)
    if chroma.SIGNATURE.match(text):
        return chroma.open_chroma(request, text)
    # These rows are also a plain table, whose columns the caller may know better.
    if chroma.LSDENSITIES.match(text) and request.columns is None:
        return chroma.open_lsdensities(request, text)
    if tmlqcd.SIGNATURE.match(text) and request.columns is None:
        return tmlqcd.open_tmlqcd(request, text)
    return open_text(request, text)
