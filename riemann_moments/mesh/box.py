"""The extent, the boundaries and the tilt of a box, and PyClaw's description of it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..backend.parallel.ranks import GHOST, Part
from ..backend.quiet_pyclaw import pyclaw
from ..errors import InputError
from ..spelling import setting
from .ghost_cells import Conditions, Rule
from .moving_wall import Motion, MovingWall
from .walls import OPEN, PERIODIC, Ends, Wall, read_motions, read_walls

SPACE_AXES = {1: (0,), 2: (0, 2), 3: (0, 1, 2)}
VELOCITY_AXES = {1: (2,), 2: (0, 2), 3: (0, 1, 2)}  # shear flow has w(x) alone
MOST_CELLS = 2**30  # along one axis
ABSORBING, REFLECTING = FLOORS = ("absorbing", "reflecting")
TILT_KEY = "riemann_moments_tilt"  # in problem_data, and among a dataset's attributes


class Column(pyclaw.Domain):
    """What `box(z=…)` gives. Any other domain with one axis is a shear flow along x."""


@dataclass(frozen=True)
class Box:
    """A uniform grid over x; z; x and z; or x, y and z, and the boundaries at each axis's ends.

    Attributes:
        is_column: Whether its only axis is z.
        tilt: In degrees. The box stays aligned with the grid, and gravity turns.
        floor: Whether the walls that particles settle on absorb or reflect them.
        motions: The speeds of those no-slip walls that move.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    cells: tuple[int, ...]
    boundaries: tuple[Ends, ...]
    is_column: bool = False
    tilt: float = 0.0
    floor: str = ABSORBING
    motions: tuple[Motion, ...] = ()

    @classmethod
    def from_axes(cls, axes: Any, walls: Any = None, is_column: bool = False) -> "Box":
        """From (lower, upper, cells) for each axis, and `walls` as `setup` takes them."""
        checked = []
        for name, axis in zip(axis_names(len(axes), is_column), axes, strict=True):
            if isinstance(axis, str) or not hasattr(axis, "__len__") or len(axis) != 3:
                raise checks.refusal(name, "(lower, upper, cells)", axis)
            checks.check_units(name, axis)
            lower = checks.number(f"the lower end of {name}", axis[0])
            upper = checks.number(f"the upper end of {name}", axis[1])
            if upper <= lower:
                raise InputError(f"{name} must have lower < upper, got {lower:g} and {upper:g}")
            checked.append((lower, upper, checks.whole(f"cells in {name}", axis[2], 1, MOST_CELLS)))
        lowers, uppers, cells = zip(*checked, strict=True)
        periodic = ((PERIODIC, PERIODIC),) * len(cells)
        return cls(lowers, uppers, cells, periodic, is_column).with_walls(walls)

    @classmethod
    def of(cls, domain: Any) -> "Box":
        if not isinstance(domain, pyclaw.Domain):
            raise checks.refusal("domain", "a pyclaw.Domain, such as box(x=(0, 100, 256))", domain)
        if len(domain.patches) != 1 or domain.num_dim not in SPACE_AXES:
            raise InputError("domain must be one patch with one, two or three axes")
        if domain.grid.mapc2p not in pyclaw.geometry.identity_map.values():
            raise InputError("domain has a mapc2p; mapped grids are not supported")
        axes = [(d.lower, d.upper, d.num_cells) for d in domain.grid.dimensions]
        return cls.from_axes(axes, is_column=isinstance(domain, Column))

    def with_walls(self, walls: Any) -> "Box":
        box = dataclasses.replace(self, boundaries=read_walls(walls, self.names))
        for name, cells in zip(self.names, self.cells, strict=True):
            if name in box.wall_names and cells <= GHOST:
                raise InputError(f"walls along {name} need at least {GHOST + 1} cells, got {cells}")
        motions = read_motions(walls, self.names, "uv" if self.is_column else self.velocity_names)
        if motions and self.is_column:
            raise InputError("walls: the liquid of a column rests, so it takes no MovingWall")
        return dataclasses.replace(box, motions=motions)

    def with_tilt(self, tilt: Any) -> "Box":
        tilt = checks.number("tilt", tilt) + 0.0  # adding zero drops the sign of -0
        if tilt and self.ndim == 1:
            kind = "a column" if self.is_column else "shear flow"
            raise InputError(f"tilt needs a box with x and z, and this one is {kind}")
        return dataclasses.replace(self, tilt=tilt)

    def with_floor(self, floor: Any) -> "Box":
        """Give the walls and the tilt first."""
        floor = checks.choice("floor", floor, FLOORS)
        if floor == REFLECTING and not self.deposit_axes:
            raise InputError(
                f"{setting('floor', floor)} needs a floor; give this box walls along z"
            )
        return dataclasses.replace(self, floor=floor)

    @property
    def gravity(self) -> tuple[float, float, float]:
        return gravity_at(self.tilt)

    @property
    def deposit_axes(self) -> dict[str, int]:
        """By the name of each deposit, the axis at whose ends it gathers."""
        found = {"deposit": self.ndim - 1} if self.has_floor else {}
        return found | ({"side_deposit": 0} if self.tilt and "x" in self.wall_names else {})

    @functools.cached_property
    def walls(self) -> list[Wall]:
        return [
            Wall(kind, axis, self.space_axes[axis], end)
            for axis, ends in enumerate(self.boundaries)
            for end, kind in enumerate(ends)
            if kind != PERIODIC
        ]

    def conditions(self, rule_at: Callable[[Wall], Rule]) -> Conditions:
        return {(wall.axis, wall.end): rule_at(wall) for wall in self.walls}

    @functools.cached_property
    def has_floor(self) -> bool:
        return "z" in self.wall_names

    @property
    def wall_names(self) -> dict[str, Ends]:
        """As `setup` takes them, and as frames store them."""
        by_name = zip(self.names, self.boundaries, strict=True)
        return {name: ends for name, ends in by_name if PERIODIC not in ends}

    @property
    def walls_as_given(self) -> dict[str, tuple[str | MovingWall, ...]]:
        """The same, with the speeds of those that move."""

        def wall_at(name: str, end: int) -> str | MovingWall:
            speeds = {m.component: m.speed for m in self.motions if (m.axis, m.end) == (name, end)}
            return MovingWall(**speeds) if speeds else self.wall_names[name][end]

        return {name: (wall_at(name, 0), wall_at(name, 1)) for name in self.wall_names}

    def is_periodic(self, axis: int) -> bool:
        return PERIODIC in self.boundaries[axis]

    def is_closed(self, axis: int) -> bool:
        return not {PERIODIC, OPEN} & set(self.boundaries[axis])

    @functools.cached_property
    def lengths(self) -> tuple[float, ...]:
        return tuple(upper - lower for lower, upper, _ in self.axes)

    @property
    def axes(self) -> list[tuple[float, float, int]]:
        return list(zip(self.lower, self.upper, self.cells, strict=True))

    @functools.cached_property
    def ndim(self) -> int:
        return len(self.cells)

    @functools.cached_property
    def space_axes(self) -> tuple[int, ...]:
        return (2,) if self.is_column else SPACE_AXES[self.ndim]

    @property
    def velocity_axes(self) -> tuple[int, ...]:
        return VELOCITY_AXES[self.ndim]

    @property
    def names(self) -> tuple[str, ...]:
        return axis_names(self.ndim, self.is_column)

    @property
    def velocity_names(self) -> tuple[str, ...]:
        return tuple("uvw"[axis] for axis in self.velocity_axes)

    @functools.cached_property
    def delta(self) -> tuple[float, ...]:
        return tuple((upper - lower) / cells for lower, upper, cells in self.axes)

    @property
    def cell_volume(self) -> float:
        return math.prod(self.delta)

    @property
    def whole(self) -> Part:
        return tuple(slice(0, n) for n in self.cells)

    def centres(self, part: Part | None = None) -> list[np.ndarray]:
        return [
            lower + (np.arange(s.start, s.stop) + 0.5) * h
            for lower, h, s in zip(self.lower, self.delta, part or self.whole, strict=True)
        ]

    def domain(self, part: Part | None = None) -> Any:
        dimensions = []
        for name, (lower, upper, cells), h, s in zip(
            self.names, self.axes, self.delta, part or self.whole, strict=True
        ):
            end = upper if s.stop == cells else lower + s.stop * h
            dimensions.append(pyclaw.Dimension(lower + s.start * h, end, s.stop - s.start, name))
        return (Column if self.is_column else pyclaw.Domain)(dimensions)


