"""What the transport kernels share: the order of sweeps, the floor, and the CFL number."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.ghost_cells import Conditions
from ..mesh.grid import Extrema, Grid
from ..mesh.moments import Moments
from ..physics.waves import Waves, passive_waves
from .floor import Floor, Lid
from .scheme import Scheme


@dataclass(frozen=True)
class WaveSystem:
    """All that a kernel knows of a hyperbolic system: its waves at each order up to a ceiling."""

    ceiling: int
    level: np.ndarray  # the lowest order that has each component
    waves: Callable[[int, int], Waves]  # of an order, along an axis of space
    holds_rods: bool = True
    # The components that are odd in y. Without that axis they have waves of their own.
    odd: tuple[int, ...] = ()


def passive_scalars(count: int) -> WaveSystem:
    return WaveSystem(
        1, np.zeros(count), lambda order, axis: passive_waves(count), holds_rods=False
    )


class Transport(ABC):
    """Solves ∂t Q + ∂j[(u_j + K_j) Q] = 0 by LeVeque's wave propagation."""

    def __init__(self, grid: Grid, system: WaveSystem, scheme: Scheme) -> None:
        self.grid, self.system, self.scheme = grid, system, scheme
        self.split = scheme.split or grid.ndim != 2
        self.carried = grid.ndim > 1  # shear flow has no velocity along x
        self.conditions: Conditions | None = None  # in place of the moments' own
        self.floors: list[Floor] = []
        self.lid: Lid | None = None
        self._rest_speeds: dict[int, list[tuple[float, float]]] = {}

    def waves(self, order: int, axis: int) -> Waves:
        return self.system.waves(order, self.grid.box.space_axes[axis])

    def advance(
        self, moments: Moments, velocity: np.ndarray, dt: float, backward: bool = False
    ) -> None:
        """One step in a divergence-free velocity whose ghost cells are filled."""
        conditions = self.conditions or moments.conditions
        if not self.split:
            self.grid.fill_ghosts(moments.q, conditions)
            self.step(moments, velocity, dt, None, [])
            self._at_floor_and_lid(moments, velocity, dt, [])
            moments.swap()
            return
        axes = list(range(self.grid.ndim))[:: -1 if backward else 1]
        for done, axis in enumerate(axes, start=1):
            # After the last sweep the cell's capacity is back at one.
            swept = axes[:done] if done < len(axes) else []
            self.grid.fill_ghosts(moments.q, conditions, [axis])
            self.step(moments, velocity, dt, axis, swept)
            if self.floors and axis == self.floors[0].axis:
                self._at_floor_and_lid(moments, velocity, dt, swept)
            moments.swap()

    @abstractmethod
    def step(
        self,
        moments: Moments,
        velocity: np.ndarray,
        dt: float,
        axis: int | None,
        swept: Sequence[int],
    ) -> None:
        """Write a sweep along one axis to moments.spare, with the capacity that `swept` leave.

        Without an axis it is the whole 2D step, with transverse waves.
        """

    def capacity(self, velocity: np.ndarray, dt: float, swept: Sequence[int]) -> np.ndarray:
        """The fluid left in each cell after some sweeps, as a share of its volume."""
        left = np.ones(velocity.shape[1:])
        for axis in swept:
            lower = np.moveaxis(velocity[axis], axis, 0)
            np.moveaxis(left, axis, 0)[:-1] -= dt / self.grid.delta[axis] * np.diff(lower, axis=0)
        return left

    def speed_ranges(self, velocity: Sequence[Extrema], order: int) -> list[tuple[float, float]]:
        """For each axis, the least and the greatest speed of any wave, in cells per unit time."""
        if order not in self._rest_speeds:
            speeds = (self.waves(order, axis).speeds for axis in range(self.grid.ndim))
            self._rest_speeds[order] = [(float(s.min()), float(s.max())) for s in speeds]
        axes = zip(velocity, self._rest_speeds[order], self.grid.delta, strict=True)
        return [((u.low + low) / h, (u.high + high) / h) for u, (low, high), h in axes]

    def draining(self, velocity: Sequence[Extrema]) -> float:
        """How fast one sweep can empty a cell, which makes the waves cross it sooner."""
        return max(u.jump / h for u, h in zip(velocity, self.grid.delta, strict=True))

    def rate(self, velocity: Sequence[Extrema], order: int) -> float:
        """The CFL number of a unit step, from the extrema of each component over all ranks."""
        rates = [max(-low, high) for low, high in self.speed_ranges(velocity, order)]
        if self.split:
            return max(rates) + self.draining(velocity)
        return max(rates) if self.scheme.transverse else sum(rates)

    def _collect(self, floor: Floor, moments: Moments, velocity: np.ndarray, dt: float) -> None:
        floor.collect(moments, dt)
        if not self.split and self.scheme.transverse:
            floor.collect_transverse(moments, velocity, dt, self.scheme)

    def _at_floor_and_lid(
        self, moments: Moments, velocity: np.ndarray, dt: float, swept: Sequence[int]
    ) -> None:
        scheme, lid = self.scheme, self.lid
        for floor in self.floors:
            self._collect(floor, moments, velocity, dt)
        if lid and scheme.limiter == "none" and scheme.order == 2:
            beside = lid.layer(velocity, slice(lid.index, lid.index + 2))
            lid.seal(moments, dt, lid.layer(self.capacity(beside, dt, swept), 0))
