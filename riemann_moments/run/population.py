"""The rods of one species: their fields, and the parts of a step that concern them alone."""

import math

import numpy as np

from ..mesh.moments import Moments
from ..physics.problem import Problem
from ..physics.species import Species
from ..source.choice import source_for
from ..transport.diffusion import diffusion_for
from ..transport.dispersion import dispersion_for
from ..transport.kernels import transport_for
from ..transport.positivity import DensityRepair
from ..transport.scheme import Scheme
from ..transport.wave_propagation import Transport

NEGLIGIBLE = 1e-20  # of the largest density: the Fortran kernels pass over cells with less


class Population:
    """Species meet only through the liquid, so each is turned and carried by itself.

    Attributes:
        deposit: What has left through the floor, per unit area; None without walls along z.
    """

    def __init__(self, problem: Problem, species: Species, moments: Moments, kernel: str) -> None:
        self.species, self.moments, self.kernel = species, moments, kernel
        self.grid = grid = moments.grid
        self._floor = problem.floor(species)
        self.deposit = self._floor.new_deposit(grid.shape) if self._floor else None
        self.smallest_density = self.largest_density = 0.0

        self.source = source_for(kernel, species, grid)
        self.waves = self.waves_for(Scheme())
        spreading = diffusion_for(kernel, species, grid), dispersion_for(kernel, species, grid)
        self.diffusions = [part for part in spreading if part]
        self._repair = DensityRepair(grid) if species.closure == "aligned" else None

    @property
    def rods(self) -> np.ndarray:
        """The moments up to order 1, which are all that the liquid feels."""
        return self.moments.q[: self.species.basis.sizes[1]]

    def waves_for(self, scheme: Scheme) -> Transport:
        species, floor = self.species, None
        if self._floor and self.deposit is not None and species.settling:
            floor = self._floor, self.deposit
        return transport_for(
            self.kernel, species.system, self.grid, scheme, self.moments.varies, floor
        )

    def turn(self, velocity: np.ndarray, dt: float, copy: np.ndarray | None = None) -> None:
        """The source step, on the moments or on a `copy` of them."""
        moments = self.moments
        if dt:
            self.mark_clear_fluid()
            orders = moments.orders if moments.varies else None
            self.source.advance(moments.q if copy is None else copy, velocity, orders, dt)

    def carry(self, velocity: np.ndarray, dt: float, backward: bool) -> None:
        """Waves and diffusion. Going `backward` on every other step makes that second order."""
        # Beyond 1D, diffusion costs too much to take it twice in a step.
        diffusion_first = 0.5 if self.grid.ndim == 1 else float(backward)
        self.mark_clear_fluid()
        self._diffuse(diffusion_first * dt)
        self.waves.advance(self.moments, velocity, dt, backward)
        self._diffuse((1 - diffusion_first) * dt)

    def repair(self, t: float) -> None:
        """With the aligned closure, remove any negative density that transport has left."""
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
        if self.deposit is None:
            return self.largest_density
        box = self.grid.box
        landed = float(self.grid.ranks.total([self.deposit.sum()])[0])
        return max(self.largest_density, landed / math.prod(box.cells[:-1]) / box.lengths[-1])

    def _diffuse(self, dt: float) -> None:
        for diffusion in self.diffusions if dt else ():
            diffusion.advance(self.moments, dt)
