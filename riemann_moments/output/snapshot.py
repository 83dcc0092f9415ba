"""The fields of one state, with the quantities that are derived from them."""

import dataclasses
import functools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..adaptivity.residual import NORM, Residual
from ..errors import InputError
from ..grid.box import Box
from ..grid.grid import Grid
from ..grid.stencils import cell_velocity
from ..grid.walls import OPEN, PERIODIC
from ..model.parameters import Model, basis_of, model_from, species_of
from ..model.problem import Problem
from ..parallel.ranks import Part
from ..parallel.world import new_ranks
from . import own_data
from .variables import attributes_of_model

# Entries of problem_data that are part of the state, and no attributes.
OPEN_AXES, WHOLE_BOX, DEPOSIT = "open_axes", "whole_box", "deposit"
SCALARS = ("error_bound", "error_bound_holds")
BYTES_AT_ONCE = 2**22


def wall_attributes(box: Box) -> dict[str, str]:
    """Such as z_walls = "no-slip/free-slip", for each axis that is not periodic."""
    return {f"{name}_walls": "/".join(ends) for name, ends in box.wall_names.items()}


def with_stored_walls(box: Box, attributes: Mapping[str, Any]) -> Box:
    """The box with the boundaries that problem_data, or a dataset's attributes, name."""
    found = []
    for name in box.names:
        kind = OPEN if name in attributes.get(OPEN_AXES, "") else PERIODIC
        lower, upper = attributes.get(f"{name}_walls", f"{kind}/{kind}").split("/")
        found.append((lower, upper))
    return dataclasses.replace(box, boundaries=tuple(found))


def entries_of_state(box: Box) -> list[str]:
    return [OPEN_AXES, WHOLE_BOX, *SCALARS, *([DEPOSIT] if box.has_floor else [])]


def attributes_of_run(problem_data: Mapping[str, Any], box: Box) -> dict[str, Any]:
    """For a file or dataset: the model, the other entries of problem_data, and the box."""
    of_state = entries_of_state(box)
    entries = {name: value for name, value in problem_data.items() if name not in of_state}
    attributes = attributes_of_model(model_from(problem_data)) | own_data.as_attributes(entries)
    for name, (lower, upper, _) in zip(box.names, box.axes, strict=True):
        attributes[f"{name}_range"] = [lower, upper]
    return attributes


def check_orders(orders: np.ndarray, lowest: int, highest: int) -> None:
    """The kernels look up tables by these numbers."""
    is_valid = (orders >= lowest) & (orders <= highest) & (orders == np.round(orders))
    if not is_valid.all():
        allowed = f"whole numbers from {lowest} to {highest}"
        if lowest == highest:
            allowed = f"{highest}, unless the run was set up with orders that vary"
        raise InputError(
            f"the last row of state.aux holds the orders, which must be {allowed}; "
            f"got {orders[~is_valid][0]:g}"
        )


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
    def deposit(self) -> np.ndarray | None:
        """This rank's part of what lies on the floor, if z has walls."""
        return self.problem_data.get(DEPOSIT) if self.grid.box.has_floor else None

    @property
    def attributes(self) -> dict[str, Any]:
        return attributes_of_run(self.problem_data, self.grid.box)

    @property
    def scalars(self) -> dict[str, float]:
        return {name: self.problem_data[name] for name in SCALARS if name in self.problem_data}

    @property
    def orders(self) -> np.ndarray:
        return self.grid.interior(self.aux[-1]).astype(np.int16)

    @functools.cached_property
    def cell_velocity(self) -> dict[str, np.ndarray]:
        names = enumerate(self.grid.box.velocity_names)
        return {name: cell_velocity(self.grid, self.aux[:-1], row) for row, name in names}

    @functools.cached_property
    def derived(self) -> dict[str, np.ndarray]:
        """The velocity in each cell, the order and the indicator."""
        indicator = Residual(species_of(self.model), self.grid)(
            self.q, self.aux[:-1], self.aux[-1]
        )[NORM]
        return self.cell_velocity | {"order": self.orders, "indicator": indicator}


def second_moments(model: Model, moments: np.ndarray) -> np.ndarray:
    """The integral of n_i n_j f, from the moments up to order 1 or more."""
    weights = basis_of(model).second_moments
    return np.einsum("ija,a...->ij...", weights, moments[: weights.shape[-1]])


def slabs(shape: tuple[int, ...], axis: int, bytes_per_cell: int) -> Iterator[Part]:
    """Windows that cover an array in small pieces, so that no rank holds all of it."""
    layer = bytes_per_cell * int(np.prod(shape)) // shape[axis]
    thickness = max(1, BYTES_AT_ONCE // layer)
    for start in range(0, shape[axis], thickness):
        cut = slice(start, min(start + thickness, shape[axis]))
        yield tuple(cut if a == axis else slice(0, n) for a, n in enumerate(shape))
