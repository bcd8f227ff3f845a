"""Replicas: how they are drawn, and how given ones are used."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, FEW, STRICT, channels, lanczos, matrix, nucleon

import xcorr
from xcorr import synthetic

pytestmark = STRICT


def tracer(samples, **labels):
    """Sample s is 1 at time s alone, so that a mean shows the weight of each sample."""
    return xcorr.correlator(np.eye(samples), **labels)


def test_a_replica_draws_as_many_samples_as_there_are():
    counts = 12 * tracer(12).spectral.bootstrap(2000).values
    np.testing.assert_allclose(counts, counts.round(), atol=1e-12)
    np.testing.assert_allclose(counts.sum(axis=1), 12)
    np.testing.assert_allclose(counts.mean(axis=0), 1, atol=0.08)
    np.testing.assert_allclose(counts.var(axis=0), 11 / 12, atol=0.12)


def test_subreplicas_are_drawn_from_their_replica():
    outer = tracer(12).spectral.bootstrap(10)
    inner = tracer(12).spectral.bootstrap(10, subreplicas=1000)
    assert (inner.where(outer == 0, 0) == 0).all()
    np.testing.assert_allclose(inner.mean("subreplica"), outer, atol=0.02)


def test_no_sample_is_dropped_from_blocks_that_do_not_divide_them():
    weights = tracer(23).spectral.bootstrap(2000, block=5).values
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_allclose(23 * weights.mean(axis=0), 1, atol=0.1)
    edges = np.flatnonzero(np.abs(np.diff(weights)).max(axis=0) > 1e-12) + 1
    assert sorted(np.diff([0, *edges, 23])) == [5, 6, 6, 6]


@pytest.mark.parametrize("chain", ["aaaaaaabbbbb", "abababababaa"])
def test_a_block_stays_within_its_chain(chain):
    left_out = tracer(12, chain=list(chain)).spectral.jackknife(3).values < 1e-12
    assert left_out.sum(axis=0).tolist() == [1] * 12
    assert [len(set(np.array(list(chain))[row])) for row in left_out] == [1, 1, 1]


@EAGER_AND_LAZY
@pytest.mark.parametrize("block", [1, 4])
def test_the_jackknife_leaves_out_each_block(backed, block):
    da = nucleon()
    expected = [np.delete(da.values, range(s, s + block), 0).mean(0) for s in range(0, 60, block)]
    replicas = backed(da).spectral.jackknife(block)
    np.testing.assert_allclose(replicas, expected, rtol=1e-12)
    assert replicas.replica.attrs == {"kind": "jackknife", "block": block}


def test_the_bootstrap_spread_is_the_standard_error():
    da = nucleon()
    replicas = da.spectral.bootstrap(4000, seed=3)
    np.testing.assert_allclose(replicas.std("replica"), da.std("sample") / 60**0.5, rtol=0.05)
    assert replicas.replica.attrs == {"kind": "bootstrap", "seed": 3, "block": 1}


def test_a_replica_depends_on_the_seed_and_its_number_alone():
    few, many = (nucleon().spectral.bootstrap(count, seed=1) for count in (5, 50))
    np.testing.assert_allclose(few, many[:5], rtol=1e-14)
    beside = channels().spectral.bootstrap(5, seed=1).sel(channel="a")
    np.testing.assert_allclose(beside, few, rtol=1e-14)
    assert (few != nucleon().spectral.bootstrap(5, seed=2)).all()


def test_replicas_take_the_place_of_the_samples():
    da = channels().transpose("time", "sample", "channel").rename("c").assign_coords(period=64)
    replicas = da.spectral.bootstrap(3, subreplicas=2)
    assert replicas.dims == ("time", "replica", "subreplica", "channel")
    assert (replicas.name, replicas.period, list(replicas.attrs)) == ("c", 64, ["exact_energies"])


@pytest.mark.parametrize(
    ("build", "resampling", "options"),
    [
        (nucleon, {}, {}),
        (nucleon, {"block": 5, "seed": 5}, {"state": [0, 1]}),
        (channels, {"replicas": 40}, {"filter": "zcw", "t0": 1}),
        (matrix, {}, {}),
    ],
)
def test_a_stored_double_bootstrap_gives_the_fused_result(build, resampling, options):
    stored = build().spectral.bootstrap(**(FEW | resampling)).spectral.lanczos(**options)
    fused = lanczos(build(), **resampling, **options)
    for name in ("energy", "error", "energy_replicas", "found", "amplitude", "threshold"):
        np.testing.assert_allclose(stored[name], fused[name], 1e-6, 1e-9, err_msg=name)
    assert stored.replica.attrs == fused.replica.attrs


def test_any_replicas_get_an_inner_level_by_default():
    da = nucleon()
    given = [da.spectral.bootstrap(**FEW), da.spectral.bootstrap(20), da.spectral.jackknife()]
    errors = [replicas.spectral.lanczos(2).attrs["errors"] for replicas in given]
    assert errors == ["double"] * 3


def test_a_ratio_of_replicas_gives_the_difference_of_energies():
    light = synthetic.ensemble(synthetic.exact([0.3], times=12), 0.2, samples=50)
    heavy = light * np.exp(-0.25 * light.time)
    ratio = heavy.spectral.jackknife() / light.spectral.jackknife()
    result = ratio.spectral.lanczos(3)
    np.testing.assert_allclose(result.energy, 0.25, atol=1e-10)
    assert result.error.max() < 1e-10


def test_replicas_of_unknown_kind_are_warned_of():
    values = nucleon().spectral.jackknife().values
    with pytest.warns(xcorr.AnalysisWarning, match="taken as bootstrap"):
        guessed = xcorr.correlator(values, ("replica", "time")).spectral.effective_mass()
    told = xcorr.correlator(values, ("replica", "time"), kind="jackknife").spectral.effective_mass()
    np.testing.assert_allclose(told.error, guessed.error * 59 / 60**0.5)


def test_options_that_given_replicas_override_are_warned_of():
    with pytest.warns(xcorr.AnalysisWarning, match="used as given"):
        result = nucleon().spectral.bootstrap(20).spectral.lanczos(2, block=5)
    assert (result.attrs["replicas"], result.attrs["block"]) == (20, 1)


@pytest.mark.parametrize(
    "options",
    [
        {"errors": "quantile"},
        {"errors": "outlier"},
        {"errors": "std", "bias_correction": True},
        {"variant": "a"},
    ],
)
def test_bootstrap_estimators_are_refused_for_a_jackknife(options):
    with pytest.raises(ValueError, match="jackknife replicas have no"):
        nucleon().spectral.jackknife().spectral.lanczos(**options)


def test_complex_samples_give_complex_replicas():
    real, imaginary = nucleon(0), nucleon(1)
    for method in ("bootstrap", "jackknife"):
        parts = [getattr(da.spectral, method)() for da in (real, imaginary, real + 1j * imaginary)]
        xr.testing.assert_allclose(parts[2], parts[0] + 1j * parts[1], rtol=1e-12)
