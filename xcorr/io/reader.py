"""`read`: from files of any known format to a correlator."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import AS_INSERTION
from xcorr.io.contents import ContentError, Contents, Dims, ReadOptions, listing, naming
from xcorr.io.finish import as_replicas, finish
from xcorr.io.formats import hadrons, open_file
from xcorr.io.joining.gather import Gatherer
from xcorr.io.joining.stack import merged
from xcorr.io.paths import PathLike, find_files, first_and_count, labelled_files
from xcorr.messages import choice, option
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE

Paths = PathLike | Iterable[PathLike]
Names = str | Sequence[str]


def read(
    path: Paths,
    *,
    variable: Names | None = None,
    period: float | None = None,
    first_time: float | None = None,
    columns: Names | None = None,
    dims: Names | Mapping[str, str | int] | None = None,
    chunks: Any = None,
    kind: str | None = None,
) -> Any:
    """Read a correlator from text, netCDF, HDF5, NumPy, hadron or pyerrors files.

    The format is recognised from the content. Nothing in a file is executed or unpickled.

    Parameters
    ----------
    path : path, glob or list of them
        Several files are joined along `sample` in natural order. A file with one
        configuration is labelled by the number in its name; a file with many is a `chain`.
        A placeholder, as in ``"C_t{time}.dat"``, makes the files a dimension of that name.
    variable : str or list of str, optional
        Which correlator to read from a file that holds several. A name with ``{sink}`` and
        ``{source}`` in it assembles a matrix, as `correlator_matrix` does. Any other
        placeholder, as in ``"pion_p{momentum}"``, becomes a dimension. Beside ``{separation}``,
        the stored times are a three-point function's `insertion`. A list gives a Dataset.
    period : int or float, optional
        The lattice's time extent, if the correlator is periodic.
    first_time : int or float, optional
        The label of the first time slice. The default is the file's own label, or else 0.
    columns : str or sequence of str, optional
        What the columns of a table hold, in place of its header: for example
        ``"sample,time,value"``, ``"time,re,im"`` or ``"sample,values"``. The roles are
        ``sample``, ``chain``, ``time``, ``separation``, ``insertion``, ``sink``, ``source``,
        ``tag``, ``value``, ``re``, ``im``, ``skip``, and ``values`` for all the columns that are
        left. Any other name makes its column a variable.
    dims : str, sequence of str or mapping, optional
        A name for each axis, such as ``"time,sample"``, or new names for old ones, such as
        ``{"n": "sample"}`` or ``"n=sample"``. An axis named ``complex`` holds real and
        imaginary parts. With sizes for all axes but one, as in ``"sample,sink=4,source=4"``,
        the numbers are put into that shape, with the last axis running fastest.
    chunks : int, str or mapping, optional
        Dask chunks, by the dimension names of the result. A netCDF file is then read lazily.
    kind : {"bootstrap", "jackknife"}, optional
        Says that the file holds resampled means and not measurements. They are then along
        `replica`.

    Returns
    -------
    DataArray or Dataset
        Usually (sample, time), with evenly spaced `time` labels and NaN for missing time slices.

    Raises
    ------
    ValueError
        If a file is damaged or its layout is ambiguous. The message names the file, the
        line if there is one, and the remedy.
    FileNotFoundError
        If a path or glob matches no file.
    ImportError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from xcorr.io import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "pion.txt")
    ...     _ = file.write_text("100  1.72 0.29 0.11 0.30\\n104  1.70 0.31 0.12 0.28\\n")
    ...     pion = read(file, period=4)
    >>> dict(pion.sizes)
    {'sample': 2, 'time': 4}
    >>> pion["sample"].values.tolist(), int(pion.period)
    ([100, 104], 4)
    """
    _check_times(period, first_time)
    if kind is not None:
        choice("kind", kind, (BOOTSTRAP, JACKKNIFE))
    roles = None if columns is None else _split_names("columns", columns)
    files = labelled_files(path)
    paths = [file.path for file in files]
    names = _variable_names(variable)
    if names in ([None], [hadrons.DATASET]) and (pattern := hadrons.pattern_for(paths)):
        names = [pattern]
    request = ReadOptions(paths[0], _parsed_dims(dims), roles, chunks, period, len(files) > 1)
    gatherers = [Gatherer(name) for name in names]
    for file in files:
        with naming(file.path):
            opened: dict[bool, Contents] = {}
            for gatherer in gatherers:
                three_point = request.dims is None and gatherer.has_separation(file)
                if three_point not in opened:
                    axes = AS_INSERTION if three_point else request.dims
                    opened[three_point] = _open_with_columns(
                        replace(request, path=file.path, dims=axes)
                    )
                gatherer.add(file, opened[three_point])

    origin = first_and_count(paths)
    with naming(origin):
        arrays = [finish(own.joined(origin), origin, period, first_time) for own in gatherers]
        arrays = [_chunked(as_replicas(own, kind) if kind else own, chunks) for own in arrays]
        return arrays[0] if variable is None or isinstance(variable, str) else merged(arrays)


def variables(path: Paths) -> tuple[str, list[str]]:
    """The name of the (first) file's format, and the names that `variable=` may take."""
    file = find_files(path)[0]
    with naming(file):
        contents = open_file(ReadOptions(file))
    return contents.format, list(contents.loaders)


