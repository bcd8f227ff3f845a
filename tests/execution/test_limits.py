"""Limits on memory are honoured, and dask's internals are optional."""

import ctypes
import subprocess
import sys
import types

import dask
import numpy as np
import pytest
import xarray as xr

from xcorr import synthetic
from xcorr.execution import memory, scheduling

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
    (message,) = (line for line in done.stderr.splitlines() if "compiling" not in line)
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


def test_changed_internals_of_dask_change_no_result(monkeypatch):
    da = synthetic.pion(samples=30)
    expected = da.spectral.effective_mass()
    public = types.SimpleNamespace(**vars(dask) | {"base": None})
    monkeypatch.setattr(scheduling, "dask", public)
    assert scheduling._scheduler() is None
    xr.testing.assert_identical(da.spectral.effective_mass(), expected)
