"""Results go to standard output, and one-line messages to standard error."""

import contextlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

_ERASE_LINE = "\r\x1b[K"


def show(*lines: str) -> None:
    """Print and flush. A reader that has left, as `head` does, is no error."""
    try:
        _write_and_flush(sys.stdout, "".join(f"{line}\n" for line in lines))
    except BrokenPipeError:
        pass
    except OSError as error:
        raise OSError(f"cannot write to standard output: {error.strerror}") from error


def tell(message: str) -> None:
    """Print one line on standard error, over a progress bar if there is one."""
    start = _ERASE_LINE if on_terminal() else ""
    line = " ".join(part.strip() for part in message.splitlines())
    _ErrorIgnoringStream(sys.stderr).write(f"{start}xcorr: {line}\n")


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def forgiving_stderr() -> contextlib.AbstractContextManager[Any]:
    """Keep a progress bar that nobody reads any more from ending the computation."""
    return contextlib.redirect_stderr(_ErrorIgnoringStream(sys.stderr))


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Tell each warning once, without its place in the source."""
    told = set()

    def tell_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    # dask.distributed logs the tracebacks of errors that it raises as well.
    disabled = logging.root.manager.disable
    logging.disable(disabled if sys.flags.dev_mode else logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = tell_once
            yield
    finally:
        logging.disable(disabled)


class _ErrorIgnoringStream(io.TextIOBase):
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError):
            _write_and_flush(self._stream, text)
        return len(text)


def _write_and_flush(stream: TextIO | None, text: str) -> None:
    if stream is None:  # closed before the start
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would complain about what is left.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
