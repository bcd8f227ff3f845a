"""`xcorr demo`: a whole analysis whose answer is known."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xcorr import synthetic
from xcorr.cli import console, outputs
from xcorr.model.names import SAMPLE, TIME


def run(options: Mapping[str, Any]) -> None:
    folder = Path(options.get("directory", ".")).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    output, plot = str(folder / "xcorr-demo.nc"), str(folder / "xcorr-demo.png")
    obstacle = _plotting_obstacle()
    outputs.check(output, None if obstacle else plot)

    correlator = synthetic.harmonic_oscillator()
    console.show(
        f"A harmonic oscillator: {correlator.sizes[SAMPLE]} configurations of "
        f"{correlator.sizes[TIME]} time slices.",
        "Its energy at each step n of the Lanczos method, with double-bootstrap errors:",
        "",
    )
    result = correlator.spectral.lanczos(progress=console.on_terminal())
    estimate = result.spectral.estimate()
    exact = correlator.attrs["exact_energies"][0]
    distance = float(abs(estimate["energy"] - exact) / estimate["error"])
    outputs.write_result(result, output)
    console.show(
        result.spectral.table(),
        "",
        f"energy  {estimate['text'].item()}",
        f"exact   {exact:.6f}, which is {distance:.1f} errors away",
        "",
        f"wrote {output}",
    )
    if obstacle:
        console.show(obstacle)
    else:
        outputs.write_plot(result, estimate, plot)
        console.show(f"wrote {plot}")


def _plotting_obstacle() -> str | None:
    try:
        outputs.require_plotting("the plot")
    except ImportError as error:
        return str(error)
    return None
