"""Dimensions that repeat one measurement on each configuration: source times and hits."""

import re
from collections.abc import Hashable

import xarray as xr

from xcorr.messages import option, warn

_REPEAT = re.compile(
    r"(source|src)(time|t|position|pos|slice)s?|t(source|src)s?|(noise)?hits?|translations?|dt"
)


def is_repeat(dim: Hashable) -> bool:
    """Whether a dimension is named like "source_time", "t_src" or "hit"."""
    return _REPEAT.fullmatch(re.sub(r"[\W_]", "", str(dim).lower())) is not None


def advice_on_repeats(da: xr.DataArray) -> list[str]:
    """For each dimension of source times or hits, why and how to average over it."""
    in_python = "=" in option("average", "")
    return [
        f"the {size} entries along {dim!r} look like source times or hits on the same "
        "configurations, and each is analysed by itself. They are no independent samples, so "
        f"average them first with {f'.mean({dim!r})' if in_python else option('average', dim)}"
        for dim, size in da.sizes.items()
        if size > 1 and is_repeat(dim)
    ]


def warn_of_repeats(da: xr.DataArray) -> None:
    for advice in advice_on_repeats(da):
        warn(advice)
