"""Rows of numbers that are added one at a time."""

import numpy as np
from numpy.typing import ArrayLike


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
