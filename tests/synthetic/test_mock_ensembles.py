"""The mock ensembles have the mean, the noise and the correlations that they state."""

import numpy as np
import pytest
import xarray as xr
from api_support import COMPLEX_OVERLAPS, LEVELS, STRICT

from xcorr import synthetic

pytestmark = STRICT

T = np.arange(48)
NUCLEON = np.array([1, 1.5, 2, 3]) @ np.exp(-np.outer([0.4, 0.75, 1.2, 1.9], T))
FORWARD = np.array([1, 1, 3, 8]) @ np.exp(-np.outer([0.14, 0.7, 1.3, 2.2], np.arange(49)))
PION = (FORWARD + FORWARD[::-1])[:48]


@pytest.mark.parametrize(
    ("mock", "mean", "relative", "around"),
    [
        (synthetic.noisy_nucleon, NUCLEON, 0.1 * np.exp(0.2 * T), 0),
        (synthetic.precise_nucleon, NUCLEON, 0.02 * np.exp(0.2 * T), 0),
        (synthetic.pion, PION, 0.25, 0.85),
    ],
)
def test_the_named_mocks(mock, mean, relative, around):
    pulls = (mock(samples=10000).values / mean - 1) / relative
    np.testing.assert_allclose(pulls.mean(axis=0), 0, atol=0.04)
    np.testing.assert_allclose(pulls.std(axis=0), 1, atol=0.03)
    correlation = np.corrcoef(pulls.T)
    np.testing.assert_allclose(correlation[0, [1, 3, 47]], [0.85, 0.85**3, around], atol=0.03)
    assert mock().shape == (300, 48)


def test_log_normal_noise_is_skewed_with_the_same_mean_and_width():
    mean = synthetic.exact(0.3, times=4)
    ratios = (synthetic.ensemble(mean, 0.5, lognormal=True, samples=40000) / mean).values
    np.testing.assert_allclose([ratios.mean(), ratios.std()], [1, 0.5], atol=0.01)
    np.testing.assert_allclose(np.median(ratios), 1.25**-0.5, atol=0.01)


def test_the_oscillator_has_the_propagator_of_its_action():
    hop = np.roll(np.eye(16), 1, axis=0)
    propagator = np.linalg.inv((2 + 0.5**2) * np.eye(16) - hop - hop.T)[0]
    da = synthetic.harmonic_oscillator(0.5, period=16, samples=10000)
    assert (abs(da.mean("sample") - propagator) < 4 * da.std("sample") / 100).all()


def test_a_noisy_matrix_is_hermitian_whatever_the_order_of_its_mean():
    mean = synthetic.exact(LEVELS, overlaps=COMPLEX_OVERLAPS, times=6)
    noisy = synthetic.ensemble(mean, samples=5)
    np.testing.assert_allclose(noisy, noisy.values.conj().mT, atol=1e-15)
    xr.testing.assert_equal(synthetic.ensemble(mean.transpose(..., "time"), samples=5), noisy)


def test_the_baryon_has_its_mean_and_late_noise_that_decays_like_one_and_a_half_pions():
    da = synthetic.baryon([0.6], [2], pion=0.1, samples=20000)
    assert (abs(da.mean("sample") - 2 * np.exp(-0.6 * T)) < 4 * da.std("sample") / 141).all()
    late = da.values[:, 30:] / (1e-3 * np.exp(-0.15 * T[30:]))
    np.testing.assert_allclose(late.std(axis=0), 1, atol=0.06)
    assert np.mean(late**4) > 10  # 3 for a Gaussian


@pytest.mark.parametrize("complex_overlaps", [False, True])
@pytest.mark.parametrize("hits", [2, 48])
def test_free_fields_have_their_spectrum(complex_overlaps, hits):
    options = {"complex_overlaps": complex_overlaps, "hits": hits, "samples": 4800 // hits}
    da = synthetic.free_fields(3, [0.3, 0.6, 0.9], **options)
    mean = da.mean("sample").values
    values = np.sort(np.linalg.eigvals(np.linalg.solve(mean[0], mean[1])).real)[::-1]
    np.testing.assert_allclose(-np.log(values), da.exact_energies, atol=0.015)
    assert np.iscomplexobj(da) == complex_overlaps


def test_a_free_field_has_the_noise_of_its_hits():
    da = synthetic.free_fields(1, [0.5], mixing=0, hits=4, times=48, samples=4000)
    power = np.fft.rfft(da.values[..., 0, 0]).real
    np.testing.assert_allclose(power.std(axis=0) / power.mean(axis=0), 0.5, atol=0.03)
    assert da.period == 48


def test_glueballs_have_their_spectrum_and_noise_that_does_not_decay():
    da = synthetic.glueballs(2, 1.0, 2.0, samples=4000)
    overlaps = [[0.4, 0.8, 0], [1, 0, 0.4]]
    expected = synthetic.exact([1, 2, 2], overlaps=overlaps, times=16, period=16)
    noise = da.std("sample")
    assert (abs(da.mean("sample") - expected) < 4 * noise / 4000**0.5).all()
    np.testing.assert_allclose(noise[3], noise[6], 0.1)
