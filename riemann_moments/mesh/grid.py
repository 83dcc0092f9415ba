"""One rank's part of a box, and the fields on it.

A set of fields is a C-ordered array (component, x, [y], [z]) with GHOST extra cells on each side.
Velocities sit on the lower faces of their cells; in shear flow, w sits on the lower x face.
"""

import ctypes
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..backend.bridge import Array, Routine, reals
from ..backend.library import INTEGER, REAL, zeros
from ..backend.parallel.ranks import GHOST, Ranks, lengths
from ..errors import SolverError
from . import ghost_cells
from .box import Box
from .ghost_cells import LOWER, Conditions
from .walls import Wall

WallSpeeds = tuple[float, ...]  # one for each of a box's `motions`, or none if all walls rest
CELLS_PER_THREAD = 2048  # with fewer, waking a thread costs more than it saves


class Layout(ctypes.Structure):
    """Where the cells of a field lie in memory, as fields.f90 describes it."""

    padded: tuple[int, ...]
    _fields_ = (
        ("cells", INTEGER * 3),
        ("stride", INTEGER * 3),
        ("origin", INTEGER),
        ("volume", INTEGER),
        ("threads", INTEGER),
        ("clear", REAL),
    )


class Extrema(NamedTuple):
    """Of one field, over this rank's cells."""

    low: float
    high: float
    jump: float  # the largest between neighbours along one axis
    broken: float  # 1 if any value is not finite


AT_REST = Extrema(0.0, 0.0, 0.0, 0.0)
ONE_FIELD = reals(lambda a: a.grid.padded)


def fields(count: Any) -> Array:
    """Declares a Routine's argument as `count(arguments)` fields on its argument `grid`."""
    return reals(lambda a: (count(a), *a.grid.padded))


_extrema = Routine("extrema", grid=Layout, field=ONE_FIELD, step=int, found=REAL * 4)
_FLAT = reals(lambda a: (a.size,))
_combine = Routine(
    "combine", size=int, total=_FLAT, a=float, x=_FLAT, b=float, y=_FLAT, threads=int
)
_wrap = Routine(
    "wrap", grid=Layout, inner=int, cells=int, components=int, field=fields(lambda a: a.components)
)
_fill_ends = Routine(
    "fill_ends",
    table=ghost_cells.Table,
    grid=Layout,
    inner=int,
    field=fields(lambda a: a.table.components),
)


def three(values: Iterable, filler: float) -> tuple:
    """Values for each axis, right-aligned as the kernels take them."""
    return (filler, filler, *values)[-3:]


