"""Result files that a release wrote open whole. Never regenerate these fixtures: add new ones."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xcorr
from xcorr.version import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"

FORMAT_1 = {
    *("energy", "error", "energy_raw", "energy_replicas", "found", "valid", "residual_bound"),
    *("amplitude", "amplitude_error", "amplitude_replicas", "threshold", "levels"),
    *("t_start", "signal_length", "tau_int", "block", "blocks"),
}


def test_every_format_version_has_a_fixture():
    for version in range(1, FORMAT_VERSION + 1):
        assert xr.load_dataset(FIXTURES / f"result-format-{version}.nc").format_version == version


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_format_1_opens_with_its_values_and_its_methods():
    result = xr.load_dataset(FIXTURES / "result-format-1.nc")
    assert set(result) == FORMAT_1
    assert dict(result.energy_replicas.sizes) == {"baryon": 2, "state": 2, "n": 10, "replica": 20}
    last = result.sel(baryon="p", state=0, n=10)
    assert (last.energy, last.error) == (0.40144801173401923, 0.0035588482211931505)
    assert "0.4014(36)" in result.spectral.table()

    # The file is of two mock nucleons whose ground state is at 0.4.
    ground = result.sel(state=0)
    for summary in (ground.spectral.estimate(), ground.spectral.fit_constant(9, 10)):
        assert (abs(summary.energy - 0.4) < 2 * summary.error).all()
    np.testing.assert_allclose(ground.spectral.correlation().sel(n=5, n_prime=5), 1)
    assert result.spectral.estimate().verdict.sel(baryon="p", state=1) == "unresolved above"


def released(kind):
    return xr.load_dataset(FIXTURES / f"format-1-{kind}.nc")


@pytest.mark.parametrize(
    ("kind", "last_row"),
    [
        ("estimate", "0.389(32) 0.90(41) 1.00 10 10 ok"),
        ("jackknife-steps", "10 0.388(50) 0.87(68) 0.388105 1.00"),
        ("bootstrap-steps", "4 0.429(20) 1.41(31) 0.425407 1.00"),
        ("masses", "46 0.841(15) 0.840544 1.00"),
        ("constant", "0.1313(59) 6.21 6 0.400"),
        ("matrix", "1 6 0.701(12) 0.700634 1.00"),
        ("ritz", "4 3 0.7768074584 -0.459872 0 0.00148 oscillating"),
        ("autocorrelation", "19 0.37(13) 1"),
        ("stability", "6 0.410(17) 1.15(19) 0.415443 1.00 True"),
    ],
)
def test_results_of_format_1_print_as_they_did_and_plot(kind, last_row):
    result = released(kind)
    assert result.spectral.table().splitlines()[-1].split() == last_row.split()
    assert result.spectral.plot(ax=Figure().subplots()).lines


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
@pytest.mark.parametrize(
    ("kind", "truth"), [("jackknife-steps", 0.4), ("bootstrap-steps", 0.4), ("matrix", [0.3, 0.7])]
)
def test_steps_of_format_1_give_an_estimate(kind, truth):
    final = released(kind).spectral.estimate()
    assert (abs(final.energy - truth) < 3 * final.error).all()
    assert (final.error < 0.1).all()


def test_masses_of_format_1_give_the_fit_that_they_gave():
    fit, old = released("masses").spectral.fit_constant(10, 16), released("constant")
    np.testing.assert_allclose([fit.energy, fit.error], [old.energy, old.error], 1e-12)


@pytest.mark.parametrize("kind", ["estimate", "constant", "jackknife-steps", "matrix"])
def test_results_of_format_1_can_be_derived_from(kind):
    result = released(kind)
    np.testing.assert_allclose(xcorr.derive(lambda a: 2 * a.energy, result).error, 2 * result.error)


@pytest.mark.parametrize("change", [lambda result: result**2, lambda result: result * 2.29])
def test_arithmetic_on_steps_of_format_1_is_noticed(change):
    with pytest.raises(ValueError, match=r"xcorr\.derive"):
        change(released("jackknife-steps")).spectral.table()


@pytest.mark.parametrize(
    ("kind", "text"),
    [("bootstrap", "0.4521(71)"), ("jackknife", "0.4510(73)"), ("principal", "0.30049(44)")],
)
def test_replicas_of_format_1_keep_their_kind(kind, text):
    (replicas,) = released(kind).values()
    assert text in replicas.spectral.effective_mass().isel(time=6).spectral.table()


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("result-format-2", "0.394(24)"),
        ("format-2-spectrum", "0.1417(33)"),
        ("format-2-matrix", "0.6993(27)"),
        ("format-2-derived", "0.02007(93)"),
    ],
)
def test_results_of_format_2_print_plot_and_can_be_derived_from(name, text):
    result = xr.load_dataset(FIXTURES / f"{name}.nc")
    main = "value" if "value" in result else "energy"
    assert text in result.spectral.table()
    np.testing.assert_allclose(xcorr.derive(lambda a: 2 * a[main], result).error, 2 * result.error)
    if result.attrs["method"] == "spectrum":
        assert result.spectral.plot("report", ax=Figure()).axes
    if result.attrs["method"] == "lanczos":
        final = result.spectral.estimate()
        assert abs(final.energy - 0.4) < 2 * final.error


def test_replicas_of_format_2_keep_their_origin():
    replicas = xr.load_dataarray(FIXTURES / "format-2-jackknife.nc")
    assert "0.4510(73)" in replicas.spectral.effective_mass().isel(time=6).spectral.table()
    with pytest.raises(ValueError, match="each of its 20 replicas"):
        replicas[:10].spectral.effective_mass()


def test_a_derived_quantity_of_format_2_cancels_against_itself_and_joins_a_new_one():
    old = xr.load_dataset(FIXTURES / "format-2-derived.nc")
    new = xcorr.derive(lambda a: 2 * a.value, old)
    both = xr.concat([old, new], "run")
    assert xcorr.derive(lambda a: a.value[1] - 2 * a.value[0], both).error < 1e-6 * old.error
    assert old.spectral.to_dataframe()["text"].tolist() == ["0.02007(93)"]
    assert old.spectral.to_gvar()["value"].sdev == pytest.approx(old.error.item())


def format_3(kind):
    return xr.load_dataset(FIXTURES / f"format-3-{kind}.nc")


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
@pytest.mark.parametrize(
    ("kind", "truth"),
    [("spectrum", 1.4), ("derived", 2.8), ("matrix", [0.3, 0.7]), ("matrix-element", 1.27)],
)
def test_results_of_format_3_keep_their_values_seals_and_methods(kind, truth):
    result = format_3(kind)
    main = "value" if "value" in result else "energy"
    assert (abs(result[main] - truth) < 3 * result.error).all()
    assert all(text in result.spectral.table() for text in result.spectral.to_dataframe()["text"])
    np.testing.assert_allclose(xcorr.derive(lambda a: 2 * a[main], result).error, 2 * result.error)
    assert result.spectral.plot(ax=Figure()).figure.axes
    with pytest.raises(ValueError, match=r"xcorr\.derive"):
        result.assign(error=result.error / 2).spectral.table()


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_the_sources_in_a_file_of_format_3_are_still_recognised():
    derived, mass = format_3("derived"), format_3("spectrum")
    left = xcorr.derive(lambda d, m, z: d.value - m.energy * z.value, derived, mass, (2.0, 0.1))
    assert left.error < 1e-6 * derived.error
    assert mass.energy.attrs["units"] == "1/fm"


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_steps_and_replicas_of_format_3_give_an_estimate():
    replicas = format_3("jackknife")["correlator"]
    for steps in (xr.load_dataset(FIXTURES / "result-format-3.nc"), replicas.spectral.lanczos()):
        final = steps.spectral.estimate()
        assert (abs(final.energy - 0.4) < 3 * final.error).all()
    with pytest.raises(ValueError, match="each of its 20 replicas"):
        replicas[:10].spectral.effective_mass()
