"""The weights of a fit against their statistical promises."""

import numpy as np
import pytest
from scipy import stats

from xcorr.fitting.covariance import samples_behind, whiten
from xcorr.kernels.halves import Halves


def noise(rng, samples, size):
    distance = np.abs(np.arange(size)[:, None] - np.arange(size))
    covariance = np.exp(-((distance / 6) ** 2)) + 0.05 * 0.5**distance
    return rng.standard_normal((samples, size)) @ np.linalg.cholesky(covariance).T


@pytest.mark.parametrize("samples", [15, 30, 200])
def test_chi2_errors_and_p_values_are_true_for_any_number_of_samples(samples):
    size, rng, rows = 24, np.random.default_rng(0), []
    line = 100 * np.vander(np.linspace(0, 1, size), 2)
    for _ in range(200):
        values = noise(rng, samples, size)
        weights = whiten(np.cov(values.T) / samples, samples)
        white, design = weights.matrix @ values.mean(axis=0), weights.matrix @ line
        response = np.linalg.pinv(design)
        variance = weights.variance_ratio(0, line, np.eye(2)[0])
        variance *= response[0] @ weights.white_covariance @ response[0]
        chi2 = ((white - design @ response @ white) ** 2).sum()
        p_value = weights.p_value(
            chi2, *weights.residual_moments(np.ones(size, bool), design @ response)
        )
        rows.append((white @ white, response[0] @ white / np.sqrt(variance), p_value))
    chi2, pulls, p_values = np.transpose(rows)
    assert np.mean(chi2) / size == pytest.approx(1, abs=0.15)
    assert 0.6 < np.mean(np.abs(pulls) < 1) < 0.8
    assert np.mean(np.abs(pulls) < 2) > 0.9
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_full_band_gives_hotellings_test():
    size, samples = 10, 62
    weights = whiten(np.cov(noise(np.random.default_rng(0), samples, size).T), samples)
    assert weights.dispersion == pytest.approx((samples - 2) / (samples - size - 4), abs=0.02)
    hotelling = stats.f(size, samples - size)
    chi2 = size * hotelling.isf(0.005) / hotelling.mean()
    moments = weights.residual_moments(np.ones(size, bool), np.zeros((size, size)))
    assert weights.p_value(chi2, *moments) == pytest.approx(0.005, rel=0.1)


def test_an_exact_covariance_gives_the_textbooks_p_value():
    weights = whiten(np.eye(12), np.inf)
    moments = weights.residual_moments(np.ones(12, bool), np.diag(np.arange(12) < 2) * 1.0)
    assert weights.p_value(21.0, *moments) == pytest.approx(stats.chi2.sf(21, 10), rel=1e-4)


def test_bootstrap_replicas_show_how_few_samples_they_rest_on():
    rng = np.random.default_rng(0)
    replicas = rng.standard_normal((20, 40))[rng.integers(20, size=(1000, 20))].mean(axis=1)
    assert samples_behind(np.cov(replicas.T), 1000) == pytest.approx(20, abs=1)


def test_only_a_clearly_noisier_half_loses_weight():
    variance = np.array([1, 1, 1, 1, 1, 1, 2, 1e4])
    shares = Halves.of(np.arange(8), 8).by_noise(variance, 200).shares
    np.testing.assert_allclose(shares, [0, 0, 0.5, 0.5, 0.5, 0.5, 0.5, 1], atol=1e-3)
