"""Keeping the threads of BLAS and LAPACK from competing with dask's.

Their number belongs to the process in some libraries, and to each calling thread in others, such
as MKL and the OpenMP builds of OpenBLAS.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import scipy.linalg  # noqa: F401  (its own copy of BLAS has to be loaded to be found)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: dict[Any, int] = {}  # of each setting that is at 1 now
_original: dict[Any, int] = {}


def _set_thread_count(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # Since 3.8, threadpoolctl would reserve a process's setting for this thread from now on.
    getattr(library, "clear_controlling_thread", lambda: None)()


def _is_set_for_each_thread(library: Any) -> bool:
    """Whether a change of the setting here goes unseen by another thread."""
    with ThreadPoolExecutor(1) as other:
        here, there = library.get_num_threads(), other.submit(library.get_num_threads).result()
        _set_thread_count(library, 2 if here == 1 else 1)
        unseen = other.submit(library.get_num_threads).result() == there
    changed = library.get_num_threads() != here
    _set_thread_count(library, here)
    return changed and unseen


@functools.cache
def _libraries() -> list[tuple[Any, bool]]:
    """Each BLAS that is loaded, and whether every thread has a setting of its own."""
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [(library, _is_set_for_each_thread(library)) for library in found]


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """For the work of this thread. The first to use a setting changes it; the last restores it."""
    with _lock:
        settings = [(library, own and threading.get_ident()) for library, own in _libraries()]
        for setting in settings:
            _users[setting] = _users.get(setting, 0) + 1
            if _users[setting] == 1:
                _original[setting] = setting[0].get_num_threads()
                _set_thread_count(setting[0], 1)
    try:
        yield
    finally:
        with _lock:
            for setting in settings:
                _users[setting] -= 1
                if _users[setting] == 0:
                    del _users[setting]
                    _set_thread_count(setting[0], _original.pop(setting))
