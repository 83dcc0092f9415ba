"""Rows that begin with their time, such as those of gauges: in memory, and in text files."""

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..backend.parallel.ranks import Ranks
from ..backend.warning import warn
from .files import naming_errors

Row = tuple[float, str]  # the time, and the whole line


def line_of(t: float, values: Iterable[object]) -> str:
    return " ".join([str(float(t)), *map(str, values)]) + "\n"


class Logs:
    """Gathers rows from any rank, which rank 0 appends when `flush` is called.

    Files are named by their paths within the output folder.
    """

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks
        self._pending: dict[str, list[Row]] = defaultdict(list)
        self._folder: Path | None = None
        self._last_time: dict[str, float] = {}  # of each file that this run has taken over
        self._kept_until: float | None = None
        self._may_replace = False

    def add(self, name: str, t: float, values: Iterable[object]) -> None:
        self._pending[name].append((t, line_of(t, values)))

    def begin_in(self, folder: Path, overwrite: bool) -> None:
        """A new run replaces the files that it writes."""
        self._folder, self._last_time, self._kept_until = folder, {}, None
        self._may_replace = overwrite

    def continue_in(self, folder: Path, t: float) -> None:
        """A run that goes on from the time t keeps their rows up to then."""
        self._folder, self._last_time, self._kept_until = folder, {}, t

    def discard(self) -> None:
        self._pending.clear()

    def flush(self) -> None:
        """All ranks call this."""
        by_rank, self._pending = self._ranks.gather(self._pending), defaultdict(list)
        with self._ranks.together():
            for pending in by_rank:
                for name, rows in pending.items():
                    self._append(name, rows)

    def _append(self, name: str, rows: list[Row]) -> None:
        assert self._folder
        path = self._folder / name
        with naming_errors(path):
            last = self._last_time[name] if name in self._last_time else self._take_over(path)
            lines = []
            for t, line in rows:
                if t != last:  # a run that goes on begins with the state that it ended with
                    lines.append(line)
                last = t
            self._last_time[name] = last
            append_text(path, "".join(lines))

    def _take_over(self, path: Path) -> float:
        """Prepare a file for this run's rows, and return the time of its last one."""
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            return math.nan
        if self._kept_until is not None:
            return cut_after(path, self._kept_until)
        if self._may_replace:
            path.unlink()
        else:
            aside = _free_name(path)
            path.replace(aside)
            warn(f"{path} belongs to an earlier run; moved it to {aside.name}")
        return math.nan


def _free_name(path: Path) -> Path:
    while path.exists():
        path = path.with_name(path.name + ".old")
    return path


def append_text(path: Path, text: str) -> None:
    """If the disk fills, leave no half of a line behind."""
    with path.open("ab", buffering=0) as file:
        size, rest = file.tell(), memoryview(text.encode())
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            file.truncate(size)
            raise


def cut_after(path: Path, t: float) -> float:
    """Remove the rows after the time t, and any unfinished one. Returns the last time, or NaN."""
    with path.open("rb+") as file:
        text = file.read()
        end = text.rfind(b"\n") + 1
        while end:
            start = text.rfind(b"\n", 0, end - 1) + 1
            time = _time_of(text[start:end])
            if time <= t:
                file.truncate(end)
                return time
            end = start
        file.truncate(0)
    return math.nan


def _time_of(line: bytes) -> float:
    try:
        return float(line.split()[0])
    except (ValueError, IndexError):
        return math.inf  # a power cut can leave anything at the end


class Table:
    """Each row is a time and some values. Adding one costs the same however many there are."""

    def __init__(self, width: int) -> None:
        self._room, self._count = np.empty((16, width)), 0

    @property
    def rows(self) -> np.ndarray:
        return self._room[: self._count]

    def ends_at(self, t: float) -> bool:
        return self._count > 0 and self._room[self._count - 1, 0] == t

    def cut_from(self, t: float) -> None:
        """Drop the rows from the time t on."""
        self._count = int(np.searchsorted(self.rows[:, 0], t))

    def add(self, t: float, values: ArrayLike) -> None:
        """A time that is the last one already is not added again."""
        if self.ends_at(t):
            return
        if self._count == len(self._room):
            self._room = np.concatenate([self._room, np.empty_like(self._room)])
        self._room[self._count, 0], self._room[self._count, 1:] = t, values
        self._count += 1
