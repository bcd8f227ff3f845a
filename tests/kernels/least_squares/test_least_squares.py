"""The compiled fitter against SciPy."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from xcorr.fitting.covariance import whiten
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
        data=(weights.matrix @ data.T)[None],
        guesses=CENTRE[4:, None],
        tolerance=1e-12,
    )
    root = np.linalg.inv(np.linalg.cholesky(covariance[first:, first:]))
    for lane, values in enumerate(data):

        def residuals(p, values=values):
            return np.append(root @ (curve(p) - values)[first:], (p - CENTRE) / WIDTH)

        expected = least_squares(residuals, TRUTH, "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
        factor = np.linalg.inv(found.root[0, ..., lane])
        assert found.chi2[0, lane] == pytest.approx(2 * expected.cost, rel=1e-7)
        np.testing.assert_allclose(found.parameters[0, :, lane], expected.x, atol=1e-5)
        np.testing.assert_allclose(factor.T @ factor, expected.jac.T @ expected.jac, 1e-3, 1e-3)
        np.testing.assert_allclose(model.curve(expected.x)[0], curve(expected.x))
