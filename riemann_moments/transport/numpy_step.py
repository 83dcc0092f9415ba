"""The whole transport step in NumPy: any limiter, any pattern of orders.

A face takes the higher order of its two cells. Each order therefore makes one pass, in which only
its own faces send out waves, and at the end each cell drops the moments above its order.
"""

from collections.abc import Sequence

import numpy as np

from ..mesh.moments import Moments
from . import mp5_fallback, numpy_waves
from .wave_propagation import Transport


class NumpyTransport(Transport):
    """The readable twin of the fused kernel."""

    def step(
        self,
        moments: Moments,
        velocity: np.ndarray,
        dt: float,
        axis: int | None,
        swept: Sequence[int],
    ) -> None:
        if axis is None:
            return self._unsplit(moments, velocity, dt)
        nu = dt / self.grid.delta[axis] / self.capacity(velocity, dt, swept)
        nu_face = (nu + numpy_waves.at(nu, -1, axis)) / 2
        change = np.zeros_like(moments.q)
        for order in self._orders(moments):
            entering, correction = self._normal(moments, velocity, order, axis, nu_face)
            change[: len(entering)] -= nu * (entering + correction / 2)
        self._store(moments, change)

    def _unsplit(self, moments: Moments, velocity: np.ndarray, dt: float) -> None:
        nu = [dt / h for h in self.grid.delta]
        change = np.zeros_like(moments.q)
        for order in self._orders(moments):
            for axis, other in ((0, 1), (1, 0)):
                entering, correction = self._normal(moments, velocity, order, axis, nu[axis])
                change[: len(entering)] -= nu[axis] * (entering + correction / 2)
                if self.scheme.transverse:
                    sideways = entering + correction * (self.scheme.transverse == 2)
                    waves = self.waves(order, other)
                    difference = numpy_waves.transverse(waves, sideways, velocity[other], other - 2)
                    change[: len(entering)] += nu[0] * nu[1] / 2 * difference
        self._store(moments, change)

    def _normal(
        self, moments: Moments, velocity: np.ndarray, order: int, axis: int, nu: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        waves, u = self.waves(order, axis), velocity[axis] * self.carried
        beside_wall = mp5_fallback.mask(self.grid, axis)
        axis -= self.grid.ndim
        has_order = numpy_waves.with_order(moments.orders, order, axis)
        return numpy_waves.normal(
            self.scheme, waves, moments.q, u, nu, has_order, beside_wall, axis
        )

    def _orders(self, moments: Moments) -> list[int]:
        return np.unique(moments.orders).astype(int).tolist()

    def _store(self, moments: Moments, change: np.ndarray) -> None:
        kept = np.less_equal.outer(self.system.level, moments.orders)
        self.grid.interior(moments.spare)[...] = self.grid.interior(moments.q + change * kept)
