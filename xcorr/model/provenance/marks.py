"""Doubts that go with a correlator when its values no longer show them, as after a bootstrap.

When xarray joins arrays it keeps the attributes of the first, and of a coordinate that differs it
keeps the first, drops it or fails. Only a coordinate that the others lack is always kept. So the
doubts leave xcorr as a mark: a scalar coordinate with a name of its own, whose attributes know
each correlator by its largest value. Within a call they are a coordinate with bits for each.
"""

import hashlib
import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xcorr.model.constants import DOUBTED_SHARE
from xcorr.model.layout import is_matrix, statistical_dims
from xcorr.model.names import REPLICA, SINK, SOURCE, TIME
from xcorr.model.provenance.fluctuations import are_related, standard_scores
from xcorr.model.provenance.origin import KIND_MARKS, Labelled

DOUBTS = "_doubts"

_PREFIX = "doubts_"


def is_mark(name: Hashable) -> bool:
    """Whether a coordinate is there only to be noticed after arrays are combined."""
    return name in KIND_MARKS.values() or _is_doubt_mark(name)


def _is_doubt_mark(name: Hashable) -> bool:
    return bool(re.fullmatch(_PREFIX + "[0-9a-f]{8}", str(name)))


def without_marks(obj: Labelled) -> Labelled:
    return obj.drop_vars([name for name in obj.coords if is_mark(name) or name == DOUBTS])


def with_marks_of(da: xr.DataArray, answer: xr.DataArray) -> xr.DataArray:
    """What a method has made of a correlator, with the marks that the method has dropped."""
    kept = is_mark if REPLICA in da.dims else _is_doubt_mark
    return answer.assign_coords({n: mark for n, mark in da.coords.variables.items() if kept(n)})


def doubts_of(da: xr.DataArray, dims: Sequence[Hashable] | None = None) -> xr.Variable:
    """The bits of each correlator's doubts, pooled over any dimension that is not in `dims`."""
    bits = with_doubts({None: da})[None].coords.variables.get(DOUBTS, xr.Variable((), 0))
    pooled = [dim for dim in bits.dims if dims is not None and dim not in dims]
    return bits.reduce(np.bitwise_or.reduce, pooled) if pooled else bits.to_base_variable()


def with_doubts(arrays: Mapping[Hashable, xr.DataArray]) -> dict[Hashable, xr.DataArray]:
    """The correlators of one call, with the coordinate DOUBTS if their marks give them any."""
    first = next(iter(arrays.values()))
    if DOUBTS in first.coords or TIME not in first.dims:
        return dict(arrays)
    # Files of format 2 have the doubts in the attributes of a dimension.
    stored = [first[dim].attrs.get("doubts", 0) for dim in (TIME, REPLICA) if dim in first.coords]
    marks = [mark for name, mark in first.coords.variables.items() if _is_doubt_mark(name)]
    if not marks and not any(stored):
        return dict(arrays)
    peaks = {name: _peaks(da) for name, da in arrays.items()}
    every = np.concatenate([peak.values.ravel() for peak in peaks.values()])
    bits = np.full(len(every), np.bitwise_or.reduce(stored))
    for mark in marks:
        bits |= _bits_of_mark(mark, every, list(arrays.values()))
    parts = np.split(bits, np.cumsum([peak.size for peak in peaks.values()]))
    return {
        name: _with_bits(arrays[name], peak.copy(data=part.reshape(peak.shape)))
        for (name, peak), part in zip(peaks.items(), parts, strict=False)
    }


def _with_bits(da: xr.DataArray, bits: xr.Variable) -> xr.DataArray:
    """A matrix is doubted as a whole, so that what is made of it inherits the doubts."""
    pooled = bits.reduce(np.bitwise_or.reduce, [SINK, SOURCE]) if is_matrix(da) else bits
    return da.assign_coords({DOUBTS: xr.Variable(pooled.dims, pooled.data)})


def marked(arrays: Mapping[Hashable, xr.DataArray]) -> dict[Hashable, xr.DataArray]:
    """The inverse of `with_doubts`. Lazy correlators keep the marks that they came with."""
    bare = {name: da.drop_vars(DOUBTS, errors="ignore") for name, da in arrays.items()}
    each = [doubts_of(da) if DOUBTS in da.coords else xr.Variable((), 0) for da in arrays.values()]
    if any(da.chunks is not None for da in bare.values()) or not any(own.any() for own in each):
        return bare
    peaks = [_peaks(da) for da in bare.values()]
    every = np.concatenate([peak.values.ravel() for peak in peaks])
    spread = (own.set_dims(peak.sizes) for own, peak in zip(each, peaks, strict=True))
    bits = np.concatenate([own.values.ravel() for own in spread])
    flags = 1 << np.arange(63)
    common = flags[(bits[:, None] & flags > 0).mean(axis=0) >= DOUBTED_SHARE].sum()
    name = _PREFIX + hashlib.sha256(every.tobytes() + bits.tobytes()).hexdigest()[:8]
    mark = {name: xr.Variable((), common, {"peaks": every, "bits": bits})}
    return {
        key: da.drop_vars(list(filter(_is_doubt_mark, da.coords))).assign_coords(mark)
        for key, da in bare.items()
    }


def _peaks(da: xr.DataArray) -> xr.Variable:
    """Each correlator's largest modulus, which padding, sorting and saving leave as it is."""
    return abs(da.variable).fillna(0).max([*statistical_dims(da), TIME]).astype(float).compute()


def _bits_of_mark(mark: xr.Variable, peaks: np.ndarray, arrays: list[xr.DataArray]) -> np.ndarray:
    """The doubts that one mark gives the correlators of `arrays`, which have these `peaks`.

    One that the mark does not know was changed, and gets the mark's value; unless it was only
    joined to the doubted ones, which are then still there and fluctuate independently of it.
    """
    listed: dict[float, int] = {}
    for peak, own in zip(
        *(np.ravel(mark.attrs.get(n, [])) for n in ("peaks", "bits")), strict=True
    ):
        listed[peak] = listed.get(peak, 0) | own
    known = np.isin(peaks, list(listed))
    common = int(mark.fillna(0).max())
    bits = np.array([listed.get(peak, common) for peak in peaks], np.int64)
    doubted = known & (bits > 0)
    kinds = {tuple(statistical_dims(da)[:1]) for da in arrays}
    if known.all() or not doubted.any() or len(kinds) > 1 or kinds == {()}:
        return bits
    scores = np.concatenate([standard_scores(da) for da in arrays])
    bits[~known] *= are_related(scores[~known], scores[doubted])
    return bits
