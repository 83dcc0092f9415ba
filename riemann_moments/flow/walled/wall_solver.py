"""The one problem that every flow between walls has to solve."""

from abc import ABC, abstractmethod

import numpy as np


class WallSolver(ABC):
    """Solves (α − Δ) u + ∇p = f and ∇·u = 0, with each wall's condition, on the faces.

    Where α = 0 and no wall holds the fluid along an axis, the mean velocity along it is zero.
    """

    @abstractmethod
    def solve(self, alpha: float, force: np.ndarray, velocity: np.ndarray) -> None:
        """Fill `velocity` and its ghost cells. `force` may leave out components at the front."""

    @abstractmethod
    def project(self, velocity: np.ndarray) -> None:
        """Remove, in place, the divergence and the flow through the walls."""
