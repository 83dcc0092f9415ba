"""The dimension `species` of a mixture's datasets, and the coordinates along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..physics.mixture import SHARED, AnyModel, Mixture, richest, rows_of, shares_of, sizes_of
from ..physics.model import MODEL_KEYS, species_of

SI_UNITS = {
    "Dr": "s-1", "delta": "m-1 s-1", "gamma": "m2 s-1", "settling": "m s-1", "elasticity": "s-1",
    "dispersion": "m2 s-1", "torque": "s-1", "length": "m", "diameter": "m",
}  # fmt: skip


class Coordinate(NamedTuple):
    """As xarray takes one."""

    dimension: str
    values: np.ndarray
    attributes: dict[str, str]


def species_coordinates(model: AnyModel) -> dict[str, Coordinate]:
    """The names, and each species' parameters, share and size. A lone model has none."""
    if not isinstance(model, Mixture):
        return {}
    all_species = [species_of(one) for one in model.species.values()]
    columns: dict[str, list] = {"species": list(model.species)}
    for key in MODEL_KEYS:
        if key not in SHARED:  # `order` is a variable already
            name = "species_order" if key == "order" else key
            columns[name] = [getattr(species, key) for species in all_species]
    columns["share"] = list(shares_of(model).values())
    for key in ("length", "diameter") if sizes_of(model) else ():
        columns[key] = [sizes_of(model).get(name, {}).get(key, np.nan) for name in model.species]

    coordinates = {}
    for name, values in columns.items():
        has_units = name in SI_UNITS and richest(model).units == "SI"
        attributes = {"units": SI_UNITS[name]} if has_units else {}
        coordinates[name] = Coordinate("species", np.array(values), attributes)
    return coordinates


def stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """One for each species. Those with fewer rows than others are filled up with zeros."""
    found = np.zeros((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]))
    for target, array in zip(found, arrays, strict=True):
        target[: len(array)] = array
    return found


def moments_by_species(model: AnyModel, q: np.ndarray) -> np.ndarray:
    """q as [species, moment, cells]. It is a view where all species have the same order."""
    rows = rows_of(model)
    if len(q) == len(rows) * richest(model).size:
        return q.reshape(len(rows), -1, *q.shape[1:])
    return stacked([q[own] for own in rows])


def as_shown(model: AnyModel, by_species: np.ndarray) -> np.ndarray:
    """A lone model's arrays have no axis for the species."""
    return by_species if isinstance(model, Mixture) else by_species[0, ...]
