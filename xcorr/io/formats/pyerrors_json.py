"""The JSON files of pyerrors, which store a mean and each configuration's deviation from it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xcorr.io.axes import rename_dims
from xcorr.io.contents import UNNAMED, ContentError, Contents, Dims, ReadOptions, decoding, listing
from xcorr.io.text.header import time_labels
from xcorr.messages import option
from xcorr.model.names import CHAIN, SAMPLE, SINK, SOURCE, TIME

FORMAT = "pyerrors JSON"
NO_SAMPLES = "errors from external covariances (cov_Obs) have no samples and are left out"
Entry = dict[str, Any]


class Entries(NamedTuple):
    """The entries that make up one correlator, and their times if the file has keys for them."""

    entries: list[Entry]
    times: list[int] | None = None


class Measured(NamedTuple):
    """Values as (sample, observable), and each sample's configuration number and chain."""

    values: np.ndarray
    configurations: list[int]
    chains: list[str]


def open_pyerrors(request: ReadOptions, content: bytes) -> Contents:
    with decoding(FORMAT):
        document = json.loads(content)
        if "obsdata" not in document:
            raise ContentError(
                "is JSON, but not from pyerrors (it has no 'obsdata'); "
                "save the data as netCDF, .npy or text"
            )
        named = _series(document)
    if not named:
        raise ContentError(
            "holds single observables, but no series of them; dump a Corr, a list, or a "
            "dictionary whose keys are times, such as 0, 1, 2 or t0, t1, t2"
        )
    return Contents(FORMAT, {name: partial(_load, request, found) for name, found in named.items()})


def _series(document: Entry) -> dict[str, Entries]:
    """Group the entries into correlators: one entry each, or a single Obs for every time."""
    entries = document["obsdata"]
    description = document.get("description")
    if isinstance(description, dict) and "OBSDICT" in description:
        # The keys are kept, with a numbered placeholder for each entry. A note says which.
        stated = re.search(r"replaced by (\w+)\[0-9\]", description.get("INFO", ""))
        placeholder = stated[1] if stated else "DICTOBS"
        by_name = {f"{placeholder}{index}": entry for index, entry in enumerate(entries)}
        return _distinct(_dictionary_series(description["OBSDICT"], by_name, ""))
    if len(entries) > 1 and all(entry["type"] == "Obs" for entry in entries):
        return {UNNAMED: Entries(entries)}
    series = {index: entry for index, entry in enumerate(entries) if entry["type"] != "Obs"}
    tags = [_tag(entry) for entry in series.values()]
    named = {}
    for tag, (index, entry) in zip(tags, series.items(), strict=True):
        name = str(index) if len(series) > 1 else UNNAMED
        # A tag may look like a position, and comes first.
        while name in tags and name != tag:
            name = f"#{name}"
        named[tag if tag and tags.count(tag) == 1 else name] = Entries([entry])
    return named


def _dictionary_series(
    node: Any, entries: Mapping[str, Entry], path: str
) -> Iterator[tuple[str, Entries]]:
    if isinstance(node, str) and node in entries and entries[node]["type"] != "Obs":
        yield path, Entries([entries[node]])
    if not isinstance(node, dict | list):
        return
    children = dict(node.items() if isinstance(node, dict) else enumerate(node))
    single = {
        str(key): entries[child]
        for key, child in children.items()
        if isinstance(child, str) and child in entries and entries[child]["type"] == "Obs"
    }
    if times := time_labels(list(single)):
        found = list(single.values())
        yield path or UNNAMED, Entries([found[index] for index in times], list(times.values()))
    for key, child in children.items():
        yield from _dictionary_series(child, entries, f"{path}/{key}".lstrip("/"))


def _distinct(found: Iterator[tuple[str, Entries]]) -> dict[str, Entries]:
    named: dict[str, Entries] = {}
    for name, series in found:
        if named.setdefault(name, series) is not series:
            raise ContentError(f"has two correlators called '{name}'; give one another key")
    return named


def _tag(entry: Entry) -> str | None:
    if entry["type"] != "Corr":
        return None
    tags = entry.get("tag") or ["None"]
    tag = (tags["tag"] if isinstance(tags, dict) else tags)[-1]
    return None if tag == "None" else str(tag)


def _load(request: ReadOptions, series: Entries) -> xr.DataArray:
    entries = series.entries
    with decoding(FORMAT):
        values, configurations, chains = side_by_side([_samples(entry) for entry in entries])
        shape = [int(size) for size in entries[0].get("layout", "").split(",") if size.strip()]
        if len(entries) == 1 and np.prod(shape[1:]) > 1:
            values = values.reshape(len(values), *shape)
    if any(entry.get("cdata") for entry in entries):
        request.warn(NO_SAMPLES)
    array = labelled(Measured(values, configurations, chains), request.dims)
    if series.times is not None:
        array.coords[TIME] = series.times
    return rename_dims(array, request.dims)


def side_by_side(observables: Sequence[Measured]) -> Measured:
    first = observables[0]
    if any(other[1:] != first[1:] for other in observables):
        raise ContentError(
            "its observables are measured on different configurations; "
            "bring them to the same ones in pyerrors"
        )
    return first._replace(values=np.hstack([other.values for other in observables]))


def labelled(measured: Measured, dims: Dims) -> xr.DataArray:
    """Name the axes of a series or of a series of matrices. Others need `dims`, applied later."""
    values = measured.values
    coords: dict[str, Any] = {SAMPLE: measured.configurations}
    if len(set(measured.chains)) > 1:
        coords[CHAIN] = (SAMPLE, measured.chains)
    if values.ndim == 2 or (values.ndim == 4 and values.shape[2] == values.shape[3]):
        axes = [SAMPLE, TIME, SINK, SOURCE][: values.ndim]
    elif dims is not None:
        axes = [SAMPLE, *(f"axis{n}" for n in range(1, values.ndim))]
    else:
        raise ContentError(
            f"the axes of an array of observables of shape {values.shape[1:]} are ambiguous; "
            "name them after the samples, as in " + option("dims", f"{SAMPLE},channel,{TIME}")
        )
    return xr.DataArray(values, dims=axes, coords=coords)


def check_one_ensemble(ensembles: Sequence[str]) -> None:
    if len(ensembles) != 1:
        raise ContentError(
            f"its observables depend on {len(ensembles)} ensembles ({listing(ensembles)}), so they "
            "have no single series of samples; take the correlator of one ensemble"
        )


def _samples(entry: Entry) -> Measured:
    ensembles = entry.get("data", [])
    check_one_ensemble([ensemble["id"] for ensemble in ensembles])
    # What pyerrors calls a replica is an independent Markov chain.
    chains = ensembles[0]["replica"]
    rows = np.array([row for chain in chains for row in chain["deltas"]], dtype=float)
    names = [str(chain["name"]) for chain in chains for _ in chain["deltas"]]
    mean = np.array(entry["value"], dtype=float)
    if rows.shape[1] != 1 + len(mean):
        raise ContentError("has unequal numbers of values and deltas; write it again")
    return Measured(mean + rows[:, 1:], rows[:, 0].astype(np.int64).tolist(), names)
