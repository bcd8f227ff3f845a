"""Labels and distances along axes whose times need not be whole, and may have a unit."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.names import INSERTION, SEPARATION, STEP, T0, TIME
from xcorr.plot.drawing.backend import matplotlib

_SYMBOLS = {STEP: "$n$", TIME: "$t$", T0: "$t_0$", INSERTION: r"$\tau$", SEPARATION: "$T$"}


def symbol(dim: str) -> str:
    return _SYMBOLS.get(dim, dim.replace("$", r"\$"))


def with_units(label: str, data: xr.Dataset, name: str) -> str:
    """An axis label followed by the units of a variable or coordinate, if it has any."""
    units = data[name].attrs.get("units") if name in data.variables else None
    if units is None and name in _SYMBOLS and name != STEP:
        units = data.attrs.get("time_units")
    return f"{label} [{str(units).replace('$', '')}]" if units else label


def energy_label(label: str, result: xr.Dataset, name: str = "energy") -> str:
    """A label such as "$aE$" with its units. The "a" goes if times are not lattice steps."""
    if "time_units" in result.attrs or time_step(result) % 1:
        label = label.replace("aE", "E").replace("am_", "m_")
    return with_units(label, result, name)


def time_step(result: xr.Dataset) -> float:
    return float(result.attrs.get("time_step", 1))


def fitting_ticks(axis: Any, labels: Any = 0) -> None:
    """Put ticks at round numbers, and only at whole ones if the `labels` are whole."""
    whole = not np.any(np.nan_to_num(labels) % 1)
    locator = matplotlib("ticker").MaxNLocator(
        "auto", steps=[1, 2, 5], integer=whole, min_n_ticks=1
    )
    axis.set_major_locator(locator)
