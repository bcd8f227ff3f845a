"""Plots of hundreds of channels, and of times that have a unit."""

import numpy as np
import pytest
import xarray as xr

import xcorr

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")

NOISE = np.random.default_rng(1).normal(1, 0.01, (40, 8))
ENERGIES = xr.DataArray(
    0.3 + np.arange(200).reshape(50, 4) / 400, {"p": np.arange(50) / 2, "flavour": list("udsc")}
)


@pytest.fixture(scope="module")
def masses():
    one = xcorr.correlator(NOISE)
    return (one * np.exp(-ENERGIES * one.time)).spectral.effective_mass(replicas=20)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_an_overview_shows_every_answer_and_counts_the_doubts(masses):
    answers = masses.spectral.fit_constant(1, 5, correlated=False)
    verdicts = np.full(200, "ok", object)
    verdicts[[7, 9]] = "poor fit"
    answers["verdict"] = ("p", "flavour"), verdicts.reshape(50, 4)
    ax = answers.spectral.plot(ax=Figure())
    assert legend(ax) == ["ok (198)", "poor fit (2)"]
    points = np.vstack([series.lines[0].get_xydata() for series in ax.containers])
    np.testing.assert_allclose(points[:, 1], 0.3 + points[:, 0] / 400, atol=0.003)
    assert points[-2:, 0].tolist() == [7, 9]
    ticks = ax.figure.axes[1].get_xticklabels()
    assert [(tick.get_position()[0], tick.get_text()) for tick in ticks[:2]] == [
        (0, "0, u"),
        (12, "1.5, u"),
    ]
    alone = answers.sel(flavour="u").spectral.plot("overview", ax=Figure().subplots())
    np.testing.assert_array_equal(alone.containers[0].lines[0].get_xdata(), ENERGIES.p)


def test_an_overview_of_plateaus_has_a_line_for_each_channel(masses):
    (lines,) = masses.spectral.plot(ax=Figure()).collections
    heights = [line[:, 1].mean() for line in lines.get_segments()]
    np.testing.assert_allclose(heights, ENERGIES.values.ravel(), atol=0.003)


def test_axes_have_the_units_of_the_times():
    times = xr.Variable("time", 0.05 * np.arange(8), {"units": "fm"})
    da = xcorr.correlator(NOISE * np.exp(-0.3 * np.arange(8))).assign_coords(time=times)
    assert da.spectral.plot(ax=Figure()).get_xlabel() == "$t$ [fm]"
    mass = da.spectral.effective_mass(replicas=20)
    ax = mass.spectral.plot(ax=Figure(), fit=mass.spectral.fit_constant(0.05, 0.2))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$t$ [fm]", "energy $E$ [1/fm]")
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), [0.025, 0.225])
    assert len([tick for tick in ax.get_xticks() if 0 <= tick <= 0.3]) > 3
    assert legend(mass.spectral.plot("correlation", at=0.15, ax=Figure())) == ["time=0.15"]

    report = da.spectral.fit(replicas=20, priors={"energy": (6, 0.5)}).spectral.plot(
        "report", ax=Figure()
    )
    text = " ".join(text.get_text() for text in report.texts).replace("\n", " ")
    for part in (
        "[1/fm]",
        "to 0.35",
        "Your priors: energy 6.00(50)",
        "replicas=20",
        "Not given: terms",
    ):
        assert part in text
    assert all(-0.1 < x < 0.45 for ax in report.axes for x in ax.get_xlim())
