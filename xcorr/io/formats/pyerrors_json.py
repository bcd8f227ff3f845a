"""The JSON files of pyerrors, which store a mean and each configuration's deviation from it."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import rename_dims
from xcorr.io.source import UNNAMED, ContentError, Request, Source, decoding, listing
from xcorr.model.names import CHAIN, SAMPLE, SINK, SOURCE, TIME

FORMAT = "pyerrors JSON"
Entry = dict[str, Any]


def open_pyerrors(request: Request, content: bytes) -> Source:
    with decoding(FORMAT):
        document = json.loads(content)
        if "obsdata" not in document:
            raise ContentError(
                "is JSON, but not from pyerrors (it has no 'obsdata'); "
                "save the data as netCDF, .npy or text"
            )
        named = _named_entries(document)
    return Source(FORMAT, {name: partial(_load, request, found) for name, found in named.items()})


def _named_entries(document: Entry) -> dict[str, list[Entry]]:
    """Group the entries into correlators: one entry each, or a single Obs for every time."""
    entries = document["obsdata"]
    description = document.get("description")
    if isinstance(description, dict) and "OBSDICT" in description:
        return {
            name: [entries[index]]
            for name, index in _placeholders(description["OBSDICT"], "")
            if index < len(entries) and entries[index]["type"] != "Obs"
        }
    if len(entries) > 1 and all(entry["type"] == "Obs" for entry in entries):
        return {UNNAMED: entries}
    series = {index: entry for index, entry in enumerate(entries) if entry["type"] != "Obs"}
    tags = [_tag(entry) for entry in series.values()]
    return {
        tag if tag and tags.count(tag) == 1 else str(index) if len(series) > 1 else UNNAMED: [entry]
        for tag, (index, entry) in zip(tags, series.items(), strict=True)
    }


def _placeholders(node: Any, path: str) -> Iterator[tuple[str, int]]:
    """A dumped dictionary keeps its keys, with numbered placeholders for the entries."""
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _placeholders(child, f"{path}/{key}".lstrip("/"))
    elif isinstance(node, str) and (match := re.fullmatch(r"DICTOBS([0-9]+)", node)):
        yield path, int(match[1])


def _tag(entry: Entry) -> str | None:
    if entry["type"] != "Corr":
        return None
    tags = entry["tag"]["tag"] if isinstance(entry["tag"], dict) else entry["tag"]
    return None if tags[-1] == "None" else str(tags[-1])


def _load(request: Request, entries: Sequence[Entry]) -> xr.DataArray:
    with decoding(FORMAT):
        restored = [_samples(entry) for entry in entries]
        _, configurations, chains = restored[0]
        if any(other[1:] != (configurations, chains) for other in restored):
            raise ContentError(
                "its observables are measured on different configurations; "
                "bring them to the same ones in pyerrors"
            )
        values = np.concatenate([samples for samples, _, _ in restored], axis=1)
        shape = [int(size) for size in entries[0]["layout"].split(",") if size.strip()]
        if len(entries) == 1 and np.prod(shape[1:]) > 1:
            values = values.reshape(len(values), *shape)
    if any(entry.get("cdata") for entry in entries):
        request.warn("errors from external covariances (cov_Obs) have no samples and are left out")

    coords: dict[str, Any] = {SAMPLE: configurations}
    if len(set(chains)) > 1:
        coords[CHAIN] = (SAMPLE, chains)
    if values.ndim == 2 or (values.ndim == 4 and values.shape[2] == values.shape[3]):
        dims = [SAMPLE, TIME, SINK, SOURCE][: values.ndim]
    elif request.dims is not None:
        dims = [SAMPLE, *(f"axis{n}" for n in range(1, values.ndim))]
    else:
        raise ContentError(
            f"the axes of an array of observables of shape {values.shape[1:]} are ambiguous; "
            f'name them after the samples, as in dims="{SAMPLE},channel,{TIME}"'
        )
    return rename_dims(xr.DataArray(values, dims=dims, coords=coords), request.dims)


def _samples(entry: Entry) -> tuple[np.ndarray, list[int], list[str]]:
    """The values as (sample, observable), and each sample's configuration number and chain."""
    ensembles = entry.get("data", [])
    if len(ensembles) != 1:
        raise ContentError(
            f"its observables depend on {len(ensembles)} ensembles "
            f"({listing(ensemble['id'] for ensemble in ensembles)}), so they have no single series "
            "of samples; export the correlator of one ensemble"
        )
    # What pyerrors calls a replica is an independent Markov chain.
    chains = ensembles[0]["replica"]
    rows = np.array([row for chain in chains for row in chain["deltas"]], dtype=float)
    names = [str(chain["name"]) for chain in chains for _ in chain["deltas"]]
    mean = np.array(entry["value"], dtype=float)
    if rows.shape[1] != 1 + len(mean):
        raise ContentError("has unequal numbers of values and deltas; write it again")
    return mean + rows[:, 1:], rows[:, 0].astype(np.int64).tolist(), names
