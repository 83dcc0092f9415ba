"""Shares the initial data of a mixture out among its species."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...mesh.grid import Grid
from ...physics.mixture import AnyModel, Mixture, by_species, members, rows_of, shares_of
from ...physics.model import Model
from ..adaptive_order import Adaptive
from .given import fill_moments, order_pattern
from .labelled import labels_along


def named_entries(given: Any) -> Mapping[str, Any] | None:
    """From a dict, or from an array along `species`. None if it is one thing for all."""
    if "species" in getattr(given, "dims", ()) and (names := labels_along(given, "species")):
        return {name: given.isel(species=index) for index, name in enumerate(names)}
    return given if isinstance(given, Mapping) else None


def fill_all_moments(
    model: AnyModel, grid: Grid, q: np.ndarray, density: Any, moments: Any
) -> None:
    """Set this rank's cells, without ghost cells."""
    if not isinstance(model, Mixture):
        fill_moments(model, grid, q, density, moments)
        return
    if named_entries(density) is None:
        whole = np.empty_like(q[:1])  # sampled once, since it may be random
        fill_moments(Model(1, 0), grid, whole, density, None)
        densities = {name: _Share(whole[0], share) for name, share in shares_of(model).items()}
    else:
        densities = by_species("density", named_entries(density), model.species)
    orientations = _each("moments", moments, model) if moments is not None else {}
    for (name, one), rows in zip(model.species.items(), rows_of(model), strict=True):
        with naming(name):
            fill_moments(one, grid, q[rows], densities[name], _own(orientations.get(name), one))


def order_patterns(model: AnyModel, grid: Grid, orders: Any) -> list[np.ndarray | int]:
    """For each species, the order of this rank's cells."""
    if orders is None or isinstance(orders, Adaptive):
        return [one.order for one in members(model).values()]
    if not isinstance(model, Mixture):
        return [order_pattern(model, grid, orders)]
    oriented = {name: orders for name, one in model.species.items() if one.order}
    given = oriented if named_entries(orders) is None else _each("orders", orders, model)
    patterns: list[np.ndarray | int] = []
    for name, one in model.species.items():
        with naming(name):
            if isinstance(given.get(name), Adaptive):
                raise InputError("an Adaptive serves all species; give it alone, not in a dict")
            is_given = given.get(name) is not None
            patterns.append(order_pattern(one, grid, given[name]) if is_given else one.order)
    return patterns


@contextlib.contextmanager
def naming(species: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"in the species {species!r}, {error}",) if species else error.args
        raise


class _Share:
    """A part of a density whose cell averages are known."""

    def __init__(self, whole: np.ndarray, share: float) -> None:
        self._whole, self._share = whole, share

    def cell_averages(self, *box_and_part: Any) -> np.ndarray:
        return self._share * self._whole


def _each(setting: str, given: Any, mixture: Mixture) -> dict[str, Any]:
    """By name. Species may be left out, and are then None."""
    entries = named_entries(given)
    if entries is None:
        raise checks.refusal(f"{setting} of a Mixture", "a dict by the species' names", given)
    return by_species(setting, dict.fromkeys(mixture.species) | dict(entries), mixture.species)


def _own(moments: Any, model: Model) -> Any:
    """Without the zeros that stand in a mixture's dataset for the moments that a species lacks."""
    if "moment" not in getattr(moments, "dims", ()) or "rho" not in labels_along(moments, "moment"):
        return moments
    above = moments.isel(moment=slice(model.size, None))
    return moments if above.values.any() else moments.isel(moment=slice(model.size))
