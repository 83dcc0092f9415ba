"""One kind of particle, as the parts of a step see it."""

import functools
from dataclasses import dataclass, field, replace

from .basis import Basis, X, Z, basis_for
from .system import MomentSystem

Vector = tuple[float, float, float]
DOWN = (0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Species:
    """The parameters of `Model` that belong to the particles, and how their moments are cut."""

    order: int
    orientation: str
    closure: str
    Dr: float
    interaction: float
    gamma: float
    dispersion: float
    settling: float
    anisotropy: float
    shape_factor: float
    delta: float
    elasticity: float
    torque: float
    gravity: Vector  # g, of unit length
    name: str = field(default="", compare=False)  # in a mixture

    @property
    def label(self) -> str:
        """What a message about it begins with."""
        return f"in the species {self.name!r}, " if self.name else ""

    @property
    def stays_physical(self) -> bool:
        """Whether its closure bounds the moments, and its density is kept from going negative."""
        return self.closure != "truncated"

    @functools.cached_property
    def basis(self) -> Basis:
        return basis_for(self.orientation, self.order)

    @property
    def size(self) -> int:
        return self.basis.size

    @property
    def system(self) -> MomentSystem:
        """As if the box stood upright. Only the waves depend on that, and `falls` has those."""
        particle = self.settling, self.anisotropy, self.shape_factor
        return MomentSystem(self.orientation, self.order, *particle)

    @property
    def falls(self) -> list[MomentSystem]:
        """The flux is linear in g: a system for its part along each axis, the larger first."""
        axes = sorted((Z, X), key=lambda axis: -abs(self.gravity[axis]))
        return [
            replace(self.system, settling=-self.settling * self.gravity[axis], fall_axis=axis)
            for axis in (axes if self.settling and self.gravity[axes[1]] else axes[:1])
        ]
