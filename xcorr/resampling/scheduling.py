"""How large dask's tasks are, and computing their result."""

import contextlib
import math
import sys
from collections.abc import Sequence
from typing import Any

import dask
import dask.local
import numpy as np
from dask.callbacks import Callback
from dask.diagnostics.progress import ProgressBar
from dask.system import CPU_COUNT

from xcorr.kernels.threads import one_blas_thread
from xcorr.messages import option
from xcorr.resampling.forecast import Forecast, Stopwatch
from xcorr.resampling.memory import require_memory

_CHUNK_BYTES = 2**25
_CHUNK_ELEMENTS = 32
_FEWEST_CHUNKS = 8
_ENOUGH_CHUNKS = 256  # beyond these, small chunks are joined
_FEWEST_SOLUTIONS = 4000  # of one correlator in a task: enough to dwarf the cost of setting up
_ENOUGH_SECONDS = 0.1  # for the same end, where solutions are dear
_MOST_TASKS = 4096


def element_chunks(
    chunks: Sequence[tuple[int, ...]], element_bytes: int
) -> tuple[tuple[int, ...], ...]:
    """Chunks of correlators that are small pieces of work, but not a swarm of tiny ones."""
    elements = math.prod(map(sum, chunks))
    room = max(min(_CHUNK_ELEMENTS, _CHUNK_BYTES // element_bytes, elements // _FEWEST_CHUNKS), 1)
    joined = min(room, elements // _ENOUGH_CHUNKS)
    resized = []
    for sizes in reversed(chunks):
        pieces: list[int] = []
        for size in sizes:
            if pieces and pieces[-1] + size <= joined:
                pieces[-1] += size
            else:
                pieces += [min(room, size - at) for at in range(0, size, room)]
        resized.append(tuple(pieces))
        room, joined = max(room // max(pieces), 1), joined // max(pieces)
    return tuple(reversed(resized))


def replicas_in_a_task(
    replicas: int, *, solutions: int, size: int, seconds: float, element_chunks: int
) -> int:
    """How many replicas one task takes.

    Each means so many `solutions` of a correlator and, for a chunk of correlators, `size` bytes
    and `seconds`, which are 0 if unknown.
    """
    enough = min(_FEWEST_SOLUTIONS / solutions, _ENOUGH_SECONDS / seconds if seconds else math.inf)
    wanted = math.ceil(max(enough, replicas * element_chunks / _MOST_TASKS))
    return max(min(wanted, replicas, _CHUNK_BYTES // size), 1)


def _cluster() -> Any:
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    return client if hasattr(client, "scheduler_info") else None


def _local_threads() -> int:
    if dask.base.get_scheduler() is dask.local.get_sync:
        return 1
    return dask.config.get("num_workers", None) or CPU_COUNT


def cores() -> int:
    """How many cores the current scheduler computes on."""
    if (client := _cluster()) is not None:
        return max(sum(client.nthreads().values()), 1)
    return min(_local_threads(), CPU_COUNT)


def check_results(size: int, lazy: bool = False) -> None:
    """Refuse results of `size` bytes if they cannot be held."""
    chunked = "" if lazy else ", or call .chunk() first and write the lazy result to a file"
    # There are the chunks, and the array that they are joined into.
    require_memory(2 * size, f"ask for fewer replicas with {option('replicas')}{chunked}")


def check_tasks(size: float, tasks: int, remedy: str) -> None:
    """Refuse tasks that need `size` bytes each, if those that run at once here cannot have them."""
    if _cluster() is None:
        require_memory(size * min(tasks, _local_threads()), remedy)


def compute(
    arrays: dict[str, Any], forecast: Forecast, progress: bool, lazy: bool
) -> dict[str, np.ndarray]:
    """Compute on dask's current scheduler, with a bar on standard error if asked.

    Only a user's `lazy` input makes a graph that is worth optimising.
    """
    values, options = tuple(arrays.values()), {}
    if _cluster() is None:
        watchers: list[Callback] = [Stopwatch(forecast, cores())]
        if progress:
            watchers.append(ProgressBar(out=sys.stderr))
        # Passed and not registered, which would be unsafe if the user has threads of their own.
        options["callbacks"] = [*Callback.active, *(watcher._callback for watcher in watchers)]
    elif progress:
        from distributed import progress as cluster_progress

        values = dask.persist(*values)
        with contextlib.redirect_stdout(sys.stderr):
            cluster_progress(*values, notebook=False)
            print()
    with one_blas_thread():  # once for all tasks, which then find it done
        computed = dask.compute(*values, optimize_graph=lazy, **options)
    return dict(zip(arrays, computed, strict=True))
