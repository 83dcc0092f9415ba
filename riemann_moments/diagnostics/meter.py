"""The statistics of a run's own fields, fast enough to take after every step.

    meter = Meter(model, grid)
    row = meter.measure(q, state.velocity, state.deposit)      # on all ranks together
    history = history_from_rows(model, grid.box, times, rows)

`q` holds the moments at the state's time, as `SourceStep.present_moments` gives them; only those
up to order 1 are read. A row is a flat array of `row_length(box)` numbers, the same on all ranks.
It depends on nothing but the fields, so a meter has no state to save.
"""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..backend.bridge import Routine, reals
from ..backend.library import zeros
from ..mesh.box import Box
from ..mesh.grid import Grid, Layout, fields
from ..physics.model import Model, basis_of
from . import quantities
from .streamers import Streamers

# What meter.f90 finds. The sums of the moments follow, then those of each velocity squared.
LEAST, GREATEST, SCATTER, RHO_W, MOMENTS = range(5)

_sum_fields = Routine(
    "sum_fields",
    grid=Layout,
    moments=int,
    q=fields(lambda a: a.moments),
    components=int,
    velocity=fields(lambda a: a.components),
    w=reals(lambda a: (math.prod(a.grid.cells),)),
    found=reals(lambda a: (MOMENTS + a.moments + a.components,)),
)


class Meter:
    """Measures what `statistics` does, on padded fields that are divided among ranks."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self._model, self._grid = model, grid
        self._nn_weights = basis_of(model).second_moments
        self._moments = self._nn_weights.shape[-1]
        self._cells, self._cell_volume = math.prod(grid.box.cells), grid.box.cell_volume
        self._cell_floor = math.prod(grid.delta[:-1])
        self._w = zeros(*grid.shape)
        self._streamers = Streamers(grid)

    def measure(
        self, q: np.ndarray, velocity: np.ndarray, deposit: np.ndarray | None
    ) -> np.ndarray:
        """One row. The ghost cells of the face velocity must be filled."""
        grid, model = self._grid, self._model
        found = np.empty(MOMENTS + self._moments + grid.ndim)
        _sum_fields(grid.layout, self._moments, q, grid.ndim, velocity, self._w.ravel(), found)
        deposited = 0.0 if deposit is None else self._cell_floor * deposit.sum()
        if grid.ranks.size > 1:
            found, deposited = self._over_ranks(found, deposited)

        # On a small grid, each operation on an array costs as much as the sums. So use floats.
        least, greatest, scatter, rho_w, *sums = found.tolist()
        mean_squares = [total / self._cells for total in sums[self._moments :]]
        mass = self._cell_volume * sums[0]
        weight = self._cell_volume * quantities.per_rod(mass, deposited)
        nn = self._nn_weights.dot([weight * total for total in sums[: self._moments]])
        speed = quantities.settling_speed(model, nn, weight * rho_w)
        velocity_rms = map(math.sqrt, mean_squares)
        rho_std = math.sqrt(scatter / self._cells)
        width = self._streamers.width(self._w, quantities.noise_variance(model, mean_squares[-1]))
        # In the order of QUANTITIES.
        row = [mass, deposited, speed, *nn.ravel().tolist(), *velocity_rms]
        return np.array([*row, least, greatest, rho_std, width])

    def _over_ranks(self, found: np.ndarray, deposited: float) -> tuple[np.ndarray, float]:
        pieces = self._grid.ranks.allgather((found, deposited, self._w.size))
        parts, deposits, cells = map(np.array, zip(*pieces, strict=True))
        whole = parts.sum(axis=0)
        whole[LEAST], whole[GREATEST] = parts[:, LEAST].min(), parts[:, GREATEST].max()
        # Each rank found the scatter about its own mean.
        offsets = parts[:, MOMENTS] / cells - whole[MOMENTS] / self._cells
        whole[SCATTER] += np.sum(cells * offsets**2)
        return whole, deposits.sum()


def _shapes(box: Box) -> dict[str, tuple[int, ...]]:
    sizes = {"i": 3, "j": 3, "component": box.ndim}
    return {
        name: tuple(sizes[dimension] for dimension in quantity.dimensions)
        for name, quantity in quantities.QUANTITIES.items()
    }


def row_length(box: Box) -> int:
    return sum(map(math.prod, _shapes(box).values()))


def history_from_rows(
    model: Model,
    box: Box,
    times: Sequence[float] | np.ndarray,
    rows: Sequence[np.ndarray] | np.ndarray,
) -> xr.Dataset:
    """The rows of a meter as the dataset that `statistics` gives, without global attributes."""
    table = np.array(rows, float).reshape(len(times), row_length(box))
    values, start = {}, 0
    for name, shape in _shapes(box).items():
        stop = start + math.prod(shape)
        values[name] = table[:, start:stop].reshape(len(times), *shape)
        start = stop
    return quantities.as_dataset(model, box.ndim, box.velocity_names, np.array(times), values)
