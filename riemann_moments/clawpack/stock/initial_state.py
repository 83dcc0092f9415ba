"""The first state for a user's own solver."""

from __future__ import annotations  # or help() would spell out ArrayLike

import numpy as np

from ...backend.parallel.ranks import lengths
from ...backend.quiet_pyclaw import pyclaw
from ...errors import InputError
from ...flow.periodic.modes import FaceModes
from ...io.attributes import OPEN_AXES
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...physics.model import Model, checked_model, stored_parameters
from ...physics.problem import Problem
from ...run.initial.given import Field, face_velocity, fill_moments
from ...run.monitors.realizability import warn_of_impossible_moments
from ...run.options import check_memory


def initial_state(
    model: Model,
    domain: pyclaw.Domain,
    density: Field = 1.0,
    moments: Field | None = None,
    velocity: Field | None = None,
) -> pyclaw.State:
    """A state for `attach`. Its aux holds the velocity on each cell's lower faces.

    Args:
        model: The model that will be attached.
        domain: From `box`, or any uniform pyclaw.Domain.
        density, moments, velocity: As for `setup`. The velocity is made divergence-free, unless it
            is so already and not periodic.
    """
    box = Box.of(domain)
    if box.is_column:
        raise InputError("a stock solver takes one axis for x, so it runs no column; use setup")
    (species,) = Problem.of(checked_model(model), box).species
    grid = Grid(box)
    check_memory(grid, 5 * model.size + 12)
    state = pyclaw.State(domain, model.size, box.ndim)
    state.problem_data = stored_parameters(model)
    state.q[...] = state.aux[...] = 0
    fill_moments(model, grid, state.q, density, moments)
    warn_of_impossible_moments(species, grid, state.q)
    if velocity is None:
        return state

    changes, open_axes = [], ""
    for axis, name in enumerate(box.names):
        part = tuple(slice(0, n + (a == axis)) for a, n in enumerate(box.cells))
        faces = np.empty(lengths(part))
        face_velocity(box, part, velocity, axis, faces)
        state.aux[axis] = np.delete(faces, -1, axis)
        changes.append(np.diff(faces, axis=axis) / box.delta[axis])
        if abs(faces.take(0, axis) - faces.take(-1, axis)).max() > 1e-9 * abs(faces).max():
            open_axes += name
    is_solenoidal = box.ndim == 1 or abs(np.sum(changes, 0)).max() <= 1e-6 * np.abs(changes).max()
    if open_axes and is_solenoidal:
        state.problem_data[OPEN_AXES] = open_axes  # a periodic projection would spoil this field
    elif box.ndim > 1:
        modes, faces = FaceModes(grid), grid.zeros(box.ndim)
        grid.interior(faces)[...] = state.aux
        modes.make_solenoidal(faces, modes.zeros())
        state.aux[...] = grid.interior(faces)
    return state
