"""An experiment in SI units, and the model that describes it."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from scipy.constants import Boltzmann

from ... import checks
from ...backend.warning import warn
from ..model import MODEL_KEYS, Model, ThermalElasticity
from . import encounters
from .shapes import Cylinder, Particle
from .well_mixed import WellMixed

# The edges of the model's range
MOST_CROWDING = 1.0
MOST_VOLUME_FRACTION = 0.05
MOST_PARTICLE_REYNOLDS = 0.1
SHORTEST_COX_CYLINDER = 5.0


@dataclass(frozen=True)
class Suspension:
    """Particles of one kind in a Newtonian fluid, in SI units. Print it to see its scales.

    With Δρ the particles' excess density and ζ their drag, its `model` has

        V = Δρ g vol/ζ⊥    δ = Δρ g/μ    Re = ρ_fluid/μ    Dr = kT/ζr    γ = kT/ζ⊥
        elasticity = kT β/(μ vol)

    and ρ is the volume fraction. It warns if the particles are too crowded or too fast for that.

    Args:
        particle: A `Spheroid` or a `Cylinder`.
        volume_fraction: The particles' share of the volume: 0.005 for half a percent.
        particle_density: In kg/m³. Particles that are lighter than the fluid rise.
        fluid_density: In kg/m³.
        viscosity: The dynamic viscosity μ, in Pa s.
        temperature: In kelvin. At 0 there is no Brownian motion.
        interaction: Folgar and Tucker's C_I.
        gravity: In m/s².
        encounters: Whether to add what neighbours do to a settling rod, as a fitted Dr and
            dispersion. Without them, a tank's numbers depend on the grid.
    """

    particle: Particle
    _: KW_ONLY
    volume_fraction: float
    particle_density: float
    fluid_density: float
    viscosity: float
    temperature: float = 0.0
    interaction: float = 0.0
    gravity: float = 9.80665
    encounters: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.particle, Particle):
            allowed = "a Spheroid or a Cylinder, such as Cylinder(length=1e-3, diameter=1e-4)"
            raise checks.refusal("particle", allowed, self.particle)
        for name in ("volume_fraction", "particle_density", "fluid_density", "viscosity"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        for name in ("temperature", "interaction", "gravity"):
            object.__setattr__(self, name, checks.not_negative(name, getattr(self, name)))
        object.__setattr__(self, "encounters", checks.flag("encounters", self.encounters))
        if self.volume_fraction >= 1:
            allowed = "below 1 (a fraction, so 5% is 0.05)"
            raise checks.refusal("volume_fraction", allowed, self.volume_fraction)
        for caution in self._cautions():
            warn(caution)

    def model(self, order: int, **overrides: Any) -> Model:
        """The `Model` of this suspension: in SI units, on the sphere, with the aligned closure.

        Args:
            order: N, where the expansion in n is cut.
            overrides: Any other arguments of `Model`, such as Re=0.
        """
        thermal_energy = Boltzmann * self.temperature
        parameters: dict[str, Any] = {
            "order": order,
            "Dr": thermal_energy / (self.viscosity * self.particle.drag.turning),
            "Re": self.fluid_density / self.viscosity,
            "delta": self._buoyancy,
            "gamma": thermal_energy / (self.viscosity * self.particle.drag.across),
            "orientation": "sphere",
            "settling": self._broadside_speed,
            "anisotropy": self.particle.anisotropy,
            "shape_factor": self.particle.shape_factor,
            "interaction": self.interaction,
            "closure": "aligned",
            "units": "SI",
        }
        if self.temperature:  # δγβ/V is this too, but is 0/0 for rods that do not settle
            elasticity = thermal_energy * self.particle.shape_factor / self.particle.volume
            parameters["elasticity"] = ThermalElasticity.of(elasticity / self.viscosity, parameters)
        given = {
            checks.known_name("argument of Model", name, MODEL_KEYS): value
            for name, value in overrides.items()
        }
        if self.encounters:
            without = Model(**parameters | given)
            Dr, D = encounters.diffusivities(self.particle, without, self.volume_fraction)
            parameters |= {"Dr": parameters["Dr"] + Dr, "dispersion": D}
        return Model(**parameters | given)

    def well_mixed(
        self, seed: int = 0, depth: float | None = None, exact: bool = False
    ) -> WellMixed:
        """For `density=`: the volume fraction, with the noise of particles placed at random.

        The seed and the box's extent fix the field, so a finer grid sees the same one.

        Args:
            seed: Picks one arrangement.
            depth: For a 2D box, the container's extent along y, in metres. For a 1D box, its
                extent along each of y and z.
            exact: Whether to scale the field so that its mean is exactly the volume fraction.
                Otherwise the number of particles is random too.
        """
        depth = None if depth is None else checks.positive("depth", depth)
        seed, exact = checks.whole("seed", seed, 0), checks.flag("exact", exact)
        return WellMixed(self.volume_fraction, self.particle.volume, seed, depth, exact)

    @property
    def _buoyancy(self) -> float:
        return (self.particle_density - self.fluid_density) * self.gravity / self.viscosity

    @property
    def _broadside_speed(self) -> float:
        return self._buoyancy * self.particle.volume / self.particle.drag.across

    @property
    def _span(self) -> float:
        """L: the length of a rod, or the diameter of a disc."""
        return max(self.particle.length, self.particle.diameter)

    @property
    def _crowding(self) -> float:
        """n (L/2)³, where n is the number density."""
        return self.volume_fraction / self.particle.volume * (self._span / 2) ** 3

    @property
    def _particle_reynolds(self) -> float:
        fastest = abs(self._broadside_speed) * max(1, 1 + self.particle.anisotropy)
        return self.fluid_density * fastest * self._span / self.viscosity

    def _shortest_unstable_wave(self) -> str:
        """k² = 3 β δρ/(aV), for Stokes flow without diffusion."""
        turning = self.particle.shape_factor * self._buoyancy * self.volume_fraction
        drift = self.particle.anisotropy * self._broadside_speed
        if not turning * drift > 0:
            return "none"
        return f"{2 * math.pi * math.sqrt(drift / (3 * turning)):.3g} m, without diffusion"

    def _cautions(self) -> list[str]:
        """Where this suspension leaves the model's range."""
        cautions = []
        if self._crowding > MOST_CROWDING:
            cautions.append(
                f"n (L/2)³ = {self._crowding:.3g} is above {MOST_CROWDING:g}, but the model is for "
                "dilute suspensions: it leaves out contacts and the particles' viscous stress"
            )
        elif self.volume_fraction > MOST_VOLUME_FRACTION:
            cautions.append(
                f"the volume fraction {self.volume_fraction:g} is above {MOST_VOLUME_FRACTION:g}, "
                "but the model is for dilute suspensions: it leaves out hindered settling"
            )
        if self._particle_reynolds > MOST_PARTICLE_REYNOLDS:
            cautions.append(
                f"the particle Reynolds number {self._particle_reynolds:.3g} is above "
                f"{MOST_PARTICLE_REYNOLDS:g}, but the model leaves out the inertia that slows a "
                "particle and turns it broadside"
            )
        if self.encounters and self._broadside_speed:
            cautions += encounters.outside_fit(self.particle, self.volume_fraction)
        return cautions

    def __str__(self) -> str:
        model, particle = self.model(1), self.particle
        speed, a = abs(model.settling), model.anisotropy
        rows = {
            "volume fraction": f"{self.volume_fraction:g}",
            "densities": f"{self.particle_density:g} kg/m³ in {self.fluid_density:g} kg/m³",
            "viscosity": f"{self.viscosity:g} Pa s",
            "rising speed" if model.settling < 0 else "settling speed": (
                f"{speed:.3g} m/s across the axis, {speed * (1 + a):.3g} m/s along it, "
                f"{speed * (1 + a / 3):.3g} m/s if isotropic"
            ),
            "anisotropy": f"{a:.3g}",
            "shape factor": f"{model.shape_factor:.3g}",
            "n (L/2)³": f"{self._crowding:.3g}",
            "particle Reynolds number": f"{self._particle_reynolds:.3g}",
            "shortest unstable wavelength": self._shortest_unstable_wave(),
        }
        if isinstance(particle, Cylinder) and particle.aspect_ratio < SHORTEST_COX_CYLINDER:
            rows["shape factor"] += ", which is rough for so short a cylinder"
        if self.temperature:
            rows["diffusivities"] = f"Dr = {model.Dr:.3g} 1/s, γ = {model.gamma:.3g} m²/s"
        if self.encounters and model.settling:
            screening = math.sqrt(model.settling / (model.delta * self.volume_fraction))
            rows["screening length"] = f"{screening:.3g} m"
            rows["with encounters"] = f"Dr = {model.Dr:.3g} 1/s, D = {model.dispersion:.3g} m²/s"
        if self.interaction:
            rows["interaction"] = f"{self.interaction:g}"
        lines = [f"Suspension of {particle!r}"]
        lines += [f"  {name:30}{value}" for name, value in rows.items()]
        lines += [f"  Outside the model's range: {caution}." for caution in self._cautions()]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What a notebook shows."""
        printer.text(str(self))
