"""What its neighbours do to a settling rod, which a smooth density leaves out.

Real rods are few, and each is knocked about by the flow of the others. That turns them at random
and spreads them, so they align less well and their streamers stay wide. With the rate s = √|Vδφ|,
the anisotropy a and the drag ζ = ζ⊥/μ, which is a length,

    Dr += TURNING a s        D = SPREADING s (ζ/a)²

In a mixture s² = Σ |Vδφ|, and a and (ζ/a)² are means with the terms of that sum as weights. A slow
species lingers in the flow of faster ones as they pass, which draws it upright and spreads it
further. Its lag is the like mean of max(0, 1 − U²/U_other²), where U = V (1 + a/3). Then

    κ −= ALIGNING lag β TURNING a s        D *= 1 + LINGERING lag

The forms and the constants are fitted to tanks in which every rod is followed, as
docs/verification.md says.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..mixture import Mixture
from ..model import Model
from .kinds import Portion
from .shapes import Cylinder

TURNING, SPREADING = 0.018, 5.2e-4
ALIGNING, LINGERING = 10, 1.5
# What they were fitted to. n is the number density.
ASPECT_RATIOS = (5, 40)
DRAG_CROWDING = (4, 160)  # n ζ³
MOST_SCREENING = 0.2  # of the box's least width
MOST_BY_SPHERES = 0.5  # of s²
MINOR = 0.1  # a share that is too small to warn of
SLACK = 1.02


def with_encounters(
    models: Mapping[str, Model], portions: Mapping[str, Portion]
) -> dict[str, dict[str, float]]:
    """Each species' Dr, dispersion and torque, from its model without encounters."""
    stirring = [abs(m.settling * m.delta * portions[n].volume_fraction) for n, m in models.items()]
    rate = math.sqrt(sum(stirring))
    if not rate:
        return {name: {} for name in models}

    def mean(values: np.ndarray) -> float:
        return float(np.average(values, weights=stirring))

    particles = [portions[name].particle for name in models]
    least, most = (Cylinder(ratio, 1).anisotropy for ratio in ASPECT_RATIOS)
    a = np.clip([abs(one.anisotropy) for one in particles], least, most)  # a sphere's is zero
    turning = TURNING * rate * mean(a)
    spreading = SPREADING * rate * mean(([one.drag.across for one in particles] / a) ** 2)
    speeds = np.array([abs(m.settling) * (1 + m.anisotropy / 3) for m in models.values()])
    changed = {}
    for (name, model), own in zip(models.items(), speeds, strict=True):
        lag = mean(np.array([1 - (own / other) ** 2 if other > own else 0 for other in speeds]))
        changed[name] = {
            "Dr": model.Dr + turning,
            "dispersion": spreading * (1 + LINGERING * lag),
            "torque": model.torque - ALIGNING * lag * model.shape_factor * turning,
        }
    return changed


def outside_fit(portions: Sequence[Portion]) -> list[str]:
    """Cautions about a suspension that is unlike those of the fit."""
    settling = [one for one in portions if one.settling]
    if not settling:
        return []
    fraction = sum(one.volume_fraction for one in settling)
    crowding = sum(
        one.volume_fraction / one.particle.volume * one.particle.drag.across**3 for one in settling
    )
    as_fractions = [fraction * end / crowding for end in DRAG_CROWDING]
    ranges = {
        "length over diameter": (_telling_aspect_ratio(portions), *ASPECT_RATIOS),
        "volume fraction, for this shape,": (fraction, *as_fractions),
    }
    unlike = [
        f"the {name} is {low:.2g} to {high:.2g}, and it is {value:.3g} here"
        for name, (value, low, high) in ranges.items()
        if not _is_within(value, low, high)
    ]
    if _stirring(one for one in portions if one.is_round) > MOST_BY_SPHERES * _stirring(portions):
        unlike.append("rods stir the liquid most, and here spheres do")
    rising = _stirring(one for one in portions if one.settling < 0) / _stirring(portions)
    if MINOR < rising < 1 - MINOR:
        unlike.append("all particles move one way, and here some rise while others sink")
    return [f"encounters were fitted where {text}, so their effect is a guess" for text in unlike]


def _telling_aspect_ratio(portions: Sequence[Portion]) -> float:
    """That of the commonest shape outside the fit if those matter, or else of one within it."""
    rods = [(p.volume_fraction, p.particle.aspect_ratio) for p in portions if not p.is_round]
    if not rods:
        return ASPECT_RATIOS[0]  # spheres have a caution of their own
    odd = [rod for rod in rods if not _is_within(rod[1], *ASPECT_RATIOS)]
    matter = sum(rod[0] for rod in odd) > MINOR * sum(rod[0] for rod in rods)
    return max(odd if matter else set(rods) - set(odd))[1]


def _stirring(portions: Iterable[Portion]) -> float:
    return sum(abs(one.settling * one.buoyancy * one.volume_fraction) for one in portions)


def _is_within(value: float, low: float, high: float) -> bool:
    return low / SLACK <= value <= high * SLACK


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
