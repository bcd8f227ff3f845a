"""One correlator from its pieces, which may lie in many files and under many names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xcorr.io.axes import with_insertion
from xcorr.io.contents import UNNAMED, ContentError, Contents, listing
from xcorr.io.finish import warn_of_doubtful_layout
from xcorr.io.joining.dimensions import along_placeholders
from xcorr.io.joining.matrix import correlator_matrix, names_a_matrix, names_fitting
from xcorr.io.joining.stack import stack_files
from xcorr.io.paths import LabelledFile, file_labels
from xcorr.io.placeholders import PLACEHOLDER, Labels, filled, labels_in, without_placeholders
from xcorr.io.times import with_even_times
from xcorr.messages import option
from xcorr.model.names import REPLICA, SAMPLE, SEPARATION, SINK, SOURCE, TIME


class _Piece(NamedTuple):
    array: xr.DataArray
    file: Path
    configuration: str  # what is left of the path without the placeholders' labels


class Gatherer:
    """Collects one `variable` of `read` file by file. None stands for a file's only one."""

    def __init__(self, variable: str | None) -> None:
        self._variable = variable
        # By the placeholders' labels, and then by the stored name, of which a matrix has several
        self._pieces: dict[Labels, dict[str, list[_Piece]]] = {}

    def has_separation(self, file: LabelledFile) -> bool:
        return SEPARATION in (*PLACEHOLDER.findall(self._variable or ""), *dict(file.labels))

    def add(self, file: LabelledFile, contents: Contents) -> None:
        self._variable = self._variable or _default_variable(contents)
        for own in _labels_among_names(contents, filled(self._variable, file.labels)):
            labels = (*file.labels, *own)
            name = filled(self._variable, labels)
            if labels not in self._pieces:
                self._pieces[labels] = {stored: [] for stored in _stored_names(contents, name)}
            # A file may be named after its variable, as Hadrons' are.
            configuration = file.rest
            for part, blank in zip(name.split("/"), self._variable.split("/"), strict=False):
                configuration = configuration.replace(f"{part}.", f"{blank}.")
            for stored, pieces in self._pieces[labels].items():
                array = _with_other_axes_named(_load_variable(contents, stored), dict(labels))
                pieces.append(_Piece(array, file.path, configuration))

    def joined(self, origin: str) -> xr.DataArray:
        """Join the files along `sample`, then a matrix's elements, and then the placeholders."""
        assert self._variable is not None
        runs = [pieces for by_name in self._pieces.values() for pieces in by_name.values()]
        samples = _sample_labels(runs)
        arrays: dict[Labels, xr.DataArray] = {}
        for labels, by_name in self._pieces.items():
            elements = {
                name: _stacked_as_samples(pieces, samples) for name, pieces in by_name.items()
            }
            first = next(iter(elements.values()))
            if not arrays:
                warn_of_doubtful_layout(first, origin)
            elements = {name: with_even_times(array) for name, array in elements.items()}
            name = filled(self._variable, labels)
            arrays[labels] = (
                elements[name] if name in elements else correlator_matrix(elements, name)
            )
        array, name = next(iter(arrays.values())), self._variable
        if () not in arrays:
            array = along_placeholders(arrays)
        if name not in self._pieces.get((), ()):
            blank = "matrix" if names_a_matrix(name) else UNNAMED
            name = without_placeholders(name) or blank
        array.name = None if name == UNNAMED else name.strip("/").replace("/", ".")
        array.encoding = first.encoding
        return array


def _default_variable(contents: Contents) -> str:
    if contents.default is not None:
        return contents.default
    if contents.doubt:
        raise ContentError(f"{contents.doubt}; if they are, {_choice_among(contents)}")
    if len(contents.loaders) > 1:
        raise ContentError(f"holds {len(contents.loaders)} variables; {_choice_among(contents)}")
    return next(iter(contents.loaders))


def _choice_among(contents: Contents) -> str:
    return f"choose with {option('variable')} among {listing(contents.loaders)}"


def _names_like(contents: Contents, name: str) -> list[str]:
    """The file's names, with a leading slash if `name` has one, as HDF5 paths may."""
    return ["/" * name.startswith("/") + stored for stored in contents.loaders]


def _labels_among_names(contents: Contents, pattern: str) -> list[Labels]:
    """The labels for which the file has the variable. A matrix's operators are not among them."""
    operators = (SINK, SOURCE) if names_a_matrix(pattern) else ()
    if pattern in contents.loaders or set(PLACEHOLDER.findall(pattern)) <= set(operators):
        return [()]
    names = _names_like(contents, pattern)
    found = (labels_in(name, pattern, ignored=operators) for name in names)
    if distinct := list(dict.fromkeys(filter(None, found))):
        return distinct
    raise ContentError(f"has no variable that fits '{pattern}'; adapt it to {listing(names)}")


def _stored_names(contents: Contents, name: str) -> list[str]:
    if not names_a_matrix(name):
        return [name]
    try:
        return names_fitting(_names_like(contents, name), name)
    except ValueError as error:
        raise ContentError(str(error)) from None


def _load_variable(contents: Contents, name: str) -> xr.DataArray:
    loader = contents.loaders.get(name) or contents.loaders.get(name.removeprefix("/"))
    if loader is None:
        remedy = _choice_among(contents)
        if re.sub("[0-9]+", "0", name) in (re.sub("[0-9]+", "0", own) for own in contents.loaders):
            remedy += ", or put a placeholder such as {source_time} for the number that differs"
        raise ContentError(f"has no variable '{name}'; {remedy}")
    return loader()


def _with_other_axes_named(array: xr.DataArray, labels: Mapping[str, str]) -> xr.DataArray:
    """What a reader took for time is something else beside `{separation}` or `{time}`."""
    if SEPARATION in labels:
        return with_insertion(array)
    if TIME not in labels or TIME not in array.dims:
        return array
    if array.ndim > 1 or TIME in array.coords:
        raise ContentError(
            f"is one time of a correlator, with the shape {array.shape}; give its layout, as in "
            f"{option('dims', 'sample,sink=4,source=4')} or "
            f"{option('columns', 'sample,sink,source,value')}"
        )
    return array.rename({TIME: SAMPLE})


def _sample_labels(runs: Sequence[Sequence[_Piece]]) -> dict[str, int | str]:
    """The label of each configuration, or nothing if no files are to be joined as samples."""
    names = list(dict.fromkeys(piece.configuration for pieces in runs for piece in pieces))
    complete = max(map(len, runs)) == 1 and {SAMPLE, REPLICA} & set(runs[0][0].array.dims)
    return {} if len(names) == 1 or complete else dict(zip(names, file_labels(names), strict=True))


def _stacked_as_samples(pieces: Sequence[_Piece], samples: Mapping[str, int | str]) -> xr.DataArray:
    arrays, files, names = zip(*pieces, strict=True)
    return stack_files(arrays, files, [samples[name] for name in names]) if samples else arrays[0]
