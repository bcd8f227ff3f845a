"""`xcorr demo`: a whole analysis whose answer is known."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xcorr import synthetic
from xcorr.cli import console, outputs, results
from xcorr.model.names import SAMPLE, TIME
from xcorr.plot import files
from xcorr.plot.demo import plot_demo
from xcorr.plot.drawing.backend import matplotlib


def baryon() -> xr.DataArray:
    """A mock whose noise takes over just where the excited states have died out."""
    return synthetic.baryon(noise=0.05, tail=2e-3, correlation=0.8, seed=1)


def run(options: Mapping[str, Any]) -> None:
    folder = Path(options.get("directory", ".")).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    output, plot = str(folder / "xcorr-demo.nc"), str(folder / "xcorr-demo.png")
    obstacle = None
    try:
        matplotlib("figure", "the plot")
    except ImportError as error:
        obstacle = str(error)
    outputs.check({"output": output} | ({} if obstacle else {"plot": plot}))

    correlator = baryon()
    console.show(
        f"A mock baryon: {correlator.sizes[SAMPLE]} configurations of {correlator.sizes[TIME]} "
        "time slices, whose late times drown in noise.",
        "spectrum() fits it with no range to choose, and checks the fit with the Lanczos method.",
    )
    answer = correlator.spectral.spectrum(progress=console.on_terminal())
    exact = correlator.attrs["exact_energies"][0]
    distance = float(abs(answer["energy"] - exact) / answer["error"])
    outputs.write_result(answer, output)
    console.show(
        *results.choice_lines(answer),
        "",
        f"energy  {answer['text'].item()}",
        f"exact   {exact:g}, which is {distance:.1f} errors away",
        f"verdict {answer['verdict'].item()}",
        "",
        f"wrote {output}",
    )
    if obstacle:
        console.show(obstacle)
    else:
        with outputs.writing(plot):
            files.write(plot, lambda figure: plot_demo(answer, exact, figure))
        console.show(f"wrote {plot}")
