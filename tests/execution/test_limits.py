"""Limits on memory are honoured, long runs are announced, and BLAS keeps to one thread."""

import ctypes
import itertools
import subprocess
import sys
import types

import dask
import numpy as np
import pytest
import threadpoolctl
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.execution import forecast, memory, scheduling
from xcorr.execution.graph import GraphBuilder
from xcorr.kernels.compilation import decorators as compilation
from xcorr.model.outputs import Output
from xcorr.resampling.plan import Resampling

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a working ulimit -v")


class Started(Exception):
    """In place of the computation."""


def refuse(*_, **__):
    raise Started


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes the files by which Linux tells of control groups."""
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path / "groups")

    def write(membership, limits):
        (tmp_path / "cgroup").write_text(membership)
        for name, limit in limits.items():
            (tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "groups" / name).write_text(f"{limit}\n")

    return write


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/\n", {"memory.max": 10**8}),
        (
            "0::/slurm/job/step\n",
            {"slurm/job/memory.max": 10**8, "slurm/job/step/memory.max": "max"},
        ),
        ("5:cpu:/other\n4:memory:/slurm/job\n", {"memory/slurm/job/memory.limit_in_bytes": 10**8}),
        ("4:memory:/docker/hidden\n", {"memory/memory.limit_in_bytes": 10**8}),
    ],
    ids=["container", "job", "job, version 1", "container, version 1"],
)
def test_the_limit_of_a_job_or_container_is_honoured(system, membership, limits):
    system(membership, limits)
    with pytest.raises(MemoryError, match=r"limited to 0\.1 GB: ask for fewer replicas"):
        synthetic.pion().spectral.lanczos(replicas=10**6)


def test_subreplicas_count_although_they_are_not_kept(system):
    system("0::/\n", {"memory.max": 10**9})
    with dask.config.set(scheduler=refuse):
        with pytest.raises(MemoryError, match="fewer with subreplicas="):
            synthetic.pion().spectral.lanczos(replicas=2, subreplicas=10**6)
        with pytest.raises(Started):
            synthetic.pion().spectral.lanczos(replicas=10**4, subreplicas=10**4)


def test_windows_is_asked_for_its_memory(system, monkeypatch):
    def status(record):
        assert bytes(record)[:4] == (64).to_bytes(4, sys.byteorder)
        record[1] = 8 * 10**9
        return 1

    library = types.SimpleNamespace(kernel32=types.SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", library, raising=False)
    monkeypatch.setattr(memory, "sys", types.SimpleNamespace(platform="win32"))
    assert memory.memory_limit() == (8e9, "this machine has")


@on_linux
def test_the_command_honours_ulimit(tmp_path):
    np.save(tmp_path / "pion.npy", synthetic.pion().values)
    line = 'ulimit -v 4000000; exec "$0" -m xcorr lanczos "$1" --replicas 10000000'
    command = ["sh", "-c", line, sys.executable, tmp_path / "pion.npy"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "ulimit -v leaves" in message
    assert "--replicas" in message


def test_a_failed_command_does_not_wait_for_its_threads():
    script = """
import threading, xcorr.__main__ as command
threading.Thread(target=threading.Event().wait).start()
command.main = lambda: 1
command.run()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("da", "options", "remedy"),
    [
        (synthetic.pion(), {"replicas": 10**4, "subreplicas": 10**4}, "lower replicas= or sub"),
        (synthetic.pion(), {"replicas": 2000, "solver": "dense"}, "leave out solver='dense'"),
        (xcorr.correlator(np.ones((20, 2000))), {}, "use n_max="),
        (synthetic.free_fields(32, samples=5, hits=2), {}, "use spectrum"),
    ],
    ids=["replicas", "dense", "times", "operators"],
)
def test_a_long_call_says_so_before_it_starts(capsys, da, options, remedy):
    with dask.config.set(scheduler=refuse, num_workers=1), pytest.raises(Started):
        da.spectral.lanczos(**options)
    (notice,) = capsys.readouterr().err.splitlines()
    assert notice.startswith("xcorr: this will take about ")
    assert remedy in notice


@pytest.mark.parametrize(
    ("method", "remedy"), [("fit", "lower replicas="), ("spectrum", "use fit")]
)
def test_many_fits_are_announced_once_before_their_first_stage(capsys, method, remedy):
    da = synthetic.pion(samples=20).expand_dims(channel=2000)
    with dask.config.set(scheduler=refuse, num_workers=1), pytest.raises(Started):
        getattr(da.spectral, method)()
    (notice,) = capsys.readouterr().err.splitlines()
    assert f"minutes on 1 core; to be quicker, {remedy}" in notice


def test_a_dataset_is_announced_by_all_its_variables(capsys):
    pion = synthetic.pion()
    dataset = xr.Dataset({f"pion {number}": pion for number in range(100)})
    with dask.config.set(scheduler=refuse, num_workers=1), pytest.raises(Started):
        dataset.spectral.lanczos(replicas=2000)
    assert "will take about 3 minutes" in capsys.readouterr().err


def test_a_lazy_result_tells_what_computing_it_will_take(capsys):
    synthetic.pion().chunk().spectral.spectrum(replicas=10**5, block=1)
    (notice,) = capsys.readouterr().err.splitlines()
    assert notice.startswith("xcorr: computing this lazy result will take about ")


def test_an_ordinary_call_says_nothing(capsys):
    with dask.config.set(scheduler=refuse), pytest.raises(Started):
        synthetic.free_fields(4, samples=20).spectral.lanczos()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("seconds", "compiles", "notices"),
    [(10, False, ["3 minutes"]), (2, False, []), (2, True, [])],
)
def test_what_turns_out_slow_is_announced_after_one_task(
    capsys, monkeypatch, seconds, compiles, notices
):
    clock, kernels, told = [0.0], [0], []
    monkeypatch.setattr(forecast, "time", types.SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(compilation, "loaded", lambda: kernels[0])
    calls = itertools.count()

    def task(block):
        told.append(capsys.readouterr().err)
        if next(calls) == 0 and compiles:
            clock[0], kernels[0] = 10.0, 1
        clock[0] += seconds
        return block

    array = dask.array.zeros(18, chunks=1).map_blocks(task, meta=np.empty(0))
    with dask.config.set(scheduler="sync"):
        scheduling.compute(
            [array], forecast.Forecast(["wait"]), unbundled={}, progress=False, lazy=False
        )
    expected = [
        f"xcorr: this will take about {n} on 1 core; to be quicker, wait\n" for n in notices
    ]
    assert "".join(told) == told[1] == "".join(expected)


def blas_threads():
    return {
        lib["num_threads"] for lib in threadpoolctl.threadpool_info() if lib["user_api"] == "blas"
    }


@pytest.mark.parametrize("lazy", [False, True])
def test_blas_has_one_thread_in_tasks_and_gets_its_own_back(lazy):
    def watched(element):
        return {"threads": max(blas_threads())}

    if blas_threads() <= {1}:
        pytest.skip("BLAS has been given one thread already")
    before, da = blas_threads(), synthetic.pion().expand_dims(channel=16)
    graph = GraphBuilder(da.chunk() if lazy else da, Resampling(block=1))
    with dask.config.set(num_workers=1 if lazy else 2):
        seen = graph.computed(graph.outputs(watched, [Output("threads")], {}))["threads"].values
    assert (set(seen), blas_threads()) == ({1}, before)
