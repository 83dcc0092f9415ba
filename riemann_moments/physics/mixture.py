"""Several species of particles in one liquid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import checks
from ..errors import InputError
from .model import Model

SHARED = ("Re", "orientation", "balanced", "units")
LONGEST_NAME = 200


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
