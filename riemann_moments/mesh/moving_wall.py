"""A no-slip wall that slides along itself."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import checks
from ..errors import InputError

Speed = float | Callable[[float], float]
COMPONENTS = "uvw"
FUNCTION = "function"  # what is stored in the place of one


@dataclass(frozen=True, repr=False)
class MovingWall:
    """A no-slip wall that moves along itself. In `walls`, it may stand wherever "no-slip" may.

        walls={"x": ("no-slip", MovingWall(w=0.01)), "z": "no-slip"}

    It drags the liquid along. Rods meet it as they meet a wall at rest, and a deposit stays where
    it lands.

    Args:
        u, v, w: The speeds along x, y and z, each a number or a function of the time. The one
            across the wall must be zero. A function is called at many times up to the next output,
            in any order, and may jump. It is not stored: give it to `resume` again.
    """

    u: Speed = 0
    v: Speed = 0
    w: Speed = 0

    def __post_init__(self) -> None:
        for name in COMPONENTS:
            if not callable(speed := getattr(self, name)):
                try:
                    object.__setattr__(self, name, checks.number(name, speed))
                except InputError:
                    checks.check_units(f"MovingWall's {name}", speed)
                    wanted = "a finite number or a function of t"
                    raise checks.refusal(f"MovingWall's {name}", wanted, speed) from None

    @property
    def _speeds(self) -> dict[str, Speed]:
        """Those that are not zero."""
        given = {name: getattr(self, name) for name in COMPONENTS}
        return {name: speed for name, speed in given.items() if callable(speed) or speed}

    def __repr__(self) -> str:
        shown = [
            f"{name}={getattr(speed, '__name__', FUNCTION) if callable(speed) else speed}"
            for name, speed in self._speeds.items()
        ]
        return f"MovingWall({','.join(shown)})"

    def __hash__(self) -> int:
        return hash(repr(self))  # not every function has a hash


class Motion(NamedTuple):
    """One speed of one wall of a box. `axis` and `component` are named as in "x" and "w"."""

    axis: str
    end: int
    component: str
    speed: Speed

    @property
    def label(self) -> str:
        return f"{self.component} of the {('lower', 'upper')[self.end]} wall along {self.axis}"

    @property
    def stored(self) -> tuple[str, int, str, float | str]:
        return self.axis, self.end, self.component, FUNCTION if callable(self.speed) else self.speed

    def __hash__(self) -> int:
        return hash(self.stored)

    def at(self, t: float) -> float:
        if not callable(self.speed):
            return self.speed
        try:
            value = self.speed(t)
        except Exception as error:
            raise InputError(
                f"the function for {self.label} failed at t = {t:.6g}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if isinstance(value, float) and math.isfinite(value):  # spares the message
            return float(value)
        return checks.number(f"{self.label} at t = {t:.6g}", value)


def motions_of(wall: MovingWall, axis: str, end: int, components: Sequence[str]) -> list[Motion]:
    """Of a wall at one end of an axis, in a box whose velocity has these components."""
    motions = [Motion(axis, end, name, speed) for name, speed in wall._speeds.items()]
    along = [name for name in components if name != COMPONENTS["xyz".index(axis)]]
    for motion in motions:
        if motion.component not in along:
            is_across = motion.component == COMPONENTS["xyz".index(axis)]
            fault = "would move it across itself" if is_across else "has no place in this box"
            advice = f"; it can move with {' and '.join(along)}" if along else ""
            raise InputError(f"walls: {motion.label} {fault}, got {wall!r}{advice}")
    return motions


def as_text(motions: Sequence[Motion]) -> str:
    return json.dumps([motion.stored for motion in motions])


def from_text(text: str) -> tuple[Motion, ...]:
    return tuple(
        Motion(axis, end, component, function if speed == FUNCTION else speed)
        for axis, end, component, speed in json.loads(text)
    )


def function(t: float) -> float:
    """Stands for one that a stored run had."""
    raise InputError("it was not stored with the run")
