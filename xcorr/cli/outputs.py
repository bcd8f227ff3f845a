"""The files that a command writes: checked before it computes, and replaced atomically."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from xcorr.cli.results import stored_result
from xcorr.extras import require
from xcorr.io import atomic, variables

_PLOT_FORMATS = ("png", "pdf", "svg", "eps")


def check(output: str | None, plot: str | None, inputs: Sequence[Path] = ()) -> None:
    """Refuse now what could not be written, or must not be, after the computation."""
    for flag, path in (("--output", output), ("--plot", plot)):
        if path is None:
            continue
        for file in inputs:
            if atomic.same_file(path, file):
                raise ValueError(f"{flag} {path} is the input {file}; choose another name")
        with _writing(path):
            atomic.check_writable(path)
    if output and plot and atomic.same_file(output, plot):
        raise ValueError(f"--output and --plot are the same file, {plot}; give each its own")
    # In `-o run.*.dat` the shell makes the first input the output.
    if output and _holds_data(output):
        raise ValueError(
            f"--output {output} holds data, not an earlier result; choose another name or remove it"
        )
    if plot:
        _plot_format(plot)
        require_plotting("--plot")


def require_plotting(purpose: str) -> None:
    require("matplotlib.figure", "plot", purpose)


def write_result(result: xr.Dataset, path: str) -> None:
    with _writing(path), atomic.replacing(path) as draft:
        try:
            result.to_netcdf(draft, engine="netcdf4")
        except RuntimeError as error:  # all that netCDF says of a full disk
            raise OSError(f"{error}; check the free space and the quota") from error


def write_plot(result: xr.Dataset, fit: xr.Dataset | None, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")  # not pyplot's, so no display is looked for
    result.spectral.plot(fit=fit, ax=figure.subplots())
    with _writing(path), atomic.replacing(path) as draft:
        figure.savefig(draft, format=_plot_format(path), dpi=150)


@contextlib.contextmanager
def _writing(path: str) -> Iterator[None]:
    """Blame the user's file, not the temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from error


def _plot_format(path: str) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _PLOT_FORMATS:
        raise ValueError(f"--plot {path} must end in one of .{', .'.join(_PLOT_FORMATS)}")
    return ending


def _holds_data(path: str) -> bool:
    if not os.path.isfile(path) or stored_result(path) is not None:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            variables(path)
    except (ValueError, OSError, ImportError):
        return False
    return True
