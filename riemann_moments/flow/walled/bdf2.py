"""The flow step between walls, for Re > 0."""

import math

import numpy as np

from ...mesh.grid import Grid, WallSpeeds
from ...physics.problem import Liquid
from ..advection import add_advection, courant_number
from ..base import ExtrapolatingFlow, StartUp
from ..force import Force
from .forcing import Forcing
from .wall_solver import WallSolver

STABLE_COURANT = 0.45  # of extrapolated BDF2 with third-order upwinding
ROUND_OFF = 1e-8  # an imbalance below this share of the force is none


class Bdf2Flow(ExtrapolatingFlow):
    """The backward difference formula of order two, which is L-stable: one solve for each step.

    With r the ratio of this step h to the last one, and a the acceleration over that one,

        Re [(1 + 2r)/(1 + r) (u' − u)/h − r/(1 + r) a + ∇·(v v)] = Δu' − ∇p + f',    v = u + h a

    The first step has r = 0, which is backward Euler.
    """

    name = "bdf2"

    def __init__(
        self, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force, solver: WallSolver
    ) -> None:
        super().__init__(liquid, grid, velocity)
        self._solver, self._forcing = solver, Forcing(liquid, grid)
        self._force, self._next_force = (grid.zeros(force.components) for _ in range(2))
        self._walls: WallSpeeds = ()  # at the time of `_force`
        self._right_side = grid.zeros(len(velocity))
        self._alpha, self.memory = 0.0, solver.memory  # of the last solve

    def adopt_velocity(self) -> None:
        self._solver.project(self.velocity)

    def adopt_force(self, force: Force) -> None:
        self.is_hydrostatic = self._forcing.evaluate(force, self._force)
        self._walls = self.grid.wall_speeds
        if self._walls:
            self.grid.fill_velocity_ghosts(self.velocity, self._walls)

    def predict(self, dt: float) -> None:
        if self.last_dt:
            super().predict(dt)
        else:
            self._try_step(dt / 2)
            self.grid.fill_ghosts(self.midway, self.grid.carrying_conditions)

    def advance(self, force: Force, dt: float) -> None:
        self.is_hydrostatic = self._forcing.evaluate(force, self._next_force)
        courant = courant_number(self.grid, self.liquid.Re, self.midway, dt)
        count = max(1, math.ceil(courant / STABLE_COURANT))
        for left in range(count, 0, -1):
            # The force and the walls' speeds move along straight lines to those at the step's end.
            self.grid.combine(self._force, 1 - 1 / left, self._force, 1 / left, self._next_force)
            pairs = zip(self._walls, self.grid.wall_speeds, strict=True)
            self._walls = tuple((1 - 1 / left) * now + end / left for now, end in pairs)
            self._set_right_side(dt / count)
            self._solver.step(self._alpha, self._right_side, self.midway, dt / count, self._walls)
            self.accept(self.midway, dt / count)

    def revise(self, force: Force, dt: float) -> None:
        # The step is linear in the force at its end, so add the answer to the change.
        self.is_hydrostatic = self._forcing.evaluate(force, self._force)
        change = np.subtract(self._force, self._next_force, out=self._next_force)
        self._solver.solve(self._alpha, change, self.midway)
        self.correct(self.midway)

    def start_up(self) -> StartUp:
        """The length is that of the imbalance r: the root of r·(−Δ)⁻¹r over r·r."""
        grid, imbalance, response = self.grid, self._right_side, self.midway
        instant = 1e-3 * self.liquid.Re * min(grid.delta) ** 2
        self._try_step(instant)
        grid.combine(imbalance, self._alpha, self.midway, -self._alpha, self.velocity)
        self._solver.solve(0.0, imbalance, response)
        pairs = [(imbalance, response), *((a, a) for a in (imbalance, self._force, self.velocity))]
        broad, total, force, energy = grid.ranks.total([self._dot(a, b) for a, b in pairs])
        if not (broad > 0 and ROUND_OFF**2 * force < total < math.inf):
            return StartUp()
        # The layers at the walls are thinner than that length, and settle sooner.
        viscous_time = float(self.liquid.Re * broad / total / 4)
        if any(self._walls):  # the layer beside a moving one spreads over the whole gap
            gap = max(grid.box.lengths[grid.box.names.index(m.axis)] for m in grid.box.motions)
            return StartUp(viscous_time, max(math.sqrt(broad / total), gap / math.pi))
        return StartUp(viscous_time, math.sqrt(broad / total), coasts=bool(energy > 0))

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        pairs = zip(self.grid.interior(a), self.grid.interior(b), strict=True)
        return sum(float((x * y).sum()) for x, y in pairs)

    def _try_step(self, h: float) -> None:
        """Put the velocity after a step h in `midway`, and change nothing else."""
        self._set_right_side(h)
        self._solver.solve(self._alpha, self._right_side, self.midway, self._walls)

    def _set_right_side(self, h: float) -> None:
        """And α, for a step h. This uses `midway`, which transport is done with."""
        grid, Re, right_side = self.grid, self.liquid.Re, self._right_side
        ratio = h / self.last_dt if self.last_dt else 0.0
        self._alpha = Re * (1 + 2 * ratio) / (1 + ratio) / h
        memory = Re * ratio / (1 + ratio)
        grid.combine(right_side, self._alpha, self.velocity, memory, self.acceleration)
        forced = right_side[-len(self._force) :]
        grid.combine(forced, 1, forced, 1, self._force)
        if grid.ndim > 1:
            ahead = self.midway
            grid.combine(ahead, 1, self.velocity, h, self.acceleration)
            grid.fill_velocity_ghosts(ahead, self._walls)
            add_advection(grid, Re, ahead, right_side)
