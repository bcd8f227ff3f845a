"""The filters, and the whole spectrum with their verdicts."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, lanczos, matrix, nucleon, pencil_eigenvalues

import xcorr
from xcorr import synthetic
from xcorr.kernels.lanczos.problem import Problem
from xcorr.methods.lanczos.filters import noise_model
from xcorr.resampling.pilot import Pilot

pytestmark = STRICT


def tridiagonal(moments, n):
    """The oblique Lanczos matrix, from the triangular factors of the Hankel matrix."""
    index = np.add.outer(range(n), range(n))
    upper, lower = moments[index], np.eye(n)
    for k in range(n):
        lower[k + 1 :, k] = upper[k + 1 :, k] / upper[k, k]
        upper[k + 1 :] -= np.outer(lower[k + 1 :, k], upper[k])
    return np.linalg.solve(lower, moments[index + 1]) @ np.linalg.inv(upper)


def real_roots(square):
    values = np.linalg.eigvals(square)
    return np.sort(values.real[values.imag == 0])[::-1]


@pytest.mark.parametrize("solver", ["auto", "dense"])
@pytest.mark.parametrize(("filter", "threshold"), [("zcw", 0.02), ("cw", 0.003)])
def test_a_given_threshold_cuts_as_the_test_is_defined(filter, threshold, solver):
    replicas, n = nucleon().spectral.bootstrap(60), 7
    expected, unfiltered = [], []
    for moments in replicas.values:
        square = tridiagonal(moments, n)
        x = real_roots(square)
        x = x[(x > 0) & (x < 1)]
        if filter == "cw":
            size = np.abs(x[:, None] - real_roots(square[1:, 1:])).min(axis=1, initial=np.inf)
        else:
            every = np.linalg.eigvals(square)
            shares = np.linalg.solve(np.vander(every, increasing=True).T, moments[:n] / moments[0])
            size = shares[np.abs(x[:, None] - every).argmin(axis=1)].real
        expected.append(-np.log(x[size > threshold][0]))
        unfiltered.append(-np.log(x[0]))
    assert expected != unfiltered
    result = replicas.spectral.lanczos(
        filter=filter, threshold=threshold, solver=solver, errors="quantile"
    ).sel(n=n)
    np.testing.assert_allclose(result.energy_replicas, expected, 0, 1e-7)
    assert result.threshold == threshold


def test_significance_is_the_chi2_of_a_term_under_noise_with_a_memory():
    t = np.arange(8)
    deviations = 0.01 * 0.8**t
    covariance = np.outer(deviations, deviations) * 0.95 ** abs(t[:, None] - t)
    replicas = np.random.default_rng(0).multivariate_normal(0.6**t, covariance, 20000)
    model = noise_model(Pilot(replicas[..., None, None], 1.0), Problem(4), 1)
    x = np.array([0.3, 0.8, -0.5, 0.4 + 0.5j])
    for n in (2, 3):
        terms = x ** t[: 2 * n, None]
        chi2 = (terms.conj() * np.linalg.solve(covariance[: 2 * n, : 2 * n], terms)).sum(0).real
        np.testing.assert_allclose(model.sensitivity(n, x), chi2, 0.05)


@pytest.mark.parametrize("filter", ["auto", "zcw", "cw"])
def test_every_filter_rescues_the_d_s(ds_meson, filter):
    last = lanczos(ds_meson, filter=filter, replicas=40, subreplicas=40).sel(n=32)
    assert abs(last.energy - 1.20165) < 0.0008
    assert last.error < 0.0005


@pytest.mark.parametrize("filter", ["auto", "zcw", "cw"])
def test_thresholds_are_set_for_each_channel(filter):
    weak = synthetic.ensemble(synthetic.exact([0.3, 0.9], [0.01, 0.99], times=16), 0.01, samples=60)
    both = lanczos(xr.concat([weak, nucleon()], "channel"), filter=filter)
    for index, alone in enumerate([weak, nucleon()]):
        np.testing.assert_allclose(both.threshold[index], lanczos(alone, filter=filter).threshold)
    assert both.threshold[0, -1] != both.threshold[1, -1]


@pytest.mark.parametrize("filter", ["auto", "zcw"])
@pytest.mark.parametrize("amplitudes", [(0.01, 0.99), (-0.3, 1.3), (1.0, -0.6), (1.0, -3.0)])
def test_weak_and_negative_amplitudes_are_kept(amplitudes, filter):
    mean = synthetic.exact([0.3, 0.9], amplitudes, times=32)
    noisy = synthetic.ensemble(mean, 0.01, growth=0.05)
    final = lanczos(noisy, filter=filter, replicas=60).spectral.estimate()
    assert abs(final.energy - 0.3) < 3 * final.error < 0.003
    assert abs(final.amplitude - amplitudes[0]) < 3 * final.amplitude_error


@EAGER_AND_LAZY
def test_ritz_has_every_eigenvalue_and_weights_that_rebuild_the_correlator(backed):
    spectrum = backed(nucleon()).spectral.ritz(t0=1).compute()
    mean = nucleon().mean("sample").values[1:]
    for n in spectrum.n.values:
        step = spectrum.sel(n=n, level=slice(n - 1))
        x = (step.eigenvalue + 1j * step.eigenvalue_imag).values
        weights = (step.weight + 1j * step.weight_imag).values
        assert np.abs(x[:, None] - pencil_eigenvalues(mean, n)).min(axis=0).max() < 1e-8
        rebuilt = mean[0] * weights @ x[:, None] ** np.arange(2 * n)
        np.testing.assert_allclose(rebuilt, mean[: 2 * n], 1e-6)
        assert (spectrum.verdict.sel(n=n, level=slice(n, None)) == "").all()


def test_ritz_names_each_kind_of_eigenvalue():
    x = np.array([1.3, 0.8, 0.5, 0.2 + 0.4j, 0.2 - 0.4j, -0.6])
    values = np.array([0.1, 1, 0.001, 0.5, 0.5, 0.3]) @ x[:, None] ** np.arange(12)
    step = xcorr.correlator(values.real).spectral.ritz(filter="zcw", threshold=0.01).sel(n=6)
    verdicts = ["backward", "accepted", "spurious", "complex", "complex", "oscillating"]
    assert step.verdict.values.tolist() == verdicts
    np.testing.assert_allclose(step.energy, -np.log(np.abs(x)), 1e-6)
    assert step.significant.values.tolist() == [True, True, False, True, True, True]


@pytest.mark.parametrize("filter", ["auto", "none", "zcw", "cw"])
@pytest.mark.parametrize("build", [synthetic.noisy_nucleon, matrix])
def test_the_first_accepted_eigenvalue_is_the_raw_energy(build, filter):
    spectrum = build().spectral.ritz(filter=filter)
    accepted = spectrum.energy.where(spectrum.verdict == "accepted", np.inf).min("level")
    expected = lanczos(build(), filter=filter, replicas=32).energy_raw
    np.testing.assert_allclose(accepted, expected.fillna(np.inf), 0, 1e-7)


def test_the_d_s_has_an_oscillating_and_a_backward_state(ds_meson):
    step = ds_meson.spectral.ritz().sel(n=30)
    assert (step.significant & (step.verdict == "oscillating")).any()
    backward = step.energy.where(step.verdict == "backward")
    assert abs(backward + 1.2017).min() < 0.005
