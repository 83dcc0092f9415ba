"""A measured population of particles of one shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from .shapes import Cylinder, Particle, Sphere, Spheroid, particle_of

EXTENTS, WEIGHTS = ("length", "diameter"), ("count", "volume")
MOST_CLASSES = 200

Column = float | Sequence[float] | np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Sizes:
    """A measured population, which serves as the particle of a `Suspension`.

    The suspension cuts it into classes by settling speed. Each class is one particle of this
    shape, with its members' share of the volume and their mean speed, weighted by volume.
    Every argument but `shape` and `classes` is a number, or has an entry for each particle or bin.

    Args:
        shape: `Cylinder`, `Spheroid` or `Sphere`.
        length: In metres. Spheres have none.
        diameter: In metres.
        count: How many particles each entry stands for. The default is one.
        volume: In place of `count`: how much of the volume each entry stands for, in any unit.
        classes: How many classes to make. There are no more of them than distinct speeds.
    """

    shape: type[Particle]
    _: KW_ONLY
    length: Column | None = None
    diameter: Column
    count: Column | None = None
    volume: Column | None = None
    classes: int = 8

    def __post_init__(self) -> None:
        object.__setattr__(self, "classes", checks.whole("classes", self.classes, 1, MOST_CLASSES))
        for name, values in checked_columns(self.shape, self._columns).items():
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    @property
    def _columns(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in EXTENTS + WEIGHTS}
        return {name: values for name, values in given.items() if values is not None}

    def _members(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The length, diameter and share of the volume of each entry that has a share."""
        columns = self._columns
        length, diameter = columns.get("length", columns["diameter"]), columns["diameter"]
        volume = columns.get("volume")
        if volume is None:
            volume = columns.get("count", 1) * self.shape._volume_of(length, diameter)
        present = volume > 0
        return length[present], diameter[present], volume[present] / volume.sum()

    def _key(self) -> tuple[Any, ...]:
        columns = ((name, values.tobytes()) for name, values in self._columns.items())
        return self.shape, self.classes, *columns

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sizes) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        parts = [self.shape.__name__, f"{np.size(self.diameter)} entries"]
        for name, values in self._columns.items():
            low, high = values.min(), values.max()
            parts += [f"{name}={low:.4g}" + (f" to {high:.4g}" if high > low else "")]
        return f"Sizes({', '.join(parts)}, classes={self.classes})"


def extents_of(shape: Any) -> tuple[str, ...]:
    """The sizes that fix a particle of this shape."""
    if not any(shape is known for known in (Cylinder, Spheroid, Sphere)):
        raise checks.refusal("shape", "Cylinder, Spheroid or Sphere, without brackets", shape)
    return ("diameter",) if shape is Sphere else EXTENTS


def checked_columns(
    shape: Any, given: Mapping[str, Any], place: Callable[[int], str] = "at index {}".format
) -> dict[str, np.ndarray]:
    """New arrays of one length. `place` says where the user finds an entry."""
    for name in extents_of(shape):
        if name not in given:
            raise InputError(f"the sizes of a {shape.__name__} need a {name}")
    if shape is Sphere and "length" in given:
        raise InputError("a Sphere has no length; give its diameter alone")
    if "count" in given and "volume" in given:
        raise InputError("give the sizes a count or a volume, not both")
    arrays = {name: _checked_column(name, values, place) for name, values in given.items()}
    counts = {name: values.size for name, values in arrays.items() if values.ndim}
    if len(set(counts.values())) > 1:
        found = " and ".join(f"{count} of {name}" for name, count in counts.items())
        raise InputError(f"the sizes must have equally many entries, got {found}")
    entries = max(counts.values(), default=1)
    columns = {name: np.full(entries, values, float) for name, values in arrays.items()}
    _check_extremes(shape, columns.get("length", columns["diameter"]), columns["diameter"], place)
    return columns


def _checked_column(name: str, given: Any, place: Callable[[int], str]) -> np.ndarray:
    values = checks.real_array(name, given)
    if values.ndim > 1 or not values.size:
        raise checks.refusal(name, "a number, or a flat list of at least one", given)
    is_wrong = values < 0 if name in WEIGHTS else values <= 0
    if is_wrong.any():
        first = int(is_wrong.argmax())
        where = f" {place(first)}" if values.ndim else ""
        allowed = "zero or positive" if name in WEIGHTS else "positive"
        raise checks.refusal(name + where, allowed, values.flat[first])
    if not values.any():
        raise InputError(f"{name} is zero throughout, so there are no particles")
    return values


def _check_extremes(
    shape: type[Particle], length: np.ndarray, diameter: np.ndarray, place: Callable[[int], str]
) -> None:
    ratios = length / diameter
    for extreme in map(
        int, [ratios.argmin(), ratios.argmax(), diameter.argmin(), diameter.argmax()]
    ):
        try:
            particle_of(shape, length[extreme], diameter[extreme])
        except InputError as error:
            stubs = int((ratios < 2).sum()) if shape is Cylinder else 0
            advice = f"; or leave out all {stubs} entries that are so short" * (stubs > 1)
            raise InputError(f"{place(extreme)}, {error}{advice}") from None
