"""dask.distributed, with worker processes that these tests start on loopback."""

import os
import pickle
import signal
import time

import dask
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic

distributed = pytest.importorskip("distributed")

SMALL = {"replicas": 40, "subreplicas": 16}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def channels(labels):
    parts = [synthetic.pion(samples=80, seed=label) for label in labels]
    return xr.concat(parts, xr.DataArray(list(labels), dims="channel")).rename("correlator")


def locally(da, **options):
    with dask.config.set(scheduler="synchronous"):
        return da.spectral.lanczos(**options)


@pytest.mark.parametrize("along", ["channel", "sample"])
def test_files_go_lazily_to_a_result_file(client, tmp_path, along):
    whole = channels(range(4)).assign_coords(sample=range(80))
    size = whole.sizes[along] // 2
    for part in range(2):
        piece = whole.isel({along: slice(part * size, (part + 1) * size)})
        piece.to_netcdf(tmp_path / f"part-{part}.nc")
    with xr.open_mfdataset(sorted(tmp_path.glob("part-*.nc"))) as dataset:
        lazy = dataset.correlator.spectral.lanczos(**SMALL)
        assert dask.is_dask_collection(lazy)
        lazy.to_netcdf(tmp_path / "result.nc")
    saved, expected = xr.load_dataset(tmp_path / "result.nc"), locally(whole, **SMALL)
    # Lazy channels may each be padded otherwise, so each has an origin of its own.
    assert (saved.replica_origin == expected.replica_origin.item()).all()
    assert saved.replica.attrs.pop("configurations") == "auto"
    xr.testing.assert_identical(*(own.drop_vars("replica_origin") for own in (saved, expected)))


@pytest.mark.parametrize("scale", [None, 2.0])
def test_data_that_the_workers_hold_gets_its_automatic_block(client, scale):
    da = channels(range(2))
    held = da.chunk(channel=1).persist()
    held, da = (held, da) if scale is None else (scale * held, scale * da)
    result = held.spectral.lanczos(4, block="auto", **SMALL).compute()
    xr.testing.assert_equal(result.energy, locally(da, n_max=4, block="auto", **SMALL).energy)


def test_numpy_input_runs_on_the_workers_with_a_progress_bar(client, capsys):
    da = channels(range(2))
    with distributed.get_task_stream(client) as stream:
        result = da.spectral.lanczos(**SMALL, progress=True)
    assert any("medians" in str(task["key"]) for task in stream.data)
    assert "100%" in capsys.readouterr().err
    xr.testing.assert_identical(result, locally(da, **SMALL))


def test_warnings_and_errors_of_the_workers_reach_the_user(client):
    mean = synthetic.exact([0.3, 0.7], overlaps=[[1, 1], [1, -2], [2, -1]], times=4)
    with pytest.warns(xcorr.AnalysisWarning, match="reduced from 3 to 2"):  # noqa: PT031
        mean.spectral.lanczos(solver="dense")
        client.get_events()  # warnings travel apart from results
    with pytest.raises(ValueError, match="is zero"):
        (0 * mean).spectral.lanczos()


def test_the_samples_are_in_the_graph_once():
    da = synthetic.pion(samples=5000)
    lazy = da.chunk().spectral.lanczos(replicas=1000).energy_replicas.data
    tasks = dict(dask.optimize(lazy)[0].__dask_graph__()).values()
    sizes = [
        len(distributed.protocol.pickle.dumps(task, protocol=pickle.DEFAULT_PROTOCOL))
        for task in tasks
    ]
    assert len(sizes) > 40
    assert sum(size > da.nbytes / 2 for size in sizes) == 1


def finished_blocks(dask_scheduler):
    prefixes = dask_scheduler.task_prefixes.items()
    return sum(prefix.state_counts["memory"] for name, prefix in prefixes if "medians" in name)


def test_killing_a_worker_in_mid_run_changes_nothing(client):
    da, options = channels(range(6)), {"replicas": 300, "subreplicas": 200}
    victim = next(iter(client.run(os.getpid).values()))
    before = client.run_on_scheduler(finished_blocks)
    future = client.compute(da.chunk(channel=1).spectral.lanczos(**options))
    deadline = time.monotonic() + 120
    while client.run_on_scheduler(finished_blocks) < before + 4 and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not future.done()
    os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
    xr.testing.assert_identical(future.result(timeout=240), locally(da, **options))
    assert victim not in client.run(os.getpid).values()
