"""Lazy input: nothing is computed early, and chunks and schedulers change nothing."""

import tracemalloc

import dask
import dask.array
import dask.core
import dask.layers
import numpy as np
import pytest
import xarray as xr

from xcorr import synthetic
from xcorr.execution.scheduling import chunk_slices

SMALL = {"replicas": 40, "subreplicas": 9}

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")


@pytest.fixture(scope="module")
def channels():
    parts = [synthetic.pion(samples=60, seed=seed) for seed in range(3)]
    return xr.concat(parts, xr.DataArray(["a", "b", "c"], dims="channel"))


def refuse(*arguments, **options):
    raise AssertionError("something was computed")


def assert_same(result, expected):
    xr.testing.assert_allclose(result.compute(), expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    "chunks",
    [{}, {"channel": 1}, {"sample": 7}, {"time": 5}, {"channel": 2, "sample": 31, "time": 20}],
)
def test_chunks_change_nothing(channels, chunks):
    expected = channels.spectral.lanczos(**SMALL, state=[0, 1])
    shuffled = channels.transpose("time", "channel", "sample").chunk(chunks)
    assert_same(shuffled.spectral.lanczos(**SMALL, state=[0, 1]), expected)


@pytest.mark.parametrize("chunks", [{"replica": 3}, {"subreplica": 2, "time": 9}, {"channel": 1}])
def test_chunks_of_given_replicas_change_nothing(channels, chunks):
    given = channels.spectral.bootstrap(**SMALL)
    expected = given.spectral.lanczos().drop_vars("residual_bound")
    assert_same(given.chunk(chunks).spectral.lanczos().drop_vars("residual_bound"), expected)


@pytest.mark.parametrize("scheduler", ["synchronous", "threads", "processes"])
def test_schedulers_change_nothing(channels, scheduler):
    expected = channels.spectral.lanczos(replicas=60, subreplicas=100)
    with dask.config.set(scheduler=scheduler, num_workers=2):
        result = channels.spectral.lanczos(replicas=60, subreplicas=100)
    xr.testing.assert_identical(result, expected)


def test_a_replica_does_not_depend_on_how_many_there_are_or_on_other_channels(channels):
    few = channels.sel(channel="b").spectral.lanczos(replicas=32, subreplicas=400)
    many = channels.spectral.lanczos(replicas=70, subreplicas=400).sel(channel="b")
    xr.testing.assert_equal(few.energy_replicas, many.energy_replicas.isel(replica=slice(32)))


