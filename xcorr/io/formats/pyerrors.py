"""The JSON files and objects of pyerrors, which hold a mean and each sample's deviation from it.

pyerrors itself is not imported.
"""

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
from xcorr.messages import option, warn
from xcorr.model.names import CHAIN, SAMPLE, SINK, SOURCE, TIME

FORMAT = "pyerrors JSON"
_NO_SAMPLES = "errors from external covariances (cov_Obs) have no samples and are left out"
Entry = dict[str, Any]
_EXPECTED = "expected an Obs for each time: pass one Corr, a list of Obs, or a dictionary of those"


class Entries(NamedTuple):
    """The entries that make up one correlator, and their times if the file has keys for them."""

    entries: list[Entry]
    times: list[float] | None = None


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
        named = _entries_by_correlator(document)
    if not named:
        raise ContentError(
            "holds single observables, but no series of them; dump a Corr, a list, or a "
            "dictionary whose keys are times, such as 0, 1, 2 or t0, t1, t2"
        )
    return Contents(
        FORMAT, {name: partial(_load_series, request, found) for name, found in named.items()}
    )


def _entries_by_correlator(document: Entry) -> dict[str, Entries]:
    """Group the entries into correlators: one entry each, or a single Obs for every time."""
    entries = document["obsdata"]
    description = document.get("description")
    if isinstance(description, dict) and "OBSDICT" in description:
        # The keys are kept, with a numbered placeholder for each entry. A note says which.
        stated = re.search(r"replaced by (\w+)\[0-9\]", description.get("INFO", ""))
        placeholder = stated[1] if stated else "DICTOBS"
        by_name = {f"{placeholder}{index}": entry for index, entry in enumerate(entries)}
        return _by_unique_name(_dictionary_series(description["OBSDICT"], by_name, ""))
    if len(entries) > 1 and all(entry["type"] == "Obs" for entry in entries):
        return {UNNAMED: Entries(entries)}
    series = {index: entry for index, entry in enumerate(entries) if entry["type"] != "Obs"}
    tags = [_corr_tag(entry) for entry in series.values()]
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
    """The correlators that a saved dictionary holds at any depth, each with its path of keys."""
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


def _by_unique_name(found: Iterator[tuple[str, Entries]]) -> dict[str, Entries]:
    named: dict[str, Entries] = {}
    for name, series in found:
        if named.setdefault(name, series) is not series:
            raise ContentError(f"has two correlators called '{name}'; give one another key")
    return named


def _corr_tag(entry: Entry) -> str | None:
    if entry["type"] != "Corr":
        return None
    tags = entry.get("tag") or ["None"]
    tag = (tags["tag"] if isinstance(tags, dict) else tags)[-1]
    return None if tag == "None" else str(tag)


def _load_series(request: ReadOptions, series: Entries) -> xr.DataArray:
    entries = series.entries
    with decoding(FORMAT):
        values, configurations, chains = _side_by_side(
            [_samples_of_entry(entry) for entry in entries]
        )
        shape = [int(size) for size in entries[0].get("layout", "").split(",") if size.strip()]
        if len(entries) == 1 and np.prod(shape[1:]) > 1:
            values = values.reshape(len(values), *shape)
    if any(entry.get("cdata") for entry in entries):
        request.warn(_NO_SAMPLES)
    array = _with_named_axes(Measured(values, configurations, chains), request.dims)
    if series.times is not None:
        array.coords[TIME] = series.times
    return rename_dims(array, request.dims)


def _side_by_side(observables: Sequence[Measured]) -> Measured:
    """The samples of observables on the same configurations, as the columns of one array."""
    first = observables[0]
    if any(other[1:] != first[1:] for other in observables):
        raise ContentError(
            "its observables are measured on different configurations; "
            "bring them to the same ones in pyerrors"
        )
    return first._replace(values=np.hstack([other.values for other in observables]))


