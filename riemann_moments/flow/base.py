"""What the step asks of a flow."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..grid.grid import Grid
from ..grid.restartable import Restartable
from ..model.parameters import Model


class StartUp(NamedTuple):
    """How a flow that is out of balance is about to change. A length of zero means not at all."""

    viscous_time: float = 0.0
    length: float = 0.0
    coasts: bool = False  # a given velocity decays, and only short steps can follow that


class Flow(Restartable, ABC):
    """Advances `velocity`, in place, under

        Re (∂t u + u·∇u) = Δu − ∇p + elasticity ∇·σ − δ (ρ − ρ̄) e_z,    ∇·u = 0

    A step is `predict`, which changes only `midway` and so can be repeated, and then `advance`.
    Both leave the ghost cells filled. `rods` are the moments up to order 1, with ghost cells that
    a flow may overwrite.

    Attributes:
        velocity: On the cells' lower faces, at the time of the state.
        midway: The velocity that carries the rods during a step.
        last_dt: The length of the last step, or 0 before the first.
        frame_speed: Along z, of the frame in which the rods are carried in this step. It is zero
            unless the flow `can_fall`. The velocities stay those of the resting frame.
    """

    name: str
    saved_numbers: tuple[str, ...] = ("last_dt",)
    feels_rods = True
    can_fall = False
    # Whether the source's half steps on either side of a step's end may run as one.
    merges_sources = True

    def __init__(self, model: Model, grid: Grid, velocity: np.ndarray) -> None:
        self.model, self.grid, self.velocity = model, grid, velocity
        self.midway = velocity
        self.last_dt = self.frame_speed = 0.0

    @abstractmethod
    def adopt_velocity(self) -> None:
        """Go on from what was written to `velocity`, after making it divergence-free."""

    @abstractmethod
    def adopt_rods(self, rods: np.ndarray) -> None:
        """Go on from these rods, which may have been changed since the last step."""

    @abstractmethod
    def predict(self, dt: float) -> None:
        """Set `midway` to the velocity half a step ahead."""

    @abstractmethod
    def advance(self, rods: np.ndarray, dt: float) -> None:
        """Advance the velocity over the whole step, given the rods at its end."""

    def revise(self, rods: np.ndarray, dt: float) -> None:
        """Replace the rods that `advance` was given, which were a forecast, by the true ones."""
        self.adopt_rods(rods)

    @property
    def is_hydrostatic(self) -> bool:
        """Whether the rods lie in level layers, and so leave a fluid at rest exactly so."""
        return False

    def start_up(self) -> StartUp:
        return StartUp()
