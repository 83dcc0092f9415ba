"""Shear flow w(x) between two walls."""

import numpy as np
from scipy import fft, linalg

from ...mesh.ghost_cells import LOWER
from ...mesh.grid import Grid, WallSpeeds
from .wall_solver import WallSolver


class ShearSolver(WallSolver):
    """(α − ∂xx) w = f on all faces, both walls included. Every rank solves the whole line."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def solve(
        self, alpha: float, force: np.ndarray, velocity: np.ndarray, walls: WallSpeeds = ()
    ) -> None:
        grid = self._grid
        f = grid.whole_line(force[0])
        f = np.append(f, 3 * (f[-1] - f[-2]) + f[-3])  # fields leave out the upper wall's face
        is_held = any(wall.holds_fluid for wall in grid.box.walls)
        w = self._held(alpha, f, walls) if is_held else self._slipping(alpha, f)
        grid.interior(velocity[0])[:] = w[grid.part]
        grid.fill_velocity_ghosts(velocity, walls)

    def project(self, velocity: np.ndarray) -> None:
        self._grid.fill_velocity_ghosts(velocity, self._grid.wall_speeds)

    def _held(self, alpha: float, f: np.ndarray, walls: WallSpeeds) -> np.ndarray:
        weight = 1 / self._grid.delta[0] ** 2  # of a neighbour
        above, diagonal, below = bands = np.full((3, len(f)), -weight)
        diagonal[:] = alpha + 2 * weight
        # The row of a free-slip wall sees its neighbour twice. That of a no-slip wall says w = W.
        above[1] = below[-2] = -2 * weight
        lower, upper = self._grid.box.walls
        if lower.holds_fluid:
            above[1] = f[0] = 0
        if upper.holds_fluid:
            below[-2] = f[-1] = 0
        for motion, speed in zip(self._grid.box.motions, walls, strict=bool(walls)):
            f[0 if motion.end == LOWER else -1] = diagonal[0] * speed
        return linalg.solve_banded((1, 1), bands, f, check_finite=False)

    def _slipping(self, alpha: float, f: np.ndarray) -> np.ndarray:
        angles = np.linspace(0, np.pi, len(f))
        symbol = alpha + (2 * np.sin(angles / 2) / self._grid.delta[0]) ** 2
        return fft.idct(fft.dct(f, 1) / np.where(symbol > 0, symbol, np.inf), 1)
