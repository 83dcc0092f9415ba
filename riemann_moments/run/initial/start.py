"""Fills a new run's state from a stored one, which may have another grid, order or walls."""

import functools

import numpy as np

from ...backend.parallel.ranks import Part
from ...backend.warning import warn
from ...errors import InputError
from ...flow.periodic.modes import FaceModes
from ...io import netcdf
from ...io.netcdf import RESTART, Stored
from ...io.variables import DEPOSITS, VARIABLES
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...mesh.restartable import saved_fields
from ...mesh.stencils import cell_velocity, offset
from ...physics.closure import fill_with_lift
from ...physics.harmonics import FAMILIES
from ...physics.mixture import AnyModel, members, richest
from ...physics.model import Model, basis_of
from ...spelling import setting
from ..population import Population
from ..state import State
from .by_species import naming
from .given import check_symmetry
from .regrid import regrid
from .stored import WHOLE_STATE, StoredState

SAME_EXTENT = 1e-6  # of the box's length; single precision rounds less than that
CORRECTIONS = 16


def check_start(stored: StoredState, model: AnyModel, box: Box, needs_velocity: bool) -> None:
    old = stored.box
    if old.names != box.names:
        raise InputError(
            f"start has the axes {', '.join(old.names)}, and this box {', '.join(box.names)}; "
            "they must be the same"
        )
    for name, (lower, upper, _), (old_lower, old_upper, _) in zip(
        box.names, box.axes, old.axes, strict=True
    ):
        if max(abs(lower - old_lower), abs(upper - old_upper)) > SAME_EXTENT * (upper - lower):
            raise InputError(
                f"start has {name} from {old_lower:.9g} to {old_upper:.9g}, and this box from "
                f"{lower:.9g} to {upper:.9g}; the cells may differ, but the extent may not"
            )
    _check_species(stored, list(filter(None, members(model))))
    if stored.orientation not in (None, orientation := richest(model).orientation):
        raise InputError(
            f"start has its rods on the {stored.orientation}, and this model on the "
            f"{orientation}; use {setting('orientation', stored.orientation)}"
        )
    missing = [name for name in box.velocity_names if name not in stored.data]
    if needs_velocity and missing:
        raise InputError(
            f"start lacks the velocity {' and '.join(map(repr, missing))}; {WHOLE_STATE}"
        )


def _check_species(stored: StoredState, names: list[str]) -> None:
    if sorted(stored.species) == sorted(names) or (len(stored.species) == 1 and not names):
        return
    theirs, ours = (
        f"the species {', '.join(map(repr, listed))}" if listed else "one species without a name"
        for listed in (stored.species, names)
    )
    raise InputError(
        f"start has {theirs}, and this model {ours}; choose among those of a dataset with "
        ".sel(species=...), or give density and moments"
    )


def warn_of_lost_walls(stored: StoredState) -> None:
    """For a new run that says nothing of walls, and so is periodic."""
    if stored.box.walls:
        advice = setting("walls", stored.box.walls_as_given)
        warn(
            f"start has walls, and this box is periodic; keep them with {advice}, or confirm "
            f"with {setting('walls', 'periodic')}"
        )


def fill_state(model: AnyModel, state: State, stored: StoredState, needs_velocity: bool) -> None:
    """All ranks call this."""
    grid, state.t = state.grid, stored.t
    grid.move_walls(state.t)
    with grid.ranks.together():
        lost: list[str] = []
        for (name, one), population in zip(members(model).items(), state.populations, strict=True):
            with naming(name):
                _fill_moments(one, population, stored.of_species(name))
                lost += _fill_deposits(population, stored.of_species(name))
        for caution in dict.fromkeys(lost):
            warn(caution)
    if not needs_velocity or _copy_faces(state, stored):
        return
    with grid.ranks.together():
        for axis, name in enumerate(grid.box.velocity_names):
            read, out = functools.partial(stored.read, name), state.velocity[axis : axis + 1]
            regrid(read, stored.box, grid.box.cells, grid.part, grid.interior(out), axis)
    if _is_same_grid(stored, grid.box):
        _match_cell_averages(state, stored)


def _is_same_grid(stored: StoredState, box: Box) -> bool:
    return (stored.box.cells, stored.box.walls) == (box.cells, box.walls)


