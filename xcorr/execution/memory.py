"""How much memory this process may use, and refusing what cannot fit."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_ALWAYS_FITS = 2**24  # bytes; looking up the limits would slow down a small call

Limit = tuple[float, str]


def _physical_memory() -> Iterator[Limit]:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[1], "this machine has"
        return
    with contextlib.suppress(ValueError, OSError):
        if (size := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")) > 0:
            yield size, "this machine has"


def _bytes_in_use(field: str) -> int:
    with contextlib.suppress(OSError):
        for line in (_PROCESS / "status").read_text(errors="replace").splitlines():
            if line.startswith(field):
                return 1024 * int(line.split()[1])
    return 0


def _left_by_ulimit() -> Iterator[Limit]:
    if sys.platform == "win32":
        return
    import resource

    kinds = [(resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d")]
    for kind, field, flag in kinds:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(limit - _bytes_in_use(field), 0), f"ulimit {flag} leaves"


def _cgroup_limits() -> Iterator[Limit]:
    """A batch system sets its limit on the job, which is some way above the process's own group."""
    try:
        lines = (_PROCESS / "cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1 or 2
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            with contextlib.suppress(ValueError, OSError):  # "max", or a group that is hidden
                limit = int((_CONTROL_GROUPS / controllers / folder / name).read_text())
                yield limit, "the job or container is limited to"


def memory_limit() -> Limit:
    """The tightest limit in bytes, and the words that introduce it."""
    limits = [*_physical_memory(), *_left_by_ulimit(), *_cgroup_limits()]
    return min(limits, default=(math.inf, ""))


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2g} GB"


def require_memory(size: float, remedy: str) -> None:
    """Refuse to hold `size` bytes at once if they cannot fit."""
    limit, origin = memory_limit() if size > _ALWAYS_FITS else (math.inf, "")
    if size > limit:
        raise MemoryError(
            f"this needs {_gigabytes(size)} of memory and {origin} {_gigabytes(limit)}: {remedy}"
        )
