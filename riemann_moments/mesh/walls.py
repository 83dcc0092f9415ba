"""The walls of a box, and the ways to name them."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from . import ghost_cells
from .ghost_cells import UPPER, Rule
from .moving_wall import Motion, MovingWall, motions_of

PERIODIC, NO_SLIP, FREE_SLIP = "periodic", "no-slip", "free-slip"
OPEN = "open"  # an end that a user's own solver rules: we only extrapolate across it
STILL = np.zeros(3)

Ends = tuple[str, str]  # the boundaries of one axis
Given = str | MovingWall | None
Walls = Given | Mapping[str, Given | Sequence[Given]]  # as users give them


@dataclass(frozen=True)
class Wall:
    """One end of an axis that is not periodic: what the liquid does at it, and what rods do."""

    kind: str
    axis: int  # of the box
    space_axis: int  # x = 0, y = 1, z = 2
    end: int

    @property
    def holds_fluid(self) -> bool:
        """Whether it resists a flow along it."""
        return self.kind == NO_SLIP

    def approach(self, drift: np.ndarray) -> float:
        """The part of a velocity that points at this wall."""
        return float(drift[self.space_axis]) * (1 if self.end == UPPER else -1)

    def cells_along(self, cells: tuple[int, ...]) -> tuple[int, ...]:
        return cells[: self.axis] + cells[self.axis + 1 :]

    def rule_for_rods(self, odd_in: Callable[[int], np.ndarray], drift: np.ndarray = STILL) -> Rule:
        """A floor, which rods drift toward, lets them out. A lid lets none in. A side is a mirror.

        `odd_in` tells which moments change their sign in a mirror across an axis of space.
        """
        if self.kind == OPEN:
            return ghost_cells.continued
        if self.approach(drift):
            return ghost_cells.outflow if self.approach(drift) > 0 else ghost_cells.empty
        return functools.partial(ghost_cells.mirror, np.where(odd_in(self.space_axis), -1.0, 1.0))

    def rule_for_velocity(self, ndim: int, slipping: bool = False) -> Rule:
        """Relative to the wall, which lets no liquid through. With `slipping`, it is free-slip."""
        holds = self.holds_fluid and not slipping
        if ndim == 1:  # shear flow runs along the wall, and is kept on the faces
            along = ghost_cells.at_rest_on_faces if holds else ghost_cells.even_on_faces
        else:
            along = ghost_cells.at_rest if holds else ghost_cells.even
        return self._by_component(ndim, along, ghost_cells.odd_on_faces)

    def rule_for_frozen_velocity(self, ndim: int) -> Rule:
        """A given velocity need not obey a wall along which it runs, so it goes on smoothly."""
        return self._by_component(ndim, ghost_cells.continued, ghost_cells.at_rest_on_faces)

    def _by_component(self, ndim: int, along: Rule, across: Rule) -> Rule:
        if self.kind == OPEN:
            return ghost_cells.continued
        rules = [across if c == self.axis and ndim > 1 else along for c in range(ndim)]
        return functools.partial(ghost_cells.by_component, rules)


def read_walls(walls: Any, names: Sequence[str]) -> tuple[Ends, ...]:
    """The ends of each axis, from one kind of wall for all of them or from a dict by axis."""
    return tuple(_read_ends(*given) for given in _by_axis(walls, names))


def read_motions(walls: Any, names: Sequence[str], components: Sequence[str]) -> tuple[Motion, ...]:
    """Those of the moving walls, which `read_walls` counts as no-slip."""
    return tuple(
        motion
        for name, (_, given) in zip(names, _by_axis(walls, names), strict=True)
        for end, wall in enumerate(_pair(given))
        if isinstance(wall, MovingWall)
        for motion in motions_of(wall, name, end, components)
    )


def _by_axis(walls: Any, names: Sequence[str]) -> list[tuple[str, Any]]:
    """For each axis, what a message calls its walls, and what was given for them."""
    if walls is None or isinstance(walls, str | MovingWall):
        return [("walls", walls)] * len(names)
    if not isinstance(walls, Mapping):
        example = "{'x': 'no-slip', 'z': ('no-slip', 'free-slip')}"
        raise checks.refusal("walls", f"'no-slip', 'free-slip' or a dict such as {example}", walls)
    for name in walls:
        if name not in names:
            raise InputError(
                f"walls names the axis {name!r}, which this box lacks; use {', '.join(names)}"
            )
    return [(f"walls along {name}", walls.get(name)) for name in names]


def _pair(given: Any) -> Sequence[Any]:
    return given if isinstance(given, tuple | list) else (given, given)


def _read_ends(setting: str, given: Any) -> Ends:
    pair = [NO_SLIP if isinstance(wall, MovingWall) else wall for wall in _pair(given)]
    if len(pair) != 2:
        raise checks.refusal(setting, "one kind of wall, or a pair (lower, upper)", given)
    kinds = (NO_SLIP, FREE_SLIP, PERIODIC)
    lower, upper = (PERIODIC if k is None else checks.choice(setting, k, kinds) for k in pair)
    if (lower == PERIODIC) != (upper == PERIODIC):
        raise InputError(
            f"{setting} close one end only, got {given!r}; use 'no-slip' or 'free-slip' at both "
            "ends, or leave the axis out to keep it periodic"
        )
    return lower, upper
