"""One kind of particle, as the parts of a step see it."""

from dataclasses import dataclass

from .basis import Basis, basis_for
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

    @property
    def stays_physical(self) -> bool:
        """Whether its closure bounds the moments, and its density is kept from going negative."""
        return self.closure != "truncated"

    @property
    def basis(self) -> Basis:
        return basis_for(self.orientation, self.order)

    @property
    def size(self) -> int:
        return self.basis.size

    @property
    def system(self) -> MomentSystem:
        particle = self.settling, self.anisotropy, self.shape_factor
        return MomentSystem(self.orientation, self.order, *particle)
