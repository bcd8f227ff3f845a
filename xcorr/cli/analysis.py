"""The commands that analyse a file, such as `xcorr spectrum`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xcorr.cli import console, flags, inputs, outputs, results
from xcorr.cli.cluster import computing_on
from xcorr.io.paths import find_files, first_and_count
from xcorr.model.names import PERIOD, TIME
from xcorr.model.outputs import method_of
from xcorr.plot.drawing.series import MOST_SERIES

_SIGNS = {"cosh": 1, "sinh": -1}


def run(options: Mapping[str, Any]) -> None:
    paths = {name: os.path.expanduser(options[name]) for name in outputs.NAMES if name in options}
    outputs.check(paths, inputs.files_of(options))
    with computing_on(options.get("scheduler")):
        correlator, *two_point = inputs.correlators(options)
        if "report" in paths:
            outputs.check_report(paths["report"], correlator, options.get("together"))
        result = _analyse(correlator, two_point, options)

    # Saved and shown first: a fit that fails costs no computation, and the table says why.
    if "output" in paths:
        outputs.write_result(result, paths["output"])
    console.show(result.spectral.table())
    console.show(*results.choice_lines(result))
    part = results.fitted_part(result, options)
    summary = results.summarise(part, options)
    if summary is not None:
        console.show(*results.summary_lines(summary))
        # A row for each answer, in place of one for each step.
        if outputs.is_csv(paths.get("output", "")):
            outputs.write_result(summary, paths["output"])
    elif "energy_replicas" in result and method_of(result).axes:
        console.show("", "For one energy, add --fit START STOP with the times of the plateau.")
    if "plot" in paths:
        if summary is not None and summary["energy"].size > MOST_SERIES:
            part, summary = summary, None  # an overview of the answers
        outputs.write_picture(part, paths["plot"], fit=summary)
    if "report" in paths:
        source = first_and_count([file.name for file in find_files(options["files"])])
        name = correlator.name if isinstance(correlator, xr.DataArray) else None
        named = f"{source}, {name}" if name and "variable" in options else source
        outputs.write_picture(result, paths["report"], "report", label=named)


def _analyse(
    correlator: xr.DataArray | xr.Dataset, two_point: list[xr.DataArray], options: Mapping[str, Any]
) -> xr.Dataset:
    """Run the command's method with its flags, after any symmetrisation that they ask for."""
    if "symmetrize" in options:
        unfold = options["command"] != "effective-mass" and _is_folded(correlator)
        correlator = correlator.spectral.symmetrize(_SIGNS[options["symmetrize"]], unfold=unfold)
    method = flags.commands()[options["command"]]
    analyse, asked = getattr(correlator.spectral, method.name), flags.of_method(method)
    progress = options.get("progress", console.on_terminal())
    with console.forgiving_stderr():
        return analyse(*two_point, **flags.given(options, asked), progress=progress).compute()


def _is_folded(correlator: xr.DataArray | xr.Dataset) -> bool:
    """Whether the times end at the middle of the period, or just before it if that is none."""
    if PERIOD not in correlator.coords:
        return False
    times = correlator[TIME].values
    step = np.diff(times).mean() if times.dtype.kind == "f" else 1
    return bool(np.isin(np.rint((correlator[PERIOD].values - 2 * times[-1]) / step), (0, 1)).all())
