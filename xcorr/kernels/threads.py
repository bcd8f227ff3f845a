"""Keeping the threads of BLAS and LAPACK from competing with dask's."""

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  (its own copy of BLAS has to be loaded to be found)
from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)
_in_charge = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting belongs to the process, so one thread at a time sets it and restores it."""
    with contextlib.ExitStack() as stack:
        if _in_charge.acquire(blocking=False):
            stack.callback(_in_charge.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield
