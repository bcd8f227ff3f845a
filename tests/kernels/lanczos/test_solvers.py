"""The compiled solvers against mpmath, SciPy's QZ and the dense path."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

from xcorr import synthetic
from xcorr.kernels.lanczos import spaced, tridiagonal
from xcorr.kernels.lanczos.pencils import hankel
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.solve import lowest_states

OVERLAPS = np.array([[1, 0.6, 0.4, 0.3], [0.5, -0.8, 0.5, -0.3], [0.3, 0.5, -0.9, 0.5]])


def replicas(da, count):
    values = da.spectral.bootstrap(count, subreplicas=1).values[:, 0]
    return values if values.ndim == 4 else values[..., None, None]


def noisy_matrix(phases=1):
    mean = synthetic.exact([0.3, 0.55, 0.85, 1.2], overlaps=OVERLAPS * phases, times=14)
    return synthetic.ensemble(mean, 0.05, growth=0.1)


def solve(correlators, problem, states=1, cut=0.0):
    return lowest_states(correlators, problem, Rule.weight_cut(cut, problem.n_max, states))


def largest_by_qz(correlator, n, dt, delta, count):
    h0, h1 = (hankel(correlator[None], n, shift, delta)[0] for shift in (0, dt))
    x = scipy.linalg.eigvals(h1, h0)
    x = np.sort(x.real[(abs(x.imag) < 1e-9) & (x.real > 0) & (x.real < 1)])[::-1]
    return np.append(x, [np.nan] * count)[:count]


def largest_by_mpmath(values, n):
    with mpmath.workdps(50):
        index = np.add.outer(np.arange(n), np.arange(n))
        h0, h1 = (mpmath.matrix(values[index + shift].tolist()) for shift in (0, 1))
        roots = mpmath.eig(h0**-1 * h1, right=False)
        return float(max(x.real for x in roots if abs(x.imag) < 1e-30 and 0 < x.real < 1))


@pytest.mark.parametrize(
    "da",
    [synthetic.noisy_nucleon(), synthetic.pion(), synthetic.harmonic_oscillator()],
    ids=["nucleon", "pion", "oscillator"],
)
def test_compiled_states_and_weights_are_those_of_the_hankel_pencil(da):
    correlators = replicas(da, 101)
    compiled = solve(correlators, Problem(24), states=3)
    dense = solve(correlators, Problem(24, dense=True), states=3)
    np.testing.assert_allclose(compiled.value, dense.value, rtol=0, atol=1e-9)
    np.testing.assert_allclose(compiled.weight, dense.weight, rtol=1e-5, atol=1e-9)


def test_lanczos_is_the_pgevm_on_replicas_of_the_real_pion(pion):
    correlators = replicas(pion, 500)
    dense = solve(correlators, Problem(24, dense=True))
    np.testing.assert_allclose(solve(correlators, Problem(24)).value, dense.value, rtol=1e-9)


def test_noisy_data_rarely_needs_the_fallback():
    correlators, rule = replicas(synthetic.noisy_nucleon(), 2000), Rule.weight_cut(0, 24, 1)
    states = States.allocate(correlators, rule)
    doubtful = tridiagonal.solve(correlators[..., 0, 0], Problem(24), rule, states)
    assert doubtful.mean() < 1e-3


@pytest.mark.parametrize(("dt", "delta"), [(1, 2), (3, 2), (2, 1), (2, 2)])
@pytest.mark.parametrize("dense", [False, True])
def test_any_spacing_matches_qz(dt, delta, dense):
    correlators = replicas(synthetic.pion(), 11)
    found = solve(correlators, Problem(9, dt, delta, dense), states=2).value
    expected = [[largest_by_qz(c, n, dt, delta, 2) for c in correlators] for n in range(1, 10)]
    np.testing.assert_allclose(found, np.moveaxis(expected, 2, 0), rtol=1e-8)


@pytest.mark.parametrize("times", [48, 96])
def test_other_spacings_give_lapacks_states_and_hardly_need_it(times):
    mean = synthetic.exact([0.14, 0.7, 1.3], times=times, period=times)
    correlators, problem = replicas(synthetic.ensemble(mean, 0.25), 150), Problem(times // 4, 1, 2)
    rule = Rule.weight_cut(0, problem.n_max, 2)
    found = States.allocate(correlators, rule)
    settled = ~spaced.solve(correlators[..., 0, 0], problem, rule, found)
    dense = lowest_states(correlators, problem._replace(dense=True), rule)
    assert settled.mean() > 0.998
    np.testing.assert_allclose(found.value[:, settled], dense.value[:, settled], rtol=1e-9)
    np.testing.assert_allclose(found.weight[:, settled], dense.weight[:, settled], 1e-5, 1e-8)


@pytest.mark.parametrize(
    "phases", [1, np.exp(1j * np.arange(12).reshape(3, 4) ** 2)], ids=["real", "complex"]
)
def test_block_solvers_match_qz_and_the_dense_vectors(phases):
    correlators = replicas(noisy_matrix(phases), 13)
    found = solve(correlators, Problem(7), states=3)
    expected = [[largest_by_qz(c, n, 1, 1, 3) for c in correlators] for n in range(1, 8)]
    np.testing.assert_allclose(found.value, np.moveaxis(expected, 2, 0), rtol=1e-8)
    dense = solve(correlators, Problem(7, dense=True), states=3)
    np.testing.assert_allclose(found.weight, dense.weight, atol=1e-7)
    outer = [np.einsum("...i,...j", s.vector, s.vector.conj()) for s in (found, dense)]
    np.testing.assert_allclose(*outer, atol=1e-7)


def test_operators_that_do_not_mix_give_every_state():
    first, second = synthetic.pion(), synthetic.precise_nucleon()
    correlators = np.zeros((1, 48, 2, 2))
    correlators[0, :, 0, 0], correlators[0, :, 1, 1] = second.mean("sample"), first.mean("sample")
    found = solve(correlators, Problem(4), states=2)
    for state, operator in [(0, 1), (1, 0)]:
        alone = solve(correlators[:, :, operator, operator, None, None], Problem(4))
        np.testing.assert_allclose(found.value[state, 3], alone.value[0, 3], rtol=1e-10)
        np.testing.assert_allclose(found.weight[state, 3], alone.weight[0, 3], rtol=1e-8)


@pytest.mark.parametrize("closeness", [1e-3, 1e-5, 1e-6, 1e-7, 1e-10, 0])
def test_steps_after_a_near_breakdown_stay_accurate(closeness):
    values = synthetic.noisy_nucleon().mean("sample").values[:20].copy()
    h = hankel(values[None, :, None, None], 5, 0, 1)[0]
    singular = h[4, :4] @ np.linalg.solve(h[:4, :4], h[:4, 4])
    values[8] = singular + closeness * (values[8] - singular)
    found = solve(values[None, :, None, None], Problem(10)).value[0, :, 0]
    for n in (6, 8, 10):
        assert found[n - 1] == pytest.approx(largest_by_mpmath(values, n), rel=1e-9)


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4])
def test_close_roots_are_told_apart(gap):
    x = np.array([0.8, 0.8 - gap, 0.3])
    values = np.array([1, -0.9, 1]) @ x[:, None] ** np.arange(6)
    found = solve(values[None, :, None, None], Problem(3), states=3).value[:, 2, 0]
    np.testing.assert_allclose(found, x, atol=gap / 100)


@pytest.mark.parametrize("problem", [Problem(24), Problem(12, 1, 2)])
def test_a_result_does_not_depend_on_its_neighbours_in_the_batch(problem):
    correlators = replicas(synthetic.noisy_nucleon(), 37)
    together = solve(correlators, problem, states=2)
    shuffle = np.random.default_rng(0).permutation(37)[:21]
    apart = solve(correlators[shuffle], problem, states=2)
    np.testing.assert_array_equal(apart.value, together.value[..., shuffle])


@pytest.mark.parametrize("problem", [Problem(4), Problem(3, 1, 2), Problem(4, dense=True)])
def test_degenerate_correlators_give_no_state_and_spare_their_neighbours(problem):
    good = 0.5 ** np.arange(12) + 0.2 ** np.arange(12)
    rows = np.array([np.zeros(12), np.ones(12), np.eye(12)[0], (-0.5) ** np.arange(12), good])
    found = solve(rows[..., None, None], problem).value[0, -1]
    assert np.isnan(found[[0, 2, 3]]).all()
    assert not found[1] < 1 - 1e-12
    assert found[4] == pytest.approx(0.5, rel=1e-10)


@pytest.mark.parametrize("separation", [1e-4, 1e-2])
def test_compiled_cullum_willoughby_test_is_the_dense_one(separation):
    correlators = replicas(synthetic.noisy_nucleon(), 100)
    rule = Rule.weight_cut(0, 16, 2)._replace(separation=separation)
    compiled = lowest_states(correlators, Problem(16), rule).value
    dense = lowest_states(correlators, Problem(16, dense=True), rule).value
    np.testing.assert_allclose(compiled, dense, rtol=1e-6)
    assert not np.allclose(compiled, solve(correlators, Problem(16), 2).value, equal_nan=True)


def test_n_of_64_matches_the_dense_path():
    mean = synthetic.exact([0.14, 0.7, 1.3], times=128, period=128)
    correlators = replicas(synthetic.ensemble(mean, 0.25), 16)
    dense = solve(correlators, Problem(64, dense=True))
    np.testing.assert_allclose(solve(correlators, Problem(64)).value, dense.value, rtol=1e-8)