CALLS = {
    "lanczos": lambda da: da.spectral.lanczos(**SMALL),
    "pgevm": lambda da: da.spectral.pgevm(4, t0=[0, 2], delta=2, **SMALL),
    "median pivot": lambda da: da.spectral.lanczos(pivot="median", **SMALL),
    "variant": lambda da: da.spectral.lanczos(variant="b", replicas=30),
    "zcw": lambda da: da.spectral.lanczos(filter="zcw", **SMALL),
    "cw": lambda da: da.spectral.lanczos(8, filter="cw", **SMALL),
    "automatic block": lambda da: da.spectral.lanczos(block="auto", **SMALL),
    "estimate": lambda da: da.spectral.lanczos(**SMALL).spectral.estimate(),
    "fit": lambda da: da.spectral.effective_mass().spectral.fit_constant(6, 12),
    "correlation": lambda da: da.spectral.lanczos(6, **SMALL).spectral.correlation(),
    "bootstrap": lambda da: da.spectral.bootstrap(**SMALL),
    "jackknife": lambda da: da.spectral.jackknife(4),
    "given pivot": lambda da: da.spectral.bootstrap(30).spectral.lanczos(5, pivot="data"),
    "symmetrize": lambda da: da.spectral.symmetrize(fold=True),
    "perturb": lambda da: da.spectral.perturb(10),
    "ritz": lambda da: da.spectral.ritz(5),
    "stability": lambda da: da.spectral.stability(n_max=5, **SMALL),
    "autocorrelation": lambda da: da.spectral.autocorrelation(),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_building_a_lazy_result_computes_nothing(channels, call):
    with dask.config.set(scheduler=refuse):
        lazy = call(channels.chunk(channel=2, sample=25))
    assert dask.is_dask_collection(lazy)
    assert_same(lazy, call(channels))


def test_a_lazy_double_bootstrap_is_chunked_along_replica():
    with dask.config.set(scheduler=refuse):
        lazy = synthetic.pion().chunk().spectral.bootstrap(10**4, subreplicas=10**4)
    assert lazy.nbytes > 3e10
    assert lazy.nbytes / len(lazy.chunksizes["replica"]) < 64e6


@pytest.mark.parametrize("call", ["bootstrap", "lanczos"])
def test_an_eager_request_beyond_the_memory_is_refused_with_the_remedy(call):
    with dask.config.set(scheduler=refuse), pytest.raises(MemoryError, match="fewer replicas"):
        getattr(synthetic.pion().spectral, call)(replicas=10**11, subreplicas=10**4)


def test_the_double_bootstrap_is_never_stored():
    da = synthetic.pion()
    da.spectral.lanczos(**SMALL)
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        da.spectral.lanczos(replicas=400, subreplicas=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * 500 * 48 * 8 / 3


@pytest.mark.parametrize("chunk", [1, 100])
def test_the_graph_stays_small_for_many_channels_and_replicas(chunk):
    values = dask.array.ones((10**4, 300, 48), chunks=(chunk, -1, -1))
    da = xr.DataArray(values, dims=("channel", "sample", "time"))
    few, many = (da.spectral.lanczos(replicas=count).__dask_graph__() for count in (2000, 20000))
    assert len(many) < 1.2 * len(few) < 15 * da.sizes["channel"]


def test_a_degenerate_channel_costs_only_itself(channels):
    broken = channels.where(channels.channel != "b", 0).chunk(channel=1)
    with pytest.raises(ValueError, match=r"channel=b: C\(t0\) is zero"):
        broken.spectral.lanczos(**SMALL).compute()
    result = broken.spectral.lanczos(**SMALL, on_invalid="nan").compute()
    assert result.valid.values.tolist() == [True, False, True]
    assert np.isnan(result.energy.sel(channel="b")).all()
    assert_same(result.sel(channel=["a", "c"]), channels[[0, 2]].spectral.lanczos(**SMALL))


@pytest.mark.parametrize("lazy", [False, True])
def test_progress_shows_a_bar_and_computes(channels, capsys, lazy):
    result = (channels.chunk() if lazy else channels).spectral.lanczos(**SMALL, progress=True)
    shown = capsys.readouterr()
    assert "100%" in shown.err
    assert not shown.out
    xr.testing.assert_identical(result, channels.spectral.lanczos(**SMALL))


def test_many_tiny_chunks_keep_their_labels():
    energies = xr.DataArray(np.linspace(0.1, 2, 600).reshape(20, 30), dims=("a", "b"))
    da = np.exp(-energies * xr.DataArray(np.arange(2), dims="time")).chunk(a=1, b=1)
    np.testing.assert_allclose(da.spectral.effective_mass().energy.sel(time=0), energies)


@pytest.mark.parametrize("dask_tells_slices", [True, False])
def test_each_chunk_gets_its_own_labels(channels, monkeypatch, dask_tells_slices):
    weights = 1 + np.random.default_rng(0).random((3, 60))
    da = xr.concat([channels, channels**2], "power")
    da = da.assign_coords(reweighting=(("channel", "sample"), weights))
    if not dask_tells_slices:
        monkeypatch.delattr(dask.layers, "ArraySliceDep")
    lazy = da.copy(data=dask.array.from_array(da.values, (1, (2, 1), -1, -1)))
    result = lazy.spectral.lanczos(**SMALL).compute()
    for power, channel in np.ndindex(2, 3):
        alone = da[power, channel].spectral.lanczos(**SMALL)
        np.testing.assert_allclose(result.error[power, channel], alone.error, rtol=1e-9)


def test_labels_add_no_tasks_for_a_cluster_to_queue():
    def roots(channels):
        values = dask.array.ones((channels, 60, 6), chunks=(1, -1, -1))
        da = xr.DataArray(values, dims=("channel", "sample", "time"))
        graph = dict(da.spectral.fit(block=1).energy.__dask_graph__())
        return sum(not dask.core.get_dependencies(graph, key) for key in graph) - channels

    if chunk_slices([(1, 1)]) is None:
        pytest.skip("this version of dask cannot tell a task its slices")
    assert roots(20) == roots(40)
