"""spectrum(): its preparation, its comparison of the methods, and its answers on real data."""

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic

pytestmark = pytest.mark.filterwarnings("error::xcorr.AnalysisWarning", "error::RuntimeWarning")

QUICK = {"subreplicas": 16}
PION = synthetic.pion(seed=1)


@pytest.fixture(scope="module")
def answer():
    return PION.spectral.spectrum(**QUICK)


def test_each_method_gives_what_it_gives_alone(answer):
    steps = PION.spectral.symmetrize().spectral.lanczos(**QUICK)
    lanczos = steps.spectral.estimate()
    expected = [float(PION.spectral.fit().energy), float(lanczos.energy)]
    np.testing.assert_allclose(answer.method_energy, expected, rtol=1e-5)
    assert answer.energy == answer.method_energy[0]
    np.testing.assert_allclose(answer.step_energy.sel(n=[1, 24]), steps.energy.sel(n=[1, 24]), 1e-5)
    assert (answer.symmetrized, answer.unfolded, answer.sign, answer.block) == (True, False, 1, 1)


def test_folded_data_is_unfolded_lazily(answer):
    lazy = PION.spectral.symmetrize(fold=True).chunk().spectral.spectrum(**QUICK)
    assert lazy.energy.chunks is not None
    result = lazy.compute()
    assert result.unfolded
    np.testing.assert_allclose(result.method_energy, answer.method_energy, rtol=1e-4)


def test_a_period_that_the_data_shows_is_used(answer):
    result = PION.drop_vars("period").spectral.spectrum(**QUICK)
    assert result.mirror_period == 48
    assert float(result.energy) == pytest.approx(float(answer.energy), rel=1e-6)


def test_each_channel_is_prepared_by_its_own_symmetry():
    baryon = synthetic.baryon(samples=300, seed=1)
    baryon = baryon.copy(data=baryon.values - 0.3 * baryon.values[::-1, ::-1])
    both = xr.concat([PION, baryon.assign_coords(period=48)], "hadron")
    result = both.spectral.spectrum(**QUICK)
    assert result.sign.values.tolist() == [1, 0]
    assert result.symmetrized.values.tolist() == [True, False]
    assert np.all(abs(result.energy - [0.14, 0.6]) < 3 * result.error)


def test_autocorrelated_samples_are_blocked():
    mean = synthetic.exact([0.3, 0.9], times=16)
    da = synthetic.ensemble(mean, autocorrelation=0.8, samples=1000)
    result = da.spectral.spectrum(terms=2, **QUICK)
    independent = synthetic.ensemble(mean, samples=1000).spectral.fit(terms=2)
    assert float(result.error / independent.error) == pytest.approx(3, rel=0.3)
    assert abs(result.energy - 0.3) < 3 * result.error


def test_methods_that_disagree_say_so():
    with pytest.warns(xcorr.AnalysisWarning, match="differ by more than three errors"):
        result = PION.spectral.spectrum(terms=1, start=5, stop=8, priors={"energy": (0.155, 1e-4)})
    assert "methods disagree" in result.verdict.item()


def test_lanczos_answers_where_the_model_fails():
    with pytest.warns(xcorr.AnalysisWarning):
        result = PION.spectral.spectrum(terms=1, start=1, **QUICK)
    assert "poor fit" in result.verdict.item()
    assert result.from_lanczos
    assert abs(result.energy - 0.14) < 3 * result.error < 0.01


def test_noise_has_no_answer():
    noise = xcorr.correlator(np.random.default_rng(0).standard_normal((100, 24)))
    with pytest.warns(xcorr.AnalysisWarning):
        result = noise.spectral.spectrum(**QUICK)
    assert result.verdict == "no fit"
    assert result.energy.isnull()


def test_goes_through_netcdf_table_derive_and_gvar(answer, tmp_path):
    answer.to_netcdf(tmp_path / "answer.nc")
    loaded = xr.load_dataset(tmp_path / "answer.nc")
    xr.testing.assert_identical(loaded, answer)
    assert answer.text.item() in loaded.spectral.table()
    doubled = xcorr.derive(lambda pion: 2 * pion.energy, loaded)
    assert float(doubled.error) == pytest.approx(2 * float(answer.error), rel=0.02)
    pytest.importorskip("gvar")
    assert loaded.spectral.to_gvar()["energy"].sdev == pytest.approx(float(answer.error))


@pytest.mark.parametrize(
    ("file", "reading", "reference", "uncertainty", "widest"),
    [
        ("pion.txt", {"period": 48}, 0.1362, 0.0007, 0.0016),
        ("etas-Ds.h5", {"variable": "Ds", "period": 64}, 1.20165, 0.00016, 0.00021),
        ("real/light-pion.nc", {}, 0.05995, 0.00024, 0.0004),
        ("real/three-pions-bootstrap.nc", {}, 0.182, 0.001, 0.004),
        ("real/nucleon-forward.nc", {}, 0.6194, 0.008, 0.008),
        ("real/omega-jackknife.nc", {}, 0.7352, 0.0007, 0.001),
    ],
)
def test_real_data_has_an_experts_precision(
    data_dir, file, reading, reference, uncertainty, widest
):
    result = xcorr.read(data_dir / file, **reading).spectral.spectrum(**QUICK)
    assert abs(result.energy - reference) < 2.5 * np.hypot(result.error, uncertainty)
    assert result.error < widest
    assert result.verdict == "ok"
