"""The lock that keeps two runs from writing to one folder."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..errors import InputError

_open_files: set[IO[bytes]] = set()


def _close_inherited() -> None:
    """A forked child shares its parent's locks, and would hold them after the parent's death."""
    while _open_files:
        _open_files.pop().close()


os.register_at_fork(after_in_child=_close_inherited)


@contextlib.contextmanager
def held(path: Path, folder_name: Path) -> Iterator[None]:
    """Make the lock file and hold it. The system frees the lock if the process dies."""
    with _taken(path, "ab+", folder_name) as file:
        # The run before may have removed the file between our opening and locking it.
        if not path.exists() or not os.path.samestat(path.stat(), os.fstat(file.fileno())):
            raise _busy(folder_name)
        try:
            yield
        finally:
            if not file.closed:  # as it is in a forked child
                path.unlink(missing_ok=True)


def check_not_held(path: Path, folder_name: Path) -> None:
    with contextlib.suppress(FileNotFoundError), _taken(path, "rb+", folder_name):
        pass


@contextlib.contextmanager
def _taken(path: Path, mode: str, folder_name: Path) -> Iterator[IO[bytes]]:
    with path.open(mode, buffering=0) as file:
        _open_files.add(file)
        try:
            _lock(file, folder_name)
            yield file
        finally:
            _open_files.discard(file)


def _lock(file: IO[bytes], folder_name: Path) -> None:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a file system without locks, which must still be usable.
        if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
            raise _busy(folder_name) from None


def _busy(folder_name: Path) -> InputError:
    return InputError(f"another run is writing to {folder_name}; give each run its own outdir")
