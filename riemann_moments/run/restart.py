"""Hands a simulation's state to a frame, and takes it back from one."""

from typing import Any

import numpy as np

from ..io import netcdf
from ..io.frames import Frame
from ..io.netcdf import RESTART, Header, Stored
from ..io.snapshot import Snapshot
from ..mesh.restartable import SavedArray
from ..physics.model import Model
from .simulation import Simulation


def frame_of(
    simulation: Simulation, model: Model, q: np.ndarray, problem_data: dict, settings: dict
) -> Frame:
    """The state, whose present moments are `q`. The `settings` go into its record."""
    state, (population,) = simulation.state, simulation.state.populations
    state.grid.fill_ghosts(q, population.moments.conditions)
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
    (population,) = state.populations
    fields = {"order": grid.interior(population.moments.orders)}
    if not state.pending_source:
        fields["moments"] = grid.interior(state.q)
    if population.deposit is not None:
        fields["deposit"] = population.deposit
    arrays |= {name: netcdf.stored_variable(name, local, grid) for name, local in fields.items()}
    with netcdf.damage_shared(grid.ranks), netcdf.open_frame(header.path) as file:
        for name, stored in arrays.items():
            netcdf.read_into(file, name, stored)
        netcdf.verify(file, grid.part, skip=arrays)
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
