"""Correlations and constant fits against textbook least squares."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    STRICT,
    any_verdict,
    assert_same_energies,
    channels,
    lanczos,
    nucleon,
)
from scipy import stats

import xcorr
from xcorr import synthetic
from xcorr.fitting.constants import POOR_P

pytestmark = STRICT


@pytest.fixture
def masses():
    return nucleon().spectral.effective_mass()


def least_squares(values, metric):
    weights = metric.sum(axis=0) / metric.sum()
    residual = values - weights @ values
    return weights, residual @ metric @ residual


@EAGER_AND_LAZY
@pytest.mark.parametrize(("method", "factor"), [("bootstrap", 1), ("jackknife", 59**2 / 60)])
def test_the_correlated_fit_is_generalised_least_squares(backed, method, factor):
    result = getattr(nucleon().spectral, method)().spectral.effective_mass()
    part = result.sel(time=slice(8, 13))
    covariance = factor * np.cov(part.energy_replicas)
    metric = np.linalg.inv(covariance)
    weights, chi2 = least_squares(part.energy.values, metric)
    fit = backed(result).spectral.fit_constant(8, 13).compute()
    np.testing.assert_allclose(
        [fit.energy, fit.error, fit.chi2, fit.dof],
        [weights @ part.energy.values, metric.sum() ** -0.5, chi2, 5],
    )
    if method == "jackknife":
        np.testing.assert_allclose(fit.p_value, stats.f.sf(chi2 * 55 / (59 * 5), 5, 55))
    np.testing.assert_allclose(fit.energy_replicas, weights @ part.energy_replicas.values)
    assert fit.replica.attrs["kind"] == method


@pytest.mark.parametrize("options", [{"correlated": False}, {"svd_cut": 0.5}])
def test_other_weights_still_get_the_correlated_error_and_p_value(masses, options):
    part = masses.sel(time=slice(8, 13))
    covariance, scales = np.cov(part.energy_replicas), np.outer(part.error, part.error)
    sizes, vectors = np.linalg.eigh(covariance / scales)
    sizes = np.maximum(sizes, 0.5 * sizes.max()) if "svd_cut" in options else np.ones(6)
    metric = vectors @ np.diag(1 / sizes) @ vectors.T / scales
    weights, chi2 = least_squares(part.energy.values, metric)
    fit = masses.spectral.fit_constant(8, 13, **options)
    np.testing.assert_allclose(
        [fit.energy, fit.error**2, fit.chi2],
        [weights @ part.energy.values, weights @ covariance @ weights, chi2],
    )
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 5000)
    if_known = np.mean([least_squares(draw, metric)[1] > chi2 for draw in draws])
    assert -0.03 < fit.p_value - if_known < 0.1  # a little larger, as the covariance is estimated


@any_verdict
@pytest.mark.parametrize("resample", ["jackknife", "bootstrap"])
def test_the_p_value_is_uniform_for_a_true_constant_and_decides_the_verdict(resample):
    noise = np.random.default_rng(0).normal(1, 0.01, (200, 25, 11))
    da = xr.DataArray(noise * np.exp(-0.3 * np.arange(11)), dims=("mock", "sample", "time"))
    da = da.spectral.jackknife() if resample == "jackknife" else da
    masses = da.spectral.effective_mass("log")
    for options in ({}, {"correlated": False}, {"svd_cut": 0.1}):
        fit = masses.spectral.fit_constant(0, 9, **options)
        assert (fit.p_value < 0.01).mean() < 0.035
        assert abs((fit.p_value < 0.1).mean() - 0.1) < 0.06
        assert abs((fit.p_value < 0.5).mean() - 0.5) < 0.13
        assert (fit.verdict.str.contains("bad fit") == (fit.p_value < POOR_P)).all()


def test_a_fit_of_one_point_is_that_point(masses):
    fit, point = masses.spectral.fit_constant(9, 9), masses.sel(time=9)
    np.testing.assert_allclose([fit.energy, fit.error, fit.dof], [point.energy, point.error, 0])
    assert np.isnan(fit.p_value)


def test_the_range_is_in_labels(masses):
    late = nucleon().sel(time=slice(5, None)).spectral.effective_mass()
    assert_same_energies(late.spectral.fit_constant(8, 13), masses.spectral.fit_constant(8, 13))


@pytest.mark.parametrize(
    ("start", "stop", "options", "message"),
    [
        (8, 15, {}, "time runs from 0 to 14"),
        (9, 8, {}, "not valid"),
        (8.5, 10, {}, "integer"),
        (8, 12, {"svd_cut": 2}, "0 < svd_cut < 1"),
        (8, 12, {"svd_cut": 0.1, "correlated": False}, "correlated fit"),
        (8, 12, {"dim": "n"}, "no dimension 'n'"),
    ],
)
def test_bad_options_are_refused(masses, start, stop, options, message):
    with pytest.raises(ValueError, match=message):
        masses.spectral.fit_constant(start, stop, **options)


def test_a_range_without_points_is_refused(masses):
    with pytest.raises(ValueError, match="no time lies between 3 and 5"):
        masses.sel(time=[0, 9]).spectral.fit_constant(3, 5)


def test_exact_data_cannot_be_fitted():
    with pytest.raises(ValueError, match="samples or replicas"):
        synthetic.six_states().spectral.lanczos().spectral.fit_constant(5, 9)


@EAGER_AND_LAZY
def test_nan_in_the_range_is_reported_with_its_channel(backed):
    da = channels()
    result = backed(da.where((da.channel == "a") | (da.time < 12))).spectral.effective_mass()
    with pytest.raises(ValueError, match=r"channel=b: the energy is NaN at time=\[11, 12\]"):
        result.spectral.fit_constant(8, 12).compute()


def test_a_few_incomplete_replicas_are_left_out_and_many_refused(masses):
    masses.energy_replicas[9, :3] = np.nan
    with pytest.warns(xcorr.AnalysisWarning, match=r"3 of 200 replicas are NaN at time=\[9\]"):
        fit = masses.spectral.fit_constant(8, 12)
    assert fit.energy_replicas.isnull().sum() == 3
    masses.energy_replicas[9, :50] = np.nan
    with pytest.raises(ValueError, match="50 replicas are NaN"):
        masses.spectral.fit_constant(8, 12)


def test_too_few_replicas_are_reported():
    with pytest.warns(xcorr.AnalysisWarning, match="fewer than 20 bootstrap replicas"):
        masses = nucleon().spectral.effective_mass(replicas=6)
    with pytest.raises(ValueError, match="too few replicas: 6 for 6 points"):
        masses.spectral.fit_constant(8, 13)
    with pytest.warns(xcorr.AnalysisWarning, match="error too small"):
        fit = nucleon().spectral.effective_mass(replicas=20).spectral.fit_constant(8, 13)
    assert fit.verdict == "noisy covariance"


def test_a_singular_covariance_is_reported_and_can_be_cut():
    mirrored = synthetic.pion().spectral.symmetrize().spectral.effective_mass()
    mirrored = mirrored.sel(time=[14, 15, 16, 31, 32, 33])
    with pytest.raises(ValueError, match=r"singular.*svd_cut"):
        mirrored.spectral.fit_constant(14, 33)
    fit = mirrored.spectral.fit_constant(14, 33, svd_cut=1e-3)
    assert abs(fit.energy - 0.14) < 3 * fit.error


@EAGER_AND_LAZY
def test_the_correlation_is_that_of_the_replicas(backed):
    result = lanczos(channels())
    correlation = backed(result).spectral.correlation()
    assert correlation.dims == ("channel", "n", "n_prime")
    assert correlation.n_prime.values.tolist() == result.n.values.tolist()
    np.testing.assert_allclose(correlation[1], np.corrcoef(result.energy_replicas[1]))
    across = result.sel(n=4).spectral.correlation("channel")
    np.testing.assert_allclose(across, np.corrcoef(result.energy_replicas.sel(n=4)))


@EAGER_AND_LAZY
def test_a_correlation_uses_the_replicas_that_both_points_have(backed, masses):
    replicas = masses.energy_replicas
    replicas[2, :40], replicas[3, 30:60], replicas[4], replicas[5] = np.nan, np.nan, np.nan, 0.3
    correlation = backed(masses).spectral.correlation().compute()
    np.testing.assert_allclose(correlation[2, 3], np.corrcoef(replicas[2:4, 60:])[0, 1])
    assert correlation[4:6].isnull().all()
    xr.testing.assert_allclose(correlation, correlation.copy(data=correlation.values.T))
