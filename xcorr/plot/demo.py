"""The demo's picture: a noisy effective mass and the Lanczos steps, beside a known energy."""

import xarray as xr

from xcorr.model.names import TIME
from xcorr.plot import evidence
from xcorr.plot.drawing.backend import Figure
from xcorr.plot.drawing.canvas import error_bars
from xcorr.plot.drawing.legends import place_heading
from xcorr.plot.drawing.panels import empty_figure
from xcorr.plot.drawing.units import fitting_ticks
from xcorr.plot.words import by_method
from xcorr.statistics.notation import with_error


def plot_demo(answer: xr.Dataset, exact: float, figure: Figure) -> None:
    empty_figure(figure, (10, 4.4))
    figure.suptitle(
        f"A mock baryon: spectrum() finds aE = {answer['text'].item()}, and the exact energy is "
        f"{exact:g}",
        size=13,
        weight="bold",
    )
    left, right = figure.subplots(1, 2, sharey=True)
    (curve,) = evidence.curves_of(answer)
    time = curve.data[TIME].values
    mass, error, fitted = (curve.data[name].values for name in evidence.CURVES[:3])
    error_bars(left, time, mass, error, label="data")
    left.plot(time, fitted, color="k", linewidth=1, label="best fit", zorder=3)
    evidence.draw_answer(left, answer, [], 1)
    evidence.draw_steps(right, answer)
    left.set(xlabel="time $t$", ylabel="energy $aE$", ylim=(0.86 * exact, 1.22 * exact))
    right.set_ylabel("")
    check = with_error(*by_method(answer, "lanczos"))
    titles = "The effective mass drowns in noise", f"Lanczos checks the fit, and gives {check}"
    for ax, title in zip((left, right), titles, strict=True):
        ax.axhline(exact, color="k", linestyle="--", linewidth=1, label="exact")
        fitting_ticks(ax.xaxis)
        place_heading(ax, title)