class Grid:
    """The cells of a box that this rank holds, and the threads that work on them.

    Work space is made for `threads`. With `shares_cores`, fewer may be active for a while.
    `is_frozen` says that the velocity is given, and not solved for.

    Attributes:
        wall_speeds: At the time of the state, which `move_walls` is told.
    """

    def __init__(
        self,
        box: Box,
        ranks: Ranks | None = None,
        threads: int = 1,
        shares_cores: bool = False,
        is_frozen: bool = False,
    ) -> None:
        self.shares_cores = shares_cores
        self.box, self.ranks = box, ranks or Ranks()
        self.ndim, self.delta = box.ndim, box.delta
        self.part = self.ranks.divide(box.cells)
        self.shape = lengths(self.part)
        self.padded = tuple(n + 2 * GHOST for n in self.shape)
        self.strides = tuple(math.prod(self.padded[axis + 1 :]) for axis in range(self.ndim))
        self.volume = math.prod(self.padded)
        self.origin = GHOST * sum(self.strides)
        self.threads = max(1, min(threads, math.prod(self.shape) // CELLS_PER_THREAD))
        self.layout = Layout(
            three(self.shape, 1), three(self.strides, 0), self.origin, self.volume, self.threads
        )
        self.layout.padded = self.padded
        self.scalar_conditions = box.conditions(lambda wall: ghost_cells.even)
        rule = Wall.rule_for_frozen_velocity if is_frozen else Wall.rule_for_velocity
        self.velocity_conditions = box.conditions(lambda wall: rule(wall, box.ndim))
        # Transport must see the velocity along a wall mirrored evenly, or rods would leak.
        self.carrying_conditions = box.conditions(lambda w: w.rule_for_velocity(box.ndim, True))
        self.wall_speeds: WallSpeeds = ()
        self._own_ends = [
            [
                (axis, end) if is_own else None
                for end, is_own in enumerate((s.start == 0, s.stop == n))
            ]
            for axis, (s, n) in enumerate(zip(self.part, box.cells, strict=True))
        ]
        self._interior: Any = (..., *[slice(GHOST, -GHOST)] * self.ndim)

    @property
    def active_threads(self) -> int:
        return self.layout.threads

    @active_threads.setter
    def active_threads(self, count: int) -> None:
        self.layout.threads = count

    def zeros(self, count: int) -> np.ndarray:
        return zeros(count, *self.padded)

    def interior(self, fields: np.ndarray) -> np.ndarray:
        return fields[self._interior]

    def shifted(self, fields: np.ndarray, offset: Iterable[int]) -> np.ndarray:
        """For each interior cell, the value at an offset from it."""
        index: Any = (
            slice(GHOST + o, GHOST + o + n) for o, n in zip(offset, self.shape, strict=True)
        )
        return fields[..., *index]

    def combine(self, total: np.ndarray, a: float, x: np.ndarray, b: float, y: np.ndarray) -> None:
        """total = a x + b y, on our threads and without temporary arrays."""
        if not total.flags.c_contiguous:
            raise TypeError("the total must be contiguous")
        _combine(total.size, total.ravel(), a, x.ravel(), b, y.ravel(), self.active_threads)

    def copy(self, target: np.ndarray, source: np.ndarray) -> None:
        self.combine(target, 1, source, 0, source)

    def whole_line(self, field: np.ndarray) -> np.ndarray:
        """The interior of a field in a 1D box, from all ranks."""
        return np.concatenate(self.ranks.allgather(self.interior(field)))

    def fill_ghosts(
        self, fields: np.ndarray, conditions: Conditions, axes: Iterable[int] | None = None
    ) -> None:
        """From the neighbouring ranks, round a periodic axis, or by the fields' conditions."""
        for axis in range(self.ndim) if axes is None else axes:
            is_periodic = self.box.is_periodic(axis)
            is_divided = self.ranks.exchange(fields, axis, is_periodic)
            length, inner = self.padded[axis], self.strides[axis]
            if not is_periodic:
                lower, upper = self._own_ends[axis]
                rules = lower and conditions[lower], upper and conditions[upper]
                table = ghost_cells.as_table(*rules, len(fields), length)
                _fill_ends(table, self.layout, inner, fields)
            elif not is_divided:
                _wrap(self.layout, inner, self.shape[axis], len(fields), fields)

    def move_walls(self, t: float) -> None:
        self.wall_speeds = tuple(motion.at(t) for motion in self.box.motions)

    def fill_velocity_ghosts(self, velocity: np.ndarray, wall_speeds: WallSpeeds) -> None:
        """Beyond a wall that moves at U, the first ghost cell holds 2U − u."""
        self.fill_ghosts(velocity, self.velocity_conditions)
        box = self.box
        for motion, speed in zip(box.motions, wall_speeds, strict=bool(wall_speeds)):
            axis, component = (
                box.names.index(motion.axis),
                box.velocity_names.index(motion.component),
            )
            if own := self._own_ends[axis][motion.end]:
                rule = self.velocity_conditions[own]
                share = ghost_cells.share_of_wall(rule, motion.end, self.ndim)[:, component]
                lines = velocity[component].swapaxes(axis, -1)
                lines[..., :: 1 if motion.end == LOWER else -1][..., : len(share)] += speed * share

    def extrema(self, field: np.ndarray, axis: int | None = None) -> Extrema:
        found = (REAL * 4)()
        _extrema(self.layout, field, 0 if axis is None else self.strides[axis], found)
        return Extrema(*found)

    def overall(self, found: Iterable[Extrema]) -> list[Extrema]:
        """The same over all ranks."""
        if self.ranks.size == 1:
            return list(found)
        largest = self.ranks.maximum([(-low, *others) for low, *others in found]).tolist()
        return [Extrema(-low, *others) for low, *others in largest]

    def check_finite(self, fields: np.ndarray, t: float, name: str) -> None:
        if self.ranks.maximum([any(self.extrema(field).broken for field in fields)])[0]:
            place = self.place_of_largest(~np.isfinite(self.interior(fields)).all(axis=0))
            raise SolverError(f"a non-finite value appeared in the {name} at t = {t:.6g}, {place}")

    def place(self, index: Iterable[int]) -> str:
        """The coordinates of a local cell, for a message."""
        return ", ".join(
            f"{name} = {centres[i]:.6g}"
            for name, centres, i in zip(
                self.box.names, self.box.centres(self.part), index, strict=True
            )
        )

    def place_of_largest(self, values: np.ndarray) -> str:
        """Where interior values are largest, over all ranks."""
        index = np.unravel_index(values.argmax(), values.shape)
        found = self.ranks.allgather((float(values[index]), self.place(map(int, index))))
        return max(found, key=lambda pair: pair[0])[1]
