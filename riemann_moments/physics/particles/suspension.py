"""An experiment in SI units, and the model that describes it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any

from scipy.constants import Boltzmann

from ... import checks
from ...backend.warning import warn
from ..mixture import Mixture
from ..model import MODEL_KEYS, ORIENTED, Model, ThermalElasticity
from . import encounters, inertia, scales
from .cautions import cautions_of
from .kinds import BY_KIND, Portion, checked_kinds, portions_of
from .shapes import Particle
from .sizes import Sizes
from .well_mixed import WellMixed, mixed_species

MOST_GAS_VISCOSITY = 2e-4  # Pa s
OF_AN_AXIS = (*ORIENTED, "closure")  # overrides that the spheres among rods have no use for


@dataclass(frozen=True)
class Suspension:
    """Particles in a Newtonian fluid, in SI units. Print it to see its scales.

    With Δρ the particles' excess density and ζ their drag in Stokes flow, its `model` has

        V = Δρ g vol/(C ζ⊥)    δ = Δρ g/μ    Re = ρ_fluid/μ    Dr = kT/ζr    γ = kT/ζ⊥
        elasticity = kT β/(μ vol)

    and ρ is the volume fraction. The liquid's inertia slows a particle by the factor C, and turns
    it broadside by the model's `torque`. It warns if the particles are too crowded or too fast.

    Args:
        particle: A `Sphere`, a `Spheroid`, a `Cylinder` or `Sizes`. For several kinds, a dict of
            these by name.
        volume_fraction: The particles' share of the volume: 0.005 for half a percent. For several
            kinds, a dict.
        particle_density: In kg/m³; one number, or a dict. Particles lighter than the fluid rise.
        fluid_density: In kg/m³.
        viscosity: The dynamic viscosity μ, in Pa s.
        temperature: In kelvin. At 0 there is no Brownian motion.
        interaction: Folgar and Tucker's C_I.
        gravity: In m/s².
        encounters: Whether to add what neighbours do to a settling rod, as a fitted Dr and
            dispersion, and in a mixture a torque that turns slow rods upright. Without them, a
            tank's numbers depend on the grid.
        settling_speed: The measured speed of one particle in its slowest orientation, in m/s, in
            place of the drag law. The densities say whether it sinks or rises. For several kinds,
            a dict of those that were measured.
    """

    particle: Particle | Sizes | Mapping[str, Particle | Sizes]
    _: KW_ONLY
    volume_fraction: float | Mapping[str, float]
    particle_density: float | Mapping[str, float]
    fluid_density: float
    viscosity: float
    temperature: float = 0.0
    interaction: float = 0.0
    gravity: float = 9.80665
    encounters: bool = False
    settling_speed: float | Mapping[str, float | None] | None = None

    def __post_init__(self) -> None:
        checked = checked_kinds(self._kinds)
        for name in ("fluid_density", "viscosity"):
            checked[name] = checks.positive(name, getattr(self, name))
        for name in ("temperature", "interaction", "gravity"):
            checked[name] = checks.not_negative(name, getattr(self, name))
        checked["encounters"] = checks.flag("encounters", self.encounters)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self._whole_fraction >= 1:
            allowed = "below 1 (a fraction, so 5% is 0.05)"
            raise checks.refusal("volume_fraction", allowed, self._whole_fraction)
        if not self._whole_fraction:
            raise checks.refusal("volume_fraction", "positive for some kind", self.volume_fraction)
        if 0.5 < self.fluid_density < 20 and self.viscosity > MOST_GAS_VISCOSITY:
            warn(f"fluid_density = {self.fluid_density:g} looks like g/cm³; water has 998 kg/m³")
        for caution in cautions_of(self._portions, self.encounters):
            warn(caution)

    def model(self, order: int, **overrides: Any) -> Model | Mixture:
        """The `Model` of this suspension: in SI units, on the sphere, with the aligned closure.

        With `Sizes` or several kinds it is a `Mixture`, whose spheres have order 0 and whose shares
        are by volume. Classes are named "class 1" or "sand class 1" and so on, slowest first.

        Args:
            order: N, where the expansion in n is cut.
            overrides: Any other arguments of `Model`, for every species. The torque and encounters
                follow an overridden speed. Re=0 takes the inertia from the flow alone, and
                torque=0 the torque from the particles.
        """
        given = {
            checks.known_name("argument of Model", name, MODEL_KEYS): value
            for name, value in overrides.items()
        }
        models = self._models(checks.whole("order", order, 0) if self._is_mixture else order, given)
        models = self._with_encounters(models, given)
        if not self._is_mixture:
            return models[""]
        return Mixture(
            models,
            {name: one.volume_fraction for name, one in self._portions.items()},
            _sizes={
                name: {"length": one.particle.length, "diameter": one.particle.diameter}
                for name, one in self._portions.items()
            },
        )

    def well_mixed(
        self, seed: int = 0, depth: float | None = None, exact: bool = False
    ) -> WellMixed | dict[str, WellMixed]:
        """For `density=`: the volume fraction, with the noise of particles placed at random.

        The seed and the box's extent fix the field, so a finer grid sees the same one. A mixture
        gets a dict, with an independent field for each species.

        Args:
            seed: Picks one arrangement.
            depth: For a 2D box, the container's extent along y, in metres. For a 1D box, its
                extent along each of the other two axes.
            exact: Whether to scale each field so that its mean is exactly its volume fraction.
                Otherwise the number of particles is random too.
        """
        depth = None if depth is None else checks.positive("depth", depth)
        seed, exact = checks.whole("seed", seed, 0), checks.flag("exact", exact)
        if self._is_mixture:
            return mixed_species(self._portions, seed, depth, exact)
        only = self._portions[""]
        return WellMixed(only.volume_fraction, only.particle.volume, seed, depth, exact)

    @property
    def _kinds(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in BY_KIND}

    @cached_property
    def _portions(self) -> dict[str, Portion]:
        return portions_of(self._kinds, self.fluid_density, self.viscosity, self.gravity)

    @property
    def _is_mixture(self) -> bool:
        return not isinstance(self.particle, Particle)

    @property
    def _whole_fraction(self) -> float:
        fraction = self.volume_fraction
        return sum(fraction.values()) if isinstance(fraction, Mapping) else fraction

    def _models(self, order: int, given: dict[str, Any]) -> dict[str, Model]:
        """Without encounters."""
        has_rods = not all(one.is_round for one in self._portions.values())
        models = {}
        for name, one in self._portions.items():
            is_scalar = self._is_mixture and one.is_round
            left_out = OF_AN_AXIS if is_scalar and has_rods else ()
            own = {key: value for key, value in given.items() if key not in left_out}
            models[name] = self._alone(one, 0 if is_scalar else order, own)
        return models

    def _with_encounters(self, models: dict[str, Model], given: dict[str, Any]) -> dict[str, Model]:
        if not self.encounters:
            return models
        met = {}
        for name, changed in encounters.with_encounters(models, self._portions).items():
            own: dict[str, Any] = {key: changed[key] for key in changed.keys() - given.keys()}
            met[name] = replace(models[name], **own)
        return met

    def _alone(self, portion: Portion, order: int, given: dict[str, Any]) -> Model:
        particle, thermal_energy = portion.particle, Boltzmann * self.temperature
        parameters: dict[str, Any] = {
            "order": order,
            "Dr": thermal_energy / (self.viscosity * particle.drag.turning),
            "Re": portion.inertia,
            "delta": portion.buoyancy,
            "gamma": thermal_energy / (self.viscosity * particle.drag.across),
            "orientation": "sphere",
            "settling": portion.settling,
            "anisotropy": particle.anisotropy,
            "shape_factor": particle.shape_factor,
            "interaction": self.interaction,
            "closure": "aligned",
            "units": "SI",
        }
        if self.temperature:  # δγβ/V is this for Stokes's V, but 0/0 for rods that do not settle
            elasticity = thermal_energy * particle.shape_factor / particle.volume
            parameters["elasticity"] = ThermalElasticity.of(elasticity / self.viscosity, parameters)
        model = Model(**parameters | given)
        if "torque" in given:
            return model
        torque = inertia.torque(particle, model.settling, model.anisotropy, portion.inertia)
        return replace(model, torque=torque)

    def __hash__(self) -> int:
        values = (getattr(self, field.name) for field in fields(self))
        return hash(tuple(frozenset(v.items()) if isinstance(v, Mapping) else v for v in values))

    def __str__(self) -> str:
        portions, models = self._portions, self._models(1, {})
        rows = {
            "volume fraction": _listed(self.volume_fraction),
            "densities": (
                f"{_listed(self.particle_density, ' kg/m³')} in {self.fluid_density:g} kg/m³"
            ),
            "viscosity": f"{self.viscosity:g} Pa s",
        }
        if self._is_mixture:
            rows |= scales.rows_of_mixture(portions, models)
        else:
            rows |= scales.rows_of_one(portions[""], models[""])
        met = self._with_encounters(models, {})
        Dr, gamma, D = (_range_of(name, met) for name in ("Dr", "gamma", "dispersion"))
        if self.temperature:
            rows["diffusivities"] = f"Dr = {Dr} 1/s, γ = {gamma} m²/s"
        if any(model.dispersion for model in met.values()):
            species = [(models[name], one.volume_fraction) for name, one in portions.items()]
            rows["screening length"] = f"{encounters.screening_length(species):.3g} m"
            rows["with encounters"] = f"Dr = {Dr} 1/s, D = {D} m²/s"
            if any(met[name].torque != model.torque for name, model in models.items()):
                rows["torque with encounters"] = f"κ = {_range_of('torque', met)} 1/s"
        if self.interaction:
            rows["interaction"] = f"{self.interaction:g}"
        lines = [f"{name:30}{value}" for name, value in rows.items()]
        lines += scales.table_of_species(portions, models) if self._is_mixture else []
        lines += [
            f"Outside the model's range: {c}." for c in cautions_of(portions, self.encounters)
        ]
        return "\n  ".join([f"Suspension of {self.particle!r}", *lines])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What a notebook shows."""
        printer.text(str(self))


def _listed(value: float | Mapping[str, float], unit: str = "") -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{number:g}{unit} ({name})" for name, number in value.items())
    return f"{value:g}{unit}"


def _range_of(parameter: str, models: Mapping[str, Model]) -> str:
    values = [getattr(model, parameter) for model in models.values()]
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values))))
