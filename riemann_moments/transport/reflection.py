"""A floor that lets nothing through: there diffusion takes back up what settling brings down.

Sealing each of the two by itself would pile particles up in the last cell, an error of first
order. So the waves cross the floor and the lid freely, and diffusion returns what has crossed, as a
steady inflow while it acts. An inflow that lasts the time t leaves in the cosine mode of rate λ

    (1 − exp(−λt)) / λt

of what it brought. Each wave has its own diffusivity, γ μ + D, where μ is its speed over V. Half of
the inflow enters before the diffusion, so that it spreads along the wall for the right time too.
"""

import numpy as np
from scipy import fft, special

from ..mesh.ghost_cells import LOWER
from ..mesh.grid import Grid
from ..mesh.moments import Moments
from ..mesh.walls import Wall
from ..physics.species import Species
from ..physics.system import MomentSystem
from .diffusion import curvature
from .floor import Floor


class Reflection:
    """At one wall. A step is half of the diffusion, the waves, and the other half.

    Attributes:
        floor: For the waves. Its `gone` is what they have taken out and diffusion still owes.
    """

    def __init__(self, species: Species, fall: MomentSystem, grid: Grid, wall: Wall) -> None:
        self._grid, self._wall = grid, wall
        self.floor = Floor(
            grid, fall, wall, np.zeros((species.size, *wall.cells_along(grid.shape)))
        )
        self._waves = fall.waves(fall.fall_axis)
        diffusivities = species.gamma * abs(self._waves.speeds / fall.settling) + species.dispersion
        cells, h = grid.box.cells[wall.axis], grid.delta[wall.axis]
        angles = np.pi * np.arange(cells) / cells
        self._rates = np.outer(diffusivities, curvature(angles, h))
        # Mirrored, a slope at the wall is a kink, which the wide stencil of diffusion overstates.
        self._kink = (1 - np.cos(angles)) / 6
        self._unit_inflow = fft.dct(np.eye(1, cells, 0 if wall.end == LOWER else cells - 1)[0])
        self._inflow = np.zeros_like(self.floor.gone)  # per unit volume of the last cell

    def expect(self, moments: Moments, dt: float) -> None:
        """Before the waves, nothing has crossed yet. So return dt times the flux in advance."""
        amount = dt * self.floor.flux(moments)
        self._inflow, self.floor.gone[...] = amount / self._grid.delta[self._wall.axis], -amount

    def settle(self) -> None:
        """After the waves, return the rest."""
        self._inflow = self.floor.gone / self._grid.delta[self._wall.axis]

    def before_diffusion(self, moments: Moments) -> None:
        if self.floor.is_mine:
            self.floor.cells(moments.q)[...] += self._inflow / 2

    def after_diffusion(self, moments: Moments, dt: float) -> None:
        grid, axis, waves = self._grid, self._wall.axis, self._waves
        kept = special.exprel(-dt * self._rates)
        lacking = kept * (1 + self._kink * (1 - kept)) - np.exp(-dt * self._rates) / 2
        profiles = fft.idct(lacking * self._unit_inflow)[:, grid.part[axis]]
        strengths = np.einsum("pa,a...->p...", waves.left, self._inflow)
        by_wave = np.einsum("p...,pz->p...z", strengths, profiles)
        q = np.moveaxis(grid.interior(moments.q), 1 + axis, -1)
        q += np.einsum("ap,p...->a...", waves.right, by_wave)
        if moments.varies:
            moments.truncate()
