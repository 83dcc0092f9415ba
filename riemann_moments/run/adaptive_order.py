"""Chooses the order of each block of cells from the residual."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import checks
from ..backend.warning import warn
from ..mesh.restartable import Restartable, SavedArray
from ..physics.basis import basis_for
from ..physics.residual import NEEDED, NORM, Residual
from .population import Population

BLOCK = 8  # cells along each axis; a wave needs longer to cross one than the checks are apart
STEPS_BETWEEN_CHECKS = 6
RAISE_AT = 0.5  # of the tolerance
KEEP_AT = 0.1
FALL_PER_LEVEL = 6.0  # assumed of the residual, to judge how many levels to add
MUCH_WORSE = 100  # times the last warning's residual: warn again
STEPS_HELD = 24  # after a rise, before the order may fall


@dataclass(frozen=True)
class Adaptive:
    """For `orders=`: choose the order of each block of cells, up to `model.order`.

    The residual is the rate at which the first dropped moments would change. The order is kept
    high enough that

        |residual| ≤ tolerance × max ρ

    Args:
        tolerance: A rate, so its unit is one over the model's unit of time.
    """

    tolerance: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", checks.positive("tolerance", self.tolerance))


class OrderChoice(Restartable):
    """Raises and lowers the order of each block as its residual demands.

    Blocks are aligned with the whole box, and every rank holds the orders of all of them.
    """

    saved_numbers = ("next_check",)

    def __init__(
        self, population: Population, velocity: np.ndarray, tolerance: float, suffix: str = ""
    ) -> None:
        """The `suffix` tells its arrays from those of other species in a frame."""
        self._suffix = suffix
        self._population, self.velocity, self.tolerance = population, velocity, tolerance
        self.species, self.moments = species, moments = population.species, population.moments
        self.grid = grid = moments.grid
        self._residual = Residual(species, grid)
        self._block_of = [np.arange(s.start, s.stop) // BLOCK for s in grid.part]
        shape = [-(-n // BLOCK) for n in grid.box.cells]
        self.orders = np.full(shape, species.order, np.int64)
        self.raised_at = np.zeros(shape, np.int64)
        self.next_check = 0
        self._reported = 0.0  # the excess of the last warning

    def saved_arrays(self) -> dict[str, SavedArray]:
        dimensions = tuple(f"block_{name}" for name in self.grid.box.names)
        blocks = self.orders.shape
        everywhere = tuple(slice(0, n) for n in blocks)
        return {
            f"block_{name}{self._suffix}": SavedArray(dimensions, values, everywhere, blocks)
            for name, values in (("orders", self.orders), ("raised_at", self.raised_at))
        }

    def begin(self) -> None:
        """Choose the first orders. Isotropic rods have no residual yet, so look ahead."""
        q, threshold = self.moments.q, self._threshold()
        self.moments.fill_ghosts()
        wanted = np.ones_like(self.orders)
        # A level that is driven r times too hard will soon drive the next one r / FALL too hard.
        for extra in range(4):
            negligible = KEEP_AT * threshold * FALL_PER_LEVEL**extra
            needed = self._residual(q, self.velocity, self.moments.orders, negligible)[NEEDED]
            needed = self._largest_in_blocks(needed).astype(int)
            wanted = np.maximum(wanted, np.where(needed > 0, needed + extra, 1))
        self.impose(np.minimum(self._spread(wanted), self.species.order))

    def update(self, step: int, t: float, reach: int) -> None:
        """`reach` is the most cells that a wave crosses in a step."""
        if step < self.next_check:
            return
        q, threshold = self.moments.q, self._threshold()
        self.moments.fill_ghosts()
        found = self._residual(q, self.velocity, self.moments.orders, KEEP_AT * threshold)
        excess = self._largest_in_blocks(found[NORM]) / threshold
        needed = self._largest_in_blocks(found[NEEDED]).astype(int)
        extra = np.ceil(np.log(np.maximum(excess / RAISE_AT, 1)) / np.log(FALL_PER_LEVEL))
        wanted = self._spread(np.where(extra > 0, self.orders + extra.astype(int), needed))
        held = step < self.raised_at + STEPS_HELD
        orders = np.clip(wanted, np.maximum(self.orders - ~held, 1), self.species.order)

        at_ceiling = self.orders == self.species.order
        behind = (excess[~at_ceiling] > 1).any()
        interval = min(STEPS_BETWEEN_CHECKS, BLOCK // reach)
        self.next_check = step + (1 if behind else interval)
        worst = excess[at_ceiling].max(initial=0)
        is_news = worst > max(1, MUCH_WORSE * self._reported, self._harmless(threshold))
        if is_news and worst * threshold > self.tolerance * self._population.density_scale():
            self._warn(found[NORM], worst, t)
        self.raised_at[orders > self.orders] = step
        self.impose(orders)

    def impose(self, orders: np.ndarray) -> None:
        lowered, self.orders = (orders < self.orders)[np.ix_(*self._block_of)], orders
        self.grid.interior(self.moments.orders)[...] = orders[np.ix_(*self._block_of)]
        self.moments.share_orders()
        if lowered.any():
            self.moments.truncate(np.nonzero(lowered))

    def _harmless(self, threshold: float) -> float:
        """The excess at the ceiling that rotational diffusion would still keep in check.

        It holds the dropped moments below the residual over their decay rate, while the tolerance
        lets them grow for the suspension's own time scale. That spares users a warning about the
        limiter's noise, which no ceiling removes.
        """
        species, density = self.species, threshold / self.tolerance
        decay = species.Dr * basis_for(species.orientation, species.order + 1).decay[-1]
        own_rate = math.sqrt(abs(species.settling * species.delta) * density)
        own_rate = own_rate or abs(species.settling) / min(self.grid.delta)
        return decay / own_rate if own_rate else 0.0

    def _threshold(self) -> float:
        largest = self.grid.ranks.maximum([self.grid.extrema(self.moments.q[0]).high])[0]
        return max(self.tolerance * float(largest), 1e-150)

    def _largest_in_blocks(self, values: np.ndarray) -> np.ndarray:
        for axis, blocks in enumerate(self._block_of):
            edges = [*np.flatnonzero(np.diff(blocks, prepend=-1)), len(blocks)]
            if axis == self.grid.ndim - 1:
                values = np.maximum.reduceat(values, edges[:-1], axis)
            else:  # reduceat is slow along the other axes
                rows = np.moveaxis(values, axis, 0)
                values = np.stack([rows[a:b].max(0) for a, b in itertools.pairwise(edges)], axis)
        largest = np.zeros(self.orders.shape)
        largest[tuple(slice(blocks[0], blocks[-1] + 1) for blocks in self._block_of)] = values
        return self.grid.ranks.maximum(largest)

    def _spread(self, wanted: np.ndarray) -> np.ndarray:
        """Each block also serves what its neighbours want, before the rods arrive."""
        for axis in range(wanted.ndim):
            blocks = np.arange(wanted.shape[axis])
            mode: Literal["wrap", "clip"] = "wrap" if self.grid.box.is_periodic(axis) else "clip"
            wanted = np.max([wanted.take(blocks + n, axis, mode=mode) for n in (-1, 0, 1)], axis=0)
        return wanted

    def _warn(self, residual: np.ndarray, excess: float, t: float) -> None:
        self._reported = excess
        at_ceiling = self.grid.interior(self.moments.orders) == self.species.order
        place = self.grid.place_of_largest(residual * at_ceiling)
        can_rise = self.species.order < self.species.basis.family.highest_order
        warn(
            f"{self.species.label}the ceiling, order {self.species.order}, limits the accuracy: "
            f"at t = {t:.6g}, {place}, the residual is {excess:.3g} times the tolerance; "
            f"raise the {'order, or the ' * can_rise}tolerance"
        )
