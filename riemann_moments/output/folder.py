"""The names in an output folder, and the lock on it."""

import contextlib
import errno
import fcntl
import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from .files import PARTIAL

MOST_FRAMES = 9999  # Clawpack's names have four digits
CHECKPOINT = "stopped.checkpoint"
LOCK = ".lock"
NETCDF, CLAWPACK = r"frame(\d{4})\.nc", r"fort\.[tqba](\d{4})"


def as_path(name: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise checks.refusal(name, "a path", given)
    return Path(given).expanduser()


class Folder:
    def __init__(self, outdir: Any) -> None:
        self.name = as_path("outdir", outdir)
        self.path = self.name.absolute()
        self.checkpoint = self.path / CHECKPOINT
        self.resume_command = f"riemann-moments resume {shlex.quote(str(self.name))}"

    def frame(self, number: int) -> Path:
        return self.path / f"frame{number:04d}.nc"

    def numbered(self, pattern: str) -> list[tuple[int, Path]]:
        names = sorted(self.path.iterdir()) if self.path.is_dir() else []
        return [(int(m[1]), path) for path in names if (m := re.fullmatch(pattern, path.name))]

    def states(self) -> list[Path]:
        """The NetCDF frames in order, then the state of a stopped run if there is one."""
        found = [path for _, path in self.numbered(NETCDF)]
        found += [self.checkpoint] * self.checkpoint.exists()
        if not found:
            lack = "holds no NetCDF frames" if self.path.is_dir() else "is not a folder"
            raise InputError(f"{self.name} {lack}")
        return found

    def check_writable(self) -> None:
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"outdir {self.name} cannot be a folder, since {nearest} is a file")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"outdir {self.name} is not writable")

    def check_free(self, overwrite: bool) -> None:
        """Refuse a folder that a new run must not write to. Changes nothing."""
        self.check_writable()
        if (self.path / LOCK).exists():
            with (self.path / LOCK).open("r+") as file:
                self._take(file)
        self.check_empty(overwrite)

    def check_empty(self, overwrite: bool) -> None:
        count = len(
            {number for pattern in (NETCDF, CLAWPACK) for number, _ in self.numbered(pattern)}
        )
        count = count or self.checkpoint.exists()
        if count and not overwrite:
            raise InputError(
                f"{self.name} already holds {count:d} frame{'s' * (count > 1)}; continue with "
                f"`{self.resume_command}`, or pass overwrite=true"
            )

    def clear(self) -> None:
        """Remove frames, and nothing else."""
        for pattern in (NETCDF, CLAWPACK):
            for _, path in self.numbered(pattern):
                path.unlink()
        self.checkpoint.unlink(missing_ok=True)

    def set_aside(self, first: int, damaged: list[Path]) -> None:
        """Make room for the frames from `first` on, by moving the damaged ones away."""
        if any(n >= first and path not in damaged for n, path in self.numbered(NETCDF)):
            raise InputError(f"{self.name} has gained frames since it was read; resume it again")
        while damaged:
            path = damaged.pop()
            path.replace(path.with_name(path.name + ".damaged"))
        for number, path in self.numbered(CLAWPACK):
            if number >= first:
                path.unlink()

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder and hold it. The system frees the lock if the process dies."""
        lock = self.path / LOCK
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            file = lock.open("a+")
        except OSError as error:
            raise InputError(f"cannot write to outdir {self.name}: {error.strerror}") from None
        with file:
            self._take(file)
            if not lock.exists() or not os.path.samestat(lock.stat(), os.fstat(file.fileno())):
                raise InputError(f"another run is writing to {self.name}")
            try:
                for leftover in self.path.glob(PARTIAL + "*"):
                    leftover.unlink()
                yield
            finally:
                lock.unlink(missing_ok=True)

    def _take(self, file: Any) -> None:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means a file system without locks, which must still be usable.
            if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                raise InputError(f"another run is writing to {self.name}") from None
