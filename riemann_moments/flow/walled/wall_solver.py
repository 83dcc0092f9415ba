"""The one problem that every flow between walls has to solve."""

from abc import ABC, abstractmethod

import numpy as np

from ...mesh.grid import WallSpeeds
from ...mesh.restartable import Restartable


class WallSolver(ABC):
    """Solves (α − Δ) u + ∇p = f and ∇·u = 0, with each wall's condition, on the faces.

    Where α = 0 and no wall holds the fluid along an axis, the mean velocity along it is zero.

    Attributes:
        memory: What it keeps of earlier steps, if that makes the next one cheaper.
    """

    memory: Restartable | None = None

    @abstractmethod
    def solve(
        self, alpha: float, force: np.ndarray, velocity: np.ndarray, walls: WallSpeeds = ()
    ) -> None:
        """Fill `velocity` and its ghost cells. `force` may leave out components at the front."""

    def step(
        self,
        alpha: float,
        force: np.ndarray,
        velocity: np.ndarray,
        dt: float,
        walls: WallSpeeds = (),
    ) -> None:
        """Solve at a time dt after the last `step`, within a small share of a step's error."""
        self.solve(alpha, force, velocity, walls)

    def has_solved(
        self, force: np.ndarray, velocity: np.ndarray, spare: np.ndarray, walls: WallSpeeds
    ) -> bool:
        """Whether the last `step` found `velocity` for this force and α = 0, so it must be kept."""
        return False

    def renew(self, force: np.ndarray, velocity: np.ndarray, walls: WallSpeeds) -> None:
        """Solve with α = 0, in place of the last `step`."""
        self.solve(0.0, force, velocity, walls)

    @abstractmethod
    def project(self, velocity: np.ndarray) -> None:
        """Remove, in place, the divergence and the flow through the walls."""
