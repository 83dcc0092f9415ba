"""Shows a simulation through a PyClaw state, and takes back what users do to it."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..errors import InputError
from ..io.attributes import DEPOSIT, OPEN_AXES, WHOLE_BOX, entries_of_state, wall_attributes
from ..mesh.moments import check_orders
from ..physics.model import LATER_KEYS, STORED_KEYS, Model, stored_parameters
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

    def __init__(self, model: Model, simulation: Simulation, solution: pyclaw.Solution) -> None:
        self._simulation, self._grid = simulation, simulation.grid
        self.model, self.moments = model, simulation.state.q
        (self._population,) = simulation.state.populations
        self._velocity_shown: np.ndarray | None = None
        self._moments_shown: np.ndarray | None = None  # only while a source step is pending
        self._orders_shown: np.ndarray | None = None
        shown, box = solution.state, self._grid.box
        self._guards = Guard("state", shown), Guard("patch", shown.patch), Guard("grid", shown.grid)
        self._description = stored_parameters(model) | wall_attributes(box)
        if self._grid.ranks.size > 1:
            self._description[WHOLE_BOX] = json.dumps(box.axes)
        self._settings: dict[str, Any] = {}
        self._shown = shown
        self._reserved = [OPEN_AXES, WHOLE_BOX, *(f"{name}_walls" for name in box.names)]
        self._reserved += [STORED_KEYS[name] for name in LATER_KEYS]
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
        shown.q = self._gathered(grid.interior(simulation.present_moments()), grid.ndim)
        shown.aux = self._gathered(grid.interior(state.aux), grid.ndim)
        if self._population.deposit is not None:
            shown.problem_data[DEPOSIT] = self._gathered(self._population.deposit, grid.ndim - 1)
        return pyclaw.Solution(shown, domain) if grid.ranks.rank == 0 else None

    def _gathered(self, local: np.ndarray, axes: int) -> np.ndarray | None:
        grid = self._grid
        values = grid.ranks.assemble(local, grid.part[:axes], grid.box.whole[:axes])
        if values is not None:
            values.flags.writeable = False
        return values

    def show(self, solution: pyclaw.Solution) -> None:
        """Point a PyClaw state at the fields, as they are at the simulation's time."""
        shown = solution.state
        simulation, state, interior = self._simulation, self._simulation.state, self._grid.interior
        self.moments = simulation.source.present_moments()
        shown.q, shown.aux, shown.t = interior(self.moments), interior(state.aux), state.t
        shown.problem_data.update(simulation.results())
        if self._population.deposit is not None:
            shown.problem_data[DEPOSIT] = self._population.deposit
        self._velocity_shown = interior(state.velocity).copy()
        self._moments_shown = shown.q.copy() if state.pending_source else None
        self._orders_shown = interior(self._population.moments.orders).astype(np.int8)

    def take_back(self, solution: pyclaw.Solution) -> None:
        """Go on from a PyClaw state, with whatever was done to it since `show`."""
        grid, state = self._grid, self._simulation.state
        with grid.ranks.together():
            self.check(solution)
            shown = solution.state
            t = checks.number("state.t", shown.t)
            self._copy_in("q", shown.q, grid.interior(self.moments))
            self._copy_in("aux", shown.aux, grid.interior(state.aux))
            if self._population.deposit is not None:
                deposit = shown.problem_data.get(DEPOSIT, self._population.deposit)
                self._copy_in(f"problem_data[{DEPOSIT!r}]", deposit, self._population.deposit)
            lowest = 1 if self._population.moments.varies else self.model.order
            check_orders(grid.interior(self._population.moments.orders), lowest, self.model.order)
        self._simulation.set_clock(t)
        new_moments, new_velocity, new_orders = grid.ranks.maximum(
            [
                self._differs(self._moments_shown, self.moments),
                self._differs(self._velocity_shown, state.velocity),
                self._differs(self._orders_shown, self._population.moments.orders),
            ]
        )
        if state.pending_source and (new_moments or new_velocity or new_orders):
            self._population.moments.swap()  # what was shown becomes the state
            state.gather()
            state.pending_source = 0.0
        if self._population.moments.varies and not state.pending_source:
            self._population.moments.share_orders()
            self._population.moments.truncate()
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
