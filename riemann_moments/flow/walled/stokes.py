"""Stokes flow between walls."""

import numpy as np

from ...grid.grid import Grid
from ...model.parameters import Model
from ..stokes import StokesFlow
from .forcing import Forcing
from .solver import WallSolver


class WalledStokesFlow(StokesFlow):
    """Each solve is the walls' problem with α = 0."""

    def __init__(
        self, model: Model, grid: Grid, velocity: np.ndarray, solver: WallSolver, forcing: Forcing
    ) -> None:
        super().__init__(model, grid, velocity, self._flow_of)
        self._solver, self._forcing, self._force = solver, forcing, forcing.zeros()

    @property
    def is_hydrostatic(self) -> bool:
        return self._forcing.is_hydrostatic

    def _flow_of(self, rods: np.ndarray, velocity: np.ndarray) -> None:
        self._forcing.evaluate(rods, self._force)
        self._solver.solve(0.0, self._force, velocity)
