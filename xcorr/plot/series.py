"""Splitting labelled data into the series of a plot, and naming them."""

import math
from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

MOST_SERIES = 16  # a 4 x 4 matrix


def extra_sizes(array: xr.DataArray, drawn: Collection[Hashable]) -> dict[Hashable, int]:
    """The dimensions that tell one series from another, if they leave few enough to read."""
    sizes = {dim: size for dim, size in array.sizes.items() if dim not in drawn}
    if 0 in array.shape:
        raise ValueError(f"there is nothing to plot in {dict(array.sizes)}: check the selection")
    check_count(math.prod(sizes.values()), sizes)
    return sizes


def check_count(count: int, sizes: dict[Hashable, int], most: int = MOST_SERIES) -> None:
    if count > most:
        longest = max(sizes, key=sizes.__getitem__)
        raise ValueError(
            f"{count} series over {sizes} are too many for this plot, which takes {most}: "
            f"select first, as in .isel({longest}=0)"
        )


def split(data: xr.Dataset, sizes: dict[Hashable, int]) -> list[tuple[str, xr.Dataset]]:
    """Each element of the dimensions in `sizes`, with a name such as "state=1"."""
    data, parts = data.compute(), []
    for index in np.ndindex(*sizes.values()):
        position = dict(zip(sizes, index, strict=True))
        name = joined(*(f"{dim}={_text(data[dim].values[i])}" for dim, i in position.items()))
        parts.append((name, data.isel(position)))
    return parts


def _text(label: object) -> str:
    return f"{label:g}" if isinstance(label, float | np.floating) else str(label)


def joined(*names: str | None) -> str:
    return ", ".join(str(name) for name in names if name is not None and name != "")
