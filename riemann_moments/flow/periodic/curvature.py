"""Keeps the flow accurate over the steps of the falling frame, which are twice as long.

exponential.py draws the forcing as a line in time, whose error would then be four times as large.
Here one point of each line is moved, so that the line has the mean of a parabola through one more
value, from the step before. That takes no further transform.
"""

import numpy as np

from .load import Load
from .modes import FaceModes


class Curvature:
    """In each method, the step has the length dt and the one before had last_dt.

    Attributes:
        last_advection: The spectrum of the advection at the start of the step before.
    """

    def __init__(self, modes: FaceModes, forcing: Load) -> None:
        self._modes, self._forcing = modes, forcing
        self.last_advection, self._moved_load = modes.zeros(), forcing.zeros()

    def loads(
        self,
        start: np.ndarray,
        other: np.ndarray,
        rods: np.ndarray,
        frame_speed: float,
        dt: float,
        last_dt: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the load's line. `other` holds the last load, and receives that of the rods.

        The start moves by −dt²/6 times the second derivative, taken in the falling frame.
        """
        of_last = -(dt**2) / (3 * (dt + last_dt) * last_dt)
        of_end = -dt / (3 * (dt + last_dt))
        turn, moved = 1j * frame_speed * self._modes.k_z, self._moved_load
        np.multiply(other, of_last * np.exp(-turn * last_dt), out=moved)
        self._forcing.evaluate(rods, other)
        moved += of_end * np.exp(turn * dt) * other
        self._add(moved, 1, 1 - of_last - of_end, start)
        return moved, other

    def move_advection(
        self, start: np.ndarray, middle: np.ndarray, dt: float, last_dt: float
    ) -> None:
        """Move the advection at mid-step, in place, by dt²/24 times the second derivative."""
        of_middle = dt / (3 * (dt + 2 * last_dt))
        of_last = of_middle * dt / (2 * last_dt)
        self._add(middle, 1 + of_middle, of_last, self.last_advection)
        self._add(middle, 1, -of_middle - of_last, start)

    def remember(self, advection: np.ndarray) -> None:
        self._modes.grid.copy(self.last_advection.view(float), advection.view(float))

    def _add(self, total: np.ndarray, kept: float, factor: float, term: np.ndarray) -> None:
        numbers = total.view(float)
        self._modes.grid.combine(numbers, kept, numbers, factor, term.view(float))
