"""The statistics of a run's own fields, fast enough to take after every step.

    meter = Meter(model, grid)
    row = meter.measure(q, state.velocity, landed)      # on all ranks together
    history = history_from_rows(model, grid.box, times, rows)

`q` holds the moments at the state's time, as `SourceStep.present_moments` gives them; only those
up to order 1 are read. A row is a flat array of `row_length` numbers, the same on all ranks.
It depends on nothing but the fields, so a meter has no state to save.
"""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..backend.bridge import Routine, reals
from ..mesh.box import Box
from ..mesh.grid import Grid, Layout, fields
from ..physics.mixture import AnyModel, members, rows_of
from ..physics.model import basis_of
from . import quantities
from .quantities import Integrals
from .streamers import Streamers

# What meter.f90 finds. The sums of the moments follow, then those of each velocity squared.
LEAST, GREATEST, SCATTER, CARRIED, MOMENTS = range(5)

_sum_fields = Routine(
    "sum_fields",
    grid=Layout,
    moments=int,
    q=fields(lambda a: a.moments),
    components=int,
    velocity=fields(lambda a: a.components),
    gravity=reals(lambda a: (a.components,)),
    w=reals(lambda a: (math.prod(a.grid.cells),)),
    found=reals(lambda a: (MOMENTS + a.moments + a.components,)),
)


class Meter:
    """Measures what `statistics` does, on padded fields that are divided among ranks."""

    def __init__(self, model: AnyModel, grid: Grid) -> None:
        self._model, self._grid, box = model, grid, grid.box
        self._species = [
            (one, rows, box.cell_volume * basis_of(one).second_moments)
            for one, rows in zip(members(model).values(), rows_of(model), strict=True)
        ]
        self._cells, self._cell_volume = math.prod(box.cells), box.cell_volume
        self._gravity = np.array(box.gravity)
        self._along_velocity = self._gravity[list(box.velocity_axes)]
        self._streamers = Streamers(grid)
        self._w = self._streamers.w.ravel()

    def measure(self, q: np.ndarray, velocity: np.ndarray, landed: Sequence[float]) -> np.ndarray:
        """One row. The ghost cells of the face velocity must be filled.

        `landed` holds this rank's share of each species' deposits.
        """
        grid, volume, integrals = self._grid, self._cell_volume, []
        if grid.ranks.size > 1:
            landed = grid.ranks.total(landed).tolist()
        for (model, rows, weights), deposited in zip(self._species, landed, strict=True):
            count = weights.shape[-1]
            found = self._sums(q[rows][:count], velocity)
            mass, nn = volume * found[MOMENTS], weights.dot(found[MOMENTS : MOMENTS + count])
            carried = volume * found[CARRIED]
            integrals.append(Integrals.of(model, self._gravity, mass, deposited, nn, carried))
        if len(self._species) > 1:
            found = self._sums(self._whole_density(q), velocity)

        # On a small grid, each operation on an array costs as much as the sums. So use floats.
        mass, deposited, speed, nn, *by_species = quantities.of_rods(
            self._model, integrals
        ).values()
        mean_squares = [total / self._cells for total in found[-grid.ndim :]]
        noise = quantities.noise_variance(self._model, mean_squares[-1])
        # In the order of `quantities_of`.
        row = [mass, deposited, speed, *nn.ravel().tolist(), *map(math.sqrt, mean_squares)]
        row += [found[LEAST], found[GREATEST], math.sqrt(found[SCATTER] / self._cells)]
        row.append(self._streamers.width(noise))
        return np.array(row + [value for values in by_species for value in values.ravel().tolist()])

    def _whole_density(self, q: np.ndarray) -> np.ndarray:
        total = self._grid.zeros(1)
        for _, rows, _ in self._species:
            self._grid.combine(total, 1, total, 1, q[rows][:1])
        return total

    def _sums(self, q: np.ndarray, velocity: np.ndarray) -> list[float]:
        grid, w = self._grid, self._w
        found = np.empty(MOMENTS + len(q) + grid.ndim)
        _sum_fields(grid.layout, len(q), q, grid.ndim, velocity, self._along_velocity, w, found)
        return (self._over_ranks(found) if grid.ranks.size > 1 else found).tolist()

    def _over_ranks(self, found: np.ndarray) -> np.ndarray:
        pieces = self._grid.ranks.allgather((found, self._w.size))
        parts, cells = map(np.array, zip(*pieces, strict=True))
        whole = parts.sum(axis=0)
        whole[LEAST], whole[GREATEST] = parts[:, LEAST].min(), parts[:, GREATEST].max()
        # Each rank found the scatter about its own mean.
        offsets = parts[:, MOMENTS] / cells - whole[MOMENTS] / self._cells
        whole[SCATTER] += np.sum(cells * offsets**2)
        return whole


def _shapes(model: AnyModel, box: Box) -> dict[str, tuple[int, ...]]:
    sizes = {"i": 3, "j": 3, "component": box.ndim, "species": len(members(model))}
    return {
        name: tuple(sizes[dimension] for dimension in quantity.dimensions)
        for name, quantity in quantities.quantities_of(model).items()
    }


def row_length(model: AnyModel, box: Box) -> int:
    return sum(map(math.prod, _shapes(model, box).values()))


def history_from_rows(
    model: AnyModel,
    box: Box,
    times: Sequence[float] | np.ndarray,
    rows: Sequence[np.ndarray] | np.ndarray,
) -> xr.Dataset:
    """The rows of a meter as the dataset that `statistics` gives, without global attributes."""
    table = np.array(rows, float).reshape(len(times), row_length(model, box))
    values, start = {}, 0
    for name, shape in _shapes(model, box).items():
        stop = start + math.prod(shape)
        values[name] = table[:, start:stop].reshape(len(times), *shape)
        start = stop
    return quantities.as_dataset(model, box.ndim, box.velocity_names, np.array(times), values)
