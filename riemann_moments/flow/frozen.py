"""A velocity that stays as it is given."""

import numpy as np

from ..errors import InputError
from ..mesh.grid import Grid
from ..mesh.restartable import SavedArray, saved_fields
from ..physics.problem import Liquid
from .base import Flow
from .force import Force
from .periodic.modes import FaceModes
from .walled.wall_solver import WallSolver


class FrozenFlow(Flow):
    """∂t u = 0."""

    name = "frozen"
    feels_rods = False
    merges_sources = False  # so that it matches a stock PyClaw solver

    def adopt_force(self, force: Force) -> None:
        pass

    def predict(self, dt: float) -> None:
        pass

    def advance(self, force: Force, dt: float) -> None:
        pass


class RestingFlow(FrozenFlow):
    """In a column, where the liquid has nowhere to go."""

    name = "resting"

    def adopt_velocity(self) -> None:
        raise InputError("the liquid of a column rests, so its velocity cannot be given or changed")


class FrozenPeriodicFlow(FrozenFlow):
    """In a periodic box, where the state is the velocity's spectrum."""

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray) -> None:
        super().__init__(liquid, grid, velocity)
        self._modes = FaceModes(grid)
        self._spectrum = self._modes.zeros()

    def adopt_velocity(self) -> None:
        self._modes.make_solenoidal(self.velocity, self._spectrum)

    def saved_arrays(self) -> dict[str, SavedArray]:
        return self._modes.saved(velocity=self._spectrum)

    def after_restore(self) -> None:
        self._modes.to_faces(self._spectrum, self.velocity)


class FrozenWalledFlow(FrozenFlow):
    """Between walls."""

    def __init__(
        self, liquid: Liquid, grid: Grid, velocity: np.ndarray, solver: WallSolver
    ) -> None:
        super().__init__(liquid, grid, velocity)
        self._solver, self.midway = solver, grid.zeros(len(velocity))

    def adopt_velocity(self) -> None:
        self._solver.project(self.velocity)
        self.after_restore()

    def saved_arrays(self) -> dict[str, SavedArray]:
        return {"face_velocity": saved_fields(self.grid, "velocity", self.velocity)}

    def after_restore(self) -> None:
        self.midway[...] = self.velocity
        self.grid.fill_ghosts(self.velocity, self.grid.velocity_conditions)
        self.grid.fill_ghosts(self.midway, self.grid.carrying_conditions)
