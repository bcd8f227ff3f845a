"""How large dask's tasks are, and computing their result."""

import contextlib
import math
import sys
from collections.abc import Sequence
from typing import Any

import dask
import dask.array
import dask.layers
import numpy as np
import xarray as xr
from dask.diagnostics.progress import ProgressBar
from dask.system import CPU_COUNT

from xcorr.execution.bundles import Bundled
from xcorr.execution.memory import require_memory
from xcorr.kernels.threads import one_blas_thread
from xcorr.messages import option

_CHUNK_BYTES = 2**25  # so that a worker can hold several chunks and their copies
_CHUNK_ELEMENTS = 32  # correlators in a task, at most
_FEWEST_CHUNKS = 8  # so that a long call can be forecast from its first
_TASKS_A_CORE = 4  # so that the cores finish at about the same time
_ENOUGH_CHUNKS = 256  # beyond these, small chunks are joined
_FEWEST_VALUES = 192_000  # solved for one correlator in a task: enough to dwarf setting it up
_MOST_VALUES = 10 * _FEWEST_VALUES  # more would save nothing, and hold up the progress bar
_MOST_TASKS = 4096  # of one kind, beyond which the scheduler itself is slow


def element_chunks(
    chunks: Sequence[tuple[int, ...]], element_bytes: int
) -> tuple[tuple[int, ...], ...]:
    """Chunks of correlators that are small pieces of work, but not a swarm of tiny ones."""
    elements = math.prod(map(sum, chunks))
    share = elements // max(_FEWEST_CHUNKS, _TASKS_A_CORE * cores())
    room = max(min(_CHUNK_ELEMENTS, _CHUNK_BYTES // element_bytes, share), 1)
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


def chunk_slices(chunks: Sequence[tuple[int, ...]]) -> Any:
    """An argument of `blockwise` that tells each task its slices, or None if dask has none.

    Unlike an array of slices, it adds no tasks. It is not in dask's public reference, and older
    versions of `blockwise` refuse it, so it is tried first.
    """
    if not chunks:
        return None
    axes = tuple(range(len(chunks)))
    try:
        slices = dask.layers.ArraySliceDep(tuple(chunks))
        meta = np.empty((0,) * len(axes))
        dask.array.blockwise(len, axes, slices, axes, meta=meta, align_arrays=False, name="trial")
    except (AttributeError, TypeError, ValueError):
        return None
    return slices


def replicas_in_a_task(
    chunks: Sequence[tuple[int, ...]], replicas: int, values: int, size: int
) -> int:
    """How many replicas one task takes, for these `chunks` of correlators.

    One replica of one correlator has so many `values` to solve, and `size` bytes to hold.
    """
    elements, tasks = math.prod(map(max, chunks)), math.prod(map(len, chunks))
    share = replicas * tasks / (_TASKS_A_CORE * cores() if cores() > 1 else 1)
    most = max(_MOST_VALUES / values, replicas * tasks / _MOST_TASKS)
    wanted = math.ceil(min(max(share, _FEWEST_VALUES / values), most))
    return max(min(wanted, replicas, _CHUNK_BYTES // (elements * size)), 1)


def _scheduler() -> Any:
    """The function that dask would run a graph with, or None if dask does not tell.

    This is the only use of dask's internals. Without it every computation is a plain
    `dask.compute`, and the cores are taken to be this machine's.
    """
    try:
        return dask.base.get_scheduler(cls=dask.array.Array)
    except (AttributeError, TypeError):
        return None


def _cluster() -> Any:
    """The client of dask.distributed that computes, if one does."""
    client = getattr(_scheduler(), "__self__", None)
    return client if hasattr(client, "nthreads") else None


def _local_threads() -> int:
    return 1 if _scheduler() is dask.get else dask.config.get("num_workers", None) or CPU_COUNT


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


def has_short_cut() -> bool:
    """Whether graphs can be handed to a scheduler on this machine directly."""
    return _scheduler() is not None and _cluster() is None


def from_bundles(parts: Sequence[Bundled]) -> list[xr.Variable]:
    """The short cut: dask.compute and a task for each output would cost a small call a fifth."""
    bundles = {part.bundles.name: part.bundles for part in parts}.values()
    keys = [(array.name, *index) for array in bundles for index in np.ndindex(array.numblocks)]
    graph = {key: task for array in bundles for key, task in array.__dask_graph__().items()}
    with one_blas_thread():  # here too, since it may be that only the user's thread can set it
        schedule = dask.get if _local_threads() == 1 else _scheduler()  # one thread needs no pool
        computed = dict(zip(keys, schedule(graph, keys), strict=True))
    return [part.joined(computed) for part in parts]


def compute(arrays: Sequence[xr.Variable], progress: bool, optimise: bool) -> list[xr.Variable]:
    """Compute on dask's current scheduler, with a bar on standard error if asked."""
    data, on_cluster = [array.data for array in arrays], _cluster() is not None
    if progress and on_cluster:
        from distributed import progress as cluster_progress

        data = dask.persist(*data)
        with contextlib.redirect_stdout(sys.stderr):
            cluster_progress(*data, notebook=False)
            print()
    bar = ProgressBar(out=sys.stderr) if progress and not on_cluster else contextlib.nullcontext()
    with bar, one_blas_thread():
        values = dask.compute(*data, optimize_graph=optimise)
    return [xr.Variable(array.dims, own) for array, own in zip(arrays, values, strict=True)]
