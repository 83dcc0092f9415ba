"""The moments on a grid."""

from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from .ghost_cells import Conditions
from .grid import Grid


class Moments:
    """The moments `q`, their order in each cell, and how they continue beyond the walls.

    Moments above a cell's order are zero. `level` is the lowest order that has each moment.
    """

    def __init__(
        self,
        grid: Grid,
        level: np.ndarray,
        conditions: Conditions,
        orders: np.ndarray,
        buffers: tuple[np.ndarray, np.ndarray],
        varies: bool = False,
    ) -> None:
        self.grid, self.level, self.conditions = grid, level, conditions
        self.orders, self.varies = orders, varies
        self.highest = int(level.max())  # of the orders, over all ranks
        self.q, self.spare = buffers  # transport writes to the second, then the two trade places

    def swap(self) -> None:
        self.q, self.spare = self.spare, self.q

    def fill_ghosts(self, axes: Iterable[int] | None = None) -> None:
        self.grid.fill_ghosts(self.q, self.conditions, axes)

    def share_orders(self) -> None:
        """Call after changing the orders."""
        grid = self.grid
        grid.fill_ghosts(self.orders[None], grid.scalar_conditions)
        self.highest = int(grid.ranks.maximum([grid.extrema(self.orders).high])[0])

    def truncate(self, cells: tuple | None = None) -> None:
        """Zero the moments above the order, in some interior cells or in all."""
        orders = self.grid.interior(self.orders)[cells or ...]
        for q in (self.q, self.spare):
            for moment, needed in zip(self.grid.interior(q), self.level, strict=True):
                if needed > orders.min():
                    moment[cells or ...] *= orders >= needed


def check_orders(orders: np.ndarray, lowest: int, highest: int) -> None:
    """The kernels look up tables by these numbers."""
    is_valid = (orders >= lowest) & (orders <= highest) & (orders == np.round(orders))
    if not is_valid.all():
        allowed = f"whole numbers from {lowest} to {highest}"
        if lowest == highest:
            allowed = f"{highest}, unless the run was set up with orders that vary"
        raise InputError(
            f"the rows of state.aux after the velocity hold the orders, which must be {allowed}; "
            f"got {orders[~is_valid][0]:g}"
        )
