"""The fields of one state, with the quantities that are derived from them."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..backend.parallel.world import new_ranks
from ..mesh.box import Box
from ..mesh.grid import Grid
from ..mesh.moments import check_orders
from ..mesh.stencils import cell_velocity
from ..physics.basis import X, Z
from ..physics.model import Model, basis_of, model_from, species_of
from ..physics.problem import Problem
from ..physics.residual import NORM, Residual
from .attributes import DEPOSIT, SCALARS, WHOLE_BOX, attributes_of_run, with_stored_walls


@dataclass
class Snapshot:
    """Padded fields with their ghost cells filled. aux holds face velocities, then the order."""

    model: Model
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
        data, model = state.problem_data, model_from(state.problem_data)
        own_axes = [(d.lower, d.upper, d.num_cells) for d in state.grid.dimensions]
        box = Box.from_axes(json.loads(data[WHOLE_BOX]) if WHOLE_BOX in data else own_axes)
        ranks = new_ranks() if WHOLE_BOX in data else None
        grid = Grid(with_stored_walls(box, data), ranks, is_frozen=data.get("flow") == "frozen")

        q, aux = grid.zeros(model.size), grid.zeros(grid.ndim + 1)
        aux[-1] = model.order
        with grid.ranks.together():
            if state.q.shape != grid.interior(q).shape:
                raise checks.refusal("the shape of q", str(grid.interior(q).shape), state.q.shape)
            grid.interior(q)[...] = state.q
            if state.aux is not None:
                rows = grid.ndim + ("kernel" in data)  # only our own solver keeps orders there
                grid.interior(aux)[:rows] = state.aux[:rows]
            check_orders(grid.interior(aux[-1]), 1, model.order)
        grid.fill_ghosts(q, Problem.of(model, grid.box).conditions(species_of(model)))
        grid.fill_ghosts(aux[:-1], grid.velocity_conditions)
        grid.fill_ghosts(aux[-1:], grid.scalar_conditions)
        return cls(model, grid, state.t, q, aux, data)

    @property
    def moments(self) -> np.ndarray:
        return self.grid.interior(self.q)

    @property
    def attributes(self) -> dict[str, Any]:
        return attributes_of_run(self.problem_data, self.grid.box)

    @property
    def scalars(self) -> dict[str, float]:
        return {name: self.problem_data[name] for name in SCALARS if name in self.problem_data}

    def fields(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """This rank's part of some of the FIELDS, without those that the box does not have."""
        found = {name: self._field(name) for name in names}
        return {name: values for name, values in found.items() if values is not None}

    def clawpack_fields(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """q, and aux: the velocity, order, indicator, and the rods' alignment in the x-z plane."""
        nn = basis_of(self.model).second_moments
        weights = np.array([nn[X, X] - nn[Z, Z], 2 * nn[X, Z]])
        alignment = np.einsum("ka,a...->k...", weights, self.moments[: weights.shape[1]])
        derived = self.fields(["u", "v", "w", "order", "indicator"])
        return list(self.moments), [*derived.values(), *alignment]

    def _field(self, name: str) -> np.ndarray | None:
        match name:
            case "moments":
                return self.moments
            case "rho":
                return self.moments[0].copy()
            case "nn":
                return second_moments(self.model, self.moments)
            case "order":
                return self.grid.interior(self.aux[-1]).astype(np.int16)
            case "indicator":
                return self._indicator
            case "deposit" if self.grid.box.has_floor and DEPOSIT in self.problem_data:
                return np.array(self.problem_data[DEPOSIT])
        return self._cell_velocity.get(name)

    @functools.cached_property
    def _cell_velocity(self) -> dict[str, np.ndarray]:
        names = enumerate(self.grid.box.velocity_names)
        return {name: cell_velocity(self.grid, self.aux[:-1], row) for row, name in names}

    @functools.cached_property
    def _indicator(self) -> np.ndarray:
        residual = Residual(species_of(self.model), self.grid)
        return residual(self.q, self.aux[:-1], self.aux[-1])[NORM]


def second_moments(model: Model, moments: np.ndarray) -> np.ndarray:
    """The integral of n_i n_j f, from the moments up to order 1 or more."""
    weights = basis_of(model).second_moments
    return np.einsum("ija,a...->ij...", weights, moments[: weights.shape[-1]])
