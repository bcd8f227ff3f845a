"""Effective masses against exact ones, NumPy and pyerrors."""

import warnings

import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, assert_same_energies, nucleon

import xcorr
from xcorr import synthetic

pytestmark = STRICT


def periodic(mass, period, sign):
    t = np.arange(period)
    return xcorr.correlator(np.exp(-mass * t) + sign * np.exp(-mass * (period - t)), period=period)


@pytest.mark.parametrize("mass", [0.01, 0.3, 4.0])
@pytest.mark.parametrize("period", [24, 25])
@pytest.mark.parametrize(("kind", "sign"), [("cosh", 1), ("sinh", -1)])
def test_an_exact_mass_comes_back_on_both_sides_of_the_middle(kind, sign, period, mass):
    result = periodic(mass, period, sign).spectral.effective_mass()
    # Across the middle the ratio is 1 or -1, and at a sinh's zero 0 or infinite, for any mass.
    undefined = [12] if period == 25 else [11, 12] if kind == "sinh" else []
    assert result.kind == kind
    assert result.time[result.energy.isnull()].values.tolist() == undefined
    np.testing.assert_allclose(result.energy.drop_sel(time=undefined), mass, 0, 1e-10)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "cut",
    [
        lambda da: da.spectral.symmetrize(int(np.sign(da[-1])), fold=True),
        lambda da: da.sel(time=slice(3, 20)),
        lambda da: da.where((da.time > 2) & (da.time < 13)),
    ],
    ids=["folded", "late start", "padded"],
)
def test_part_of_the_lattice_is_enough(cut, sign):
    energy = cut(periodic(0.3, 24, sign)).spectral.effective_mass().energy
    np.testing.assert_allclose(energy.sel(time=slice(3, 10)), 0.3, 0, 1e-10)


@pytest.mark.parametrize(("kind", "sign"), [("cosh", 1), ("sinh", -1)])
def test_a_folded_sinh_is_known_by_a_midpoint_that_is_only_noise(kind, sign):
    noise = 1e-3 * np.random.default_rng(0).standard_normal((100, 13))
    folded = periodic(0.3, 24, sign)[:13].expand_dims(sample=100) + noise
    result = folded.spectral.effective_mass()
    assert result.kind == kind
    assert (abs(result.energy - 0.3) < 4 * result.error).sel(time=slice(0, 9)).all()


def test_each_channel_has_its_own_kind():
    result = xr.concat([periodic(0.3, 24, 1), periodic(0.5, 24, -1)], "p").spectral.effective_mass()
    assert result.kind.values.tolist() == ["cosh", "sinh"]
    np.testing.assert_allclose(result.energy.sel(time=9), [0.3, 0.5])


def test_the_log_mass_and_its_jackknife_error_are_numpys():
    values = nucleon().values
    means = (values.sum(axis=0) - values) / 59
    masses = np.log(means[:, :-1] / means[:, 1:])
    result = nucleon().spectral.jackknife().spectral.effective_mass()
    assert result.kind == "log"
    np.testing.assert_allclose(result.energy, -np.diff(np.log(values.mean(axis=0))))
    np.testing.assert_allclose(result.error, masses.std(axis=0) * 59**0.5)


def test_samples_give_what_their_replicas_give():
    direct = nucleon().spectral.effective_mass(block=2, seed=4)
    replicas = nucleon().spectral.bootstrap(block=2, seed=4)
    masses = -np.log(replicas).diff("time", label="lower")
    np.testing.assert_allclose(direct.energy_replicas, masses.T)
    np.testing.assert_allclose(direct.error, masses.std("replica", ddof=1))


def test_log_ignores_the_period():
    da = nucleon()
    result = da.assign_coords(period=32).spectral.effective_mass("log")
    assert_same_energies(result, da.spectral.effective_mass())


def test_there_is_no_mass_without_a_solution():
    log = xcorr.correlator([4, 2, -1, 0, 1, 2]).spectral.effective_mass()
    np.testing.assert_allclose(log.energy, [np.log(2), np.nan, np.nan, np.nan, -np.log(2)])
    cosh = xcorr.correlator([4, 2, 3, -1], period=16).spectral.effective_mass("cosh")
    assert cosh.found.values.tolist() == [1, 0, 0]


def test_found_counts_the_replicas_with_a_mass():
    result = synthetic.noisy_nucleon().spectral.effective_mass()
    np.testing.assert_allclose(result.found, result.energy_replicas.notnull().mean("replica"))
    assert result.found.min() < 0.9
    assert result.error.where(result.energy.isnull()).isnull().all()


def test_the_cosh_mass_of_the_pion_is_that_of_pyerrors(pion):
    with warnings.catch_warnings(action="ignore"):
        pyerrors = pytest.importorskip("pyerrors")
        observables = [pyerrors.Obs([column], ["B1"]) for column in pion.values.T]
        theirs = pyerrors.Corr(observables).m_eff("cosh")
        theirs.gamma_method(S=0)
    ours = pion.spectral.jackknife().spectral.effective_mass()
    # Where the ratio has no solution, the root finder of pyerrors still returns a number.
    times = ours.time[ours.energy.notnull()].values
    assert len(times) >= 44
    np.testing.assert_allclose(ours.energy[times], [theirs[t].value for t in times], 0, 1e-8)
    np.testing.assert_allclose(ours.error[times], [theirs[t].dvalue for t in times], 0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda da: da.spectral.effective_mass("cosh"), "period="),
        (lambda da: da.spectral.effective_mass("tanh"), "choose one of"),
        (lambda da: da[:, :1].spectral.effective_mass(), "at least two"),
        (lambda da: (1j * da).spectral.effective_mass(), "imaginary part"),
        (lambda da: da.expand_dims(kind=2).spectral.effective_mass(), "'kind'.*rename"),
        (lambda da: da.spectral.effective_mass().spectral.estimate(), "use fit_constant"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(nucleon())
