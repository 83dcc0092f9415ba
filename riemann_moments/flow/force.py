"""The force of the rods on the liquid. It is built here alone, and each flow is handed it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.ghost_cells import Conditions
from ..mesh.grid import Grid
from ..physics.problem import Problem


@dataclass(frozen=True)
class Force:
    """body fields[0] + ∇·(stress fields), which each flow brings to its own faces or modes.

    Attributes:
        fields: Averages over the cells. Their ghost cells may be filled, by `mirrors`.
        body: For each component of the velocity.
        stress: Indexed [component of the velocity, axis of the box, field].
    """

    fields: np.ndarray
    body: np.ndarray
    stress: np.ndarray
    mirrors: Conditions

    @property
    def components(self) -> int:
        """Those that may be nonzero, counted from the last: the vertical one alone, or all."""
        return len(self.body) if self.stress.any() or self.body[:-1].any() else 1


class RodForce:
    """Σ δρ g + elasticity ∇·σ, over the species. Call it with their moments up to order 1."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        box, species = grid.box, problem.species
        basis = max((one.basis for one in species), key=lambda basis: basis.order)
        is_elastic = any(one.elasticity for one in species)
        felt = basis.sizes[1] if is_elastic else 1  # how many of the moments
        weight = max((one.delta for one in species), key=abs)
        elasticity = max((one.elasticity for one in species), key=abs)
        self._shares = [
            (s.delta / (weight or 1), s.elasticity / (elasticity or 1)) for s in species
        ]
        self._grid, self._force = grid, Force(
            fields=grid.zeros(felt if len(species) > 1 else 0),
            body=weight * np.take(box.gravity, box.velocity_axes),
            stress=elasticity * basis.stress[np.ix_(box.velocity_axes, box.space_axes)][..., :felt],
            mirrors=box.conditions(lambda wall: wall.rule_for_rods(basis.odd_in)),
        )  # fmt: skip

    def __call__(self, rods: Sequence[np.ndarray]) -> Force:
        force = self._force
        if len(rods) == 1:  # it needs no sum, and so no memory
            return Force(rods[0][: force.stress.shape[-1]], force.body, force.stress, force.mirrors)
        total = force.fields
        total[...] = 0
        for (of_weight, of_stress), moments in zip(self._shares, rods, strict=True):
            self._grid.combine(total[0], 1, total[0], of_weight, moments[0])
            if of_stress:
                self._grid.combine(total[1:], 1, total[1:], of_stress, moments[1:])
        return force
