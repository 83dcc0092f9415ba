"""What its neighbours do to a settling rod, which a smooth density leaves out.

Real rods are few, and each is knocked about by the flow of the others. That turns them at random
and spreads them, so they align less well and their streamers stay wide. With the rate s = √|Vδφ|,
the anisotropy a and the drag ζ = ζ⊥/μ, which is a length,

    Dr += TURNING a s        D = SPREADING s (ζ/a)²

The form and both constants are fitted to tanks in which every rod is followed, as
docs/verification.md says.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..mixture import Mixture
from ..model import Model
from .kinds import Portion
from .shapes import Cylinder

TURNING, SPREADING = 0.018, 5.2e-4
# What they were fitted to. n is the number density.
ASPECT_RATIOS = (5, 40)
DRAG_CROWDING = (4, 160)  # n ζ³
MOST_SCREENING = 0.2  # of the box's least width
SLACK = 1.02


def diffusivities(portions: Sequence[Portion]) -> tuple[float, float]:
    """What encounters add to Dr, and D. Both are zero without settling."""
    stirring = [abs(one.settling * one.buoyancy * one.volume_fraction) for one in portions]
    rate = math.sqrt(sum(stirring))
    if not rate:
        return 0.0, 0.0
    least, most = (Cylinder(ratio, 1).anisotropy for ratio in ASPECT_RATIOS)
    # A sphere's D would be infinite.
    a = np.clip([abs(one.particle.anisotropy) for one in portions], least, most)
    drag = np.array([one.particle.drag.across for one in portions])
    return (
        TURNING * rate * float(np.average(a, weights=stirring)),
        SPREADING * rate * float(np.average((drag / a) ** 2, weights=stirring)),
    )


def outside_fit(portions: Sequence[Portion]) -> list[str]:
    """Cautions about a suspension that is unlike those of the fit."""
    stirring = [abs(one.settling * one.buoyancy * one.volume_fraction) for one in portions]
    if not any(stirring):
        return []
    settling = [one for one, part in zip(portions, stirring, strict=True) if part]
    fraction = sum(one.volume_fraction for one in settling)
    crowding = sum(
        one.volume_fraction / one.particle.volume * one.particle.drag.across**3 for one in settling
    )
    as_fractions = [fraction * end / crowding for end in DRAG_CROWDING]
    ratio = np.average([one.particle.aspect_ratio for one in portions], weights=stirring)
    ranges = {
        "length over diameter": (ratio, *ASPECT_RATIOS),
        "volume fraction, for this shape,": (fraction, *as_fractions),
    }
    return [
        f"encounters were fitted where the {name} is {low:.2g} to {high:.2g}, and it is "
        f"{value:.3g} here, so their effect is a guess"
        for name, (value, low, high) in ranges.items()
        if not low / SLACK <= value <= high * SLACK
    ]


def screening_length(species: Sequence[tuple[Model, float]]) -> float:
    """Λ, for models and their volume fractions, of which some must settle."""
    return sum(abs(m.delta * phi / m.settling) for m, phi in species if m.settling) ** -0.5


def cautions_of_tank(
    model: Model | Mixture, density: float | Mapping[str, float], least_width: float
) -> list[str]:
    """For a model in SI between walls, whose particles have about this volume fraction.

    A mixture has one for each name.
    """
    models = model.species if isinstance(model, Mixture) else {"": model}
    species = [
        (one, density[name] if isinstance(density, Mapping) else density)
        for name, one in models.items()
    ]
    in_streamers = [
        m for m, phi in species if phi and m.settling * m.delta * m.anisotropy * m.shape_factor > 0
    ]
    if not in_streamers or in_streamers[0].units != "SI":
        return []
    rate = math.sqrt(sum(abs(m.settling * m.delta * phi) for m, phi in species))
    screening = screening_length(species)
    if any(m.dispersion for m in in_streamers) and screening > MOST_SCREENING * least_width:
        return [
            f"the screening length √|V/δφ| = {screening:.3g} m is more than a fifth of the box's "
            f"least width, {least_width:.3g} m, but encounters were fitted in tanks where "
            "neighbours slow a rod's flow before the walls do"
        ]

    def is_smoothed(m: Model) -> bool:
        is_brownian = m.Dr > TURNING * rate or m.gamma > TURNING * rate * screening**2
        return is_brownian or m.dispersion > 0

    if not all(map(is_smoothed, in_streamers)):
        return [
            "without encounters, this tank's numbers depend on the grid: its streamers thin "
            "without limit, and the rods settle too fast and align too well; give the Suspension "
            "encounters=True"
        ]
    return []
