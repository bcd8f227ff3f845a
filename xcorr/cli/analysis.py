"""The commands that analyse a file, such as `xcorr spectrum`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xcorr.cli import console, flags, outputs, results
from xcorr.cli.cluster import computing_on
from xcorr.io import read
from xcorr.io.paths import find_files, first_and_count
from xcorr.model.names import PERIOD, TIME
from xcorr.model.outputs import method_of

_SIGNS = {"cosh": 1, "sinh": -1}


def run(options: Mapping[str, Any]) -> None:
    files = find_files(options["files"])
    paths = {name: os.path.expanduser(options[name]) for name in outputs.NAMES if name in options}
    outputs.check(paths, files)
    with computing_on(options.get("scheduler")):
        correlator = read(files, **flags.given(options, flags.READING))
        if "report" in paths:
            outputs.check_report(paths["report"], correlator, options.get("together"))
        result = _analyse(correlator, options)

    # Saved and shown first: a fit that fails costs no computation, and the table says why.
    if "output" in paths:
        outputs.write_result(result, paths["output"])
    console.show(result.spectral.table(), *results.choice_lines(result))
    part = results.fitted_part(result, options)
    summary = results.summarise(part, options)
    if summary is not None:
        console.show(*results.summary_lines(summary))
    elif "energy_replicas" in result and method_of(result).axes:
        console.show("", "For one energy, add --fit START STOP with the times of the plateau.")
    if "plot" in paths:
        outputs.write_picture(part, paths["plot"], fit=summary)
    if "report" in paths:
        source = first_and_count([file.name for file in files])
        name = correlator.name if isinstance(correlator, xr.DataArray) else None
        named = f"{source}, {name}" if name and "variable" in options else source
        outputs.write_picture(result, paths["report"], "report", label=named)


def _analyse(correlator: xr.DataArray | xr.Dataset, options: Mapping[str, Any]) -> xr.Dataset:
    if "symmetrize" in options:
        folded = PERIOD in correlator.coords and correlator[TIME].max() == correlator[PERIOD] // 2
        unfold = options["command"] != "effective-mass" and bool(np.all(folded))
        correlator = correlator.spectral.symmetrize(_SIGNS[options["symmetrize"]], unfold=unfold)
    method = flags.commands()[options["command"]]
    analyse, asked = getattr(correlator.spectral, method.name), flags.of_method(method)
    progress = options.get("progress", console.on_terminal())
    with console.forgiving_stderr():
        return analyse(**flags.given(options, asked), progress=progress).compute()
