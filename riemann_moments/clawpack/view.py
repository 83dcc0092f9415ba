"""Shows a simulation through a PyClaw state, and takes back what users do to it."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..diagnostics.species_axis import as_shown
from ..errors import InputError
from ..io.attributes import (
    BOX_KEYS,
    OPEN_AXES,
    WALL_SPEEDS,
    WHOLE_BOX,
    box_attributes,
    entries_of_state,
)
from ..io.variables import gathered
from ..mesh.moments import check_orders
from ..physics.mixture import STORED_KEY, AnyModel, stored_any_model
from ..physics.model import LATER_KEYS, STORED_KEYS
from ..run.simulation import Simulation
from .unsupported import Guard, check_problem_data, forward_to_state

GO_ON = "to go on from stored frames, use rm.resume(outdir), or give start=outdir to setup"
OwnNumbers = Mapping[str, Callable[[pyclaw.Solution], float]]  # users' columns of a history


class View:
    """A PyClaw state's q and aux are views of the simulation's own arrays.

    Being looked at must not change a run's bits. So the view keeps copies of what costs accuracy
    to take back, and does so only if it differs.

    Attributes:
        moments: The padded array that q shows.
    """

    def __init__(self, model: AnyModel, simulation: Simulation, solution: pyclaw.Solution) -> None:
        self._simulation, self._grid = simulation, simulation.grid
        self.model, self.moments = model, simulation.state.q
        self._deposits = {n: as_shown(model, a) for n, a in simulation.state.deposits.items()}
        self._velocity_shown: np.ndarray | None = None
        self._moments_shown: np.ndarray | None = None  # only while a source step is pending
        self._orders_shown: np.ndarray | None = None
        shown, box = solution.state, self._grid.box
        self._guards = Guard("state", shown), Guard("patch", shown.patch), Guard("grid", shown.grid)
        self._description = stored_any_model(model) | box_attributes(box)
        if self._grid.ranks.size > 1:
            self._description[WHOLE_BOX] = json.dumps(box.axes)
        self._settings: dict[str, Any] = {}
        self._shown = shown
        self._reserved: list[Any] = [OPEN_AXES, WHOLE_BOX, *(f"{name}_walls" for name in box.names)]
        self._reserved += [STORED_KEY, *BOX_KEYS.values(), *map(STORED_KEYS.get, LATER_KEYS)]
        shown.problem_data = dict(self._description)
        self.show(solution)

    def describe(self, shown: pyclaw.State, settings: dict[str, Any]) -> None:
        """Add to the entries of problem_data that describe the run."""
        self._settings = settings
        self._description |= settings
        shown.problem_data.update(settings)

    def own_data(self, shown: pyclaw.State) -> dict[Any, Any]:
        """What the user has added to problem_data."""
        ours = [*self._description, *entries_of_state(self._grid.box)]
        return {key: value for key, value in shown.problem_data.items() if key not in ours}

    def check(self, solution: pyclaw.Solution) -> None:
        """Refuse a solution that is not one of this run, or no longer is."""
        if not isinstance(solution, pyclaw.Solution) or len(solution.states) != 1:
            raise InputError(f"solution must be a pyclaw.Solution with one state; {GO_ON}")
        shown, rows = solution.state, len(self._simulation.state.aux)
        forward_to_state("solution", solution, shown)
        if np.shape(shown.aux)[:1] != (rows,):
            raise InputError(
                f"the solution's state.aux must keep its {rows} rows, the velocity on the faces "
                f"and the order, which a Clawpack frame lacks; {GO_ON}"
            )
        for guard, owner in zip(self._guards, (shown, shown.patch, shown.grid), strict=True):
            guard.check(owner)
        if solution.domain.grid is not shown.grid:
            self._guards[-1].check(solution.domain.grid)
        if shown is not self._shown and isinstance(shown.problem_data, dict):
            shown.problem_data.update(self._settings)  # it may come from a run with other ones
        self._shown = shown
        check_problem_data(shown.problem_data, self._description, self._reserved)

    def whole(self, solution: pyclaw.Solution) -> pyclaw.Solution | None:
        """A solution of the whole box, to be read only. It is None on all ranks but the first."""
        simulation, grid, state = self._simulation, self._grid, self._simulation.state
        domain = solution.domain if grid.ranks.size == 1 else grid.box.domain()
        shown = pyclaw.State(domain, 0)
        shown.t = state.t
        shown.problem_data = solution.state.problem_data | simulation.results()
        shown.problem_data.pop(WHOLE_BOX, None)
        shown.q = self._gathered("moments", grid.interior(simulation.present_moments()))
        shown.aux = self._gathered("order", grid.interior(state.aux))
        shown.problem_data |= {n: self._gathered(n, own) for n, own in self._deposits.items()}
        return pyclaw.Solution(shown, domain) if grid.ranks.rank == 0 else None

    def _gathered(self, like: str, local: np.ndarray) -> np.ndarray | None:
        values = gathered(self._grid, like, local)
        if values is not None:
            values.flags.writeable = False
        return values

    def show(self, solution: pyclaw.Solution) -> None:
        """Point a PyClaw state at the fields, as they are at the simulation's time."""
        shown = solution.state
        simulation, state, interior = self._simulation, self._simulation.state, self._grid.interior
        self.moments = simulation.source.present_moments()
        shown.q, shown.aux, shown.t = interior(self.moments), interior(state.aux), state.t
        shown.problem_data.update(simulation.results() | self._deposits)
        if self._grid.wall_speeds:
            shown.problem_data[WALL_SPEEDS] = self._grid.wall_speeds
        varies = simulation.options.varies
        self._velocity_shown = interior(state.velocity).copy()
        self._moments_shown = shown.q.copy() if state.pending_source else None
        self._orders_shown = interior(state.orders).astype(np.int8) if varies else None

    def take_back(self, solution: pyclaw.Solution) -> None:
        """Go on from a PyClaw state, with whatever was done to it since `show`."""
        grid, state = self._grid, self._simulation.state
        with grid.ranks.together():
            self.check(solution)
            shown = solution.state
            t = checks.number("state.t", shown.t)
            self._copy_in("q", shown.q, grid.interior(self.moments))
            self._copy_in("aux", shown.aux, grid.interior(state.aux))
            for name, own in self._deposits.items():
                self._copy_in(f"problem_data[{name!r}]", shown.problem_data.get(name, own), own)
            for population in state.populations:
                moments, order = population.moments, population.species.order
                check_orders(grid.interior(moments.orders), 1 if moments.varies else order, order)
        self._simulation.set_clock(t)
        new_moments, new_velocity, new_orders = grid.ranks.maximum(
            [
                self._differs(self._moments_shown, self.moments),
                self._differs(self._velocity_shown, state.velocity),
                self._differs(self._orders_shown, state.orders),
            ]
        )
        if state.pending_source and (new_moments or new_velocity or new_orders):
            for population in state.populations:
                population.moments.swap()  # what was shown becomes the state
            state.gather()
            state.pending_source = 0.0
        for population in state.populations:
            if population.moments.varies and not state.pending_source:
                population.moments.share_orders()
                population.moments.truncate()
        if new_velocity:
            grid.check_finite(state.velocity, state.t, "velocity")
            self._simulation.flow.adopt_velocity()
        self._velocity_shown = self._moments_shown = self._orders_shown = None

    def _differs(self, copy: np.ndarray | None, field: np.ndarray) -> bool:
        return copy is not None and not np.array_equal(copy, self._grid.interior(field))

    @staticmethod
    def _copy_in(name: str, given: Any, own: np.ndarray) -> None:
        checks.check_units(f"state.{name}", given)
        if np.shape(given) != own.shape:
            raise InputError(f"state.{name} must keep the shape {own.shape}")
        own[...] = given  # costs nothing if it is the same memory
