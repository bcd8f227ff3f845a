"""The compiled fitter against SciPy, and the weights against their statistical promises."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from xcorr.fitting.covariance import samples_behind, whiten
from xcorr.kernels.least_squares.exponentials import minimise
from xcorr.kernels.least_squares.problem import GROUP, Exponentials, Shapes

TIME = np.repeat(np.arange(1, 30, 2), 2)
CHANNEL = np.tile([0, 1], 15)
PARITY = np.where(CHANNEL, -1.0, 1.0)
TRUTH = np.array([1, 0.5, 2, -1, np.log(0.2), np.log(0.4)])
CENTRE, WIDTH = np.array([0, 0, 0, 0, -1.4, -0.7]), np.array([3, 3, 3, 3, 1, 0.7])


def curve(parameters):
    energies, t = np.cumsum(np.exp(parameters[4:])), TIME[:, None]
    terms = np.exp(-energies * t) + PARITY[:, None] * np.exp(-energies * (64 - t))
    return (terms * parameters[:4].reshape(2, 2).T[CHANNEL]).sum(axis=1)


def smooth_covariance(size):
    distance = np.abs(np.arange(size)[:, None] - np.arange(size))
    return np.exp(-((distance / 6) ** 2)) + 0.05 * 0.5**distance


@pytest.mark.parametrize("first", [0, 6])
def test_two_channels_of_either_parity_have_scipys_minimum_and_curvature(first):
    errors = 0.01 * np.exp(-0.15 * TIME)
    covariance = smooth_covariance(len(TIME)) * np.outer(errors, errors)
    weights = whiten(covariance, np.inf)
    data = np.random.default_rng(1).multivariate_normal(curve(TRUTH), covariance, GROUP)
    own = np.array([CHANNEL == 0, CHANNEL == 1])
    model = Exponentials(
        shapes=Shapes.of(np.vstack([own, own * PARITY]), np.repeat([TIME, 64 - TIME], 2, axis=0)),
        parts=np.array([[2 * j + s % 2, s, j, j] for j in range(2) for s in range(4)]),
        link=np.tri(2),
        centre=CENTRE,
        width=WIDTH,
    )
    found = minimise(
        model,
        weights.matrix,
        weights.band,
        firsts=np.array([first]),
        data=weights.matrix @ data.T,
        guesses=CENTRE[4:, None],
        tolerance=1e-12,
    )
    root = np.linalg.inv(np.linalg.cholesky(covariance[first:, first:]))
    for lane, values in enumerate(data):

        def residuals(p, values=values):
            return np.append(root @ (curve(p) - values)[first:], (p - CENTRE) / WIDTH)

        expected = least_squares(residuals, TRUTH, "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
        factor = found.factor[0, :, :-1, lane]
        assert found.chi2[0, lane] == pytest.approx(2 * expected.cost, rel=1e-7)
        np.testing.assert_allclose(found.parameters[0, :, lane], expected.x, atol=1e-5)
        np.testing.assert_allclose(factor.T @ factor, expected.jac.T @ expected.jac, 1e-3, 1e-3)
        np.testing.assert_allclose(model.curve(expected.x)[0], curve(expected.x))


@pytest.mark.parametrize("samples", [15, 30, 200])
def test_chi2_and_errors_are_true_for_any_number_of_samples(samples):
    size, rng = 24, np.random.default_rng(samples)
    root = np.linalg.cholesky(smooth_covariance(size))
    line = 100 * np.vander(np.linspace(0, 1, size), 2)
    chi2, pulls = [], []
    for _ in range(200):
        noise = rng.standard_normal((samples, size)) @ root.T
        weights = whiten(np.cov(noise.T) / samples, samples)
        white = weights.matrix @ noise.mean(axis=0)
        response = np.linalg.pinv(weights.matrix @ line)[0]
        variance = weights.variance_ratio(0, line, np.eye(2)[0])
        variance *= response @ weights.white_covariance @ response
        chi2.append(white @ white)
        pulls.append(response @ white / np.sqrt(variance))
    assert np.mean(chi2) / size == pytest.approx(1, abs=0.15)
    assert 0.6 < np.mean(np.abs(pulls) < 1) < 0.8
    assert np.mean(np.abs(pulls) < 2) > 0.9


def test_bootstrap_replicas_show_how_few_samples_they_rest_on():
    rng = np.random.default_rng(0)
    replicas = rng.standard_normal((20, 40))[rng.integers(20, size=(1000, 20))].mean(axis=1)
    assert samples_behind(np.cov(replicas.T), 1000) == pytest.approx(20, abs=1)
