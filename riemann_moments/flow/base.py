"""What the step asks of a flow."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..mesh.grid import Grid
from ..mesh.restartable import Restartable, SavedArray, saved_fields
from ..physics.problem import Liquid
from .force import Force


class StartUp(NamedTuple):
    """How a flow that is out of balance is about to change. A length of zero means not at all."""

    viscous_time: float = 0.0
    length: float = 0.0
    coasts: bool = False  # a given velocity decays, and only short steps can follow that


class Flow(Restartable, ABC):
    """Advances `velocity`, in place, under

        Re (∂t u + u·∇u) = Δu − ∇p + force,    ∇·u = 0

    A step is `predict`, which changes only `midway` and so can be repeated, and then `advance`.
    Both leave the ghost cells filled. A force comes with the grid's `wall_speeds` of its time.

    Attributes:
        velocity: On the cells' lower faces, at the time of the state.
        midway: The velocity that carries the rods during a step.
        last_dt: The length of the last step, or 0 before the first.
        is_hydrostatic: Whether the pressure alone carried the last force.
        memory: What its solver keeps of earlier steps, which a restart needs too.
    """

    name: str
    saved_numbers: tuple[str, ...] = ("last_dt",)
    feels_rods = True
    is_hydrostatic = False
    memory: Restartable | None = None
    # Whether the source's half steps on either side of a step's end may run as one.
    merges_sources = True

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray) -> None:
        self.liquid, self.grid, self.velocity = liquid, grid, velocity
        self.midway = velocity
        self.last_dt = 0.0

    @abstractmethod
    def adopt_velocity(self) -> None:
        """Go on from what was written to `velocity`, after making it divergence-free."""

    @abstractmethod
    def adopt_force(self, force: Force) -> None:
        """Go on from this force, which may have changed since the last step."""

    @abstractmethod
    def predict(self, dt: float) -> None:
        """Set `midway` to the velocity half a step ahead."""

    @abstractmethod
    def advance(self, force: Force, dt: float) -> None:
        """Advance the velocity over the whole step, given the force at its end."""

    def revise(self, force: Force, dt: float) -> None:
        """Replace the force that `advance` was given, which was a forecast, by the true one."""
        self.adopt_force(force)

    def start_up(self) -> StartUp:
        return StartUp()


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
        self.grid.fill_velocity_ghosts(self.velocity, self.grid.wall_speeds)

    def saved_arrays(self) -> dict[str, SavedArray]:
        return {
            "face_velocity": saved_fields(self.grid, "velocity", self.velocity),
            "acceleration": saved_fields(self.grid, "velocity", self.acceleration),
        }

    def after_restore(self) -> None:
        self.grid.fill_velocity_ghosts(self.velocity, self.grid.wall_speeds)
