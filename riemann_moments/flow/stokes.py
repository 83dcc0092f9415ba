"""Re = 0: the velocity follows from the rods at each instant."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..grid.grid import Grid
from ..model.parameters import Model
from ..spelling import setting
from .extrapolating import ExtrapolatingFlow

Solve = Callable[[np.ndarray, np.ndarray], None]  # from rods to a velocity, ghost cells included


class StokesFlow(ExtrapolatingFlow):
    """0 = Δu − ∇p + elasticity ∇·σ − δ (ρ − ρ̄) e_z, in any box. A step takes one solve."""

    name = "stokes"

    def __init__(self, model: Model, grid: Grid, velocity: np.ndarray, solve: Solve) -> None:
        super().__init__(model, grid, velocity)
        self._solve = solve

    def adopt_velocity(self) -> None:
        raise InputError(
            "with Re = 0 the velocity follows from the rods, so it cannot be given or changed; "
            f"leave it out, or use Re > 0 or {setting('flow', 'frozen')}"
        )

    def adopt_rods(self, rods: np.ndarray) -> None:
        self._solve(rods, self.velocity)

    def advance(self, rods: np.ndarray, dt: float) -> None:
        self._solve(rods, self.midway)  # transport is done with that array
        self.accept(self.midway, dt)

    def revise(self, rods: np.ndarray, dt: float) -> None:
        grid, acceleration = self.grid, self.acceleration
        grid.combine(acceleration, 1, acceleration, -1 / dt, self.velocity)
        self._solve(rods, self.velocity)
        grid.combine(acceleration, 1, acceleration, 1 / dt, self.velocity)
