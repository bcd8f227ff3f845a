"""BLAS has one thread in every task, whichever worker runs it, and gets its own back."""

import threading
import types

import dask
import pytest
import threadpoolctl

from xcorr import synthetic
from xcorr.execution.graph import GraphBuilder
from xcorr.kernels import threads
from xcorr.model.outputs import Output
from xcorr.resampling.plan import Resampling


class StandIn:
    """A BLAS with four threads, whose setting belongs to the process or to each thread."""

    def __init__(self, for_each_thread):
        self.settings, self.place = {}, threading.current_thread if for_each_thread else int

    def get_num_threads(self):
        return self.settings.get(self.place(), 4)

    def set_num_threads(self, count):
        self.settings[self.place()] = count


@pytest.fixture(params=["installed", "of the process", "of each thread"])
def libraries(request, monkeypatch):
    if request.param == "installed":
        controller = threadpoolctl.ThreadpoolController().select(user_api="blas")
        if not controller.lib_controllers:
            pytest.skip("this BLAS has no setting")
        with controller.limit(limits=2):
            for library in controller.lib_controllers:
                threads._set_thread_count(library, 2)  # as if by the environment
            yield controller.lib_controllers
        return
    library = StandIn(request.param == "of each thread")
    found = [(library, threads._is_set_for_each_thread(library))]
    library.settings.clear()
    monkeypatch.setattr(threads, "_libraries", lambda: found)
    yield [library]
    assert set(library.settings.values()) == {4}


@pytest.mark.parametrize("lazy", [False, True])
def test_workers_that_overlap_all_have_one_blas_thread(libraries, lazy):
    """The first task ends while the second runs, which looks only after the third has begun."""
    order = types.SimpleNamespace(second=threading.Event(), third=threading.Event())
    roles = iter(
        [
            lambda: order.second.wait(60),
            lambda: order.second.set() or order.third.wait(60),
            lambda: order.third.set() or True,
        ]
    )

    def count():
        return max(library.get_num_threads() for library in libraries)

    def task(element):
        assert next(roles)()
        return {"threads": count()}

    before, da = count(), synthetic.exact([0.3], times=4).expand_dims(channel=3)
    with dask.config.set(scheduler="threads", num_workers=2):
        graph = GraphBuilder(da.chunk() if lazy else da, Resampling())
        seen = graph.outputs(task, [Output("threads")], {})["threads"].values
    assert (seen.tolist(), count()) == ([1, 1, 1], before)


def test_the_limit_outlasts_the_thread_that_set_it(libraries):
    entered, release = threading.Event(), threading.Event()

    def first():
        with threads.one_blas_thread():
            entered.set()
            release.wait(60)

    thread = threading.Thread(target=first)
    thread.start()
    entered.wait(60)
    with threads.one_blas_thread():
        release.set()
        thread.join()
        assert {library.get_num_threads() for library in libraries} == {1}
