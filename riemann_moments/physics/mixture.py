"""Several species of particles in one liquid."""

import functools
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import checks
from ..errors import InputError
from .model import Model, model_from, physics_of, stored_parameters

SHARED = ("Re", "orientation", "balanced", "units")
LONGEST_NAME = 200
STORED_KEY = "riemann_moments_mixture"


@dataclass(frozen=True)
class Mixture:
    """Species that share one liquid, and meet only through its flow. It serves as a `Model`.

    Args:
        species: A `Model` for each name. They share Re, orientation, balanced and units, and may
            differ in all else.
        shares: For each name, its part of a `density` that is given for all together. They are
            scaled to add up to one. The default is equal parts.
    """

    species: Mapping[str, Model]
    shares: Mapping[str, float] | None = None
    # For each name, the "length" and "diameter" of its particle, where a Suspension knows them.
    _sizes: Mapping[str, Mapping[str, float]] = field(
        default_factory=dict, kw_only=True, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if not isinstance(self.species, Mapping) or not self.species:
            example = "{'long': Model(...), 'short': Model(...)}"
            raise checks.refusal("species", f"a dict of Models such as {example}", self.species)
        species = {checked_name(name): model for name, model in self.species.items()}
        for name, model in species.items():
            if not isinstance(model, Model):
                raise checks.refusal(f"the species {name!r}", "a Model", model)
        _check_shared(species)
        object.__setattr__(self, "species", species)
        if self.shares is not None:
            object.__setattr__(self, "shares", _checked_shares(self.shares, species))

    def __hash__(self) -> int:
        return hash(frozenset(self.species.items()))

    @property
    def size(self) -> int:
        """The number of moments of all species together."""
        return sum(model.size for model in self.species.values())


AnyModel = Model | Mixture


def checked_any_model(model: Any) -> AnyModel:
    if not isinstance(model, AnyModel):
        allowed = (
            "a Model, such as Model(order=4, Dr=0.1) or suspension.model(order=1), or a Mixture"
        )
        raise checks.refusal("model", allowed, model)
    return model


def members(model: AnyModel) -> Mapping[str, Model]:
    """The species by name. A lone model has no name."""
    return model.species if isinstance(model, Mixture) else {"": model}


def richest(model: AnyModel) -> Model:
    """The species of the highest order. Its moments include all others', and it has the SHARED."""
    return max(members(model).values(), key=lambda one: one.order)


def rows_of(model: AnyModel) -> list[slice]:
    """Those of each species in q."""
    ends = itertools.accumulate((one.size for one in members(model).values()), initial=0)
    return [slice(*pair) for pair in itertools.pairwise(ends)]


def shares_of(model: AnyModel) -> Mapping[str, float]:
    names = members(model)
    return getattr(model, "shares", None) or dict.fromkeys(names, 1 / len(names))


def sizes_of(mixture: Mixture) -> Mapping[str, Mapping[str, float]]:
    return mixture._sizes


def stored_any_model(model: AnyModel) -> dict[str, Any]:
    """What a state's problem_data, a dataset and a file hold, and `any_model_from` reads."""
    if isinstance(model, Model):
        return stored_parameters(model)
    species = [[name, stored_parameters(one)] for name, one in model.species.items()]
    described = {"species": species, "shares": model.shares, "sizes": sizes_of(model)}
    shared = {key: species[0][1][key] for key in SHARED}  # type: ignore[index]
    return shared | {STORED_KEY: json.dumps(described)}


def any_model_from(problem_data: Mapping[Any, Any] | None) -> AnyModel:
    if problem_data and STORED_KEY in problem_data:
        return _mixture_from(problem_data[STORED_KEY])
    return model_from(problem_data)


@functools.lru_cache(maxsize=8)
def _mixture_from(text: str) -> Mixture:
    described = json.loads(text)
    species = {name: model_from(parameters) for name, parameters in described["species"]}
    return Mixture(species, described["shares"], _sizes=described["sizes"])


def any_physics_of(model: AnyModel) -> dict[str, Any]:
    """Equal for equal equations, with the species in the same order."""
    found: dict[str, Any] = {"the species": list(filter(None, members(model))) or None}
    for name, one in members(model).items():
        of_species = f" of {name!r}" if name else ""
        found |= {f"{key}{of_species}": value for key, value in physics_of(one).items()}
    return found


def checked_name(name: Any) -> str:
    """Any printable text will do, since no name is ever used as a path or a variable's name."""
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise checks.refusal("a species' name", "text on one line", name)
    if len(name) > LONGEST_NAME:
        raise checks.refusal("a species' name", f"at most {LONGEST_NAME} characters long", name)
    return str(name)


def by_species(setting: str, given: Any, names: Mapping[str, Any]) -> dict[str, Any]:
    """A dict with an entry for each name and no other, in the order of the names."""
    listed = ", ".join(map(repr, names))
    if not isinstance(given, Mapping):
        raise checks.refusal(setting, f"a dict with an entry for each of {listed}", given)
    for name in given:
        if name not in names:
            raise InputError(f"{setting} names {name!r}, which is none of the species {listed}")
    for name in names:
        if name not in given:
            raise InputError(f"{setting} lacks the species {name!r}")
    return {name: given[name] for name in names}


def _check_shared(species: dict[str, Model]) -> None:
    (first, model), *others = species.items()
    for name, other in others:
        for key in SHARED:
            if getattr(other, key) != getattr(model, key):
                raise InputError(
                    f"the species of a Mixture must have the same {key}, but {first!r} has "
                    f"{getattr(model, key)!r} and {name!r} has {getattr(other, key)!r}"
                )


def _checked_shares(shares: Any, species: dict[str, Model]) -> dict[str, float]:
    parts = {
        name: checks.not_negative(f"the share of {name!r}", share)
        for name, share in by_species("shares", shares, species).items()
    }
    total = sum(parts.values())
    if not total:
        raise checks.refusal("shares", "above zero for some species", shares)
    # Shares that add up already keep their bits, so that a stored run reads back the same.
    return parts if abs(total - 1) < 1e-14 else {name: part / total for name, part in parts.items()}
