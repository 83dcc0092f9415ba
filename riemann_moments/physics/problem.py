"""What a run solves: some species of particles in one liquid, under gravity, in a box."""

from dataclasses import dataclass

from ..errors import InputError
from ..mesh import ghost_cells
from ..mesh.box import REFLECTING, Box
from ..mesh.ghost_cells import Conditions, Rule
from ..mesh.walls import Wall
from ..spelling import setting
from .mixture import AnyModel, members, richest
from .model import species_of
from .species import Species
from .system import MomentSystem


@dataclass(frozen=True)
class Liquid:
    """The parameters of `Model` that all species share."""

    Re: float
    balanced: bool


@dataclass(frozen=True)
class Problem:
    """`Model` and `Mixture` are the public ways to write one. The box holds walls and gravity."""

    species: tuple[Species, ...]
    liquid: Liquid
    box: Box

    @classmethod
    def of(cls, model: AnyModel, box: Box) -> "Problem":
        shared = richest(model)
        if shared.orientation == "circle" and box.ndim == 3 and shared.order > 0:
            raise InputError(
                f"{setting('orientation', 'circle')} keeps the rods in the x-z plane; in a 3D box "
                f"use {setting('orientation', 'sphere')}"
            )
        species = tuple(species_of(one, box.gravity, name) for name, one in members(model).items())
        return cls(species, Liquid(shared.Re, shared.balanced), box)

    def ends(self, fall: MomentSystem) -> list[Wall]:
        """The floor and then the lid of one of a species' `falls`, if it has them."""
        across = [wall for wall in self.box.walls if wall.approach(fall.drift)]
        return sorted(across, key=lambda wall: -wall.approach(fall.drift))

    def conditions(self, fall: MomentSystem) -> Conditions:
        """How the moments go on beyond the walls while that fall carries them."""

        def rule_at(wall: Wall) -> Rule:
            if self.box.floor == REFLECTING and wall.approach(fall.drift):
                return ghost_cells.outflow  # transport/reflection.py undoes what crosses it
            return wall.rule_for_rods(fall.basis.odd_in, fall.drift)

        return self.box.conditions(rule_at)
