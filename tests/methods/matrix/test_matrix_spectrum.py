"""spectrum() and fit() on matrices with known levels and overlaps, and on real ones."""

import dask
import numpy as np
import pytest
import xarray as xr
from api_support import (
    COMPLEX_OVERLAPS,
    FEW,
    LEVELS,
    OVERLAPS,
    STRICT,
    any_verdict,
    matrix,
    nucleon,
)

import xcorr
from xcorr import synthetic

pytestmark = STRICT

PERIOD = 32
TIMES = np.arange(PERIOD)


def forward(energies, overlaps, times):
    decays = np.exp(-np.outer(times, energies))
    return np.einsum("is,ts,js->tij", overlaps, decays, np.conj(overlaps))


def periodic(values, noise=0.01):
    mean = xcorr.correlator(values, ("time", "sink", "source"), period=PERIOD)
    return synthetic.ensemble(mean, noise, samples=80)


def assert_covered(result, energies):
    assert (result.verdict == "ok").all()
    assert (abs(result.energy - energies) < 3 * result.error).all()


def test_a_large_matrix_gives_its_lower_levels_in_order():
    da = synthetic.free_fields(12, samples=100, hits=192)
    result = da.spectral.spectrum(range(4), **FEW)
    assert_covered(result, da.exact_energies[:4])
    assert (result.error < 0.04).all()
    assert (result.energy.diff("state") > 0).all()
    assert result.route.values.tolist() == ["rotation"] * 4
    assert result.method_energy.sel({"method": "block"}).isnull().all()


def test_levels_closer_than_their_errors_are_both_found():
    energies = [0.4, 0.401, *(0.55 + 0.12 * np.arange(8))]
    result = synthetic.free_fields(4, energies, samples=100, hits=192).spectral.fit([0, 1, 2])
    assert_covered(result, energies[:3])


@pytest.mark.parametrize("overlaps", [OVERLAPS, COMPLEX_OVERLAPS], ids=["real", "complex"])
def test_overlaps_are_those_of_the_original_operators(overlaps):
    result = matrix(overlaps).spectral.fit([0, 1])
    assert_covered(result, LEVELS[:2])
    got, error = result.overlap, result.overlap_error
    if "part" in got.dims:
        got = got.sel(part="real") + 1j * got.sel(part="imag")
        error = np.sqrt((error**2).sum("part"))
    truth = overlaps.T[:2]
    truth = truth * np.sign((truth.conj() * got.values).sum(axis=1, keepdims=True))
    assert (abs(got - truth) < 3 * error).all()
    assert error.max() < 0.06
    np.testing.assert_allclose(result.amplitude, abs(got) ** 2)
    assert result.operator.values.tolist() == ["x", "y", "z"]


def test_a_thermal_constant_is_no_level():
    """Subtracted at the middle of the lattice, it leaves the vectors and their order alone."""
    energies = np.array([0.3, 0.45, 0.6, 1.1, 1.6])
    overlaps = np.eye(4, 5) + 0.2 * np.random.default_rng(0).standard_normal((4, 5))
    states = forward(energies, overlaps, TIMES) + forward(energies, overlaps, PERIOD - TIMES)
    result = periodic(states + np.diag([0.01, 0.003, 0.002, 0.01])).spectral.fit([0, 1, 2])
    assert_covered(result, energies[:3])


def test_even_and_odd_operators_are_averaged_with_their_signs():
    parities = np.array([1, -1, 1])
    backward = forward(LEVELS, OVERLAPS * parities[:, None], PERIOD - TIMES)
    da = periodic(forward(LEVELS, OVERLAPS, TIMES) + backward)
    result = da.spectral.fit()
    assert_covered(result, 0.3)
    signs = xr.DataArray(np.outer(parities, parities), dims=("sink", "source"))
    folded = da.spectral.symmetrize(signs, fold=True)
    with pytest.warns(xcorr.AnalysisWarning):
        assert "mixed signs" in folded.spectral.fit().verdict.item()
    unfolded = folded.spectral.symmetrize(signs, unfold=True).spectral.fit()
    assert unfolded.energy == pytest.approx(result.energy.item(), abs=result.error.item() / 10)


def test_block_steps_are_taken_where_they_resolve_more():
    overlaps = [[1, 0.6, 0.4, 0.3, 0.2], [0.5, -0.8, 0.5, -0.3, 0.4], [0.3, 0.5, -0.9, 0.5, -0.3]]
    mean = synthetic.exact([0.3, 0.55, 0.85, 1.2, 1.7], overlaps=overlaps, times=16)
    da = synthetic.ensemble(mean, 0.05, growth=0.1)
    chosen, rotation, block = (
        da.spectral.spectrum(1, route=route, replicas=50, subreplicas=20)
        for route in (None, "rotation", "block")
    )
    assert_covered(chosen, 0.55)
    assert [own.route.item() for own in (chosen, rotation, block)] == ["block", "rotation", "block"]
    assert chosen.error == block.error < 0.7 * rotation.error
    assert chosen.method_energy.sel({"method": "fit"}) == rotation.energy
    xr.testing.assert_equal(chosen.overlap_replicas, block.overlap_replicas)


