"""Uses fewer threads while other processes want the cores."""

import contextlib
import math
import time
from pathlib import Path

from ...mesh.grid import Grid
from ..state import State
from .monitor import Monitor, PresentMoments

WINDOW = 0.04  # seconds over which the waiting is measured
MOST_WAITING = 0.2  # cores' worth
FIRST_RETRY, LAST_RETRY = 1.0, 16.0  # seconds before all threads are tried again


def seconds_waited() -> float:
    """How long this process's threads have been ready without a core. Only Linux tells."""
    total = 0
    for path in Path("/proc/self/task").glob("*/schedstat"):
        with contextlib.suppress(OSError, ValueError, IndexError):  # a thread may just have ended
            total += int(path.read_bytes().split()[1])
    return total / 1e9


class CoreSharing(Monitor):
    """Threads meet many times in a step, so one that waits for a core holds up all the others.

    No result depends on the number of threads, which can therefore change at any step.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._retry_after, self._retry_at = FIRST_RETRY, math.inf
        self._begin_window()

    def at_start(self, state: State) -> None:
        if time.monotonic() > self._began + 10 * WINDOW:  # the run has paused
            self._begin_window()

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        grid, now, began, waited = self._grid, time.monotonic(), self._began, self._waited
        if now < began + WINDOW:
            return
        self._begin_window()
        waiting = (self._waited - waited) / (now - began)
        if grid.active_threads > 1 and waiting > MOST_WAITING:
            grid.active_threads = max(1, grid.active_threads - math.ceil(waiting))
            self._retry_at = now + self._retry_after
            self._retry_after = min(2 * self._retry_after, LAST_RETRY)
        elif grid.active_threads == grid.threads:
            self._retry_after = FIRST_RETRY
        elif now > self._retry_at:
            grid.active_threads = grid.threads

    def _begin_window(self) -> None:
        self._began, self._waited = time.monotonic(), seconds_waited()
