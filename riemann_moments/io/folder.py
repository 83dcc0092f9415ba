"""The names in an output folder, and the lock on it."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..spelling import resume_call, setting
from . import lock
from .files import PARTIAL, sync

MOST_FRAMES = 9999  # Clawpack's names have four digits
CHECKPOINT = "stopped.checkpoint"
LATEST = "latest.checkpoint"  # the whole state, where frames hold only some fields
HISTORY = "history.txt"
HISTORY_MARK = "# riemann_moments history "
LOCK = ".lock"
NETCDF, CLAWPACK = r"frame(\d{4})\.nc", r"fort\.[tqba](\d{4})"


def as_path(name: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise checks.refusal(name, "a path", given)
    return Path(given).expanduser()


class Folder:
    """An output folder. `name` is as the user wrote it; `path` stays right after a chdir."""

    def __init__(self, outdir: Any) -> None:
        self.name = as_path("outdir", outdir)
        self.path = self.name.absolute()
        self.checkpoint, self.latest = self.path / CHECKPOINT, self.path / LATEST
        self.history = self.path / HISTORY

    @property
    def resume_command(self) -> str:
        return resume_call(self.name)

    def frame(self, number: int) -> Path:
        return self.path / f"frame{number:04d}.nc"

    def numbered(self, pattern: str) -> list[tuple[int, Path]]:
        """The files whose names match, each with its frame number."""
        paths = sorted(self.path.iterdir()) if self.path.is_dir() else []
        matches = [(re.fullmatch(pattern, path.name), path) for path in paths]
        return [(int(match[1]), path) for match, path in matches if match]

    def states(self) -> list[Path]:
        """The NetCDF frames in order, then the state of a stopped run if there is one."""
        found = [path for _, path in self.numbered(NETCDF)]
        if self.checkpoint.exists():
            found.append(self.checkpoint)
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

    def made(self) -> Path:
        self.check_writable()
        self.path.mkdir(parents=True, exist_ok=True)
        return self.name

    def check_free(self, overwrite: bool) -> None:
        """Refuse a folder that a new run must not write to. Changes nothing."""
        self.check_writable()
        lock.check_not_held(self.path / LOCK, self.name)
        self.check_empty(overwrite)

    def check_empty(self, overwrite: bool) -> None:
        numbers = {number for number, _ in self.numbered(NETCDF) + self.numbered(CLAWPACK)}
        count = len(numbers) or int(self.checkpoint.exists() or self.latest.exists())
        if not count and not overwrite and self._has_history():
            raise InputError(
                f"{self.name} already holds a history; choose another outdir, or pass "
                f"{setting('overwrite', True)}"
            )
        if count and not overwrite:
            raise InputError(
                f"{self.name} already holds {count:d} frame{'s' * (count > 1)}; continue with "
                f"`{self.resume_command}`, or pass {setting('overwrite', True)}"
            )

    def clear(self) -> None:
        """Remove frames, checkpoints and the history, and nothing else."""
        for pattern in (NETCDF, CLAWPACK):
            for _, path in self.numbered(pattern):
                path.unlink()
        self.checkpoint.unlink(missing_ok=True)
        self.latest.unlink(missing_ok=True)
        if self._has_history():
            self.history.unlink()

    def _has_history(self) -> bool:
        """A user's own file may have that name."""
        if not self.history.is_file():
            return False
        with self.history.open("rb") as file:
            return file.read(len(HISTORY_MARK)) == HISTORY_MARK.encode()

    def remove_checkpoints(self, replacement: int, keep_latest: bool) -> None:
        """Remove those that a new frame replaces, once that is safe on the disk."""
        outdated = [self.checkpoint] if keep_latest else [self.checkpoint, self.latest]
        if not any(path.exists() for path in outdated):
            return
        for number, path in self.numbered(NETCDF) + self.numbered(CLAWPACK):
            if number == replacement:
                sync(path)
        if keep_latest:
            sync(self.latest)
        sync(self.path)  # the frame's name
        for path in outdated:
            path.unlink(missing_ok=True)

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
        with contextlib.ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(lock.held(self.path / LOCK, self.name))
            except OSError as error:
                raise InputError(f"cannot write to outdir {self.name}: {error.strerror}") from None
            for leftover in self.path.glob(PARTIAL + "*"):
                leftover.unlink()
            yield


def check_frames(
    outdir: object, netcdf: bool, claw_format: str | None, fields: tuple[str, ...] | None
) -> None:
    if fields and not netcdf:
        raise InputError(
            f"fields chooses what NetCDF frames hold, but {setting('netcdf', False)} turns them "
            "off; drop one of the two"
        )
    if outdir is not None and claw_format == "none" and not netcdf:
        raise InputError(
            f"outdir is set, but {setting('netcdf', False)} and {setting('claw_format', 'none')} "
            "leave no kind of frame to write"
        )


def check_not_start(outdir: object, started_from: Path | None) -> None:
    if outdir is None or started_from is None:
        return
    folder = Folder(outdir)
    if folder.path.resolve() == started_from.resolve():
        raise InputError(
            f"start and outdir are both {folder.name}; choose another outdir, or go on there "
            f"with `{folder.resume_command}`"
        )
