"""Files that appear whole or not at all."""

import contextlib
import errno
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..backend.parallel.ranks import Ranks
from ..errors import SolverError

PARTIAL = ".partial-"  # a prefix: visclaw would take fort.q0001.tmp for a frame


class PatientFile(io.FileIO):
    """Holds back a failed write until the end.

    HDF5 can crash when a write fails under it, and the other ranks must finish sending.
    """

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._holding_errors():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._holding_errors():
            super().truncate(size)
        return size or 0

    @contextlib.contextmanager
    def _holding_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error


@contextlib.contextmanager
def whole_file(path: Path, ranks: Ranks) -> Iterator[PatientFile | None]:
    """A file on rank 0, under a temporary name until it is complete; None on the other ranks."""
    partial, file = path.with_name(PARTIAL + path.name), None
    try:
        with ranks.together(), naming_errors(path):
            file = PatientFile(partial, "w+") if ranks.rank == 0 else None
        yield file
        with ranks.together(), naming_errors(path):
            if file:
                if file.error:
                    raise file.error
                file.close()
                if path.exists():  # a power cut must not take both the old and the new
                    sync(partial)
                partial.replace(path)
    finally:
        if file:
            with contextlib.suppress(OSError):
                file.close()
            partial.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until a file, or the list of names in a folder, is on the disk."""
    with naming_errors(path):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
                raise
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SolverError(
            f"cannot write {path}: {error.strerror}; the earlier frames are whole"
        ) from None