def test_doubts_of_forced_block_steps_advise_the_other_route():
    with pytest.warns(xcorr.AnalysisWarning, match="Leave out route='block'"):
        result = synthetic.glueballs(2, samples=200).spectral.spectrum(route="block", **FEW)
    assert result.verdict != "ok"


def test_block_steps_do_not_repeat_the_warnings_of_the_rotation():
    twice = matrix().isel(sink=[0, 1, 1], source=[0, 1, 1]).drop_vars(["sink", "source"])
    with pytest.warns(xcorr.AnalysisWarning) as caught:
        twice.chunk().spectral.spectrum(**FEW).compute()
    assert sum("reduced from 3 to 2" in str(warning.message) for warning in caught) == 1


def test_a_level_that_the_data_lacks_gets_a_verdict():
    with pytest.warns(xcorr.AnalysisWarning, match="state=3: the matrix has fewer levels"):
        result = matrix().spectral.fit([3, 0])
    assert result.verdict.values.tolist() == ["no level", "ok"]
    assert result.energy[0].isnull() & result.overlap[0].isnull().all()
    assert result.levels == 3
    assert result.energy[1] == matrix().spectral.fit().energy


@pytest.mark.parametrize("kind", ["bootstrap", "jackknife"])
def test_given_replicas_give_the_errors_of_samples(kind):
    expected = matrix().spectral.fit()
    result = getattr(matrix().spectral, kind)().spectral.fit()
    assert abs(result.energy - expected.energy) < expected.error / 2
    np.testing.assert_allclose(result.error, expected.error, 0.3)
    np.testing.assert_allclose(result.overlap_error, expected.overlap_error, 0.5)


def test_the_error_does_not_depend_on_the_block_of_a_jackknife():
    da = synthetic.free_fields(6)
    for block in (8, 10):
        result = da.spectral.jackknife(block).spectral.fit()
        assert_covered(result, 0.4)
        assert 0.007 < result.error < 0.016


@any_verdict
def test_a_lazy_array_survives_an_invalid_matrix_and_netcdf(tmp_path):
    both = xr.concat([matrix(), matrix() * np.nan], "p")
    with dask.config.set(scheduler=pytest.fail):
        lazy = both.chunk(p=1).spectral.spectrum([0, 1], on_invalid="nan", **FEW)
    lazy.compute().to_netcdf(tmp_path / "levels.nc")
    result = xr.load_dataset(tmp_path / "levels.nc")
    alone = matrix().spectral.spectrum([0, 1], **FEW)
    xr.testing.assert_allclose(result.overlap_replicas[0], alone.overlap_replicas)
    assert result.valid.values.tolist() == [True, False]
    assert (result.verdict[1] == "no level").all()
    gap = xcorr.derive(lambda a: a.energy.sel(state=1) - a.energy.sel(state=0), result.isel(p=0))
    assert abs(gap.value - 0.3) < 3 * gap.error


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (nucleon, {"t0": 1}, "t0= is for a matrix"),
        (matrix, {"route": "gevp"}, "choose one of"),
        (matrix, {"together": "sink"}, "for single correlators"),
        (matrix, {"t0": 4, "t_diagonal": 2}, "a time after"),
        (lambda: matrix().mean("sample"), {}, "exact data"),
        (lambda: matrix()[:, :, :2], {}, "2 x 3"),
    ],
)
def test_bad_calls_are_refused(build, options, message):
    with pytest.raises(ValueError, match=message):
        build().spectral.spectrum(**options)


def test_the_eta_b_agrees_with_the_published_fit(etab):
    result = etab.spectral.spectrum([0, 1], **FEW)
    assert_covered(result, [0.25616, 0.787])
    assert (result.error < [0.00045, 0.025]).all()


def test_the_j_psi_agrees_with_its_gevp(data_dir):
    result = xcorr.read(data_dir / "real" / "jpsi-4x4.nc").spectral.spectrum(**FEW)
    assert_covered(result, 1.0209)
    assert result.error < 0.004
    assert result.symmetrized


def test_the_heavy_pairs_agree_with_their_references_whichever_are_asked_for(data_dir):
    da = xcorr.read(data_dir / "real" / "heavy-pairs-3x3.nc")
    three, one = (da.spectral.spectrum(states, **FEW) for states in ([0, 1, 2], [1]))
    assert (three.error < 0.003).all()
    apart = three.energy - [2.15246, 2.17874, 2.18834]
    assert (abs(apart) < 2.5 * np.hypot(three.error, 0.0009)).all()
    names = ["energy", "error", "verdict", "block", "overlap_replicas", "method_energy"]
    xr.testing.assert_equal(three[names].sel(state=[1]), one[names])
