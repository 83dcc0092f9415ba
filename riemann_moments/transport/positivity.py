"""Removes the negative densities that transport and diffusion leave at a front."""

import math

import numpy as np

from ..backend.bridge import Routine, integers, reals
from ..mesh.grid import ONE_FIELD, Grid, Layout

REACHES = (1, 2, 3, 3)  # in cells, one for each round of borrowing; at most the ghost layer
ROUND_OFF = 1e-14  # of the mass
CLEAR = 1e-20  # of the mean density; less counts as clear fluid, which needs no source step


def _row_count(shape: tuple[int, ...]) -> int:
    return math.prod(shape[:-1])


_weigh = Routine(
    "weigh_rows",
    grid=Layout,
    density=ONE_FIELD,
    sums=reals(lambda a: (a.grid.cells[0] * a.grid.cells[1], 2)),
)
_ask = Routine(
    "ask_neighbours",
    grid=Layout,
    density=ONE_FIELD,
    reach=int,
    negligible=float,
    share=ONE_FIELD,
    unpaid=ONE_FIELD,
)
_give = Routine(
    "give_to_neighbours",
    grid=Layout,
    density=ONE_FIELD,
    reach=int,
    share=ONE_FIELD,
    unpaid=ONE_FIELD,
    spans=integers(lambda a: (_row_count(a.grid.padded), 2)),
)
_clip = Routine("clip_and_scale", grid=Layout, density=ONE_FIELD, lowest=float, factor=float)


class DensityRepair:
    """Makes ρ zero where it is negative, and keeps its integral.

    A cell with ρ < 0 takes its deficit from the cells around it, from each in proportion to what
    that cell holds. If they hold too little, it reaches further, up to three cells. Whatever is
    still missing then is taken from all rods alike. So no cell ever rises above zero by a repair.

    Mere traces, as in the tails of a cluster, become zero too, so that the kernels pass over them.
    The other moments are left to the bound of the aligned closure.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._share = grid.zeros(1)  # the fraction of its neighbours' rods that a cell asks for
        self._unpaid = grid.zeros(1)
        self._sums = np.zeros((_row_count(grid.shape), 2))
        self._spans = np.zeros((_row_count(grid.padded), 2), np.int64)

    @staticmethod
    def is_needed(smallest: float, largest: float) -> bool:
        """From the extrema of ρ over all ranks."""
        return smallest < CLEAR * abs(largest)

    def __call__(self, q: np.ndarray) -> None:
        """Repair the interior of q[0] in place. All ranks must call this together."""
        rods, deficit = self._totals(q[0])
        if not math.isfinite(rods + deficit):
            return
        mean = rods / math.prod(self.grid.box.cells)
        for reach in REACHES:
            if deficit <= ROUND_OFF * rods:
                break
            self._borrow(q[:1], reach, ROUND_OFF * mean)
            rods, deficit = self._totals(q[0])
        kept = 1 - deficit / rods if rods > deficit else 0.0
        _clip(self.grid.layout, q[0], CLEAR * mean, kept)

    def _totals(self, density: np.ndarray) -> tuple[float, float]:
        """The sums of the positive and the negative part. Row by row, threads cannot alter them."""
        _weigh(self.grid.layout, density, self._sums)
        rods, deficit = self.grid.ranks.total([column.sum() for column in self._sums.T])
        return float(rods), float(deficit)

    def _borrow(self, density: np.ndarray, reach: int, negligible: float) -> None:
        # Beyond a wall lies the mirror image, so what is asked there is taken on this side.
        grid, share, unpaid = self.grid, self._share[0], self._unpaid[0]
        grid.fill_ghosts(density, grid.scalar_conditions)
        _ask(grid.layout, density[0], reach, negligible, share, unpaid)
        grid.fill_ghosts(self._share, grid.scalar_conditions)
        _give(grid.layout, density[0], reach, share, unpaid, self._spans)
