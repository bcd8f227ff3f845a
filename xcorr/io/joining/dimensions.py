"""One array from those that a name with placeholders stands for."""

import math
import re
from collections.abc import Collection, Mapping
from itertools import product

import numpy as np
import xarray as xr

from xcorr.io.constants import MOST_PADDING
from xcorr.io.contents import ContentError, listing
from xcorr.io.joining.matrix import check_alike
from xcorr.io.joining.stack import shared_coords
from xcorr.io.placeholders import NUMERIC, Labels, natural_key
from xcorr.model.names import CHAIN, INSERTION, REWEIGHTING, SAMPLE, TIME


def along_placeholders(arrays: Mapping[Labels, xr.DataArray]) -> xr.DataArray:
    """Give each placeholder a dimension, after `sample`. What no array holds is NaN."""
    arrays = _padded_alike(arrays)
    named = {", ".join(map("=".join, labels)): array for labels, array in arrays.items()}
    try:
        for name, array in named.items():
            check_alike(name, array, *next(iter(named.items())))
    except ValueError as error:
        raise ContentError(str(error)) from None
    return _assembled(arrays)


def _padded_alike(arrays: Mapping[Labels, xr.DataArray]) -> dict[Labels, xr.DataArray]:
    """With NaN for the times, and the numbered samples, that only some of the arrays have."""
    padded = {TIME, INSERTION}
    if all(_has_own_sample_labels(array) for array in arrays.values()):
        padded.add(SAMPLE)
    others = {dim for array in arrays.values() for dim in array.dims} - padded
    aligned = xr.align(*arrays.values(), join="outer", exclude=others, copy=False)
    return dict(zip(arrays, aligned, strict=True))


def _has_own_sample_labels(array: xr.DataArray) -> bool:
    """Whether a label identifies each sample, and nothing else is known about the samples."""
    labels = array.indexes.get(SAMPLE)
    return labels is not None and labels.is_unique and not {CHAIN, REWEIGHTING} & set(array.coords)


def _assembled(arrays: Mapping[Labels, xr.DataArray]) -> xr.DataArray:
    """Join arrays of one shape along their placeholders. A missing combination is NaN."""
    labels, first = next(iter(arrays.items()))
    names = [name for name, _ in labels]
    if taken := [name for name in names if name in first.dims or name in first.coords]:
        raise ContentError(f"has '{taken[0]}' already; give the placeholder another name")
    axes = {name: _axis(name, {dict(own)[name] for own in arrays}) for name in names}
    shape = [len(axis) for axis in axes.values()]
    if math.prod(shape) > MOST_PADDING * len(arrays):
        raise ContentError(
            f"has only {len(arrays)} of the {math.prod(shape)} combinations of {listing(names)}; "
            "join the placeholders that go together in one"
        )
    data = {own: array.transpose(*first.dims).data for own, array in arrays.items()}
    blank = np.full_like(first.data, np.nan)
    places = (tuple(zip(names, texts, strict=True)) for texts in product(*axes.values()))
    values = np.stack([data.get(place, blank) for place in places]).reshape(*shape, *first.shape)
    coords = {name: list(axis.values()) for name, axis in axes.items()}
    joined = xr.DataArray(
        values, shared_coords(list(arrays.values())), (*names, *first.dims), attrs=first.attrs
    )
    return joined.assign_coords(coords).transpose(SAMPLE, ..., missing_dims="ignore")


def _axis(name: str, texts: Collection[str]) -> dict[str, str | float]:
    """The label for each text, in order: numbers where they are integers or times."""
    whole = all(re.fullmatch(r"[-+]?[0-9]{1,18}", text) for text in texts)
    if not whole and name not in NUMERIC:
        return {text: text for text in sorted(texts, key=natural_key)}
    numbers = {text: int(text) if whole else float(text) for text in sorted(texts, key=float)}
    if len(set(numbers.values())) < len(numbers):
        raise ContentError(f"has one {name} in two spellings among {listing(numbers)}; keep one")
    return dict(numbers)
