"""The block solver where it is strained: many steps, near breakdowns and degenerate levels."""

import numpy as np
import pytest

import xcorr
from xcorr import synthetic
from xcorr.kernels.lanczos import block, dense
from xcorr.kernels.lanczos.pencils import hankel
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.kernels.lanczos.solve import lowest_states


def replicas(da, count):
    values = da.spectral.bootstrap(count, subreplicas=1).values[:, 0]
    return (values + values.conj().mT) / 2


def solve(correlators, n_max, **options):
    return lowest_states(correlators, Problem(n_max, **options), Rule.weight_cut(0, n_max, 2))


def by_lapack(correlators, n_max):
    return solve(correlators, n_max, dense=True)


def doubts(correlators, n_max):
    rule = Rule.weight_cut(0, n_max, 2)
    return block.solve(correlators, Problem(n_max), rule, States.allocate(correlators, rule))


def assert_same(found, expected):
    np.testing.assert_allclose(found.value, expected.value, rtol=1e-8)
    np.testing.assert_allclose(found.weight, expected.weight, atol=1e-5)
    outer = [np.einsum("...i,...j", s.vector, s.vector.conj()) for s in (found, expected)]
    np.testing.assert_allclose(*outer, atol=1e-5)


@pytest.fixture
def without_lapack(monkeypatch):
    def solve_compiled(correlators, n_max):
        with monkeypatch.context() as patch:
            patch.delattr(dense, "solve")
            return solve(correlators, n_max)

    return solve_compiled


def nearly_singular(row, closeness):
    """A 3 x 3 correlator whose Hankel matrix has a pivot close to zero in this row."""
    correlator = replicas(synthetic.free_fields(3, samples=30), 2)[0]
    h = hankel(correlator[None], 6, 0, 1)[0]
    pivot = h[row, row] - h[row, :row] @ np.linalg.solve(h[:row, :row], h[:row, row])
    correlator[2 * (row // 3), row % 3, row % 3] -= (1 - closeness) * pivot
    return correlator[None]


@pytest.mark.parametrize("closeness", [1e-2, 1e-4, 1e-6, 1e-8, 1e-11])
@pytest.mark.parametrize("row", [9, 10, 11])
def test_steps_after_a_near_breakdown_stay_accurate(row, closeness):
    correlators = nearly_singular(row, closeness)
    found, expected = solve(correlators, 7), by_lapack(correlators, 7)
    np.testing.assert_allclose(found.value[:, 4:], expected.value[:, 4:], rtol=1e-8)


def test_another_order_of_operators_gets_round_a_small_pivot(without_lapack):
    correlators = nearly_singular(9, 1e-9)
    assert doubts(correlators, 7)[-1].all()
    assert_same(without_lapack(correlators, 7), by_lapack(correlators, 7))


def test_twelve_operators_need_no_lapack(without_lapack):
    correlators = replicas(synthetic.free_fields(12, samples=30), 5)
    assert_same(without_lapack(correlators, 8), by_lapack(correlators, 8))


def test_32_steps_of_the_real_jpsi_need_no_lapack(data_dir, without_lapack):
    correlators = replicas(xcorr.read(data_dir / "real" / "jpsi-4x4.nc"), 40)
    found = without_lapack(correlators, 32)
    np.testing.assert_allclose(found.value[..., :3], by_lapack(correlators[:3], 32).value, 1e-8)


def test_a_matrix_does_not_depend_on_its_neighbours_in_the_batch():
    correlators = replicas(synthetic.free_fields(3, samples=30), 19)
    correlators[4] = nearly_singular(9, 1e-9)
    together, apart = solve(correlators, 8), solve(correlators[:2:-1], 8)
    for whole, part in zip(together, apart, strict=True):
        np.testing.assert_array_equal(whole[:, :, :2:-1], part)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 0])
@pytest.mark.parametrize("seed", range(5))
def test_both_of_two_degenerate_levels_are_found(gap, seed):
    x = np.array([0.7, 0.7 - gap, 0.5, 0.4, 0.25, 0.1])
    overlaps = np.random.default_rng(seed).normal(size=(3, 6))
    correlator = np.einsum("ik,tk,jk->tij", overlaps, x ** np.arange(8)[:, None], overlaps)
    found = solve(correlator[None], 4).value[:, 1:, 0]
    np.testing.assert_allclose(found, np.tile(x[:2, None], 3), rtol=1e-8)
