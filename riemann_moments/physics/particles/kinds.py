"""The kinds of particle that a user gives, and the species that they become."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...errors import InputError
from ..mixture import by_species, checked_name
from .classes import classes_of
from .inertia import slowing
from .shapes import Particle
from .sizes import Sizes

BY_KIND = ("particle", "volume_fraction", "particle_density", "settling_speed")


@dataclass(frozen=True)
class Portion:
    """The equal particles of one species, in their liquid."""

    kind: str  # empty where there is only one
    particle: Particle
    volume_fraction: float
    buoyancy: float  # δ
    inertia: float  # the liquid's density over its viscosity
    settling: float  # V
    is_measured: bool = False

    @property
    def is_round(self) -> bool:
        return self.particle.length == self.particle.diameter

    @property
    def span(self) -> float:
        """L: the length of a rod, or the diameter of a disc."""
        return max(self.particle.length, self.particle.diameter)

    @property
    def crowding(self) -> float:
        """n (L/2)³, where n is the number density."""
        return self.volume_fraction / self.particle.volume * (self.span / 2) ** 3

    @property
    def reynolds(self) -> float:
        """On the particle's span, in its fastest orientation."""
        return self.inertia * abs(self.settling) * max(1, 1 + self.particle.anisotropy) * self.span

    @property
    def stokes_settling(self) -> float:
        return self.buoyancy * self.particle.volume / self.particle.drag.across


def checked_kinds(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in BY_KIND: plain values for one kind, or else as given, with new dicts."""
    if not isinstance(given["particle"], Mapping):
        return _checked_kind(given, "")
    names = {checked_name(name): None for name in given["particle"]}
    if not names:
        raise checks.refusal("particle", "a dict of at least one kind", given["particle"])
    density, speeds = given["particle_density"], given["settling_speed"]
    is_one_density = not isinstance(density, Mapping)
    if speeds is None or isinstance(speeds, Mapping):  # it may leave kinds to the drag law
        speeds = names | dict(speeds or {})
    spelled_out = {
        **given,
        "particle_density": dict.fromkeys(names, density) if is_one_density else density,
        "settling_speed": speeds,
    }
    dicts = {key: by_species(key, spelled_out[key], names) for key in BY_KIND}
    kinds = {n: _checked_kind({key: dicts[key][n] for key in BY_KIND}, n) for n in names}
    checked: dict[str, Any] = {key: {n: kinds[n][key] for n in names} for key in BY_KIND}
    if is_one_density:
        checked["particle_density"] = float(density)
    if given["settling_speed"] is None:
        checked["settling_speed"] = None
    return checked


def _checked_kind(given: Mapping[str, Any], kind: str) -> dict[str, Any]:
    of = f" of {kind!r}" if kind else ""
    particle, speed = given["particle"], given["settling_speed"]
    if not isinstance(particle, Particle | Sizes):
        allowed = "Sizes, a Sphere, a Spheroid or a Cylinder, such as Cylinder(1e-3, 1e-4)"
        raise checks.refusal(f"particle{of}", allowed, particle)
    if speed is not None and isinstance(particle, Sizes):
        raise InputError(
            f"settling_speed{of} is the speed of one particle, but Sizes have many; "
            "give the measured ones as kinds of their own, in a dict"
        )
    check_fraction = checks.not_negative if kind else checks.positive  # one of several may lack
    return {
        "particle": particle,
        "volume_fraction": check_fraction(f"volume_fraction{of}", given["volume_fraction"]),
        "particle_density": checks.positive(f"particle_density{of}", given["particle_density"]),
        "settling_speed": None if speed is None else checks.number(f"settling_speed{of}", speed),
    }


def portions_of(
    kinds: Mapping[str, Any], fluid_density: float, viscosity: float, gravity: float
) -> dict[str, Portion]:
    """By the names of the species, from what `checked_kinds` gave."""
    portions: dict[str, Portion] = {}
    for kind in kinds["particle"] if isinstance(kinds["particle"], Mapping) else [""]:
        particle, fraction, density, speed = (
            kinds[key][kind] if isinstance(kinds[key], Mapping) else kinds[key] for key in BY_KIND
        )
        buoyancy = (density - fluid_density) * gravity / viscosity
        inertia = fluid_density / viscosity
        for name, (one, share) in _species(kind, particle, buoyancy, inertia).items():
            if name in portions:
                raise InputError(f"{name!r} names both a kind and a class; rename the kind")
            if speed is None:
                weight = buoyancy * one.volume
                settling = weight / one.drag.across / float(slowing(weight, inertia))
            else:
                settling = _measured_settling(kind, one, speed, buoyancy)
            portions[name] = Portion(
                kind, one, fraction * share, buoyancy, inertia, settling, speed is not None
            )
    return portions


def _species(
    kind: str, particle: Particle | Sizes, buoyancy: float, inertia: float
) -> dict[str, tuple[Particle, float]]:
    if not isinstance(particle, Sizes):
        return {kind: (particle, 1.0)}
    digits = len(str(particle.classes))  # so that the names sort as the speeds do
    prefix = f"{kind} class" if kind else "class"
    return {
        checked_name(f"{prefix} {number:0{digits}}"): one
        for number, one in enumerate(classes_of(particle, buoyancy, inertia), start=1)
    }


def _measured_settling(kind: str, particle: Particle, speed: float, buoyancy: float) -> float:
    """V, from the speed in the slowest orientation. The densities give the direction."""
    name = f"settling_speed of {kind!r}" if kind else "settling_speed"
    if speed and not buoyancy:
        raise checks.refusal(name, "zero for particles that have no weight in the liquid", speed)
    if speed <= 0 < buoyancy:
        raise checks.refusal(name, "positive for particles that are heavier than the liquid", speed)
    if buoyancy and not speed:
        raise checks.refusal(name, "positive, also for particles that rise", speed)
    return math.copysign(speed, buoyancy) / min(1, 1 + particle.anisotropy)
