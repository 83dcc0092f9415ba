"""The physical parameters and the choice of basis."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from .. import checks
from ..errors import InputError
from ..spelling import setting
from .basis import Basis, basis_for
from .harmonics import FAMILIES
from .species import DOWN, Species, Vector

CLOSURES = ("truncated", "aligned", "exact")
UNITS = ("none", "SI")
ORIENTED = ("anisotropy", "shape_factor", "torque")  # by which a particle's axis matters
WITH_ELASTICITY = ("delta", "gamma", "shape_factor", "settling")


class ThermalElasticity(float):
    """An elasticity that goes with some values of δ, γ, β and V, and lapses if one is changed.

    So `dataclasses.replace(model, gamma=0)` still takes a suspension's stress away.
    """

    goes_with: list[float]

    @classmethod
    def of(cls, value: float, parameters: Mapping[str, Any]) -> "ThermalElasticity":
        elasticity = cls(value)
        elasticity.goes_with = [parameters[name] for name in WITH_ELASTICITY]
        return elasticity


@dataclass(frozen=True)
class Model:
    """A suspension of rods, described by the moments of their orientation up to `order`.

    f(t, x, n) is the density of rods at x with the axis n, and ρ = ∫ f dn. E and W are the
    symmetric and skew parts of ∇u, γ̇ = √(2 E:E), and g is the unit vector along gravity.

        ∂t f + ∇x·[(u + V (I + a n⊗n) g) f] + ∇n·[(I − n⊗n)(W + β E − κ g⊗g) n f]
             = (Dr + C_I γ̇) Δn f + γ ∇x·[(I + a n⊗n) ∇x f] + D Δx f
        Re (∂t u + u·∇u) = Δu − ∇p + elasticity ∇·σ + δ (ρ − ρ̄) g,    ∇·u = 0

    The equations hold in any units. `Suspension.model` gives the parameters in SI.

    Args:
        order: N, where the expansion in n is cut. 0 is the density alone, for a = β = κ = 0.
        Dr: The rotational diffusivity.
        Re: The fluid's inertia over its viscosity. 0 is Stokes flow.
        delta: δ, the strength of buoyancy. Negative for rods that are lighter than the fluid.
        gamma: γ, the strength of Brownian translation.
        orientation: "circle" keeps n in the x-z plane; "sphere" lets it point anywhere.
        balanced: Whether a pressure gradient carries the mean weight ρ̄. Otherwise ρ̄ = 0.
        settling: V, the speed of a rod that falls broadside. Negative for rods that rise.
        anisotropy: a > −1. A rod that falls end-on has the speed V (1 + a).
        shape_factor: Jeffery's β: 1 for needles, 0 for spheres, −1 for thin discs.
        interaction: Folgar and Tucker's C_I.
        closure: "truncated" drops the moments above N. "aligned" foresees them, as rods with
            little or no rotational diffusion need. "exact" is for order 1, and lets long rods
            tumble as Jeffery's equation says.
        units: "none" or "SI". It changes no number, only the labels of datasets and plots.
        elasticity: The strength of the elastic stress σ. None stands for δγβ/V.
        dispersion: D, an isotropic diffusivity in space that brings no stress.
        torque: κ, the rate at which the liquid's inertia turns the axis away from gravity.
    """

    order: int
    Dr: float
    Re: float = 1.0
    delta: float = 1.0
    gamma: float = 0.0
    orientation: str = "circle"
    balanced: bool = True
    settling: float = 1.0
    anisotropy: float = 1.0
    shape_factor: float = 1.0
    interaction: float = 0.0
    closure: str = "truncated"
    units: str = "none"
    elasticity: float | None = None
    dispersion: float = 0.0
    torque: float = 0.0

    def __post_init__(self) -> None:
        orientation = checks.choice("orientation", self.orientation, FAMILIES)
        highest = FAMILIES[orientation].highest_order
        checked: dict[str, Any] = {
            "orientation": orientation,
            "order": checks.whole(f"order on the {orientation}", self.order, 0, highest),
            "Dr": checks.not_negative("Dr", self.Dr),
            "Re": checks.not_negative("Re", self.Re),
            "gamma": checks.not_negative("gamma", self.gamma),
            "dispersion": checks.not_negative("dispersion", self.dispersion),
            "balanced": checks.flag("balanced", self.balanced),
            "interaction": checks.not_negative("interaction", self.interaction),
            "closure": checks.choice("closure", self.closure, CLOSURES),
            "units": _checked_units(self.units),
        }
        if self.elasticity is None:
            checked["elasticity"] = None
        elif isinstance(self.elasticity, ThermalElasticity):
            own = [checks.number(name, getattr(self, name)) for name in WITH_ELASTICITY]
            checked["elasticity"] = self.elasticity if own == self.elasticity.goes_with else None
        for name in MODEL_KEYS:  # those not named above may be any number
            value = checked[name] if name in checked else checks.number(name, getattr(self, name))
            object.__setattr__(self, name, value)
        self._check_particle()

    def _check_particle(self) -> None:
        if self.anisotropy <= -1:
            raise checks.refusal("anisotropy", "above -1", self.anisotropy)
        if abs(self.shape_factor) > 1:
            raise checks.refusal("shape_factor", "from -1 to 1", self.shape_factor)
        oriented = [name for name in ORIENTED if getattr(self, name)]
        if self.order == 0 and oriented:
            raise InputError(
                "order 0 is the density alone, for round particles with anisotropy, shape_factor "
                f"and torque all 0; got {oriented[0]} = {getattr(self, oriented[0]):g}, which "
                "needs an order of at least 1"
            )
        if self.closure == "exact" and self.order > 1:
            raise InputError(
                f"{setting('closure', 'exact')} closes order 1 only, got order {self.order}; "
                f"use order 1, or {setting('closure', 'aligned')}"
            )
        # δγ/V stands for the rods' thermal energy.
        is_elastic = self.elasticity is None and self.delta != 0 and self.gamma != 0
        if is_elastic and (self.settling == 0 or (self.settling > 0) != (self.delta > 0)):
            raise InputError(
                "with gamma > 0, settling must have the sign of delta, since the elastic stress "
                f"has the strength delta gamma / settling; got settling = {self.settling:g} and "
                f"delta = {self.delta:g}"
            )

    @property
    def size(self) -> int:
        """The number of moments."""
        return FAMILIES[self.orientation].size(self.order)

    @property
    def problem_data(self) -> dict[str, Any]:
        """The parameters as plain numbers and strings, for a PyClaw state."""
        parameters = asdict(self) | {"balanced": int(self.balanced)}
        unset = [name for name in LATER_KEYS if parameters[name] == getattr(Model, name)]
        return {name: value for name, value in parameters.items() if name not in unset}


MODEL_KEYS = tuple(field.name for field in fields(Model))
# Users' own entries of problem_data had these names first, so ours are stored under longer ones.
LATER_KEYS = MODEL_KEYS[MODEL_KEYS.index("units") + 1 :]
STORED_KEYS = {
    name: f"riemann_moments_{name}" if name in LATER_KEYS else name for name in MODEL_KEYS
}


def _checked_units(units: Any) -> str:
    for known in UNITS:
        if isinstance(units, str) and units.strip().lower() == known.lower():
            return known
    raise checks.refusal("units", "'none' or 'SI'", units)


def basis_of(model: Model) -> Basis:
    return basis_for(model.orientation, model.order)


def species_of(model: Model, gravity: Vector = DOWN, name: str = "") -> Species:
    own = {f.name: getattr(model, f.name) for f in fields(Species) if f.name in MODEL_KEYS}
    if model.order == 0:  # isotropic particles have no stress
        own["elasticity"] = 0.0
    elif model.elasticity is None:
        per_weight = model.gamma * model.shape_factor / model.settling if model.settling else 0.0
        own["elasticity"] = model.delta * per_weight
    return Species(**own, gravity=gravity, name=name)


def stored_parameters(model: Model) -> dict[str, Any]:
    """What a state's problem_data, a dataset and a file hold, and `model_from` reads."""
    return {STORED_KEYS[name]: value for name, value in model.problem_data.items()}


def physics_of(model: Model) -> dict[str, Any]:
    """Equal for equal equations, whether the elasticity was given or follows from γ."""
    return asdict(model) | {"elasticity": float(f"{species_of(model).elasticity:.10g}")}


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        allowed = "a Model, such as Model(order=4, Dr=0.1) or suspension.model(order=1)"
        if hasattr(model, "species"):
            allowed = "a Model, so take one of a mixture's, as mixture.species[name]"
        raise checks.refusal("model", allowed, model)
    return model


def model_from(problem_data: Mapping[str, Any] | None) -> Model:
    """A parameter that is missing takes its default, as in frames older than the parameter."""
    if not problem_data or not {"order", "Dr"} <= problem_data.keys():
        raise InputError(
            "the state does not name its model; set state.problem_data = model.problem_data, "
            "or read a run with open_run"
        )
    return Model(**{n: problem_data[key] for n, key in STORED_KEYS.items() if key in problem_data})
