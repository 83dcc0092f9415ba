"""The fields of one state, with the quantities that are derived from them."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..backend.parallel.world import new_ranks
from ..diagnostics.species_axis import as_shown, moments_by_species
from ..mesh.grid import Grid
from ..mesh.moments import check_orders
from ..mesh.stencils import cell_velocity
from ..physics.basis import X, Z
from ..physics.mixture import AnyModel, Mixture, any_model_from, members, richest, rows_of
from ..physics.model import basis_of
from ..physics.problem import Problem
from ..physics.residual import NORM, Residual
from ..physics.species import Species
from .attributes import SCALARS, WALL_SPEEDS, WHOLE_BOX, attributes_of_run, stored_box


@dataclass
class Snapshot:
    """Padded fields with their ghost cells filled. aux holds face velocities, then the orders."""

    model: AnyModel
    grid: Grid
    t: float
    q: np.ndarray
    aux: np.ndarray
    problem_data: dict[str, Any]

    @classmethod
    def of(cls, solution: Any) -> "Snapshot":
        """A copy of a PyClaw solution or state."""
        state = getattr(solution, "state", solution)
        if not hasattr(state, "problem_data"):
            raise checks.refusal("solution", "a pyclaw.Solution, such as claw.solution", solution)
        data, model = state.problem_data, any_model_from(state.problem_data)
        own_axes = [(d.lower, d.upper, d.num_cells) for d in state.grid.dimensions]
        box = stored_box(json.loads(data[WHOLE_BOX]) if WHOLE_BOX in data else own_axes, data)
        ranks = new_ranks() if WHOLE_BOX in data else None
        grid = Grid(box, ranks, is_frozen=data.get("flow") == "frozen")

        q, aux = grid.zeros(model.size), grid.zeros(grid.ndim + len(members(model)))
        snapshot, problem = cls(model, grid, state.t, q, aux, data), Problem.of(model, box)
        for species, _, orders in snapshot.by_species():
            orders[...] = species.order
        with grid.ranks.together():
            if state.q.shape != grid.interior(q).shape:
                raise checks.refusal("the shape of q", str(grid.interior(q).shape), state.q.shape)
            grid.interior(q)[...] = state.q
            if state.aux is not None:
                rows = len(aux) if "kernel" in data else grid.ndim  # only our solver keeps orders
                grid.interior(aux)[:rows] = state.aux[:rows]
            for species, _, orders in snapshot.by_species():
                check_orders(grid.interior(orders), min(1, species.order), species.order)
        for species, moments, _ in snapshot.by_species():
            grid.fill_ghosts(moments, problem.conditions(species.falls[0]))
        grid.fill_velocity_ghosts(snapshot.velocity, data.get(WALL_SPEEDS, ()))
        grid.fill_ghosts(aux[grid.ndim :], grid.scalar_conditions)
        return snapshot

    @property
    def velocity(self) -> np.ndarray:
        return self.aux[: self.grid.ndim]

    def by_species(self) -> list[tuple[Species, np.ndarray, np.ndarray]]:
        """Each species, with its padded moments and orders."""
        all_species = Problem.of(self.model, self.grid.box).species
        moments = [self.q[rows] for rows in rows_of(self.model)]
        return list(zip(all_species, moments, self.aux[self.grid.ndim :], strict=True))

    @property
    def attributes(self) -> dict[str, Any]:
        return attributes_of_run(self.problem_data, self.grid.box)

    @property
    def scalars(self) -> dict[str, float]:
        return {name: self.problem_data[name] for name in SCALARS if name in self.problem_data}

    def fields(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """This rank's part of some of the FIELDS, without those that the box does not have."""
        found = {}
        for name in names:
            if name in self.grid.box.velocity_names:
                found[name] = self._cell_velocity[name]
            elif name in self.grid.box.deposit_axes and name in self.problem_data:
                found[name] = np.array(self.problem_data[name])
            elif (by_species := self._field(name)) is not None:
                found[name] = as_shown(self.model, by_species)
        return found

    def clawpack_fields(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """q, and aux: the velocity, order, indicator, and the rods' alignment in the x-z plane.

        A mixture has its whole density after the velocity, the highest order and indicator of its
        species, and the sum of their alignments.
        """
        nn = basis_of(richest(self.model)).second_moments
        weights = np.array([nn[X, X] - nn[Z, Z], 2 * nn[X, Z]])
        alignment = np.einsum("ka,sa...->k...", weights, self._moments[:, : weights.shape[1]])
        density = [self._moments[:, 0].sum(axis=0)] if isinstance(self.model, Mixture) else []
        highest = [functools.reduce(np.maximum, each) for each in (self._orders, self._indicator)]
        aux = [*self._cell_velocity.values(), *density, *highest, *alignment]
        return list(self.grid.interior(self.q)), aux

    def _field(self, name: str) -> np.ndarray | None:
        """With the species along the first axis."""
        match name:
            case "moments":
                return self._moments
            case "rho":
                return self._moments[:, 0]
            case "nn":
                return np.array([second_moments(self.model, one) for one in self._moments])
            case "order":
                return self._orders
            case "indicator":
                return self._indicator
        return None

    @functools.cached_property
    def _moments(self) -> np.ndarray:
        return self.grid.interior(moments_by_species(self.model, self.q))

    @property
    def _orders(self) -> np.ndarray:
        return self.grid.interior(self.aux[self.grid.ndim :]).astype(np.int16)

    @functools.cached_property
    def _cell_velocity(self) -> dict[str, np.ndarray]:
        names = enumerate(self.grid.box.velocity_names)
        return {name: cell_velocity(self.grid, self.velocity, row) for row, name in names}

    @functools.cached_property
    def _indicator(self) -> np.ndarray:
        found = np.zeros((len(members(self.model)), *self.grid.shape))
        for norm, (species, q, orders) in zip(found, self.by_species(), strict=True):
            if species.order:  # order 0 leaves nothing out
                norm[...] = Residual(species, self.grid)(q, self.velocity, orders)[NORM]
        return found


def second_moments(model: AnyModel, moments: np.ndarray) -> np.ndarray:
    """The integral of n_i n_j f, from one species' moments up to order 1 or more."""
    weights = basis_of(richest(model)).second_moments
    return np.einsum("ija,a...->ij...", weights, moments[: weights.shape[-1]])
