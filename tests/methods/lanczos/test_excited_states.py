"""Excited states, amplitudes and residual bounds on known spectra."""

import numpy as np
import pytest
from api_support import LEVELS, OVERLAPS, STRICT, assert_same_energies, lanczos, nucleon

from xcorr import synthetic

pytestmark = STRICT

ENERGIES, AMPLITUDES = np.array([0.2, 0.6, 1.1]), np.array([1.0, 2.0, 3.0])


@pytest.mark.parametrize("options", [{}, {"t0": 3}, {"solver": "dense"}, {"filter": "none"}])
def test_three_exact_states_come_out_with_their_amplitudes(options):
    exact = synthetic.exact(ENERGIES, AMPLITUDES)
    result = exact.spectral.lanczos(state=[0, 1, 2], **options)
    for answer in (result.sel(n=slice(3, None)), result.spectral.estimate()):
        assert np.abs(answer.energy.T.values - ENERGIES).max() < 1e-6
        assert np.abs(answer.amplitude.T.values - AMPLITUDES).max() < 1e-6
    assert result.energy.sel(n=2).isnull().values.tolist() == [False, False, True]


@pytest.mark.parametrize(("dt", "delta"), [(2, 2), (1, 2), (3, 1)])
def test_amplitudes_do_not_depend_on_the_shifts(dt, delta):
    exact = synthetic.exact(ENERGIES, [1, -2, 3])
    step = exact.spectral.pgevm(3, t0=2, dt=dt, delta=delta, state=[0, 1, 2]).sel(n=3)
    np.testing.assert_allclose([step.energy, step.amplitude], [ENERGIES, [1, -2, 3]], 1e-6)


@pytest.mark.parametrize(
    "exact",
    [
        synthetic.exact(ENERGIES, AMPLITUDES),
        synthetic.exact([0.4, 0.75, 1.2, 1.9], [1, 1.5, 2, 3]),
        synthetic.six_states(),
        synthetic.exact(LEVELS, overlaps=OVERLAPS[:2], times=16),
    ],
    ids=["three", "four", "six", "matrix"],
)
@pytest.mark.parametrize("dt", [1, 2])
def test_a_true_energy_lies_within_the_residual_bound(exact, dt):
    result = exact.spectral.pgevm(state=[0, 1, 2], dt=dt, delta=dt)
    distance = np.abs(result.energy.values[..., None] - exact.exact_energies).min(axis=-1)
    known = result.energy.notnull().values[:, :-1]
    assert (distance <= result.residual_bound.values)[:, :-1][known].all()
    assert result.residual_bound.sel(state=0).min() < 1e-3


def test_the_first_bound_is_the_variance_of_the_transfer_matrix():
    c = synthetic.exact(ENERGIES, AMPLITUDES, times=4)
    x, residual = c[1] / c[0], np.sqrt(c[2] / c[0] - (c[1] / c[0]) ** 2)
    bound = c.spectral.lanczos().residual_bound
    np.testing.assert_allclose(bound, [np.log(x / (x - residual)), np.nan])


def test_a_state_is_the_same_alone_or_in_a_list():
    listed = lanczos(nucleon(), state=[1, 0])
    assert listed.state.values.tolist() == [1, 0]
    for state in (0, 1):
        alone = lanczos(nucleon(), state=state)
        assert "state" not in alone.dims
        assert_same_energies(listed.sel(state=state), alone)


def test_a_noisy_excited_state_is_the_same_in_every_replica():
    mean = synthetic.exact([0.2, 0.5, 1.0, 1.8], times=32)
    result = lanczos(synthetic.ensemble(mean, 1e-4), state=[0, 1], replicas=60)
    final = result.spectral.estimate()
    assert np.abs(result.energy_replicas.sel(n=slice(6, None), state=1) - 0.5).max() < 0.1
    assert (abs(final.energy - [0.2, 0.5]) < 3 * final.error).all()
    assert (abs(final.amplitude - 1) < 3 * final.amplitude_error).all()


def test_the_amplitude_has_replicas_and_their_error():
    replicas = nucleon().spectral.bootstrap(30)
    step = replicas.spectral.lanczos(1, t0=2, errors="std").sel(n=1)
    expected = replicas.sel(time=2) * (replicas.sel(time=2) / replicas.sel(time=3)) ** 2
    np.testing.assert_allclose(step.amplitude_replicas, expected)
    np.testing.assert_allclose(step.amplitude_error, expected.std(ddof=1))


def test_a_faint_excited_state_of_precise_data_is_not_skipped():
    mean = synthetic.exact([0.2, 0.6, 1.4], [1, 1e-4, 1], times=24)
    result = synthetic.ensemble(mean, 1e-6).spectral.lanczos(state=1, subreplicas=9)
    assert float(result.energy.sel(n=10)) == pytest.approx(0.6, abs=0.02)
