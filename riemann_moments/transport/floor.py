"""The fluxes through a floor and its lid, for every kernel. `Wall` has their ghost cells.

The ghost cells under the floor copy the last cell, so no limiter gives that face a correction
flux. What passes is the upwind flux K q, and in the unsplit step its transverse part. The ghost
cells over the lid are empty, and only the unlimited correction flux would cross it.
"""

from typing import Any

import numpy as np

from ..backend.parallel.ranks import GHOST
from ..mesh.ghost_cells import LOWER
from ..mesh.grid import Grid
from ..mesh.moments import Moments
from ..mesh.walls import Wall
from ..physics.system import MomentSystem
from . import mp5_fallback, numpy_waves
from .scheme import Scheme


class End:
    """The layer of cells beside a wall, and what a step has to do there once it filled `spare`."""

    def __init__(self, grid: Grid, system: MomentSystem, wall: Wall) -> None:
        self.grid, self.system, self.axis = grid, system, wall.axis
        part, is_lower = grid.part[wall.axis], wall.end == LOWER
        self.is_mine = part.start == 0 if is_lower else part.stop == grid.box.cells[wall.axis]
        self.index = GHOST if is_lower else GHOST + grid.shape[wall.axis] - 1
        self._inside: Any = (..., *[slice(GHOST, -GHOST)] * (grid.ndim - 1))

    def layer(self, fields: np.ndarray, index: int | slice | None = None) -> np.ndarray:
        """With the ghost cells along the wall."""
        later_axes = [slice(None)] * (self.grid.ndim - 1 - self.axis)
        return fields[..., self.index if index is None else index, *later_axes]

    def cells(self, fields: np.ndarray) -> np.ndarray:
        return self.layer(fields)[self._inside]


class Floor(End):
    """Adds what leaves the box, per unit area, to `gone`: a row for ρ, or one for each moment.

    All ranks along the wall's axis hold the same `gone`.
    """

    def __init__(self, grid: Grid, system: MomentSystem, wall: Wall, gone: np.ndarray) -> None:
        super().__init__(grid, system, wall)
        self.gone = gone
        if len(gone) == 1:  # the flux of ρ needs only the moments up to order 1
            flux = system.flux(wall.space_axis)[:1, : system.basis.sizes[1]]
        else:  # as the kernels round it, since the same rods may cross again and again
            waves = system.waves(wall.space_axis)
            flux = np.einsum("ap,p,pb->ab", waves.right, waves.speeds, waves.left)
        self.outflow = np.ascontiguousarray(-flux if wall.end == LOWER else flux)
        if grid.ndim == 2:
            self._beside_wall = mp5_fallback.mask(grid, 1 - self.axis)

    def flux(self, moments: Moments) -> np.ndarray:
        """Outward, on all ranks along the axis."""
        return self._flux_of(self.layer(moments.q))

    def collect(self, moments: Moments, dt: float) -> None:
        self.gone += dt * self.flux(moments)

    def collect_transverse(
        self, moments: Moments, velocity: np.ndarray, dt: float, scheme: Scheme
    ) -> None:
        """In the unsplit 2D step, the waves that run along the last row go on through the floor."""
        grid, along = self.grid, 1 - self.axis
        q, u, orders = map(self.layer, (moments.q, velocity[along], moments.orders))
        nu, sideways = dt / grid.delta[along], np.zeros_like(q)
        for order in set(orders.astype(int).tolist()) if moments.varies else [self.system.order]:
            waves = self.system.at_order(order).waves(grid.box.space_axes[along])
            has_order = numpy_waves.with_order(orders, order, -1)
            entering, correction = numpy_waves.normal(
                scheme, waves, q, u, nu, has_order, self._beside_wall, -1
            )
            sideways[: len(entering)] += entering + correction * (scheme.transverse == 2)
        self.gone += -dt * nu / 2 * self._flux_of(sideways)

    def _flux_of(self, layer: np.ndarray) -> np.ndarray:
        rods = layer[: self.outflow.shape[1]][self._inside]
        return self.shared(np.ascontiguousarray(np.einsum("ba,a...->b...", self.outflow, rods)))

    def shared(self, flux: np.ndarray) -> np.ndarray:
        """That of the rank beside the wall, on all ranks along the axis. It works in place."""
        if not self.is_mine:
            flux[...] = 0
        self.grid.ranks.add_along_cells(flux, self.axis)
        return flux


class Lid(End):
    """The wall that rods settle away from."""

    def seal(self, moments: Moments, dt: float, capacity: np.ndarray) -> None:
        """Take back the correction flux that crossed it. `capacity` is that of the padded layer."""
        if not self.is_mine:
            return
        q, new, orders = map(self.cells, (moments.q, moments.spare, moments.orders))
        nu = dt / self.grid.delta[self.axis] / capacity[self._inside]
        for order in np.unique(orders).astype(int).tolist():
            waves, here = self.system.at_order(order).waves(self.system.fall_axis), orders == order
            size, courant = len(waves.speeds), np.outer(abs(waves.speeds), nu[here])
            strength = np.einsum("pa,ac->pc", waves.left, q[:size, here])
            gained = courant * (1 - courant) / 2 * strength
            new[:size, here] -= np.einsum("ap,pc->ac", waves.right, gained)
