"""A long call is announced once, early, with its remedies."""

import threading
import types

import dask
import numpy as np
import pytest
import xarray as xr

from xcorr import synthetic
from xcorr.execution import forecast
from xcorr.execution.graph import GraphBuilder
from xcorr.kernels.compilation import notice
from xcorr.model.outputs import Output
from xcorr.resampling.plan import Resampling

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")

FEW = {"replicas": 4, "subreplicas": 2}


@pytest.fixture
def clock(monkeypatch):
    """The forecast's clock, which moves on by `tick` whenever it is read."""
    clock = types.SimpleNamespace(now=0.0, tick=0.0)

    def read():
        clock.now += clock.tick
        return clock.now

    clock.perf_counter = read
    monkeypatch.setattr(forecast, "time", clock)
    with dask.config.set(scheduler="synchronous"):
        yield clock


def run_tasks(task, count, lazy=False):
    da = synthetic.exact([0.3], times=4).expand_dims(channel=count)
    graph = GraphBuilder(da.chunk() if lazy else da, Resampling())
    graph.computed(graph.outputs(task, [Output("answer")], {}))["answer"].compute()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("seconds", "compiles", "notices"),
    [(15, False, ["3 minutes"]), (3, False, []), (3, True, [])],
)
def test_what_is_slow_is_announced_after_one_task(
    capsys, monkeypatch, clock, seconds, compiles, notices, lazy
):
    told = []
    monkeypatch.setattr(notice, "loaded", lambda: compiles and bool(told))

    def task(element):
        clock.now += seconds + 20 * (compiles and not told)
        told.append(capsys.readouterr().err)
        return {"answer": 0}

    run_tasks(task, 12, lazy)
    line = "xcorr: this will take about {} on 1 core; to be quicker, select fewer correlators\n"
    assert "".join(told) == told[1] == "".join(map(line.format, notices))


def test_a_task_that_does_not_finish_is_announced_while_it_runs(monkeypatch):
    said, heard = [], threading.Event()
    monkeypatch.setattr(forecast, "LONG_SECONDS", 0.01)
    monkeypatch.setattr(notice, "say", lambda text: (said.append(text), heard.set()))
    run_tasks(lambda element: {"answer": heard.wait(60)}, 1)
    assert said == ["this is taking more than a minute; to be quicker, select fewer correlators"]


@pytest.mark.parametrize(
    ("da", "options", "remedy"),
    [
        (synthetic.pion(), {}, "lower n_max=, or lower replicas= or subreplicas="),
        (synthetic.pion(), {"n_max": 2, "solver": "dense"}, "leave out solver='dense'"),
        (synthetic.free_fields(5, samples=9), {"n_max": 1, "solver": "dense"}, "use spectrum"),
    ],
    ids=["steps", "dense", "operators"],
)
def test_the_notice_names_the_cheaper_options(capsys, clock, da, options, remedy):
    da = da.expand_dims(channel=3)
    da.spectral.lanczos(**options, **FEW)
    assert "to be quicker" not in capsys.readouterr().err
    clock.tick = 100
    da.spectral.lanczos(**options, **FEW)
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line


def test_a_dataset_is_announced_once_by_all_its_variables(capsys, clock):
    with forecast.one_call() as call:
        for _ in call.in_turn(range(100)):
            clock.now += 3
    assert capsys.readouterr().err.count("will take about 5 minutes") == 1
    clock.tick = 10
    dataset = xr.Dataset({name: synthetic.exact([0.3], times=4) for name in np.arange(8)})
    dataset.spectral.effective_mass()
    assert capsys.readouterr().err.count("will take about") == 1
