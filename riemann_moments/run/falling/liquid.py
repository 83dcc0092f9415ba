"""Keeps the flow accurate over the steps of the falling frame, which are twice as long.

ExponentialFlow draws the forcing as a line in time, whose error would then be four times as large.
Here the load's line is drawn in the falling frame, where it changes least. And one point of each
line is moved, so that the line has the mean of a parabola through one more value, from the step
before. That takes no further transform.
"""

import functools

import numpy as np

from ...flow.force import Force
from ...flow.periodic.exponential import ExponentialFlow
from ...flow.periodic.modes import Line, Pair
from ...mesh.restartable import SavedArray


class FallingFlow(ExponentialFlow):
    """Its velocities stay those of the resting frame. At a `frame_speed` of zero it is its base."""

    saved_numbers = ("last_dt", "frame_speed", "knows_last_advection")
    frame_speed = 0.0  # along z, in this step
    knows_last_advection = False

    @property
    def _is_fourth_order(self) -> bool:
        return self.frame_speed != 0

    # Made on first use, since a run that never falls has no need of their memory.
    @functools.cached_property
    def _last_advection(self) -> np.ndarray:
        return self._modes.zeros()

    @functools.cached_property
    def _moved_load(self) -> np.ndarray:
        return self._forcing.zeros()

    def adopt_velocity(self) -> None:
        self.knows_last_advection = False  # an edit is no trend to extrapolate
        super().adopt_velocity()

    def advance(self, force: Force, dt: float) -> None:
        super().advance(force, dt)
        self.knows_last_advection = self.frame_speed != 0

    def saved_arrays(self) -> dict[str, SavedArray]:
        more = {"previous_advection": self._last_advection} if self.knows_last_advection else {}
        return super().saved_arrays() | self._modes.saved(**more)

    def _line(self, h: float, **shape: float) -> Line:
        return Line(h=h, frame_speed=self.frame_speed, **shape)

    def _earlier_advection(self) -> np.ndarray:
        bends = self.frame_speed and self.knows_last_advection
        return self._last_advection if bends else self._advection

    def _advect_midway(self, dt: float, substep: int, substeps: int) -> None:
        """The advection at mid-step moves by dt²/24 times its second derivative."""
        super()._advect_midway(dt, substep, substeps)
        if not self.frame_speed or substep:
            return
        if substeps == 1 and self.knows_last_advection:  # substeps are short enough without
            of_middle = dt / (3 * (dt + 2 * self.last_dt))
            of_last = of_middle * dt / (2 * self.last_dt)
            self._add(self._scratch, 1 + of_middle, of_last, self._last_advection)
            self._add(self._scratch, 1, -of_middle - of_last, self._advection)
        self.grid.copy(self._last_advection.view(float), self._advection.view(float))

    def _line_of_load(self, force: Force, dt: float) -> Pair:
        """The load at the start moves by −dt²/6 times its second derivative."""
        if not (self.frame_speed and self.last_dt):
            return super()._line_of_load(force, dt)
        last_dt, moved, other = self.last_dt, self._moved_load, self._other_load
        of_last = -(dt**2) / (3 * (dt + last_dt) * last_dt)
        of_end = -dt / (3 * (dt + last_dt))
        turn = 1j * self.frame_speed * self._modes.k_z
        np.multiply(other, of_last * np.exp(-turn * last_dt), out=moved)
        self._forcing.evaluate(force, other)
        moved += of_end * np.exp(turn * dt) * other
        self._add(moved, 1, 1 - of_last - of_end, self._load)
        return moved, other

    def _add(self, total: np.ndarray, kept: float, factor: float, term: np.ndarray) -> None:
        numbers = total.view(float)
        self.grid.combine(numbers, kept, numbers, factor, term.view(float))
