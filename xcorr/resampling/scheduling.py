"""How large dask's tasks are, and computing their result."""

import contextlib
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
from dask.diagnostics.progress import ProgressBar

_CHUNK_BYTES = 2**25
_CHUNK_ELEMENTS = 32
_FEWEST_CHUNKS = 8
_ENOUGH_CHUNKS = 256  # beyond these, small chunks are joined
_FEWEST_SOLUTIONS = 4000  # of one correlator in a task: enough to dwarf the cost of setting up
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


def replicas_in_a_task(replicas: int, solutions: int, size: int, element_chunks: int) -> int:
    """How many replicas one task takes, if each means so many solutions a correlator, and bytes."""
    wanted = max(-(-_FEWEST_SOLUTIONS // solutions), -(-replicas * element_chunks // _MOST_TASKS))
    return max(min(wanted, replicas, _CHUNK_BYTES // size), 1)


def _memory() -> float:
    limit = np.inf
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limit = min(limit, int(Path("/sys/fs/cgroup", name).read_text()))
    return limit


def check_memory(size: int, lazy: bool = False) -> None:
    """Refuse to hold `size` bytes at once if they cannot fit."""
    needed = 2 * size  # the chunks, and the array that they are joined into
    if needed > (limit := _memory()):
        chunked = "" if lazy else ", or call .chunk() first and write the lazy result to a file"
        raise MemoryError(
            f"this needs {needed / 1e9:,.0f} GB of memory and there are {limit / 1e9:,.0f} GB: "
            f"ask for fewer replicas or subreplicas{chunked}. lanczos() and pgevm() on the "
            "samples never store the subreplicas"
        )


def compute(arrays: dict[str, Any], progress: bool, lazy: bool) -> dict[str, np.ndarray]:
    """Compute on dask's current scheduler, with a bar on standard error if asked.

    Only a user's `lazy` input makes a graph that is worth optimising.
    """
    check_memory(sum(array.nbytes for array in arrays.values()), lazy)
    values = tuple(arrays.values())
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    on_cluster = hasattr(client, "scheduler_info")
    if progress and on_cluster:
        from distributed import progress as cluster_progress

        values = dask.persist(*values)
        with contextlib.redirect_stdout(sys.stderr):
            cluster_progress(*values, notebook=False)
            print()
    with ProgressBar(out=sys.stderr) if progress and not on_cluster else contextlib.nullcontext():
        return dict(zip(arrays, dask.compute(*values, optimize_graph=lazy), strict=True))
