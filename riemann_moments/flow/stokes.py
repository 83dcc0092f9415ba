"""Re = 0: the velocity follows from the rods at each instant."""

from abc import abstractmethod

import numpy as np

from ..errors import InputError
from ..mesh.grid import Grid
from ..physics.problem import Liquid
from ..spelling import setting
from .base import ExtrapolatingFlow
from .force import Force
from .periodic.modes import Load
from .walled.forcing import Forcing
from .walled.wall_solver import WallSolver


class StokesFlow(ExtrapolatingFlow):
    """0 = Δu − ∇p + force. A step takes one solve."""

    name = "stokes"

    @abstractmethod
    def _solve(self, force: Force, velocity: np.ndarray, dt: float) -> None:
        """Ghost cells included. The last solve was for a time dt earlier."""

    def adopt_velocity(self) -> None:
        raise InputError(
            "with Re = 0 the velocity follows from the rods, so it cannot be given or changed; "
            f"leave it out, or use Re > 0 or {setting('flow', 'frozen')}"
        )

    def adopt_force(self, force: Force) -> None:
        self._solve(force, self.velocity, 0.0)

    def advance(self, force: Force, dt: float) -> None:
        self._solve(force, self.midway, dt)  # transport is done with that array
        self.accept(self.midway, dt)

    def revise(self, force: Force, dt: float) -> None:
        grid, acceleration = self.grid, self.acceleration
        grid.combine(acceleration, 1, acceleration, -1 / dt, self.velocity)
        self._solve(force, self.velocity, 0.0)
        grid.combine(acceleration, 1, acceleration, 1 / dt, self.velocity)


class PeriodicStokesFlow(StokesFlow):
    """Mode by Fourier mode."""

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force) -> None:
        super().__init__(liquid, grid, velocity)
        self._forcing = Load(liquid, grid, force)
        self._load, self._spectrum = self._forcing.zeros(), self._forcing.modes.zeros()

    def _solve(self, force: Force, velocity: np.ndarray, dt: float) -> None:
        self._forcing.evaluate(force, self._load)
        self._forcing.modes.balance(self._load, self._spectrum)
        self._forcing.modes.to_faces(self._spectrum, velocity)


class WalledStokesFlow(StokesFlow):
    """The problem of a WallSolver, with α = 0."""

    def __init__(
        self, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force, solver: WallSolver
    ) -> None:
        super().__init__(liquid, grid, velocity)
        self._solver, self._forcing = solver, Forcing(liquid, grid)
        self.memory = solver.memory
        self._on_faces = self.midway[-force.components :]  # which is free whenever a force comes

    def adopt_force(self, force: Force) -> None:
        solver, walls = self._solver, self.grid.wall_speeds
        self.is_hydrostatic = self._forcing.evaluate(force, self._on_faces)
        if not solver.has_solved(self._on_faces, self.velocity, self.midway, walls):
            self._forcing.evaluate(force, self._on_faces)
            solver.renew(self._on_faces, self.velocity, walls)

    def _solve(self, force: Force, velocity: np.ndarray, dt: float) -> None:
        self.is_hydrostatic = self._forcing.evaluate(force, self._on_faces)
        self._solver.step(0.0, self._on_faces, velocity, dt, self.grid.wall_speeds)
