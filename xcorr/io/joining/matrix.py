"""A correlator matrix from its named elements."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from xcorr.io.axes import name_axes
from xcorr.io.contents import listing, naming
from xcorr.io.joining.stack import shared_coords
from xcorr.io.placeholders import natural_key, without_placeholders
from xcorr.model.names import CHAIN, PERIOD, REWEIGHTING, SINK, SOURCE

_SINK_FIELD, _SOURCE_FIELD = "{sink}", "{source}"
_FIELDS = re.compile(r"(\{sink\}|\{source\})")


def correlator_matrix(
    elements: Mapping[Any, Any], pattern: str, *, operators: Sequence[str | int] | None = None
) -> xr.DataArray:
    """Assemble a correlator matrix from elements whose names spell out the operators.

    Parameters
    ----------
    elements : Dataset or mapping
        The correlators by name. Names that do not fit `pattern` are ignored. A bare array
        is taken as (sample, time).
    pattern : str
        The name of an element, with ``{sink}`` and ``{source}`` in place of the operators.
    operators : sequence of str or int, optional
        The operators to use, in order. The default is every operator that has a diagonal
        element, in natural order.

    Returns
    -------
    DataArray
        The elements' dimensions, then `sink` and `source`. An element that is missing is
        the complex conjugate of its transposed partner.

    Raises
    ------
    ValueError
        If an element and its partner are both missing, a name fits two pairs of operators,
        or the elements differ in shape or labels.

    Examples
    --------
    >>> import xarray as xr
    >>> from xcorr.io import correlator_matrix
    >>> decay = xr.DataArray([1.0, 0.5, 0.25], dims="time")
    >>> elements = {"pi.ll": 4 * decay, "pi.ls": 2 * decay, "pi.ss": 3 * decay}
    >>> matrix = correlator_matrix(elements, "pi.{sink}{source}")
    >>> matrix.sink.values.tolist()
    ['l', 's']
    >>> matrix.isel(time=0).values.tolist()
    [[4.0, 2.0], [2.0, 3.0]]
    """
    labels, names = _operators_and_names(elements, pattern, operators)
    arrays = {
        name: _as_element(name, elements[name]) for name in names.values() if name in elements
    }
    first_name, first = next(iter(arrays.items()))
    for name, array in arrays.items():
        check_alike(name, array, first_name, first)

    def element(sink: str | int, source: str | int) -> Any:
        if names[sink, source] in arrays:
            return arrays[names[sink, source]].transpose(*first.dims).data
        return element(source, sink).conj()

    rows = [np.stack([element(sink, source) for source in labels], axis=-1) for sink in labels]
    return xr.DataArray(
        np.stack(rows, axis=-2),
        dims=(*first.dims, SINK, SOURCE),
        coords={**shared_coords(list(arrays.values())), SINK: labels, SOURCE: labels},
        name=without_placeholders(_FIELDS.sub("", pattern)) or "matrix",
    )


def names_a_matrix(name: str) -> bool:
    return _SINK_FIELD in name and _SOURCE_FIELD in name


def names_fitting(available: Iterable[str], pattern: str) -> list[str]:
    """The names among `available` that make up the matrix."""
    available = list(available)
    return [
        name
        for name in _operators_and_names(available, pattern, None)[1].values()
        if name in available
    ]


def _operators_and_names(
    available: Iterable[Hashable], pattern: str, operators: Sequence[str | int] | None
) -> tuple[list[Any], dict[tuple[Any, Any], str]]:
    """Find the operators, and the name of the element for each pair of them."""
    if sorted(_FIELDS.findall(pattern)) != [_SINK_FIELD, _SOURCE_FIELD]:
        raise ValueError(
            f"the pattern '{pattern}' needs {{sink}} and {{source}} once each, "
            "as in 'pion.{sink}{source}'"
        )
    present = [name for name in available if isinstance(name, str)]
    before, _, between, _, after = map(re.escape, _FIELDS.split(pattern))
    if operators is None:
        labels = _diagonal_operators(present, rf"{before}(.+){between}\1{after}")
        if not labels:
            raise ValueError(
                f"no diagonal element fits the pattern '{pattern}'; "
                f"adapt it to the names: {listing(present)}"
            )
    else:
        labels = list(operators)
        if not labels or len(set(map(str, labels))) < len(labels):
            raise ValueError(f"operators= must list each operator once, not {labels}")
        if len({isinstance(label, str) for label in labels}) > 1:
            labels = [str(label) for label in labels]

    names = {
        (sink, source): pattern.replace(_SINK_FIELD, str(sink)).replace(_SOURCE_FIELD, str(source))
        for sink, source in product(labels, repeat=2)
    }
    pairs: dict[str, tuple[Any, Any]] = {}
    for pair, name in names.items():
        if pairs.setdefault(name, pair) != pair:
            raise ValueError(
                f"the name '{name}' is ambiguous: it fits the operators {pairs[name]} and {pair}; "
                "rename the elements with a separator between sink and source"
            )
    known = set(present)
    for (sink, source), name in names.items():
        if name not in known and names[source, sink] not in known:
            partner = "" if sink == source else f", and so is '{names[source, sink]}'"
            raise ValueError(
                f"the matrix element '{name}' is missing{partner}; add it, or choose other "
                "operators with correlator_matrix(..., operators=)"
            )
    if operators is None:
        for name in present:
            if name not in pairs and re.fullmatch(f"{before}.+{between}.+{after}", name):
                raise ValueError(
                    f"'{name}' fits the pattern '{pattern}', but only the operators "
                    f"{listing(labels)} have a diagonal element; add the missing one, or choose "
                    "with correlator_matrix(..., operators=)"
                )
    return labels, names


def _diagonal_operators(names: Iterable[str], diagonal: str) -> list[Any]:
    """The operators' labels, read off the names that match the pattern of a diagonal element."""
    matches = (re.fullmatch(diagonal, name) for name in names)
    found = sorted({match[1] for match in matches if match}, key=natural_key)
    if all(re.fullmatch("0|[1-9][0-9]{0,17}", label) for label in found):
        return [int(label) for label in found]
    return found


def _as_element(name: str, element: Any) -> xr.DataArray:
    if not isinstance(element, xr.DataArray):
        with naming(f"the element '{name}'"):
            return name_axes(np.asarray(element), None)
    if SINK in element.dims or SOURCE in element.dims:
        raise ValueError(f"the element '{name}' is a matrix already; pass single correlators")
    return element


def check_alike(name: str, array: xr.DataArray, first_name: str, first: xr.DataArray) -> None:
    """Refuse two elements of one array that differ in shape or labels."""
    if dict(array.sizes) != dict(first.sizes):
        raise ValueError(
            f"the element '{name}' has shape {dict(array.sizes)}, but '{first_name}' has "
            f"{dict(first.sizes)}; select the same samples and times in all elements"
        )
    for coord in (*first.dims, PERIOD, CHAIN, REWEIGHTING):
        own, expected = (element.coords.variables.get(coord) for element in (array, first))
        if (own is None) != (expected is None) or (own is not None and not own.equals(expected)):
            raise ValueError(
                f"the elements '{name}' and '{first_name}' differ in their {coord} labels; "
                "give all elements the same"
            )
