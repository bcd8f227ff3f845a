"""Splitting labelled data into the series of a plot, and naming them."""

import math
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

MOST_SERIES = 16  # a 4 x 4 matrix


class Series(NamedTuple):
    """One element of a Dataset, with its labels as in {"state": "state=1"}."""

    labels: dict[Hashable, str]
    data: xr.Dataset

    @property
    def name(self) -> str:
        return joined(*self.labels.values())

    def along(self, dims: Collection[Hashable]) -> str:
        return joined(*(text for dim, text in self.labels.items() if dim in dims))

    def without(self, dims: Collection[Hashable]) -> str:
        return joined(*(text for dim, text in self.labels.items() if dim not in dims))


def extra_sizes(array: xr.DataArray, drawn: Collection[Hashable]) -> dict[Hashable, int]:
    """The dimensions that tell one series from another, if they leave few enough to read."""
    sizes = {dim: size for dim, size in array.sizes.items() if dim not in drawn}
    check_filled(array)
    check_count(math.prod(sizes.values()), sizes)
    return sizes


def check_filled(array: xr.DataArray) -> None:
    if 0 in array.shape:
        raise ValueError(f"there is nothing to plot in {dict(array.sizes)}: check the selection")


def check_count(count: int, sizes: dict[Hashable, int], most: int = MOST_SERIES) -> None:
    if count > most:
        longest = max(sizes, key=sizes.__getitem__)
        raise ValueError(
            f"{count} series over {sizes} are too many for this plot, which takes {most}: "
            f"select first, as in .isel({longest}=0)"
        )


def split(data: xr.Dataset, sizes: dict[Hashable, int]) -> list[Series]:
    """Each element of the dimensions in `sizes`."""
    data, parts = data.compute(), []
    for index in np.ndindex(*sizes.values()):
        position = dict(zip(sizes, index, strict=True))
        labels = {dim: f"{dim}={label_text(data[dim].values[i])}" for dim, i in position.items()}
        parts.append(Series(labels, data.isel(position)))
    return parts


def label_text(label: object) -> str:
    return f"{label:g}" if isinstance(label, float | np.floating) else str(label)


def joined(*names: str | None) -> str:
    return ", ".join(str(name) for name in names if name is not None and name != "")
