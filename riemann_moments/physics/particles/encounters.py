"""What its neighbours do to a settling rod, which a smooth density leaves out.

Real rods are few, and each is knocked about by the flow of the others. That turns them at random
and spreads them, so they align less well and their streamers stay wide. With the rate s = √|Vδφ|,
the anisotropy a and the drag ζ = ζ⊥/μ, which is a length,

    Dr += TURNING a s        D = SPREADING s (ζ/a)²

The form and both constants are fitted to tanks in which every rod is followed, as
docs/verification.md says.
"""

import math

from ..model import Model
from .shapes import Cylinder, Particle

TURNING, SPREADING = 0.018, 5.2e-4
# What they were fitted to. n is the number density.
ASPECT_RATIOS = (5, 40)
DRAG_CROWDING = (4, 160)  # n ζ³
MOST_SCREENING = 0.2  # of the box's least width
SLACK = 1.02


def diffusivities(particle: Particle, model: Model, volume_fraction: float) -> tuple[float, float]:
    """What encounters add to Dr, and D. Both are zero without settling."""
    rate = _rate(model, volume_fraction)
    least, most = (Cylinder(ratio, 1).anisotropy for ratio in ASPECT_RATIOS)
    a = min(max(abs(particle.anisotropy), least), most)  # a sphere's D would be infinite
    return TURNING * a * rate, SPREADING * rate * (particle.drag.across / a) ** 2


def outside_fit(particle: Particle, volume_fraction: float) -> list[str]:
    """Cautions about a suspension that is unlike those of the fit."""
    crowding = volume_fraction / particle.volume * particle.drag.across**3
    as_fractions = [volume_fraction * end / crowding for end in DRAG_CROWDING]
    ranges = {
        "length over diameter": (particle.aspect_ratio, *ASPECT_RATIOS),
        "volume fraction, for this shape,": (volume_fraction, *as_fractions),
    }
    return [
        f"encounters were fitted where the {name} is {low:.2g} to {high:.2g}, and it is "
        f"{value:.3g} here, so their effect is a guess"
        for name, (value, low, high) in ranges.items()
        if not low / SLACK <= value <= high * SLACK
    ]


def cautions_of_tank(model: Model, density: float, least_width: float) -> list[str]:
    """For a model in SI between walls, whose rods have about this volume fraction."""
    rate = _rate(model, density)
    makes_streamers = model.settling * model.delta * model.anisotropy * model.shape_factor > 0
    if model.units != "SI" or not (rate and makes_streamers):
        return []
    screening = abs(model.settling) / rate
    if model.dispersion and screening > MOST_SCREENING * least_width:
        return [
            f"the screening length √|V/δφ| = {screening:.3g} m is more than a fifth of the box's "
            f"least width, {least_width:.3g} m, but encounters were fitted in tanks where "
            "neighbours slow a rod's flow before the walls do"
        ]
    is_brownian = model.Dr > TURNING * rate or model.gamma > TURNING * rate * screening**2
    if not (model.dispersion or is_brownian):
        return [
            "without encounters, this tank's numbers depend on the grid: its streamers thin "
            "without limit, and the rods settle too fast and align too well; give the Suspension "
            "encounters=True"
        ]
    return []


def _rate(model: Model, volume_fraction: float) -> float:
    return math.sqrt(abs(model.settling * model.delta * volume_fraction))
