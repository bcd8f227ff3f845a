"""Block Lanczos and block PGEVM on correlator matrices."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    COMPLEX_OVERLAPS,
    EAGER_AND_LAZY,
    LEVELS,
    OVERLAPS,
    STRICT,
    assert_same_energies,
    lanczos,
    matrix,
    nucleon,
    pencil_energies,
)

import xcorr
from xcorr import synthetic

pytestmark = STRICT

REAL_AND_COMPLEX = pytest.mark.parametrize(
    "overlaps", [OVERLAPS, COMPLEX_OVERLAPS], ids=["real", "complex"]
)
SIX_LEVELS = np.array([0.2, 0.45, 0.46, 0.8, 1.1, 1.5])


def overlaps_of(result):
    """Complex, over (operator, state)."""
    z = result.overlap
    if "part" in z.dims:
        z = z.sel(part="real") + 1j * z.sel(part="imag")
    return z.transpose("operator", "state").values


def up_to_phases(z, like):
    phases = (z.conj() * like).sum(axis=0)
    return z * phases / np.abs(phases)


def in_basis(da, mixing):
    values = mixing @ da.values @ mixing.conj().T
    return xcorr.correlator(values, da.dims)


@pytest.mark.parametrize("filter", ["none", "auto"])
def test_block_lanczos_is_the_dense_block_pgevm_on_the_eta_b(etab, filter):
    options = {"filter": filter, "state": [0, 1], "replicas": 4, "subreplicas": 1}
    result, dense = etab.spectral.lanczos(**options), etab.spectral.pgevm(solver="dense", **options)
    assert result.energy_raw.notnull().sum("n").values.tolist() == [11, 11]
    np.testing.assert_allclose(result.energy_raw, dense.energy_raw, 0, 1e-7)


def test_the_first_step_is_the_gevp(etab):
    mean = etab.mean("sample").transpose("time", "sink", "source").values
    expected = pencil_energies((mean + mean.mT) / 2, 1)[:4]
    result = lanczos(etab, 1, state=range(4), filter="none")
    np.testing.assert_allclose(result.energy_raw.sel(n=1), expected, 0, 1e-9)


def test_the_eta_b_levels_agree_with_the_published_fit(etab):
    final = lanczos(etab, state=[0, 1], replicas=60).spectral.estimate()
    assert (
        abs(final.energy - [0.25616, 0.787]) < 2 * np.hypot(final.error.values, [28e-5, 0.011])
    ).all()
    assert (final.error < [0.0007, 0.05]).all()


@pytest.mark.parametrize("factor", [1, -1])
def test_a_matrix_of_one_operator_gives_the_scalar_result(factor):
    result, scalar = (
        lanczos(factor * da) for da in (nucleon().expand_dims(["sink", "source"]), nucleon())
    )
    assert_same_energies(result, scalar, 0)
    assert_same_energies(result.spectral.estimate(), scalar.spectral.estimate(), 0)
    np.testing.assert_allclose(result.amplitude.squeeze("operator"), scalar.amplitude)


@pytest.mark.parametrize("call", [{}, {"solver": "dense"}, {"t0": 2}])
@pytest.mark.parametrize("method", ["lanczos", "pgevm"])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_three_operators_resolve_six_states_at_the_second_step(imaginary, method, call):
    real, other = np.random.default_rng(0).standard_normal((2, 3, 6))
    z = real + imaginary * other
    exact = synthetic.exact(SIX_LEVELS, overlaps=z, times=12)
    result = getattr(exact.spectral, method)(state=range(6), **call)
    for n in (2, result.n[-1]):
        step = result.sel(n=n)
        np.testing.assert_allclose(step.energy, SIX_LEVELS, 0, 1e-8)
        np.testing.assert_allclose(up_to_phases(overlaps_of(step), z), z, 0, 1e-6)
        np.testing.assert_allclose(step.amplitude.transpose("operator", ...), abs(z) ** 2, 0, 1e-6)


@REAL_AND_COMPLEX
@pytest.mark.parametrize(("dt", "delta"), [(1, 1), (2, 1), (1, 2)])
def test_noisy_matrices_match_scipy(overlaps, dt, delta):
    replicas = matrix(overlaps).spectral.bootstrap(4)
    result = replicas.spectral.pgevm(
        3, dt=dt, delta=delta, filter="none", state=[0, 1], errors="quantile"
    ).sel(n=3)
    expected = [pencil_energies(replica, 3, dt, delta)[:2] for replica in replicas.values]
    np.testing.assert_allclose(result.energy_replicas.T, expected, 0, 1e-7)


@REAL_AND_COMPLEX
def test_noisy_overlaps_have_one_sign_in_every_replica_and_step(overlaps):
    result = lanczos(matrix(overlaps), state=[0, 1], replicas=40)
    final = result.spectral.estimate()
    assert final.operator.values.tolist() == ["x", "y", "z"]
    assert (abs(final.energy - LEVELS[:2]) < 3 * final.error).all()
    true = overlaps[:, :2]
    np.testing.assert_allclose(up_to_phases(overlaps_of(final), true), true, 0, 0.02)
    along = (result.overlap_replicas * final.overlap).sum(set(final.overlap.dims) - {"state"})
    assert along.min() > 0


@REAL_AND_COMPLEX
@pytest.mark.parametrize("norms", [[1e-12, 1, 1e9], [1e100, -1e100, 1e100], [1e-100, 1e-100, 1]])
def test_the_norms_of_operators_do_not_matter(overlaps, norms):
    da = matrix(overlaps)
    scaled, plain = (lanczos(x, state=[0, 1]) for x in (in_basis(da, np.diag(norms)), da))
    assert_same_energies(scaled, plain, 1e-7)
    expected = overlaps_of(plain.sel(n=3))
    restored = overlaps_of(scaled.sel(n=3)) / np.array(norms)[:, None]
    np.testing.assert_allclose(up_to_phases(restored, expected), expected, 0, 1e-2)


@EAGER_AND_LAZY
def test_layout_sign_and_padding_do_not_matter(backed):
    da = matrix()
    changed = -da.sel(source=["z", "x", "y"]).transpose("source", "time", "sample", "sink")
    result, expected = lanczos(backed(changed.reindex(time=range(-2, 13)))), lanczos(da)
    assert_same_energies(result.sel(n=expected.n), expected, 1e-7)
    np.testing.assert_allclose(result.amplitude.sel(n=expected.n), -expected.amplitude, 1e-5)


def test_operators_take_their_names_from_either_side():
    assert lanczos(matrix().drop_vars("sink"), 1).operator.values.tolist() == ["x", "y", "z"]


@EAGER_AND_LAZY
@pytest.mark.parametrize("dtype", [float, "float32"])
def test_a_dependent_basis_is_reduced_with_a_warning(backed, dtype):
    mixing = np.vstack([np.eye(3), [0.7, -0.3, 0.1]])
    dependent = backed(in_basis(matrix(), mixing).astype(dtype))
    with pytest.warns(xcorr.AnalysisWarning, match="reduced from 4 to 3"):
        result = lanczos(dependent, state=[0, 1])
    final = result.spectral.estimate()
    assert result.basis_size == 3
    assert (abs(final.energy - LEVELS[:2]) < 3 * final.error).all()
    true = mixing @ OVERLAPS[:, :2]
    np.testing.assert_allclose(up_to_phases(overlaps_of(final), true), true, 0, 0.02)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("seed", range(4))
def test_more_operators_than_states_give_no_false_level(dtype, seed):
    z = np.random.default_rng(seed).standard_normal((4, 2))
    exact = synthetic.exact([0.3, 0.7], overlaps=z, times=8).astype(dtype)
    with pytest.warns(xcorr.AnalysisWarning, match="reduced from 4 to 2"):
        result = exact.spectral.lanczos(1, state=range(3))
    np.testing.assert_allclose(result.energy.sel(n=1), [0.3, 0.7, np.nan], 0, 1e-5)


@pytest.mark.parametrize("method", ["lanczos", "gevp"])
@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ([[1, 1, 1], [1, -1, 1], [1, 1, 1]], "not positive definite"),
        ([[1, 1, 9], [1, 1, 1], [9, 1, 1]], "not positive definite"),
        ([[1, 0, 1], [0, 0, 0], [1, 0, 1]], "zero at t0=1 for the operator at position 1"),
    ],
)
def test_a_first_time_that_is_no_metric_is_refused(method, factors, message):
    with pytest.raises(ValueError, match=message):
        getattr((matrix() * np.array(factors)).spectral, method)(t0=1)


def test_asymmetry_is_averaged_away_and_warned_of_beyond_the_noise():
    skew = np.triu(np.ones((3, 3)), 1) - np.tril(np.ones((3, 3)), -1)
    expected = lanczos(matrix())
    within = lanczos(matrix() + skew * (matrix(seed=1) - matrix(seed=2)))
    with pytest.warns(xcorr.AnalysisWarning, match="Hermitian conjugate"):
        beyond = lanczos(matrix() * (1 + 0.2 * skew))
    assert_same_energies(within, expected, 1e-7)
    assert_same_energies(beyond, expected, 1e-7)
    assert within.asymmetry < 5 < 10 < beyond.asymmetry


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda da: da.isel(sink=[0, 1]), "2 x 3"),
        (lambda da: da.assign_coords(source=list("abc")), "not the sources"),
        (lambda da: da.assign_coords(sink=list("aab"), source=list("aba")), "not the sources"),
        (lambda da: xr.concat([da, da], "operator"), "'operator'.*rename"),
        (lambda da: da.where((da.sink != "x") | (da.time != 4)), "NaN at sample 0, time 4"),
    ],
)
def test_bad_matrices_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        lanczos(change(matrix()))
