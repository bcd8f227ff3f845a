"""Results as the commands open, summarise and print them."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from xcorr.cli import flags
from xcorr.io.paths import PathLike
from xcorr.model.names import STATE, STEP, T0
from xcorr.model.outputs import method_of
from xcorr.model.results import is_result
from xcorr.plot import fits, report, words
from xcorr.plot.drawing.page import wrapped
from xcorr.plot.drawing.series import joined

_MOST_DESCRIBED = 6  # answers; more would bury the table
_WIDTH = 96


def stored_result(path: PathLike) -> xr.Dataset | None:
    """The result in a file, or None if it holds something else."""
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False) as dataset:
            return dataset.load() if is_result(dataset) else None
    except Exception:  # the libraries raise all kinds for a file that is not theirs
        return None


def fitted_part(result: xr.Dataset, options: Mapping[str, Any]) -> xr.Dataset:
    """What is fitted and plotted: all of the result, but for a fit in t0 only one n."""
    if "fit" not in options or not {T0, STEP} <= set(result.dims):
        return result
    # A later t0 leaves fewer steps: take the last n that the whole range has.
    start, stop = options["fit"]
    present = result["energy"].notnull()
    present = present.any([dim for dim in present.dims if dim not in (T0, STEP)])
    reached = (present | (result[T0] < start) | (result[T0] > stop)).all(T0)
    return result.sel({STEP: result[STEP].values[reached.values].max(initial=1)})


def summarise(result: xr.Dataset, options: Mapping[str, Any]) -> xr.Dataset | None:
    """The fit that was asked for, or else the estimate if the method has one."""
    if "fit" in options:
        return result.spectral.fit_constant(*options["fit"], **flags.given(options, flags.FITTING))
    method = method_of(result)
    has_steps = STEP in method.axes and STEP in result[method.main.name].dims and "found" in result
    return result.spectral.estimate() if has_steps else None


def choice_lines(result: xr.Dataset) -> list[str]:
    """How each answer came about, as its report says it, if it has one."""
    try:
        result = report.checked(result)
    except ValueError:
        return []
    method = method_of(result)
    if result[method.main.name].size > _MOST_DESCRIBED:
        return ["", "--report FILE.pdf shows how each answer came about."]
    lines = []
    for channel in report.channels_of(result):
        for part in fits.states_of(channel):
            state = f"{STATE}={part[STATE].item()}" if STATE in part.coords else None
            name = joined(words.channel_name(part), state)
            lines += ["", f"{name}:"] if name else [""]
            for text in report.MODULES[method.name].describe(part):
                lines += wrapped(text, _WIDTH)
    return lines


def summary_lines(summary: xr.Dataset) -> list[str]:
    title = "estimate"
    if "fit_dim" in summary.attrs:
        title = "fit of a constant to {fit_dim} = {fit_start}..{fit_stop}".format(**summary.attrs)
        if STEP in summary.coords:
            title += f" at n = {summary[STEP].item()}"
    return ["", f"{title}:", summary.spectral.table()]