def _with_named_axes(measured: Measured, dims: Dims) -> xr.DataArray:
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


def _check_one_ensemble(ensembles: Sequence[str]) -> None:
    if len(ensembles) != 1:
        raise ContentError(
            f"its observables depend on {len(ensembles)} ensembles ({listing(ensembles)}), so they "
            "have no single series of samples; take the correlator of one ensemble"
        )


def _samples_of_entry(entry: Entry) -> Measured:
    ensembles = entry.get("data", [])
    _check_one_ensemble([ensemble["id"] for ensemble in ensembles])
    # What pyerrors calls a replica is an independent Markov chain.
    chains = ensembles[0]["replica"]
    rows = np.array([row for chain in chains for row in chain["deltas"]], dtype=float)
    names = [str(chain["name"]) for chain in chains for _ in chain["deltas"]]
    mean = np.array(entry["value"], dtype=float)
    if rows.shape[1] != 1 + len(mean):
        raise ContentError("has unequal numbers of values and deltas; write it again")
    return Measured(mean + rows[:, 1:], rows[:, 0].astype(np.int64).tolist(), names)


def is_from_pyerrors(values: Any) -> bool:
    """Whether this is a `Corr`, an `Obs` or `CObs`, or a list or array of those."""
    while isinstance(values, list | tuple) or (
        isinstance(values, np.ndarray) and values.dtype == object and values.ndim
    ):
        values = next((item for item in values if item is not None), None)
    return any(base.__module__.startswith("pyerrors.") for base in type(values).__mro__)


def from_pyerrors(values: Any, dims: Dims) -> xr.DataArray:
    """The samples of a series of observables, in which None is a missing time slice."""
    slices = getattr(values, "content", values)
    if not isinstance(slices, list | tuple | np.ndarray):
        return from_pyerrors([values], None).isel({TIME: 0})
    if any(hasattr(entry, "content") for entry in slices):
        raise ValueError(_EXPECTED)
    shape = np.array(next(entry for entry in slices if entry is not None), object).shape
    observables = np.full((len(slices), *shape), None)
    for time, entry in enumerate(slices):
        observables[time] = entry
    present = np.array([item is not None for item in observables.flat])
    measured = _side_by_side([_samples_of_observable(item) for item in observables.flat[present]])
    if any(part.cov_names for item in observables.flat[present] for part in _parts(item)):
        warn(_NO_SAMPLES)
    samples = np.full((len(measured.values), len(present)), np.nan, measured.values.dtype)
    samples[:, present] = measured.values
    if np.prod(shape) > 1:
        samples = samples.reshape(-1, *observables.shape)
    return rename_dims(_with_named_axes(measured._replace(values=samples), dims), dims)


def _parts(observable: Any) -> list[Any]:
    """An `Obs`, or those parts of a `CObs` that are not plain numbers."""
    if hasattr(observable, "deltas"):
        return [observable]
    parts = [getattr(observable, name, None) for name in ("real", "imag")]
    return [part for part in parts if hasattr(part, "deltas")]


def _samples_of_observable(observable: Any) -> Measured:
    if not _parts(observable):
        raise ValueError(_EXPECTED)
    if not hasattr(observable, "deltas"):
        parts = _side_by_side([_samples_of_observable(part) for part in _parts(observable)])
        columns = iter(parts.values.T)
        real, imaginary = (
            next(columns) if hasattr(part, "deltas") else part
            for part in (observable.real, observable.imag)
        )
        return parts._replace(values=(real + 1j * imaginary)[:, None])
    _check_one_ensemble(observable.mc_names)
    chains = observable.e_content[observable.mc_names[0]]
    values = np.concatenate([observable.deltas[c] + observable.r_values[c] for c in chains])
    return Measured(
        values[:, None],
        configurations=[int(number) for chain in chains for number in observable.idl[chain]],
        chains=[chain for chain in chains for _ in observable.idl[chain]],
    )
