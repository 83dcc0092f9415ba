"""What a run solves: some species of particles in one liquid, under gravity, in a box."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..mesh.box import Box
from ..mesh.ghost_cells import Conditions
from ..mesh.walls import Wall
from ..spelling import setting
from .basis import Z
from .model import Model, species_of
from .species import DOWN, Species


@dataclass(frozen=True)
class Liquid:
    """The parameters of `Model` that all species share."""

    Re: float
    balanced: bool


@dataclass(frozen=True)
class Problem:
    """`Model` is the public way to write one with a single species. The box holds the walls."""

    species: tuple[Species, ...]
    liquid: Liquid
    box: Box
    gravity: tuple[float, float, float] = DOWN

    @classmethod
    def of(cls, model: Model, box: Box) -> "Problem":
        if model.orientation == "circle" and box.ndim == 3:
            raise InputError(
                f"{setting('orientation', 'circle')} keeps the rods in the x-z plane; in a 3D box "
                f"use {setting('orientation', 'sphere')}"
            )
        return cls((species_of(model),), Liquid(model.Re, model.balanced), box)

    def drift(self, species: Species) -> np.ndarray:
        return species.settling * np.array(self.gravity)

    def floor(self, species: Species) -> Wall | None:
        """The wall that holds a species' deposit, which stays empty if it does not settle."""
        ends = [wall for wall in self.box.walls if wall.space_axis == Z]
        return max(ends, key=lambda wall: wall.approach(self.drift(species)), default=None)

    def conditions(self, species: Species) -> Conditions:
        """How its moments go on beyond the walls while they are carried."""
        odd_in, drift = species.basis.odd_in, self.drift(species)
        return self.box.conditions(lambda wall: wall.rule_for_rods(odd_in, drift))
