"""The forces of no-slip walls from step to step, which spare most of the iterations for them.

A straight line through the last two guesses the next to second order in the step, as the velocity
at mid-step is guessed. A few iterations leave a small share p of that error, so the solver's error
stays far below the scheme's, however fine the grid. It obeys e' = p (2 e − e_before), and fades as
long as −1/3 < p < 1.
"""

import numpy as np

from ...mesh.grid import WallSpeeds
from ...mesh.restartable import Restartable, SavedArray
from ...mesh.transforms.real import RealTransform
from .free_slip import FreeSlip

POOR_GUESS = 0.02  # of the largest force


class WallForces(Restartable):
    """λ of the last solve, and how fast it changed.

    Attributes:
        is_known: False before the first solve, and after a restart from a frame without them.
        walls: The walls' speeds in that solve.
    """

    saved_numbers = ("is_known", "walls")

    def __init__(self, free_slip: FreeSlip, transform: RealTransform) -> None:
        self._free_slip, self._transform = free_slip, transform
        self.last, self._rate = np.zeros((2, 2, free_slip.entries))
        self.is_known = False
        self.walls: list[float] = []

    def guess(self, dt: float) -> np.ndarray:
        return self.last + dt * self._rate

    def is_poor(self, guess: np.ndarray, correction: np.ndarray) -> bool:
        """Whether the forces have changed abruptly, over all ranks."""
        missed, size = self._transform.grid.ranks.maximum([abs(correction).max(), abs(guess).max()])
        return not missed <= POOR_GUESS * size

    def accept(self, forces: np.ndarray, dt: float, walls: WallSpeeds) -> None:
        """With dt = 0 they replace the last ones."""
        if dt:
            np.divide(forces - self.last, dt, out=self._rate)
        self.last[...], self.walls, self.is_known = forces, list(walls), True

    def saved_arrays(self) -> dict[str, SavedArray]:
        if not self.is_known:
            return {}
        return {
            f"{name}_{'xyz'[space_axis]}": self._saved(values, space_axis)
            for name, values in (("wall_force", self.last), ("wall_force_rate", self._rate))
            for space_axis in self._free_slip.blocks
        }

    def _saved(self, on_walls: np.ndarray, space_axis: int) -> SavedArray:
        box, part = self._transform.grid.box, self._transform.part
        along = [axis for axis in range(box.ndim) if box.space_axes[axis] != space_axis]
        block = self._free_slip.block(on_walls, space_axis)
        return SavedArray(
            ("wall_component", "wall_pattern", *(f"wall_mode_{box.names[a]}" for a in along)),
            block.reshape(2, 2, *(self._transform.shape[a] for a in along)),
            tuple(part[a] for a in along),
            tuple(box.cells[a] for a in along),
        )
