"""One flaw in the data or in the options is named, and does not spoil the rest."""

import warnings

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.statistics.verdicts import declared

pytestmark = pytest.mark.filterwarnings("error::xcorr.AnalysisWarning", "error::RuntimeWarning")

QUICK = {"replicas": 50, "subreplicas": 16}
PION = synthetic.pion()


def told(call, *arguments, **options):
    """What the `call` returns, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xcorr.AnalysisWarning)
        result = call(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)


def two_particles(light_energy, size):
    """A pair of energy 0.37 and amplitude 1, and a term that goes round the lattice."""
    mean = synthetic.exact([0.37, 1.1, 2.0], [1, 2, 20], times=64, period=64)
    mean += size * synthetic.exact([light_energy], times=64, period=64).values
    return synthetic.ensemble(mean, 0.02, samples=100, seed=1)


KAON_PION = two_particles(0.21, np.exp(-0.08 * 64))


@pytest.mark.parametrize(
    ("kind", "da"),
    [("thermal", KAON_PION), ("constant", two_particles(0, np.exp(-0.185 * 64)))],
    ids=["thermal", "constant"],
)
def test_lanczos_checks_a_fit_with_a_lighter_term(kind, da):
    result = da.spectral.spectrum(**QUICK)
    assert kind in result.terms.item()
    assert np.all(abs(result.method_energy - 0.37) < 3 * result.method_error)
    assert result.method_error.max() < 0.003
    # One term from time 1 on cannot describe the data, and the check is not misled with it.
    forced, _ = told(da.spectral.spectrum, terms={"ordinary": 1, "constant": 1}, start=1, **QUICK)
    if kind == "constant":
        assert forced.from_lanczos
        assert abs(forced.energy - 0.37) < 3 * forced.error < 0.01
        assert abs(forced.amplitude - 1) < 3 * forced.amplitude_error < 0.2


@pytest.mark.parametrize("prior", [(0.2, 0.01), (0.25, 0.02), (0.1, 0.003), (0.16, 0.002)])
def test_a_prior_that_contradicts_the_data_is_named(prior):
    result, text = told(PION.spectral.fit, priors={"energy": prior}, replicas=20)
    assert "prior conflict" in result.verdict.item()
    assert "unconstrained_energy" in text
    assert abs(result.unconstrained_energy - 0.14) < 3 * result.unconstrained_error < 0.006


def test_a_constant_does_not_hide_a_wrong_energy_from_the_check():
    options = {"priors": {"energy": (0.2, 1e-3)}, "terms": {"constant": 1}, "start": 12}
    result, _ = told(PION.spectral.spectrum, **options, **QUICK)
    assert "methods disagree" in result.verdict.item()
    assert result.method_energy.sel({"method": "lanczos"}) < 0.16


def test_the_tension_is_that_of_the_prior_and_the_data_alone():
    options = {"terms": 1, "start": 14, "replicas": 20}
    alone = PION.spectral.fit(**options)
    assert "prior_tension" not in alone
    for width in (0.001, 0.004):
        mean = float(alone.energy + 2 * np.hypot(alone.error, width))
        result = PION.spectral.fit(priors={"energy": (mean, width)}, **options)
        assert result.unconstrained_energy == alone.energy
        assert float(result.prior_tension) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("priors", [{"gap": (0.05, 0.005)}, {"amplitude": [(1.5, 0.01), (0, 5)]}])
def test_other_priors_are_checked_too(priors):
    result, _ = told(PION.spectral.fit, priors=priors, terms=3, start=2, replicas=20)
    assert "prior conflict" in result.verdict.item()


@pytest.mark.parametrize(("time", "named"), [(1, "1, 63"), (50, "14, 50")])
def test_a_flawed_time_is_left_out_and_the_symmetry_kept(time, named):
    flawed, worse = (KAON_PION * np.where(KAON_PION.time == time, k, 1) for k in (1.07, 2))
    result, text = told(flawed.spectral.spectrum, **QUICK)
    assert result.verdict == "flawed times"
    assert f"at time {named}:" in text
    assert (result.sign, result.symmetrized, result.flawed.sum()) == (1, True, 2)
    assert abs(result.energy - 0.37) < 3 * result.error < 0.003
    # Neither method has seen the flawed value, not even through its partner.
    other, _ = told(worse.spectral.spectrum, **QUICK)
    np.testing.assert_allclose(other.method_energy, result.method_energy, rtol=1e-6)


def test_a_contact_term_needs_no_period_and_is_no_fault_before_the_start():
    flawed = KAON_PION * np.where(KAON_PION.time == 1, 1.07, 1)
    result = flawed.drop_vars("period").spectral.fit(start=3, replicas=20)
    assert result.mirror_period == 64
    assert abs(result.energy - 0.37) < 3 * result.error < 0.003


def test_lanczos_weighs_the_halves_by_their_noise():
    mean = synthetic.exact([0.4, 1.0, 1.5], [1, 1.5, 2], period=48)
    da = synthetic.ensemble(mean, 0.2, growth=0.1, samples=200, seed=10)
    result = da.spectral.spectrum(**QUICK)
    assert np.all(abs(result.method_energy - 0.4) < 3 * result.method_error)
    assert result.method_error.max() < 0.03


def test_both_methods_stop_before_a_step():
    mean = synthetic.exact([0.304, 0.9, 1.5], [1, 1, 3], times=44)
    clean = synthetic.ensemble(mean, 0.006, growth=0.1, correlation=0.9, samples=27)
    result, text = told((clean * np.where(clean.time < 16, 1, 1.016)).spectral.spectrum, **QUICK)
    assert (result.verdict, result.t_stop) == ("flawed times", 15)
    assert "at time 16 to 43:" in text
    before = clean.sel(time=slice(15)).spectral.spectrum(**QUICK)
    np.testing.assert_allclose(result.method_energy, before.method_energy, rtol=1e-4)


def test_an_unsubtracted_vacuum_is_named():
    signal = synthetic.exact([1.0, 2.5], times=24, period=24)
    noise = synthetic.ensemble(synthetic.exact([0], times=24, period=24), 0.005, correlation=0.3)
    da = 5 * noise + signal.values
    result, text = told(da.spectral.spectrum, **QUICK)
    assert result.verdict == "vacuum term"
    assert "expectation values" in text
    assert abs(result.energy - 1) < 3 * result.error < 0.6
    assert da.spectral.fit(terms={"constant": 1}, replicas=20).verdict == "ok"


def test_heavy_pairs_are_not_averaged_with_their_constant(data_dir):
    matrix = xcorr.read(data_dir / "real/heavy-pairs-3x3.nc")
    result, _ = told(matrix.isel(sink=0, source=0).spectral.spectrum, **QUICK)
    assert np.all(abs(result.method_energy - 2.1525) < 0.01)
    assert result.error < 0.003


def test_absolute_values_are_noticed():
    result, text = told(abs(synthetic.baryon()).spectral.spectrum, **QUICK)
    assert "absolute values" in result.verdict.item()
    assert "real part" in text


@pytest.mark.parametrize(
    ("factor", "on_invalid"),
    [(0, "raise"), (np.nan, "nan"), (np.random.default_rng(0).normal(size=(400, 24)), "raise")],
    ids=["zero", "invalid", "noise"],
)
def test_a_dead_neighbour_changes_nothing(factor, on_invalid):
    mean = synthetic.exact([0.3, 0.9], times=24, period=24)
    live = synthetic.ensemble(mean, autocorrelation=0.6, samples=400)
    both = xr.concat([live * factor, live], "smearing").assign_coords(smearing=["PS", "SS"])
    alone = live.spectral.spectrum(**QUICK)
    result, text = told(both.spectral.spectrum, together="smearing", on_invalid=on_invalid, **QUICK)
    assert result.verdict == "dead channel"
    assert "at smearing PS:" in text
    assert not any("smearing PS" in doubt.explained() for doubt in declared())
    assert result.amplitude.isnull().values.tolist() == result.dead.values.tolist() == [True, False]
    for name in ("block", "method_energy", "method_error", "amplitude_replicas"):
        own = result.sel(smearing="SS")[name]
        np.testing.assert_allclose(own, alone[name], rtol=1e-9)


def test_a_dead_correlator_is_refused_with_the_way_to_skip_it():
    both = xr.concat([PION, 0 * PION], "smearing")
    with pytest.raises(ValueError, match=r"smearing.*zero everywhere.*on_invalid='nan'"):
        both.spectral.fit(replicas=20, terms=3)


def test_a_valley_in_an_excited_level_is_no_wrong_period():
    rng, time, level = np.random.default_rng(0), np.arange(25), np.arange(11)[:, None]
    energies, floors = 0.4 + 0.07 * level, 24 - level / 2
    # A term that moves backward takes over sooner in the higher levels.
    levels = np.exp(-energies * time) + np.exp(energies * (0.95 * (time - floors) - floors))
    levels = levels * (1 + rng.normal(size=(60, 11, 25)) * np.linspace(0.025, 0.5, 25))
    overlaps = np.eye(11) + 0.2 * rng.normal(size=(11, 11))
    values = np.einsum("is,js,nst->ntij", overlaps, overlaps, levels)
    matrix = xcorr.correlator(values, ("sample", "time", "sink", "source"), period=48)
    result = matrix.spectral.fit(8, replicas=20)
    assert abs(result.energy - 0.96) < 3 * result.error < 0.02


def test_a_period_that_was_guessed_is_not_said_to_be_ignored():
    folded = PION.spectral.symmetrize(fold=True).drop_vars("period")
    result, text = told(folded.spectral.spectrum, **QUICK)
    assert (result.verdict, result.mirror_period) == ("no period", 48)
    assert "not allowed for" not in text


def test_a_fit_without_the_thermal_term_does_not_advise_a_fit():
    result, text = told(KAON_PION.spectral.spectrum, terms=3, **QUICK)
    assert "thermal term" in result.verdict.item()
    assert "{'thermal': 1}" in text
    assert "spectrum()" not in text
    assert "fit()" not in text
