"""Faults of the data are named on every path that gives an error, and good data is left alone."""

import warnings

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, lanczos, matrix, nucleon

import xcorr
from xcorr import synthetic
from xcorr.statistics.verdicts import data_doubts

pytestmark = STRICT

PION = synthetic.pion()
CHAIN = synthetic.ensemble(synthetic.exact([0.3], times=16), autocorrelation=0.8, samples=600)
CONSTANT = synthetic.ensemble(synthetic.exact([0.3, 0.9], period=48) + 0.006, 0.03)


def told(call):
    """What `call` returns, computed, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xcorr.AnalysisWarning)
        result = call().compute()
    return result, " ".join(str(warning.message) for warning in caught)


def by_lanczos(da):
    return lanczos(da).spectral.estimate()


def by_effective_mass(da):
    return da.spectral.effective_mass().spectral.fit_constant(10, 13)


EVERY_PATH = pytest.mark.parametrize("path", [by_lanczos, by_effective_mass])
FAULTS = {
    "autocorrelated": (CHAIN, "block='auto'"),
    "late source": (PION.roll(time=22), "da.roll"),
    "wrong period": (PION.assign_coords(period=50), "full time extent"),
    "no period": (PION.drop_vars("period"), "period="),
    "thermal term": (CONSTANT, "difference()"),
}


@EVERY_PATH
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_with_its_remedy(path, name):
    da, remedy = FAULTS[name]
    if path is by_effective_mass and name == "late source":
        da = PION.roll(time=4)  # or the range would have no mass
    result, text = told(lambda: path(da))
    assert name in result.verdict.item().split(", ")
    assert remedy in text


@EVERY_PATH
@pytest.mark.parametrize("resample", ["bootstrap", "jackknife"])
def test_replicas_pass_on_their_autocorrelation(path, resample):
    with pytest.warns(xcorr.AnalysisWarning, match="autocorrelated"):
        replicas = getattr(CHAIN[:200].spectral, resample)()
    assert "autocorrelated" in told(lambda: path(replicas))[0].verdict.item()


def test_principal_correlators_pass_on_their_autocorrelation():
    repeated = matrix().isel(sample=np.repeat(range(80), 4))
    final = told(lambda: by_lanczos(repeated.spectral.gevp(1, replicas=30)))[0]
    assert all("autocorrelated" in verdict for verdict in final.verdict.values)


def test_blocks_cure_an_autocorrelation():
    fit = CHAIN.spectral.effective_mass(block="auto").spectral.fit_constant(10, 11)
    assert fit.verdict == "ok"
    assert abs(fit.energy - 0.3) < 3 * fit.error


@EAGER_AND_LAZY
def test_an_effective_mass_names_the_channel_at_fault(backed):
    both = xr.concat([PION, CONSTANT], xr.DataArray(["pion", "two"], dims="channel"))
    text = told(lambda: backed(both).spectral.effective_mass().energy)[1]
    assert text.startswith("channel=two: a constant or a thermal state")


@pytest.mark.parametrize("replicas", [2, 10])
@pytest.mark.parametrize("given", [False, True])
def test_too_few_replicas_are_not_ok(replicas, given):
    da, options = (
        (PION.spectral.bootstrap(replicas), {}) if given else (PION, {"replicas": replicas})
    )
    final = told(lambda: da.spectral.lanczos(subreplicas=10, **options).spectral.estimate())[0]
    assert "too few replicas" in final.verdict.item()


def test_starting_at_a_late_source_is_a_remedy():
    late = nucleon().pad(time=(4, 0), mode="reflect").assign_coords(time=range(20))
    assert data_doubts(lanczos(late))[xcorr.statistics.verdicts.LATE_SOURCE]
    assert lanczos(late, t0=4).doubts == 0


def test_asking_for_the_logarithm_waives_the_period():
    assert PION.drop_vars("period").spectral.effective_mass("log").doubts == 0


@pytest.mark.parametrize("times", [48, 25], ids=["whole", "folded"])
def test_a_sinh_mass_of_a_cosh_is_doubted(times):
    with pytest.warns(xcorr.AnalysisWarning, match="lacks the symmetry"):
        PION[:, :times].spectral.effective_mass("sinh")


def test_a_baryon_with_a_period_gets_the_logarithm():
    t = np.arange(48)
    baryon = xcorr.correlator(np.exp(-0.5 * t) - np.exp(-0.8 * (48 - t)), period=48)
    masses = baryon.spectral.effective_mass()
    assert masses.kind == "log"
    np.testing.assert_allclose(masses.energy[:15], 0.5)


def test_a_constant_over_excited_states_is_a_bad_fit():
    masses = PION.spectral.effective_mass()
    assert masses.spectral.fit_constant(12, 18).verdict == "ok"
    with pytest.warns(xcorr.AnalysisWarning, match="levelled off"):
        assert masses.spectral.fit_constant(2, 18).verdict == "bad fit"


@EAGER_AND_LAZY
@pytest.mark.parametrize(
    ("da", "options", "remedy"),
    [
        (PION.assign_coords(period=50), {}, "use period=48"),
        (PION.assign_coords(time=PION.time + 1), {}, "about time 25"),
        (PION[:, :25], {"sign": -1, "unfold": True}, "use sign=1"),
        (PION[:, :25].spectral.difference(), {"unfold": True}, "use sign=-1"),
        (PION * np.exp(-0.01 * np.maximum(PION.time - 24, 0)), {}, "should not be averaged"),
    ],
    ids=["period", "labels", "unfolded cosh", "unfolded sinh", "no symmetry"],
)
def test_symmetrize_tests_the_halves(backed, da, options, remedy):
    assert remedy in told(lambda: backed(da).spectral.symmetrize(**options))[1]


def test_a_wrong_symmetrisation_reaches_the_verdict(tmp_path):
    unfolded = told(lambda: PION[:, :25].spectral.symmetrize(-1, unfold=True))[0]
    unfolded.to_netcdf(tmp_path / "unfolded.nc")
    final = told(lambda: by_lanczos(xr.load_dataarray(tmp_path / "unfolded.nc")))[0]
    assert "halves differ" in final.verdict.item()


def test_autocorrelation_is_not_mistaken_for_halves_that_differ():
    for seed in range(5):
        mean = synthetic.exact([0.14], period=48)
        da = synthetic.ensemble(mean, autocorrelation=0.9, samples=500, seed=seed)
        assert "doubts" not in da.spectral.symmetrize().time.attrs


@pytest.mark.parametrize(
    "da", [PION[:3].rename(sample="config").chunk(), PION[:12].rename(sample="dim_0")]
)
def test_samples_under_another_name_are_noticed(da):
    with pytest.warns(xcorr.AnalysisWarning, match=rf"rename\(\{{'{da.dims[0]}': 'sample'"):
        da.spectral.lanczos(2)


def test_a_scan_of_exact_correlators_is_not_taken_for_samples():
    masses = np.random.default_rng(0).uniform(0.1, 1, 30)
    scan = xr.concat([synthetic.exact([mass], period=48) for mass in masses], "run")
    np.testing.assert_allclose(scan.spectral.effective_mass().energy.sel(time=9), masses)


@pytest.mark.parametrize(
    ("file", "period", "expected"),
    [
        ("nucleon", 64, set()),
        ("nucleon-forward", None, set()),
        ("omega-jackknife", 96, set()),
        ("proton-jackknife", None, set()),
        ("light-pion", 64, {"autocorrelated"}),
        ("meson-from-10", 64, {"autocorrelated"}),
        ("three-pions-bootstrap", 96, {"thermal term"}),
    ],
)
def test_real_data_has_the_doubts_that_it_deserves(data_dir, file, period, expected):
    da = xcorr.read(data_dir / "real" / f"{file}.nc", period=period)
    flags = data_doubts(told(da.spectral.effective_mass)[0])
    assert {doubt.name for doubt, flag in flags.items() if flag.any()} == expected


def test_real_mesons_may_be_symmetrised(data_dir, pion, etas, ds_meson):
    files = ["jpsi-4x4", "light-pion", "meson-from-10"]
    for da in [pion, etas, ds_meson, *(xcorr.read(data_dir / "real" / f"{f}.nc") for f in files)]:
        assert "doubts" not in da.spectral.symmetrize(fold=True).time.attrs