def _open_with_columns(request: ReadOptions) -> Contents:
    contents = open_file(request)
    if request.columns is not None and not contents.takes_columns:
        raise ContentError(
            f"{option('columns')} is for tables, not {contents.format}; use {option('dims')}"
        )
    return contents


def _check_times(period: Any, first_time: Any) -> None:
    for name, value in (("period", period), ("first_time", first_time)):
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if value is not None and not (is_number and np.isfinite(value)):
            raise ValueError(f"{option(name)} must be a number, not {value!r}")
    if period is not None and period <= 0:
        raise ValueError(f"{option('period')} is the lattice's time extent, not {period}")


def _chunked(array: xr.DataArray, chunks: Any) -> xr.DataArray:
    if chunks is None:
        return array
    if isinstance(chunks, Mapping) and (unknown := set(chunks) - set(array.dims)):
        raise ContentError(
            f"{option('chunks')} names {listing(unknown)}; choose among the dimensions "
            f"{listing(array.dims)}"
        )
    return array.chunk(chunks)


def _variable_names(variable: Names | None) -> list[str | None]:
    if variable is None:
        return [None]
    names = [variable] if isinstance(variable, str | Integral) else list(variable)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"{option('variable')} must be a name or a list of names, not {variable!r}"
        )
    return [str(name) for name in names]


def _split_names(name: str, given: Names) -> tuple[str, ...]:
    words = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(words, Sequence) or not words or not all(isinstance(w, str) for w in words):
        raise ValueError(f"{option(name)} must list names, as in 'sample,time', not {given!r}")
    return tuple(words)


def _parsed_dims(dims: Names | Mapping[str, Any] | None) -> Dims:
    """A tuple of names, some perhaps with a size as in "time=100", or new names by old ones."""
    if dims is None:
        return None
    if isinstance(dims, Mapping):
        sized = dims and all(isinstance(size, Integral) for size in dims.values())
        return _parsed_dims([f"{n}={size}" for n, size in dims.items()]) if sized else dict(dims)
    words = _split_names("dims", dims)
    if all(re.fullmatch("[^=]+(=-1|=[1-9][0-9]*)?", word) for word in words):
        return words
    if not all(re.fullmatch(r"[^=]+=(?!-?[0-9]+$)[^=]+", word) for word in words):
        raise ValueError(
            f"{option('dims')} must be like 'sample,time', 'sample,time=100' or "
            f"'n=sample,x=time', not {dims!r}"
        )
    return dict(word.split("=") for word in words)
