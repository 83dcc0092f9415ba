"""The fluxes through the floor and the lid, for every kernel. `Wall` has their ghost cells.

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
from ..physics.basis import X, Z, one_blas_thread
from ..physics.system import MomentSystem
from . import mp5_fallback, numpy_waves
from .scheme import Scheme


class Floor:
    """Adds what leaves the box to `deposit`. Call it when a step along z has filled `spare`."""

    def __init__(
        self, grid: Grid, system: MomentSystem, scheme: Scheme, wall: Wall, deposit: np.ndarray
    ) -> None:
        self._grid, self._system, self._scheme, self._deposit = grid, system, scheme, deposit
        first, last = GHOST, GHOST + grid.shape[-1] - 1
        self._layer, self.lid_layer = (first, last) if wall.end == LOWER else (last, first)
        self._columns = (slice(GHOST, -GHOST),) * (grid.ndim - 1)
        # The outward flux of rods, as weights on the moments up to order 1.
        self._outflow = (-1 if wall.end == LOWER else 1) * system.at_order(1).flux(Z)[0]
        self.lid_leaks = scheme.limiter == "none" and scheme.order == 2

    def collect(self, moments: Moments, dt: float) -> None:
        self._add(dt, moments.q[..., self._layer])

    def collect_transverse(self, moments: Moments, velocity: np.ndarray, dt: float) -> None:
        """In the unsplit 2D step, the waves along x in the last row go on through the floor."""
        q, u, orders = (a[..., self._layer] for a in (moments.q, velocity[0], moments.orders))
        nu = dt / self._grid.delta[0]
        for order in np.unique(orders).astype(int).tolist():
            waves = self._system.at_order(order).waves(X)
            has_order = numpy_waves.with_order(orders, order, -1)
            with one_blas_thread():
                entering, correction = numpy_waves.normal(
                    self._scheme, waves, q, u, nu, has_order, mp5_fallback.mask(self._grid, 0), -1
                )
            sideways = entering + correction * (self._scheme.transverse == 2)
            self._add(-dt * nu / 2, sideways)

    def seal_lid(self, moments: Moments, dt: float, capacity: np.ndarray | float) -> None:
        """Take back the correction flux that crossed the lid. `capacity` is that of its cells."""
        lid: Any = (..., *self._columns, self.lid_layer)
        q, new, orders = moments.q[lid], moments.spare[lid], moments.orders[lid]
        nu = np.broadcast_to(dt / self._grid.delta[-1] / capacity, orders.shape)
        for order in np.unique(orders).astype(int).tolist():
            waves, here = self._system.at_order(order).waves(Z), orders == order
            size, courant = len(waves.speeds), np.outer(abs(waves.speeds), nu[here])
            strength = np.einsum("pa,ac->pc", waves.left, q[:size, here])
            gained = courant * (1 - courant) / 2 * strength
            new[:size, here] -= np.einsum("ap,pc->ac", waves.right, gained)

    def _add(self, factor: float, layer: np.ndarray) -> None:
        rods = layer[: len(self._outflow), *self._columns]
        self._deposit += factor * np.einsum("a,a...->...", self._outflow, rods)
