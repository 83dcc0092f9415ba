"""Statistics of a field in each horizontal layer of cells."""

import math

import numpy as np

from ..backend.bridge import Routine, reals
from .grid import ONE_FIELD, Grid, Layout

_BY_LAYER = reals(lambda a: (a.grid.cells[2],))
_sum_layers = Routine(
    "sum_layers", grid=Layout, field=ONE_FIELD, about=_BY_LAYER, power=int, sums=_BY_LAYER
)


def mean_and_deviation(grid: Grid, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over all ranks, in a 2D or 3D box. Every rank has a part of each layer."""
    count = math.prod(grid.box.cells[:-1])

    def mean_about(about: np.ndarray, power: int) -> np.ndarray:
        sums = np.empty_like(about)
        _sum_layers(grid.layout, field, about, power, sums)
        return grid.ranks.total(sums) / count

    mean = mean_about(np.zeros(grid.shape[-1]), 1)
    return mean, np.sqrt(mean_about(mean, 2))
