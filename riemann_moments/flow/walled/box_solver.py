"""The flow in a 2D or 3D box with walls, in the modes of free-slip walls."""

import numpy as np

from ...mesh.grid import Grid, WallSpeeds
from ...mesh.transforms.real import RealTransform
from ...mesh.transforms.real_modes import Kind
from .free_slip import TANGENTIAL, FreeSlip, FusedFreeSlip
from .no_slip import NoSlip
from .wall_forces import WallForces
from .wall_solver import WallSolver

ROUND_OFF = 1e-11  # of the largest velocity


class BoxSolver(WallSolver):
    """Transforms the force, finds the forces of the no-slip walls, and transforms back.

    The result is divergence-free to round-off, however exact those forces are.
    """

    memory: WallForces | None = None

    def __init__(self, grid: Grid, fused: bool = True) -> None:
        self._grid, self._transform = grid, RealTransform(grid, fused)
        self._free_slip = (FusedFreeSlip if fused else FreeSlip)(self._transform)
        self.no_slip = NoSlip(self._free_slip) if self._free_slip.patterns else None
        self._no_forces = np.zeros((2, self._free_slip.entries))
        if self.no_slip and not self.no_slip.is_direct:
            self.memory = WallForces(self._free_slip, self._transform)
        self._unit_speeds = list(map(self._free_slip.unit_speed, grid.box.motions))
        self._spectra = self._free_slip.spectra
        axes = range(grid.ndim)
        self._kinds = [[Kind.FACES if a == c else Kind.EVEN for a in axes] for c in axes]
        # G leaves out the mean velocity along a periodic axis, which only walls and inertia resist.
        self._unit_means = {c: self._slip_of_unit_mean(c) for c in axes if grid.box.is_periodic(c)}
        self._holding: tuple[float, dict[int, np.ndarray]] | None = None

    def solve(
        self, alpha: float, force: np.ndarray, velocity: np.ndarray, walls: WallSpeeds = ()
    ) -> None:
        self._forward(force)
        self._finish(alpha, self._exact_forces(alpha, walls), velocity, walls)

    def step(
        self,
        alpha: float,
        force: np.ndarray,
        velocity: np.ndarray,
        dt: float,
        walls: WallSpeeds = (),
    ) -> None:
        if not (self.memory and self.no_slip):
            return self.solve(alpha, force, velocity, walls)
        self._forward(force)
        guess = self.memory.guess(dt)
        correction = self.no_slip.correction(alpha, guess, self._slip(alpha, guess, walls))
        is_poor = self.memory.is_poor(guess, correction)
        forces = self._exact_forces(alpha, walls) if is_poor else guess + correction
        self.memory.accept(forces, dt, walls)
        self._finish(alpha, forces, velocity, walls)

    def has_solved(
        self, force: np.ndarray, velocity: np.ndarray, spare: np.ndarray, walls: WallSpeeds
    ) -> bool:
        if not (self.memory and self.memory.is_known and self.memory.walls == list(walls)):
            return False
        self._forward(force)
        self._finish(0.0, self.memory.last, spare, walls)
        self._grid.combine(spare, 1, spare, -1, velocity)
        return self._largest(spare) <= ROUND_OFF * self._largest(velocity)

    def renew(self, force: np.ndarray, velocity: np.ndarray, walls: WallSpeeds) -> None:
        if not self.memory:
            return self.solve(0.0, force, velocity, walls)
        self._forward(force)
        self.memory.accept(self._exact_forces(0.0, walls), 0.0, walls)
        self._finish(0.0, self.memory.last, velocity, walls)

    def project(self, velocity: np.ndarray) -> None:
        self._forward(velocity)
        means = {component: self._mean_of(component) for component in self._unit_means}
        # Without viscosity G is the projection, so undo its division by s².
        self._free_slip.solve(0.0, self._no_forces)
        squares = sum(s**2 for s in np.meshgrid(*self._free_slip.s, indexing="ij", sparse=True))
        self._spectra *= np.reshape(squares, self._transform.shape)
        self._set_means(means)
        self._inverse(velocity, self._grid.wall_speeds)

    def _largest(self, velocity: np.ndarray) -> float:
        extrema = self._grid.overall(map(self._grid.extrema, velocity))
        return max(max(-found.low, found.high) for found in extrema)

    def _slip(self, alpha: float, wall_forces: np.ndarray, walls: WallSpeeds) -> np.ndarray:
        """How much faster than the walls the liquid beside them moves, under these forces."""
        assert self.no_slip
        slip = self.no_slip.summed(self._free_slip.respond(alpha, wall_forces))
        for unit, speed in zip(self._unit_speeds, walls, strict=bool(walls)):
            slip -= speed * unit
        return slip

    def _exact_forces(self, alpha: float, walls: WallSpeeds) -> np.ndarray:
        if self.no_slip is None:
            return self._no_forces
        return self.no_slip.forces(alpha, self._slip(alpha, self._no_forces, walls))

    def _finish(
        self, alpha: float, wall_forces: np.ndarray, velocity: np.ndarray, walls: WallSpeeds
    ) -> None:
        """From the force's spectra and the walls' forces, which leave out the mean flow."""
        means = {}
        for component, unit_slip in self._unit_means.items():
            # The mean is whatever lets inertia and the walls balance the total force.
            holding = self._holding_forces(alpha)[component]
            push = self._mean_of(component) - (unit_slip * wall_forces).sum()
            drag = (unit_slip * holding).sum()
            push, drag = self._from_rank_with_mean([push, drag])
            means[component] = push / (alpha + drag) if alpha + drag else 0.0
            wall_forces = wall_forces + means[component] * holding
        self._free_slip.solve(alpha, wall_forces)
        self._set_means(means)
        self._inverse(velocity, walls)

    def _forward(self, force: np.ndarray) -> None:
        first = self._grid.ndim - len(force)
        self._spectra[:first] = 0
        for component, field in enumerate(force, start=first):
            self._transform.forward(field, self._spectra[component], self._kinds[component])

    def _inverse(self, velocity: np.ndarray, walls: WallSpeeds) -> None:
        for spectrum, field, kinds in zip(self._spectra, velocity, self._kinds, strict=True):
            self._transform.inverse(spectrum, field, kinds)
        self._grid.fill_velocity_ghosts(velocity, walls)

    def _mean_of(self, component: int) -> float:
        return float(self._spectra[component].flat[0])

    def _set_means(self, means: dict[int, float]) -> None:
        if self._transform.has_mean:
            for component, mean in means.items():
                self._spectra[component].flat[0] = mean

    def _from_rank_with_mean(self, values: list[float]) -> np.ndarray:
        return self._grid.ranks.total(values if self._transform.has_mean else [0.0] * len(values))

    def _slip_of_unit_mean(self, component: int) -> np.ndarray:
        free_slip, along = self._free_slip, self._free_slip.axes[component]
        slip = np.zeros((2, free_slip.entries))
        if self._transform.has_mean:
            for axis, patterns in free_slip.patterns.items():
                free_slip.block(slip, axis)[TANGENTIAL[axis].index(along), :, 0, 0] = patterns[:, 0]
        return self.no_slip.summed(slip) if self.no_slip else slip

    def _holding_forces(self, alpha: float) -> dict[int, np.ndarray]:
        """The wall forces that stop a unit mean velocity from slipping, by component."""
        if self.no_slip is None:
            return self._unit_means  # which have no entries
        if self._holding is None or self._holding[0] != alpha:
            forces = {c: self.no_slip.forces(alpha, slip) for c, slip in self._unit_means.items()}
            self._holding = alpha, forces
        return self._holding[1]
