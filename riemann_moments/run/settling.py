"""Carries one species by the liquid and by settling, and keeps account of what lands.

In a tilted box, each part of gravity has its own floor, lid and mirrors. So each gets a step of
its own, and the liquid's velocity goes with the larger part.
"""

from collections.abc import Sequence

import numpy as np

from ..backend.warning import warn
from ..errors import InputError
from ..mesh.box import REFLECTING
from ..mesh.grid import AT_REST, Extrema
from ..mesh.moments import Moments
from ..physics.problem import Problem
from ..physics.species import Species
from ..physics.system import MomentSystem
from ..spelling import setting
from ..transport.floor import Floor, Lid
from ..transport.kernels import transport_for
from ..transport.reflection import Reflection
from ..transport.scheme import Scheme
from ..transport.wave_propagation import Transport


class Settling:
    """The waves of a species, for each of its `falls`.

    Attributes:
        reflections: One for each wall that diffusion has to make tight.
    """

    def __init__(
        self,
        problem: Problem,
        species: Species,
        moments: Moments,
        deposits: dict[int, np.ndarray],
        kernel: str,
    ) -> None:
        """`deposits` are by the axis at whose end they gather."""
        self._problem, self._moments, self._kernel = problem, moments, kernel
        grid, self._falls = moments.grid, species.falls
        self.reflections: list[Reflection] = []
        self._floors: dict[MomentSystem, list[Floor]] = {}
        self._lids: dict[MomentSystem, Lid] = {}
        for fall in filter(problem.ends, self._falls):
            floor, lid = problem.ends(fall)
            if grid.box.floor == REFLECTING:
                pair = [Reflection(species, fall, grid, wall) for wall in (floor, lid)]
                self.reflections += pair
                self._floors[fall] = [reflection.floor for reflection in pair]
            else:
                self._floors[fall] = [Floor(grid, fall, floor, deposits[floor.axis][None])]
                self._lids[fall] = Lid(grid, fall, lid)
        self._still = grid.zeros(grid.ndim if len(self._falls) > 1 else 0)
        self.steps = self.steps_for(Scheme())

    @property
    def scheme(self) -> Scheme:
        return self.steps[0].scheme

    @property
    def is_ordered(self) -> bool:
        """Whether going backward makes a difference."""
        return len(self.steps) > 1 or self.steps[0].split

    def steps_for(self, scheme: Scheme) -> list[Transport]:
        moments, steps = self._moments, []
        for fall in self._falls:
            step = transport_for(self._kernel, fall, moments.grid, scheme, moments.varies)
            step.conditions = self._problem.conditions(fall)
            step.floors, step.lid = self._floors.get(fall, []), self._lids.get(fall)
            steps.append(step)
        return steps

    def advance(self, velocity: np.ndarray, dt: float, backward: bool) -> None:
        for step in self.steps[:: -1 if backward else 1]:
            carrier = velocity if step is self.steps[0] else self._still
            step.advance(self._moments, carrier, dt, backward)

    def rate(self, velocity: Sequence[Extrema], order: int) -> float:
        """The CFL number of a unit step."""
        rate = self.steps[0].rate(velocity, order)
        for step in self.steps[1:]:
            rate = max(rate, step.rate([AT_REST] * len(velocity), order))
        return rate


def check_floor(problem: Problem) -> None:
    if problem.box.floor != REFLECTING:
        return
    lacking = [s for s in problem.species if not (s.gamma or s.dispersion)]
    for species in lacking:
        if species.settling or len(lacking) == len(problem.species):
            raise InputError(
                f"{species.label}{setting('floor', REFLECTING)} needs diffusion, or all particles "
                "would gather in the last cell; give gamma or dispersion, or the Suspension a "
                "temperature"
            )


def warn_of_floor(problem: Problem) -> None:
    """Diffusion holds up a layer of the thickness γ/V over a floor that lets nothing through."""
    box = problem.box
    for species in problem.species:
        for fall in filter(problem.ends, species.falls):
            cell = box.delta[problem.ends(fall)[0].axis]
            layer = species.gamma / abs(fall.settling)
            if box.floor == REFLECTING:
                mobility = 1 + species.anisotropy / species.basis.dimension
                layer += species.dispersion / mobility / abs(fall.settling)
            thickness = f"{species.label}diffusion holds up a layer γ/V = {layer:.3g} thick"
            if box.floor == REFLECTING and layer < cell:
                warn(
                    f"{thickness}, which cells of {cell:.3g} cannot resolve; use more cells, or "
                    f"{setting('floor', 'absorbing')}"
                )
                return
            if box.floor != REFLECTING and layer > cell and fall == species.falls[0]:
                warn(
                    f"{thickness}, more than a cell, but this floor absorbs it; unless the "
                    f"particles stick, use {setting('floor', REFLECTING)}"
                )
                return
