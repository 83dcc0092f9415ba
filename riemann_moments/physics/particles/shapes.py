"""Particles with an axis of symmetry, and their drag in Stokes flow."""

import abc
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import elliprd, elliprf

from ... import checks
from ...errors import InputError

MOST_ASPECT_RATIO, MOST_DIAMETER = 1e12, 1e30  # and their inverses are the least
SHORTEST_CYLINDER = 2  # in diameters

Numbers = Any  # one number, or an array with an entry for each particle


class Drag(NamedTuple):
    """Force over speed, or torque over rate of turning, in a fluid of unit viscosity."""

    along: Numbers  # ζ∥/μ
    across: Numbers  # ζ⊥/μ
    turning: Numbers  # ζr/μ

    @property
    def anisotropy(self) -> Numbers:
        return self.across / self.along - 1


@dataclass(frozen=True)
class Particle(abc.ABC):
    """A rigid body of revolution, whose `length` is along its axis."""

    length: float
    diameter: float

    def __post_init__(self) -> None:
        for name in ("length", "diameter"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        for name, value, most in (
            ("length / diameter", self.aspect_ratio, MOST_ASPECT_RATIO),
            ("diameter", self.diameter, MOST_DIAMETER),
        ):
            if not 1 / most <= value <= most:
                raise checks.refusal(name, f"from {1 / most:g} to {most:g}", value)

    @property
    def aspect_ratio(self) -> float:
        """The length over the diameter."""
        return self.length / self.diameter

    @property
    def volume(self) -> float:
        """The volume of one particle."""
        return self._volume_of(self.length, self.diameter)

    @property
    def drag(self) -> Drag:
        """The drag along the axis, across it, and against tumbling, each over the viscosity."""
        return Drag(*map(float, self._drag_of(self.length, self.diameter)))

    @property
    def anisotropy(self) -> float:
        """a = ζ⊥/ζ∥ − 1: how much faster the particle falls along its axis than across it."""
        return self.drag.anisotropy

    @property
    def shape_factor(self) -> float:
        """Jeffery's β = (r² − 1)/(r² + 1), for the spheroid of aspect ratio r that turns alike."""
        r = self._jeffery_ratio()
        return (r**2 - 1) / (r**2 + 1)

    def _jeffery_ratio(self) -> float:
        return self.aspect_ratio

    @staticmethod
    @abc.abstractmethod
    def _volume_of(length: Numbers, diameter: Numbers) -> Numbers: ...

    @staticmethod
    @abc.abstractmethod
    def _drag_of(length: Numbers, diameter: Numbers) -> Drag: ...


class Spheroid(Particle):
    """A spheroid: a needle, a sphere or a disc. Its drag is exact.

    Args:
        length: Its extent along its axis, in metres.
        diameter: Its extent across the axis. A disc's is larger than its length.
    """

    @staticmethod
    def _volume_of(length: Numbers, diameter: Numbers) -> Numbers:
        return np.pi / 6 * length * diameter**2

    @staticmethod
    def _drag_of(length: Numbers, diameter: Numbers) -> Drag:
        # Oberbeck's and Jeffery's integrals in Carlson's form, for the semi-axes r, 1 and 1.
        r2, radius = (length / diameter) ** 2, diameter / 2
        chi = 2 * elliprf(r2, 1, 1)
        alpha_along = 2 / 3 * elliprd(1, 1, r2)
        alpha_across = 2 / 3 * elliprd(r2, 1, 1)
        return Drag(
            along=16 * np.pi * radius / (chi + r2 * alpha_along),
            across=16 * np.pi * radius / (chi + alpha_across),
            turning=16 * np.pi / 3 * radius**3 * (r2 + 1) / (r2 * alpha_along + alpha_across),
        )


@dataclass(frozen=True)
class Sphere(Spheroid):
    """A sphere. It has no axis, so a model of order 0 describes it.

    Args:
        diameter: In metres.
    """

    length: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", checks.positive("diameter", self.diameter))
        super().__post_init__()


class Cylinder(Particle):
    """A circular cylinder with flat ends, such as a cut fibre.

    Its drag is Tirado and García de la Torre's fit for 2 to 30 diameters, which tends to
    slender-body theory beyond. Its shape factor is Cox's, which is rough below 5 diameters.

    Args:
        length: In metres; at least two diameters.
        diameter: In metres.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.aspect_ratio < SHORTEST_CYLINDER:
            raise InputError(
                f"a Cylinder's length must be at least two diameters, got length = {self.length:g} "
                f"and diameter = {self.diameter:g}; use a Spheroid for a short particle or a disc"
            )

    @staticmethod
    def _volume_of(length: Numbers, diameter: Numbers) -> Numbers:
        return np.pi / 4 * length * diameter**2

    @staticmethod
    def _drag_of(length: Numbers, diameter: Numbers) -> Drag:
        p = length / diameter
        log = np.log(p)
        return Drag(
            along=2 * np.pi * length / (log - 0.207 + 0.980 / p - 0.133 / p**2),
            across=4 * np.pi * length / (log + 0.839 + 0.185 / p + 0.233 / p**2),
            turning=np.pi / 3 * length**3 / (log - 0.662 + 0.917 / p - 0.050 / p**2),
        )

    def _jeffery_ratio(self) -> float:
        return float(1.24 * self.aspect_ratio / np.sqrt(np.log(self.aspect_ratio)))


def particle_of(shape: type[Particle], length: float, diameter: float) -> Particle:
    return Sphere(diameter) if shape is Sphere else shape(length, diameter)