def _match_cell_averages(state: State, stored: StoredState) -> None:
    """Interpolating to the faces smooths the velocity. Add back what its cell averages miss.

    Long waves return quickly. The shortest leave almost no trace in cell averages.
    """
    grid, missed = state.grid, state.grid.zeros(1)
    for axis, name in enumerate(grid.box.velocity_names):
        with grid.ranks.together():
            wanted = stored.read(name, grid.part)
        for _ in range(CORRECTIONS):
            grid.fill_velocity_ghosts(state.velocity, grid.wall_speeds)
            grid.interior(missed)[...] = wanted - cell_velocity(grid, state.velocity, axis)
            grid.fill_ghosts(missed, grid.scalar_conditions, [axis])
            below = grid.shifted(missed[0], offset(grid.ndim, (axis, -1)))
            grid.interior(state.velocity[axis])[...] += (grid.interior(missed[0]) + below) / 2


def _fill_moments(model: Model, population: Population, stored: StoredState) -> None:
    grid, q = population.grid, population.grid.interior(population.moments.q)
    shared = FAMILIES[model.orientation].size(min(model.order, stored.order))

    def read(window: Part) -> np.ndarray:
        moments = stored.read("moments", window, shared)
        if "rho" in stored.data and not stored.header:
            difference = abs(stored.read("rho", window)[0] - moments[0]).max()
            if difference > 1e-6 * abs(moments[0]).max() + np.finfo(np.float32).tiny:
                raise InputError(
                    "start's rho differs from the first of its moments; change both, or leave "
                    "rho out with .drop_vars('rho')"
                )
        return moments

    regrid(read, stored.box, grid.box.cells, grid.part, q[:shared])
    if model.closure == "aligned" and model.order > stored.order > 0:
        fill_with_lift(basis_of(model), q, stored.order)
    check_symmetry(model, grid, q)


def _fill_deposits(population: Population, stored: StoredState) -> list[str]:
    """Returns cautions about what could not be kept."""
    cautions = []
    grid, label = population.grid, population.species.label
    for name in DEPOSITS:
        axis, is_stored = grid.box.deposit_axes.get(name), name in stored.data
        if axis is not None and is_stored:
            _regrid_deposit(name, stored, grid, population.deposits[axis])
            data, space_axis = stored.data, grid.box.space_axes[axis]
            settling = float(data.coords.get("settling", data.attrs.get("settling", 1)))
            now = population.species.settling * grid.box.gravity[space_axis]
            if settling * stored.box.gravity[space_axis] * now < 0:
                cautions.append(
                    f"{label}the rods of start moved the other way, so its {name} now counts at "
                    "the other end"
                )
        elif axis is not None and name in stored.box.deposit_axes:
            cautions.append(f"start lacks {name!r}, so the deposit begins again at zero")
        elif is_stored and stored.data[name].values.any():
            lack = "walls along z" if name == "deposit" else "tilt, or no walls along x"
            cautions.append(f"start has a {name}, which is left out, since this box has no {lack}")
    return cautions


def _regrid_deposit(name: str, stored: StoredState, grid: Grid, deposit: np.ndarray) -> None:
    read, old = functools.partial(stored.read, name), stored.box
    if not deposit.ndim:
        deposit[...] = read(())[0]
        return
    along_wall = functools.partial(VARIABLES[name].along_axes, old)
    lower, upper, cells, ends = map(along_wall, (old.lower, old.upper, old.cells, old.boundaries))
    regrid(
        read,
        Box(lower, upper, cells, ends),
        along_wall(grid.box.cells),
        along_wall(grid.part),
        deposit[None],
    )


def _copy_faces(state: State, stored: StoredState) -> bool:
    """On its own grid, a file has the velocity itself, which is better than its cell averages."""
    grid, header = state.grid, stored.header
    if not (header and header.is_whole and _is_same_grid(stored, grid.box)):
        return False
    with netcdf.reopen_frame(header.stamp) as file:
        if "face_velocity" in file[RESTART]:
            faces = Stored(*saved_fields(grid, "velocity", state.velocity))
            netcdf.read_into(file, f"{RESTART}/face_velocity", faces)
        else:
            modes = FaceModes(grid)
            spectrum = modes.zeros()
            saved = Stored(*modes.saved(velocity=spectrum)["velocity"])
            netcdf.read_into(file, f"{RESTART}/velocity", saved)
            modes.to_faces(spectrum, state.velocity)
    return True
