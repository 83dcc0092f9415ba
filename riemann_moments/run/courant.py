"""The rates that limit a step: dt times the fastest is its CFL number."""

import functools
import math

import numpy as np

from ..flow.base import Flow
from ..mesh.box import Box
from ..mesh.grid import AT_REST, Extrema
from ..mesh.layers import mean_and_deviation
from ..mesh.walls import FREE_SLIP, NO_SLIP
from .population import Population
from .state import State

SIDEWAYS = 0.35  # of V: the slowest that the fastest needle drifts along x, at any order
LEAST_RATE = 1e-100  # where nothing moves at all
BUOYANT_MARGIN = 1.5
# By the number of its no-slip walls: no ripple in a gap creeps faster than one of this wavenumber
# times the gap's width would in open liquid.
IN_A_GAP = {1: math.pi, 2: 1.5 * math.pi}
SMALL_VISCOSITY = 2.0  # the elastic modulus over the decay rate, up to which it limits no step


class Courant:
    """Measures a velocity against the waves, and against how the rods and the liquid interact."""

    def __init__(self, state: State, flow: Flow, at_ceiling: bool) -> None:
        """With `at_ceiling`, steps suit the highest order allowed, not the highest present."""
        self._state, self._flow, self._at_ceiling = state, flow, at_ceiling

    def extrema(self, velocity: np.ndarray) -> list[Extrema]:
        state, grid = self._state, self._state.grid
        if grid.ndim == 1 and all(species.settling for species in state.problem.species):
            return [AT_REST]  # shear flow does not carry the rods
        extrema = grid.overall([grid.extrema(u, axis) for axis, u in enumerate(velocity)])
        if any(found.broken for found in extrema):
            grid.check_finite(velocity, state.t, "velocity")
        return extrema

    def order_of(self, population: Population) -> int:
        return population.species.order if self._at_ceiling else population.moments.highest

    def rate(self, velocity: list[Extrema]) -> float:
        waves = [p.settling.rate(velocity, self.order_of(p)) for p in self._state.populations]
        return self.coupling(velocity, at_least=max(waves))

    def coupling(self, velocity: list[Extrema], at_least: float = 0.0) -> float:
        state = self._state
        rests = self._flow.is_hydrostatic and all(found == AT_REST for found in velocity)
        settles = all(species.settling for species in state.problem.species)
        if not self._flow.feels_rods or (rests and settles):
            return max(at_least, _slowest(state))
        rate = max(at_least, _slowest(state), elastic(state))
        contrast = sum(
            abs(p.species.delta) * (p.largest_density - p.smallest_density)
            for p in state.populations
        )
        if _buoyant(state, contrast, settles) > rate and state.grid.ndim > 1:
            contrast = min(contrast, _broad_contrast(state))  # which costs passes over the grid
        return max(rate, _buoyant(state, contrast, settles))


def _slowest(state: State) -> float:
    """Round particles have no waves along x, yet the step must shrink with the cells."""
    box, speeds = state.grid.box, []
    for species in state.problem.species:
        diffusing, dispersing = (
            diffusivity * 2 * math.pi / max(box.lengths)
            for diffusivity in (species.gamma, species.dispersion)
        )
        speeds += [SIDEWAYS * abs(species.settling) or diffusing, dispersing]
    return max(max(speeds) / box.delta[0], LEAST_RATE)


def elastic(state: State, relaxes: bool = True) -> float:
    """How fast stress and flow answer each other: by relaxing, or as a shear wave.

    If diffusion relaxes the stress sooner, it is a viscosity of about modulus / (5 decay) times the
    fluid's. While that is well below one, lagging it by a step of any length is stable.
    """
    modulus, Re = 0.0, state.problem.liquid.Re
    for population in state.populations:
        species = population.species
        own = abs(species.elasticity) * species.basis.dimension * max(population.largest_density, 0)
        harmless = SMALL_VISCOSITY * species.Dr * 2 * species.basis.dimension * relaxes
        modulus += min(own, 2 * max(own - harmless / len(state.populations), 0))
    if modulus == 0 or Re == 0:
        return modulus
    wavenumber = math.pi * math.hypot(*(1 / h for h in state.grid.delta))
    return min(modulus, wavenumber * math.sqrt(modulus / Re))


def _broad_contrast(state: State) -> float:
    """The range of the weight Σ δρ, with each layer of cells spanning its mean ± its deviation.

    A front that spans the box counts in full. Small clumps count for little: they cannot rest, and
    their speed limits the step.
    """
    force = state.force()
    mean, deviation = mean_and_deviation(state.grid, force.fields[0])
    return math.hypot(*force.body) * float((mean + deviation).max() - (mean - deviation).min())


def _buoyant(state: State, weight: float, settles: bool) -> float:
    """How fast a level front between two densities answers a ripple. `weight` is δ Δρ.

    A tank can hold such a front at rest, where no velocity shortens the step. A ripple of
    wavenumber k creeps back at the rate δ Δρ / 4k, or swings at √(δ Δρ k / 2Re) if that is less.
    """
    box, Re = state.grid.box, state.problem.liquid.Re
    can_rest = box.ndim > 1 and (box.walls or Re == 0)
    if weight == 0 or (settles and not can_rest):  # settling sets a shorter step
        return 0.0
    both_equal = (weight * Re / 8) ** (1 / 3)  # the wavenumber of the fastest answer
    k = max(_least_wavenumber(box), min(both_equal, math.pi / min(box.delta)))
    swinging = math.sqrt(weight * k / (2 * Re)) if Re else math.inf
    return BUOYANT_MARGIN * min(weight / (4 * k), swinging)


@functools.lru_cache(maxsize=8)
def _least_wavenumber(box: Box) -> float:
    """Of a ripple on a level front. Half a wave fits between free-slip walls."""
    along_front, in_gaps = [], []
    for axis, length, ends in zip(box.space_axes, box.lengths, box.boundaries, strict=True):
        if abs(box.gravity[axis]) < 1 or box.ndim == 1:
            along_front.append((1 if FREE_SLIP in ends else 2) * math.pi / length)
        if NO_SLIP in ends and box.ndim > 1:
            in_gaps.append(IN_A_GAP[ends.count(NO_SLIP)] / length)
    return max([min(along_front), *in_gaps])
