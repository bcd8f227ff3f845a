"""One correlator from many files, and one Dataset from many correlators."""

import re
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.contents import UNNAMED, ContentError, listing
from xcorr.io.evidence import fall_like_times
from xcorr.messages import option
from xcorr.model.names import CHAIN, PERIOD, REPLICA, REWEIGHTING, SAMPLE, TIME
from xcorr.model.provenance.marks import is_mark


def stack_files(
    parts: Sequence[xr.DataArray], files: Sequence[Path], names: Sequence[int | str]
) -> xr.DataArray:
    """Join files along `sample`: each is a configuration or, with many samples, a chain."""
    first = parts[0]
    if REPLICA in first.dims:
        raise ValueError(f"{files[0]} holds replicas, which cannot be joined; read each file alone")
    for part, file in zip(parts[1:], files[1:], strict=True):
        if difference := _first_mismatch(part, first):
            raise ValueError(
                f"{file} has {difference[0]}, but {files[0]} has {difference[1]}; "
                "complete the file that is cut short, or leave it out"
            )
    _warn_of_mixed_names(files)
    if first.chunks is None and fall_like_times([part.values for part in parts]):
        example = re.sub(r"[0-9]+(?=\D*$)", "{time}", files[0].stem) + files[0].suffix
        warnings.warn(
            f"{files[0]} and the other files were joined as samples, but their values fall from "
            f"file to file, as if each were a time; if so, read '{example}', and give a matrix's "
            f"shape as in {option('dims', 'sample,sink=4,source=4')}",
            stacklevel=5,
        )

    coords = shared_coords(parts, without=(SAMPLE, REWEIGHTING))
    labels = np.array(names)
    if SAMPLE in first.dims:
        dims = first.dims
        data = np.concatenate([part.data for part in parts], axis=first.get_axis_num(SAMPLE))
        coords |= _sample_coords(parts, labels, files[0])
    else:
        dims = (SAMPLE, *first.dims)
        data = np.stack([part.data for part in parts])
        coords[SAMPLE] = labels
    if REWEIGHTING in first.coords:
        weights = xr.Variable.concat([part[REWEIGHTING].variable for part in parts], SAMPLE)
        coords[REWEIGHTING] = weights
    joined = xr.DataArray(data, dims=dims, coords=coords, attrs=first.attrs)
    joined.encoding = first.encoding
    return joined


def shared_coords(parts: Sequence[xr.DataArray], without: Collection[str] = ()) -> dict[Any, Any]:
    """The coordinates on which the parts agree, and the marks of each. Dimensions must agree."""
    first, *others = (part.coords.variables for part in parts)
    shared = {
        name: coord
        for name, coord in first.items()
        if not {name, *coord.dims} & set(without)
        and (name in parts[0].dims or all(coord.equals(other.get(name)) for other in others))
    }
    return {name: own[name] for own in (*others, first) for name in own if is_mark(name)} | shared


def merged(arrays: Sequence[xr.DataArray]) -> xr.Dataset:
    """Put correlators into one Dataset, where shorter ones are padded in time with NaN."""
    names = [array.name or UNNAMED for array in arrays]
    remedy = "take them in separate calls"
    if len(set(names)) < len(names):
        raise ContentError(f"the variables {listing(names)} repeat a name; {remedy}")
    if len({PERIOD in array.coords for array in arrays if TIME in array.dims}) > 1:
        raise ContentError(f"only some of {listing(names)} are periodic; {remedy}")
    try:
        xr.align(*arrays, join="exact", exclude=[TIME], copy=False)
        others = {dim for array in arrays for dim in array.dims} - {TIME}
        padded = xr.align(*arrays, join="outer", exclude=others, copy=False)
        return xr.Dataset(dict(zip(names, padded, strict=True)))
    except ValueError as error:
        raise ContentError(
            f"the variables {listing(names)} differ in their samples, operators or period; {remedy}"
        ) from error


def _first_mismatch(part: xr.DataArray, first: xr.DataArray) -> tuple[str, str] | None:
    """How a file's array differs from the first file's, as a text for each, if it does."""
    if part.dims != first.dims:
        return f"dimensions {dict(part.sizes)}", str(dict(first.sizes))
    if (REWEIGHTING in part.coords) != (REWEIGHTING in first.coords):
        factors = f"{REWEIGHTING} factors"
        return (factors, "none") if REWEIGHTING in part.coords else (f"no {factors}", "them")
    for dim in first.dims:
        if dim != SAMPLE and part.sizes[dim] != first.sizes[dim]:
            return f"{part.sizes[dim]} entries along {dim}", str(first.sizes[dim])
    for name in (*first.dims, PERIOD):
        own, expected = (array.coords.variables.get(name) for array in (part, first))
        if name == SAMPLE or (own is None and expected is None):
            continue
        if own is None or expected is None or not np.array_equal(own.values, expected.values):
            shown = [
                "none" if labels is None else np.array2string(labels.values, threshold=6)
                for labels in (own, expected)
            ]
            return f"{name} labels {shown[0]}", shown[1]
    return None


def _sample_coords(parts: Sequence[xr.DataArray], labels: np.ndarray, file: Path) -> dict[str, Any]:
    """The labels of the joined samples. Files with several samples each become chains."""
    counts = [part.sizes[SAMPLE] for part in parts]
    coords: dict[str, Any] = {
        name: (SAMPLE, np.concatenate([part[name].values for part in parts]))
        for name in (SAMPLE, CHAIN)
        if all(name in part.coords and part[name].dims == (SAMPLE,) for part in parts)
    }
    if max(counts) == 1:
        return {SAMPLE: labels} | coords
    if CHAIN not in coords:
        coords[CHAIN] = (SAMPLE, np.repeat(labels, counts))
        if max(counts) < len(parts):
            warnings.warn(
                f"{file} and the other files were each read as a chain of independent samples; "
                "if a file holds the sources of one configuration, average them with "
                f".groupby('{CHAIN}').mean().rename({CHAIN}='{SAMPLE}')",
                stacklevel=6,
            )
    return coords


def _warn_of_mixed_names(files: Sequence[Path]) -> None:
    """Warn if two files have one number, as when a glob catches other correlators too."""
    seen: dict[tuple[str, ...], Path] = {}
    for file in files:
        numbers = tuple(re.findall(r"[0-9]+", file.name))
        other = seen.setdefault((str(file.parent), *numbers), file)
        if numbers and other != file and len(seen) > 1:
            warnings.warn(
                f"{other} and {file} have the same number and were joined as samples of one "
                "correlator; if they are not, narrow the glob",
                stacklevel=6,
            )
            return
