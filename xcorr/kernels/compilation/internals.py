"""Every use of numba's internals. Each has a fallback, in case a release of numba changes them."""

import contextlib
import functools
import hashlib
import pickle
from typing import Any

import numba

from xcorr.kernels.compilation import notice


def known_options(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that numba knows. Without them kernels are slower."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _library_for_inlining(context: Any, name: str) -> Any:
    """A library that only keeps a routine's code, which its callers optimise and assemble."""
    library = context.codegen().create_library(name)

    def keep_for_linking() -> None:
        library._finalized = True
        library._get_module_for_linking()  # a copy, which numba keeps
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"

    library._optimize_final_module = keep_for_linking
    return library


def compiler_option(inlined: bool) -> dict[str, Any]:
    """The option for a compiler that gives notice of its work, and is quick on `inlined` routines.

    numba's own, which is the fallback, optimises and assembles them again at every level of calls.
    """
    try:
        standard = numba.core.compiler.Compiler
    except AttributeError:
        return {}

    class Compiler(standard):  # type: ignore[misc, valid-type]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self._fallback = functools.partial(standard, *arguments, **options)

        def compile_extra(self, function: Any) -> Any:
            with notice.compiling():
                with contextlib.suppress(Exception):
                    if inlined:
                        context = self.state.targetctx
                        self.state.library = _library_for_inlining(context, function.__name__)
                        return super().compile_extra(function)
                return self._fallback().compile_extra(function)

    return {"pipeline_class": Compiler}


def _repairing_cache(function: Any) -> Any:
    """numba's cache, in which whatever cannot be loaded is compiled again and replaced."""
    from numba.core import caching, serialize, sigutils

    class Checksummed(caching.CompileResultCacheImpl):
        """Damaged machine code would not raise an error: it would crash, or compute nonsense."""

        def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
            payload = serialize.dumps(super().reduce(compiled))
            return hashlib.sha256(payload).digest(), payload

        def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
            digest, payload = stored
            if hashlib.sha256(payload).digest() != digest:
                raise ValueError("the cached code is damaged")
            return super().rebuild(context, pickle.loads(payload))

    class RepairingCache(caching.FunctionCache):
        _impl_class = Checksummed

        def load_overload(self, signature: Any, *arguments: Any, **options: Any) -> Any:
            with contextlib.suppress(Exception):  # unpickling damaged bytes can raise anything
                compiled = super().load_overload(signature, *arguments, **options)
                # Two processes that compile at once can give different signatures one file.
                wanted = tuple(sigutils.normalize_signature(signature)[0])
                if compiled is None or tuple(compiled.signature.args) == wanted:
                    return compiled
            with contextlib.suppress(Exception):
                self.flush()
            return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):  # a full disk, or an index that is damaged
                super().save_overload(*arguments, **options)

    return RepairingCache(function)


def cached(function: Any, **options: Any) -> Any:
    """`numba.njit` with a cache that repairs itself, or else numba's own, or else none."""
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder
        return numba.njit(**options)(function)
    with contextlib.suppress(Exception):
        compiled._cache = _repairing_cache(function)
    return compiled
