"""Hands a simulation's state to a frame, and takes it back from one."""

from typing import Any

import numpy as np

from ..diagnostics.species_axis import as_shown, moments_by_species
from ..io import netcdf
from ..io.frames import Frame
from ..io.netcdf import RESTART, Header, Stored
from ..io.snapshot import Snapshot
from ..mesh.restartable import SavedArray
from ..physics.mixture import AnyModel, rows_of
from .simulation import Simulation


def frame_of(
    simulation: Simulation, model: AnyModel, q: np.ndarray, problem_data: dict, settings: dict
) -> Frame:
    """The state, whose present moments are `q`. The `settings` go into its record."""
    state = simulation.state
    for population, rows in zip(state.populations, rows_of(model), strict=True):
        state.grid.fill_ghosts(q[rows], population.moments.conditions)
    snapshot = Snapshot(model, state.grid, state.t, q, state.aux, problem_data)
    memory = {
        key: {name: getattr(part, name) for name in part.saved_numbers}
        for key, part in simulation.restartable_parts().items()
    }
    box = {"box": state.grid.box.axes, "walls": state.grid.box.wall_names}
    return Frame(snapshot, _restart_arrays(simulation), box | settings | {"memory": memory})


def _restart_arrays(simulation: Simulation) -> dict[str, SavedArray]:
    parts = simulation.restartable_parts().values()
    return {name: array for part in parts for name, array in part.saved_arrays().items()}


def load_state(simulation: Simulation, header: Header) -> None:
    """Make the stored state the simulation's. Raises DamagedFrame on all ranks, or on none."""
    grid, state, parts = simulation.grid, simulation.state, simulation.restartable_parts()
    is_format_1 = header.attributes["format_version"] == 1
    memory = header.record["memory"]
    if is_format_1:
        memory = _memory_of_format_1(memory)
    for key, part in parts.items():
        for name in memory.get(key, {}).keys() & part.saved_numbers:
            setattr(part, name, memory[key][name])

    renamed = {"lagging": "unsettled"} if is_format_1 else {}
    arrays = {
        f"{RESTART}/{renamed.get(name, name)}": Stored(*array)
        for name, array in _restart_arrays(simulation).items()
    }
    model = header.model
    fields = {"order": grid.interior(state.orders), **state.deposits}
    if not state.pending_source:
        fields["moments"] = grid.interior(moments_by_species(model, state.q))
    for name, local in fields.items():
        arrays[name] = netcdf.stored_variable(name, as_shown(model, local), model, grid)
    with netcdf.damage_shared(grid.ranks), netcdf.open_frame(header.path) as file:
        for name, stored in arrays.items():
            netcdf.read_into(file, name, stored)
        netcdf.verify(file, grid.box, grid.part, skip=arrays)
    for population, moments in zip(state.populations, fields.get("moments", ()), strict=False):
        grid.interior(population.moments.q)[...] = moments[: population.species.size]
    grid.move_walls(header.t)
    for part in parts.values():
        part.after_restore()
    state.t = header.t


def _memory_of_format_1(stored: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Under today's names."""
    names = {
        "control": "step_size", "closure": "truncation", "choice": "order_choice",
        "bound": "error_bound",
    }  # fmt: skip
    steps, pending = stored["run"]["steps"], stored["run"]["owed"]
    return {names.get(key, key): numbers for key, numbers in stored.items()} | {
        "state": {"steps": steps, "strang_steps": steps, "pending_source": pending},
        "flow": stored["flow"] | {"backward": steps % 2 == 1},
    }
