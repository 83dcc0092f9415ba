"""The rods of one species: their fields, and the parts of a step that concern them alone."""

import math

import numpy as np

from ..mesh.moments import Moments
from ..physics.problem import Problem
from ..physics.species import Species
from ..source.choice import source_for
from ..transport.diffusion import diffusion_for
from ..transport.dispersion import dispersion_for
from ..transport.positivity import DensityRepair
from .settling import Settling

NEGLIGIBLE = 1e-20  # of the largest density: the Fortran kernels pass over cells with less


class Population:
    """Species meet only through the liquid, so each is turned and carried by itself.

    Attributes:
        deposits: What has left the box, per unit area, by the axis at whose end it has.
        source: None at order 0, where nothing turns.
    """

    def __init__(
        self,
        problem: Problem,
        species: Species,
        moments: Moments,
        deposits: dict[int, np.ndarray],
        kernel: str,
        repair: DensityRepair,
    ) -> None:
        self.species, self.moments, self.deposits, self.kernel = species, moments, deposits, kernel
        self.grid = grid = moments.grid
        self.smallest_density = self.largest_density = 0.0

        self.source = source_for(kernel, species, grid) if species.order else None
        self.settling = Settling(problem, species, moments, deposits, kernel)
        spreading = diffusion_for(kernel, species, grid), dispersion_for(kernel, species, grid)
        self.diffusions = [part for part in spreading if part]
        self._repair = repair if species.stays_physical else None

    @property
    def rods(self) -> np.ndarray:
        """The moments up to order 1, which are all that the liquid feels."""
        return self.moments.q[: self.species.basis.sizes[1]]

    def turn(self, velocity: np.ndarray, dt: float, copy: np.ndarray | None = None) -> None:
        """The source step, on the moments or on a `copy` of them."""
        moments = self.moments
        if dt and self.source:
            self.mark_clear_fluid()
            orders = moments.orders if moments.varies else None
            self.source.advance(moments.q if copy is None else copy, velocity, orders, dt)

    def turn_past(self, velocity: np.ndarray, dt: float, lag: float) -> None:
        """The source step, which leaves the moments after the time `lag` in their spare buffer."""
        moments = self.moments
        if not self.source:
            return self.grid.copy(moments.spare, moments.q)
        self.mark_clear_fluid()
        orders = moments.orders if moments.varies else None
        self.source.advance_past(moments.q, velocity, orders, dt, lag, moments.spare)

    def carry(self, velocity: np.ndarray, dt: float, backward: bool) -> None:
        """Waves and diffusion. Going `backward` on every other step makes that second order."""
        moments, reflections = self.moments, self.settling.reflections
        # Beyond 1D, diffusion costs too much to take it twice in a step without need.
        diffusion_first = 0.5 if self.grid.ndim == 1 or reflections else float(backward)
        self.mark_clear_fluid()
        for reflection in reflections:
            reflection.expect(moments, dt / 2)
        self._diffuse(diffusion_first * dt)
        self.settling.advance(velocity, dt, backward)
        for reflection in reflections:
            reflection.settle()
        self._diffuse((1 - diffusion_first) * dt)

    def repair(self, t: float) -> None:
        """Where the closure asks for it, remove any negative density that transport has left."""
        self.measure_density(t)
        if self._repair and self._repair.is_needed(self.smallest_density, self.largest_density):
            self._repair(self.moments.q)
            self.measure_density(t)

    def measure_density(self, t: float) -> None:
        """This also finds any value that is not finite: it reaches ρ within a step or two."""
        found = self.grid.overall([self.grid.extrema(self.moments.q[0])])[0]
        if found.broken:
            self.grid.check_finite(self.moments.q, t, "moments")
        self.smallest_density, self.largest_density = found.low, found.high

    def mark_clear_fluid(self) -> None:
        """For the kernels that run next. The repair makes clear fluid exactly zero."""
        self.grid.layout.clear = 0.0 if self._repair else NEGLIGIBLE * max(self.largest_density, 0)

    def density_scale(self) -> float:
        """What counts as much: the largest density, or what the deposit would give if stirred up.

        All ranks call this.
        """
        if not self.deposits:
            return self.largest_density
        landed = float(self.grid.ranks.total([self.landed()])[0])
        return max(self.largest_density, landed / math.prod(self.grid.box.lengths))

    def landed(self) -> float:
        """This rank's share of the integral of the deposits."""
        grid, total = self.grid, 0.0
        for axis, deposit in self.deposits.items():
            if grid.part[axis].start == 0:  # the other ranks along the axis hold copies
                total += math.prod(grid.delta[:axis] + grid.delta[axis + 1 :]) * deposit.sum()
        return total

    def _diffuse(self, dt: float) -> None:
        for reflection in self.settling.reflections:
            reflection.before_diffusion(self.moments)
        for diffusion in self.diffusions if dt else ():
            diffusion.advance(self.moments, dt)
        for reflection in self.settling.reflections:
            reflection.after_diffusion(self.moments, dt)
