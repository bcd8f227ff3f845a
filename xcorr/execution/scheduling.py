"""How large dask's tasks are, and computing their result."""

import contextlib
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import dask
import dask.core
import dask.local
import dask.utils
import numpy as np
from dask.callbacks import Callback
from dask.diagnostics.progress import ProgressBar
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT

from xcorr.execution.bundles import Unbundled
from xcorr.execution.forecast import Forecast, Stopwatch
from xcorr.execution.memory import require_memory
from xcorr.kernels.threads import one_blas_thread
from xcorr.messages import option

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
    chunks: Sequence[tuple[int, ...]], replicas: int, solutions: int, size: int, seconds: float = 0
) -> int:
    """How many replicas one task takes, for these `chunks` of correlators.

    One replica of one correlator means so many `solutions`, `size` bytes and, if known, `seconds`.
    """
    elements, tasks = math.prod(map(max, chunks)), math.prod(map(len, chunks))
    enough = _FEWEST_SOLUTIONS / solutions
    if seconds:
        enough = min(enough, _ENOUGH_SECONDS / seconds)
    wanted = math.ceil(max(enough, replicas * tasks / _MOST_TASKS))
    return max(min(wanted, replicas, _CHUNK_BYTES // (elements * size)), 1)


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


def _from_bundles(parts: Sequence[Unbundled], **options: Any) -> list[np.ndarray]:
    """A short cut: dask.compute and a task for each output would cost a small call a fifth."""
    bundles = {part.bundles.name: part.bundles for part in parts}.values()
    keys = list(dask.core.flatten([array.__dask_keys__() for array in bundles]))
    graph = dask.utils.ensure_dict(HighLevelGraph.merge(*(array.dask for array in bundles)))
    results = dask.base.get_scheduler(collections=list(bundles))(graph, keys, **options)
    computed = dict(zip(keys, results, strict=True))
    return [part.joined(computed) for part in parts]


def _on_cluster(arrays: Sequence[Any], progress: bool, lazy: bool) -> Sequence[np.ndarray]:
    if progress:
        from distributed import progress as cluster_progress

        arrays = dask.persist(*arrays)
        with contextlib.redirect_stdout(sys.stderr):
            cluster_progress(*arrays, notebook=False)
            print()
    return dask.compute(*arrays, optimize_graph=lazy)


def compute(
    arrays: Sequence[Any],
    forecast: Forecast,
    *,
    unbundled: Mapping[str, Unbundled],
    progress: bool,
    lazy: bool,
) -> Sequence[np.ndarray]:
    """Compute on dask's current scheduler, with a bar on standard error if asked.

    `unbundled` tells, by their names, of the arrays that are just parts of bundles. Only a user's
    `lazy` input makes a graph that is worth optimising.
    """
    if _cluster() is not None:
        return _on_cluster(arrays, progress, lazy)
    watchers: list[Callback] = [Stopwatch(forecast, cores())]
    if progress:
        watchers.append(ProgressBar(out=sys.stderr))
    # Passed and not registered, which would be unsafe if the user has threads of their own.
    callbacks = [*Callback.active, *(watcher._callback for watcher in watchers)]
    with one_blas_thread():  # once for all tasks, which then find it done
        if arrays and not lazy and all(array.name in unbundled for array in arrays):
            return _from_bundles([unbundled[array.name] for array in arrays], callbacks=callbacks)
        return dask.compute(*arrays, optimize_graph=lazy, callbacks=callbacks)
