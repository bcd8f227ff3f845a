"""How kernels are compiled and cached."""

import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from xcorr.kernels.compilation import notice
from xcorr.kernels.compilation.internals import cached, compiler_option, known_options

# Without numba's runtime (_nrt) a kernel cannot allocate, and counts no references.
# No fastmath: the guards rely on NaN and infinity.
_OPTIONS = {"error_model": "numpy"} | known_options(_nrt=False, no_cfunc_wrapper=True)
INLINED = (
    _OPTIONS
    | known_options(forceinline=True, no_cpython_wrapper=True)
    | compiler_option(inlined=True)
)

_IMPORT = re.compile(r"^from xcorr\.kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parents[1]


def _sources(path: Path, found: dict[Path, str]) -> dict[Path, str]:
    """Add a file, and the files of kernels that it imports at its top, directly or not."""
    if path not in found and path.is_file():
        found[path] = path.read_text(encoding="utf-8")
        for module, names in _IMPORT.findall(found[path]):
            place = _ROOT.joinpath(*module.split("."))
            for imported in (place, *(place / name for name in re.findall(r"\w+", names))):
                _sources(imported.with_suffix(".py"), found)
    return found


def fingerprint(path: Path) -> str:
    """A name that changes with the file and with each file of kernels that it depends on."""
    return hashlib.sha256("".join(_sources(path, {}).values()).encode()).hexdigest()[:10]


def compiles() -> bool:
    """False under NUMBA_DISABLE_JIT=1. Lanes then do not exist, and NumPy has to do their work."""
    return not numba.config.DISABLE_JIT


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls: without the GIL, and cached where possible."""
    # numba notices edits to a kernel's own file only, not to the files of what it calls.
    function.__qualname__ += f"_{fingerprint(Path(function.__code__.co_filename))}"
    function.__qualname__ += f"_{function.__globals__.get('WIDTH')}"  # machines may share a cache
    compiled = cached(function, nogil=True, **_OPTIONS, **compiler_option(inlined=False))
    notice.kernels.append(compiled)
    return compiled


def routine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return numba.njit(**INLINED)(function)


def reused_by_each_thread(allocate: Callable[..., Any]) -> Callable[..., Any]:
    """Keep a thread's latest workspaces for its next batch, which mostly needs the same."""
    latest = threading.local()

    def reuse(*sizes: Any) -> Any:
        if getattr(latest, "sizes", None) != sizes:
            latest.workspaces, latest.sizes = allocate(*sizes), sizes
        return latest.workspaces

    return reuse