def tilt_of(attributes: Mapping[Any, Any]) -> float:
    return float(attributes.get(TILT_KEY, 0.0))


def gravity_at(tilt: float) -> tuple[float, float, float]:
    """g = (sin tilt, 0, −cos tilt). At right angles it lies exactly along an axis."""
    x, z = math.sin(math.radians(tilt)), -math.cos(math.radians(tilt))
    return (x, 0.0, z) if tilt % 90 else (float(round(x)), 0.0, float(round(z)))


def axis_names(ndim: int, is_column: bool) -> tuple[str, ...]:
    return ("z",) if is_column else tuple("xyz"[axis] for axis in SPACE_AXES[ndim])


Axis = tuple[float, float, int]


def box(x: Axis | None = None, y: Axis | None = None, z: Axis | None = None) -> "pyclaw.Domain":
    """The domain of a run. Give x and z, or all three. Gravity points along −z.

    z alone is a column: nothing varies across it, and the liquid rests. x alone is the paper's
    shear flow, which has the velocity w(x).

    Args:
        x, y, z: (lower end, upper end, number of cells).
    """
    given = {name: axis for name, axis in zip("xyz", (x, y, z), strict=True) if axis is not None}
    if "".join(given) not in ("x", "z", "xz", "xyz"):
        got = " and ".join(given) or "none"
        raise InputError(
            f"a box takes x; z; x and z; or x, y and z (gravity is along z); got {got}"
        )
    return Box.from_axes(list(given.values()), is_column=x is None).domain()
