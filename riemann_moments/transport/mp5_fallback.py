"""The faces at which mp5 gives way to MC, beside the side walls of a 2D or 3D box.

Beside a no-slip wall the mirrored moments have a kink, which mp5's wide stencil would spread.
"""

import numpy as np

from ..backend.parallel.ranks import GHOST
from ..mesh.grid import Grid


def limits(grid: Grid, axis: int) -> tuple[int, int]:
    """They are the faces up to the first padded index, and those from the second on."""
    lower, upper = -1, grid.padded[axis]
    if axis < grid.ndim - 1 and grid.box.is_closed(axis):
        if grid.part[axis].start == 0:
            lower = GHOST + 1
        if grid.part[axis].stop == grid.box.cells[axis]:
            upper = GHOST + grid.shape[axis] - 1
    return lower, upper


def mask(grid: Grid, axis: int) -> np.ndarray:
    """The same for each face along the axis."""
    (lower, upper), faces = limits(grid, axis), np.arange(grid.padded[axis])
    return (faces <= lower) | (faces >= upper)
