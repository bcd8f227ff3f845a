"""numba's cache of compiled code, made to survive damaged files and a full disk."""

import contextlib
import hashlib
import pickle
from typing import Any

from numba.core import caching, serialize, sigutils


class _Checksummed(caching.CompileResultCacheImpl):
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
    """Whatever cannot be loaded is compiled again, and replaced if it can be."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # unpickling damaged bytes can raise anything
            compiled = super().load_overload(signature, context)
            # Two processes that compile at once can give different signatures one file.
            wanted = tuple(sigutils.normalize_signature(signature)[0])
            if compiled is None or tuple(compiled.signature.args) == wanted:
                return compiled
        with contextlib.suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # a damaged index that cannot be replaced, too
            super().save_overload(signature, compiled)
