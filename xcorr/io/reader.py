"""`read`: from files of any known format to a correlator."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import xarray as xr

from xcorr.io.contents import UNNAMED, ContentError, Contents, Dims, ReadOptions, listing, naming
from xcorr.io.finish import finish
from xcorr.io.formats import open_file
from xcorr.io.matrix import correlator_matrix, is_pattern, names_fitting
from xcorr.io.paths import PathLike, find_files, first_and_count
from xcorr.io.stack import merged, stack_files
from xcorr.messages import integer, option

Paths = PathLike | Iterable[PathLike]
Names = str | Sequence[str]


def read(
    path: Paths,
    *,
    variable: Names | None = None,
    period: int | None = None,
    first_time: int | None = None,
    columns: Names | None = None,
    dims: Names | Mapping[str, str] | None = None,
    chunks: Any = None,
) -> Any:
    """Read a correlator from text, netCDF, HDF5, NumPy, hadron or pyerrors files.

    The format is recognised from the content. Nothing in a file is executed or unpickled.

    Parameters
    ----------
    path : path, glob or list of them
        Several files are joined along `sample` in natural order. A file with one
        configuration is labelled by the number in its name; a file with many is a `chain`.
    variable : str or list of str, optional
        Which correlator to read from a file that holds several. A name with ``{sink}`` and
        ``{source}`` in it assembles a matrix, as `correlator_matrix` does. A list gives a
        Dataset.
    period : int, optional
        The lattice's time extent, if the correlator is periodic.
    first_time : int, optional
        The label of the first time slice. The default is the file's own label, or else 0.
    columns : str or sequence of str, optional
        What the columns of a table hold, in place of its header: for example
        ``"sample,time,value"``, ``"time,re,im"`` or ``"sample,values"``. The roles are
        ``sample``, ``chain``, ``time``, ``sink``, ``source``, ``tag``, ``value``, ``re``,
        ``im``, ``skip``, and ``values`` for all the columns that are left. Any other name
        makes its column a variable.
    dims : str, sequence of str or mapping, optional
        A name for each axis, such as ``"time,sample"``, or new names for old ones, such as
        ``{"n": "sample"}`` or ``"n=sample"``. An axis named ``complex`` holds real and
        imaginary parts.
    chunks : int, str or mapping, optional
        Dask chunks, by the dimension names of the result. A netCDF file is then read lazily.

    Returns
    -------
    DataArray or Dataset
        Usually (sample, time), with integer `time` labels and NaN for missing time slices.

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
    period = None if period is None else integer("period", period, 2)
    first_time = None if first_time is None else integer("first_time", first_time)
    wanted = _variable_names(variable)
    roles = None if columns is None else _split_names("columns", columns)
    axes = _parsed_dims(dims)
    files = find_files(path)
    origin = first_and_count(files)

    parts: dict[str, list[xr.DataArray]] = {}
    for file in files:
        with naming(file):
            contents = open_file(ReadOptions(file, axes, roles, chunks, period, len(files) > 1))
            if columns is not None and not contents.takes_columns:
                raise ContentError(
                    f"{option('columns')} is for tables, not {contents.format}; use "
                    f"{option('dims')}"
                )
            if not parts:
                wanted = wanted or [_default_variable(contents)]
                parts = {name: [] for entry in wanted for name in _stored_names(contents, entry)}
            for name, found in parts.items():
                found.append(_load_variable(contents, name))

    arrays = {}
    with naming(origin):
        for name, found in parts.items():
            joined = stack_files(found, files) if len(files) > 1 else found[0]
            array = finish(joined, origin, period, first_time)
            array.name = None if name == UNNAMED else name.strip("/").replace("/", ".")
            arrays[name] = array
        results = [
            _chunked(correlator_matrix(arrays, name) if is_pattern(name) else arrays[name], chunks)
            for name in wanted
        ]
        return results[0] if variable is None or isinstance(variable, str) else merged(results)


def variables(path: Paths) -> tuple[str, list[str]]:
    """The name of the (first) file's format, and the names that `variable=` may take."""
    file = find_files(path)[0]
    with naming(file):
        contents = open_file(ReadOptions(file))
    return contents.format, list(contents.loaders)


def _default_variable(contents: Contents) -> str:
    if contents.default is not None:
        return contents.default
    choice = f"choose with {option('variable')} among {listing(contents.loaders)}"
    if contents.doubt:
        raise ContentError(f"{contents.doubt}; if they are, {choice}")
    if len(contents.loaders) > 1:
        raise ContentError(f"holds {len(contents.loaders)} variables; {choice}")
    return next(iter(contents.loaders))


def _stored_names(contents: Contents, entry: str) -> list[str]:
    if not is_pattern(entry):
        return [entry]
    root = "/" if entry.startswith("/") else ""  # as HDF5 paths may be given
    try:
        return names_fitting([root + name for name in contents.loaders], entry)
    except ValueError as error:
        raise ContentError(str(error)) from None


def _load_variable(contents: Contents, name: str) -> xr.DataArray:
    loader = contents.loaders.get(name) or contents.loaders.get(name.removeprefix("/"))
    if loader is None:
        raise ContentError(
            f"has no variable '{name}'; choose with {option('variable')} among "
            f"{listing(contents.loaders)}"
        )
    return loader()


def _chunked(array: xr.DataArray, chunks: Any) -> xr.DataArray:
    if chunks is None:
        return array
    if isinstance(chunks, Mapping) and (unknown := set(chunks) - set(array.dims)):
        raise ContentError(
            f"{option('chunks')} names {listing(unknown)}; choose among the dimensions "
            f"{listing(array.dims)}"
        )
    return array.chunk(chunks)


def _variable_names(variable: Names | None) -> list[str]:
    if variable is None:
        return []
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


def _parsed_dims(dims: Names | Mapping[str, str] | None) -> Dims:
    if dims is None or isinstance(dims, Mapping):
        return None if dims is None else dict(dims)
    words = _split_names("dims", dims)
    pairs = [word.split("=") for word in words]
    if all(len(pair) == 1 for pair in pairs):
        return words
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise ValueError(
            f"{option('dims')} must be like 'sample,time' or 'n=sample,x=time', not {dims!r}"
        )
    return {pair[0]: pair[1] for pair in pairs}
