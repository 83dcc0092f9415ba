"""Rates other than that of the waves which limit the step: dt × rate stays below the CFL number."""

import math

from ..grid.box import Box
from ..grid.walls import FREE_SLIP
from ..model.parameters import Model, basis_of, elasticity_of

SIDEWAYS = 0.35  # of V: the slowest that the fastest needle drifts along x, at any order
LEAST_RATE = 1e-100  # where nothing moves at all
BUOYANT_MARGIN = 1.5
SMALL_VISCOSITY = 2.0  # the elastic modulus over the decay rate, up to which it limits no step


def slowest(model: Model, box: Box) -> float:
    """Round particles have no waves along x, yet the step must shrink with the cells."""
    diffusing = model.gamma * 2 * math.pi / max(box.lengths)
    speed = SIDEWAYS * abs(model.settling) if model.settling else diffusing
    speed = max(speed, model.dispersion * 2 * math.pi / max(box.lengths))
    return max(speed / box.delta[0], LEAST_RATE)


def elastic(model: Model, box: Box, density: float, relaxes: bool = True) -> float:
    """How fast stress and flow answer each other: by relaxing, or as a shear wave.

    If diffusion relaxes the stress sooner, it is a viscosity of about modulus / (5 decay) times the
    fluid's. While that is well below one, lagging it by a step of any length is stable.
    """
    basis = basis_of(model)
    modulus = abs(elasticity_of(model)) * basis.dimension * max(density, 0)
    if relaxes:
        decay = model.Dr * float(basis.decay[1])
        modulus = min(modulus, 2 * max(modulus - SMALL_VISCOSITY * decay, 0))
    if modulus == 0 or model.Re == 0:
        return modulus
    wavenumber = math.pi * math.hypot(*(1 / h for h in box.delta))
    return min(modulus, wavenumber * math.sqrt(modulus / model.Re))


def buoyant(model: Model, box: Box, contrast: float) -> float:
    """How fast a level front between two densities answers a ripple.

    A tank can hold such a front at rest, where no velocity shortens the step. A ripple of
    wavenumber k creeps back at the rate δ Δρ / 4k, or swings at √(δ Δρ k / 2Re) if that is less.
    """
    weight = abs(model.delta) * contrast
    can_rest = box.ndim > 1 and (box.walls or model.Re == 0)
    if weight == 0 or (model.settling and not can_rest):  # settling sets a shorter step
        return 0.0
    horizontal = list(zip(box.lengths, box.boundaries, strict=True))[: max(1, box.ndim - 1)]
    # Half a wave fits between free-slip walls.
    longest = max(2 * length if FREE_SLIP in ends else length for length, ends in horizontal)
    both_equal = (weight * model.Re / 8) ** (1 / 3)  # the wavenumber of the fastest answer
    k = max(2 * math.pi / longest, min(both_equal, math.pi / min(box.delta)))
    swinging = math.sqrt(weight * k / (2 * model.Re)) if model.Re else math.inf
    return BUOYANT_MARGIN * min(weight / (4 * k), swinging)
