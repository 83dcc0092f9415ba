"""The scales that a printed suspension shows, as rows of a name and a text."""

import math
from collections.abc import Mapping

from ..model import Model
from .cautions import MOST_PARTICLE_REYNOLDS
from .kinds import Portion
from .shapes import Cylinder

SHORTEST_COX_CYLINDER = 5.0


def rows_of_one(portion: Portion, model: Model) -> dict[str, str]:
    speed, a, particle = abs(model.settling), model.anisotropy, portion.particle
    speeds = (
        f"{speed:.3g} m/s across the axis, {speed * (1 + a):.3g} m/s along it, "
        f"{speed * (1 + a / 3):.3g} m/s if isotropic"
    )
    rows = {
        "rising speed" if model.settling < 0 else "settling speed": (
            f"{speed:.3g} m/s" if portion.is_round else speeds
        ),
        "anisotropy": f"{a:.3g}",
        "shape factor": f"{model.shape_factor:.3g}",
        "n (L/2)³": f"{portion.crowding:.3g}",
        "particle Reynolds number": f"{portion.reynolds:.3g}",
    }
    if model.settling:
        ratio = f"{model.settling / portion.stokes_settling:.3g}"
        rows["speed over Stokes's"] = ratio + (", as measured" if portion.is_measured else "")
    if model.torque:
        rows["turns broadside within"] = f"{_turning_distance(model):.3g} m"
        if portion.reynolds > MOST_PARTICLE_REYNOLDS:
            rows["turns broadside within"] += ", which is rough at this Reynolds number"
    rows["shortest unstable wavelength"] = _shortest_unstable_wave(model, portion.volume_fraction)
    if isinstance(particle, Cylinder) and particle.aspect_ratio < SHORTEST_COX_CYLINDER:
        rows["shape factor"] += ", which is rough for so short a cylinder"
    return rows


def rows_of_mixture(portions: Mapping[str, Portion], models: Mapping[str, Model]) -> dict[str, str]:
    fraction = sum(one.volume_fraction for one in portions.values())
    flux = sum(one.volume_fraction * _isotropic_speed(models[n]) for n, one in portions.items())
    return {
        "mean settling speed": f"{flux / fraction:.3g} m/s if isotropic, by volume",
        "n (L/2)³": f"{sum(one.crowding for one in portions.values()):.3g}",
    }


def table_of_species(portions: Mapping[str, Portion], models: Mapping[str, Model]) -> list[str]:
    fraction = sum(one.volume_fraction for one in portions.values())
    header = "species", "share", "length (m)", "diameter (m)", "speed (m/s)", "Reynolds number"
    table = [[*header, "broadside within (m)"]]
    for name, one in portions.items():
        model, particle = models[name], one.particle
        numbers = [one.volume_fraction / fraction, particle.length, particle.diameter]
        numbers += [_isotropic_speed(model), one.reynolds]
        distance = f"{_turning_distance(model):.3g}" if model.torque else "-"
        table.append([name, *(f"{number:.3g}" for number in numbers), distance])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _isotropic_speed(model: Model) -> float:
    return model.settling * (1 + model.anisotropy / 3)


def _turning_distance(model: Model) -> float:
    """How far a particle falls while the tangent of its tilt changes by the factor e."""
    return abs(_isotropic_speed(model) / model.torque)


def _shortest_unstable_wave(model: Model, volume_fraction: float) -> str:
    """k² = 3 β δρ/(aV), for Stokes flow without diffusion or torque."""
    turning = model.shape_factor * model.delta * volume_fraction
    drift = model.anisotropy * model.settling
    if not turning * drift > 0:
        return "none"
    return f"{2 * math.pi * math.sqrt(drift / (3 * turning)):.3g} m, without diffusion"
