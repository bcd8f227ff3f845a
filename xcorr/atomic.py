"""Writing a file so that it is either complete or as it was."""

import contextlib
import errno
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path

PathLike = str | os.PathLike[str]

_unfinished: set[Path] = set()


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `path` if the block succeeds.

    As with a plain `open`, a symbolic link is followed, an older file keeps its permissions and a
    new one gets those of the umask.
    """
    with _draft_for(path) as (draft, target):
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        # There may be no older file, and some file systems have no permissions.
        with contextlib.suppress(OSError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)


def check_writable(path: PathLike) -> None:
    """Raise the OSError that `replacing` would meet at its start, and change nothing."""
    with _draft_for(path):
        pass


def discard_unfinished() -> None:
    """Remove every temporary file, for a process that is about to end without unwinding."""
    for draft in list(_unfinished):
        with contextlib.suppress(OSError):
            draft.unlink()


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one file, through links of either kind. It need not exist."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@contextlib.contextmanager
def _draft_for(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A temporary file to write in place of `path`, and the real path that it will replace."""
    _check_replaceable(path)
    target = Path(os.path.realpath(path))
    # Beside the target, because a rename is atomic only within one file system.
    draft = target.with_name(f".xcorr-{secrets.token_hex(8)}.tmp")
    _unfinished.add(draft)  # before it exists, so that no signal comes too early
    try:
        draft.touch(exist_ok=False)
        yield draft, target
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
        _unfinished.discard(draft)


def _check_replaceable(path: PathLike) -> None:
    if not os.path.basename(path) or os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, "it names a folder, not a file", path)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
            raise FileNotFoundError(errno.ENOENT, "its folder does not exist", path) from None
        return
    # A rename would go ahead in both of these cases.
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "it is not a regular file", path)
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only", path)
