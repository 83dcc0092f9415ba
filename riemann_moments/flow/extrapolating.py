"""What flows share whose state is the velocity itself and its last rate of change."""

import numpy as np

from ..grid.grid import Grid
from ..grid.restartable import SavedArray, saved_fields
from ..model.problem import Liquid
from .base import Flow


class ExtrapolatingFlow(Flow):
    """Predicts along a straight line through the last two velocities, which needs no solve."""

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray) -> None:
        super().__init__(liquid, grid, velocity)
        self.midway = grid.zeros(len(velocity))
        self.acceleration = grid.zeros(len(velocity))

    def predict(self, dt: float) -> None:
        self.grid.combine(self.midway, 1, self.velocity, dt / 2, self.acceleration)
        self.grid.fill_ghosts(self.midway, self.grid.carrying_conditions)

    def accept(self, new: np.ndarray, dt: float) -> None:
        """End a step of length dt with this velocity."""
        self.grid.combine(self.acceleration, 1 / dt, new, -1 / dt, self.velocity)
        self.grid.copy(self.velocity, new)
        self.last_dt = dt

    def correct(self, change: np.ndarray) -> None:
        """Add to the velocity that the last step ended with."""
        self.grid.combine(self.acceleration, 1, self.acceleration, 1 / self.last_dt, change)
        self.grid.combine(self.velocity, 1, self.velocity, 1, change)
        self.grid.fill_ghosts(self.velocity, self.grid.velocity_conditions)

    def saved_arrays(self) -> dict[str, SavedArray]:
        return {
            "face_velocity": saved_fields(self.grid, "velocity", self.velocity),
            "acceleration": saved_fields(self.grid, "velocity", self.acceleration),
        }

    def after_restore(self) -> None:
        self.grid.fill_ghosts(self.velocity, self.grid.velocity_conditions)
