"""Our source step as a stock solver's step_source, with the checks that PyClaw leaves out."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ...backend.parallel.ranks import GHOST, Ranks
from ...backend.quiet_pyclaw import pyclaw
from ...backend.warning import warn
from ...errors import InputError
from ...io.attributes import OPEN_AXES, box_attributes
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...mesh.walls import FREE_SLIP, OPEN, PERIODIC
from ...physics.basis import Z
from ...physics.model import Model, species_of, stored_parameters
from ...run.monitors.growing_modes import STEPS_BETWEEN_CHECKS, ClosureWatch
from ...source.choice import source_for
from ...transport.positivity import DensityRepair

BC = pyclaw.BC


def box_of_solver(solver: Any, state: Any) -> Box:
    """The state's box, with the boundaries that the solver gives it."""
    box = Box.from_axes([(d.lower, d.upper, d.num_cells) for d in state.grid.dimensions])

    def boundary(condition: int | None, cells: int) -> str:
        if condition in (BC.periodic, None):
            return PERIODIC
        return FREE_SLIP if condition == BC.wall and cells > GHOST else OPEN

    axes = zip(solver.bc_lower, solver.bc_upper, box.cells, strict=True)
    ends = tuple((boundary(lower, n), boundary(upper, n)) for lower, upper, n in axes)
    return dataclasses.replace(box, boundaries=ends)


class SourceCallback:
    """Turns the rods of a PyClaw state, and calls the user's own source if there is one."""

    def __init__(self, model: Model, kernel: str, own_source: Callable | None = None) -> None:
        self.model, self.kernel, self.own_source = model, kernel, own_source
        self._box: Box | None = None
        self._calls = 0
        self._calls_at_last_step: int | None = None
        self._has_warned = False

    def __call__(self, solver: Any, state: Any, dt: float) -> None:
        if self.own_source is None:
            self._advance(solver, state, dt)
            return
        # The symmetric order keeps second order.
        self._advance(solver, state, dt / 2)
        self.own_source(solver, state, dt)
        self._advance(solver, state, dt / 2)

    def check_called(self, solver: Any) -> None:
        """Before a transport step: warn if the solver has been set to leave this source out."""
        is_due = solver.source_split == 2 or self._calls_at_last_step is not None
        is_missed = is_due and self._calls == (self._calls_at_last_step or 0)
        self._calls_at_last_step = self._calls
        if solver.source_split not in (1, 2):
            cause = f"solver.source_split is {solver.source_split!r}; set it to 2"
        elif solver.step_source is not self and is_missed:
            cause = "solver.step_source was replaced; set yours before attach, and both will run"
        else:
            return
        if not self._has_warned:
            self._has_warned = True
            warn(f"the rods neither turn nor diffuse, because {cause}")

    def _advance(self, solver: Any, state: Any, dt: float) -> None:
        box = box_of_solver(solver, state)
        self._check(solver, state, box)
        self._label(state.problem_data, box)
        if self.model.order == 0:  # round particles have nothing to turn
            self._calls += 1
            return
        if box != self._box:
            species = species_of(self.model)
            self._box, self._grid = box, Grid(box, threads=Ranks().default_threads())
            self._q, self._velocity = self._grid.zeros(self.model.size), self._grid.zeros(box.ndim)
            self._source = source_for(self.kernel, species, self._grid)
            self._closure = ClosureWatch(self._source)
            self._repair = DensityRepair(self._grid) if species.stays_physical else None
        grid = self._grid
        grid.interior(self._velocity)[...] = state.aux[: box.ndim]
        grid.fill_ghosts(self._velocity, grid.velocity_conditions)
        grid.interior(self._q)[...] = state.q
        grid.check_finite(self._q, state.t, "moments")
        if self._repair:
            self._repair(self._q)
        self._source.advance(self._q, self._velocity, None, dt)
        state.q[...] = grid.interior(self._q)
        if self._calls % STEPS_BETWEEN_CHECKS == 0:
            self._closure.check(self._q[0], self._velocity, None, state.t)
        self._calls += 1

    def _label(self, problem_data: dict[str, Any], box: Box) -> None:
        """Datasets take their model and their boundaries from problem_data, so keep it true."""
        for name, value in stored_parameters(self.model).items():
            if problem_data.get(name, value) != value:
                warn(
                    f"problem_data[{name!r}] = {problem_data[name]!r} has no effect, and is set "
                    f"back to the attached model's {value!r}; attach another model to change it"
                )
                problem_data[name] = value
        for name in (OPEN_AXES, *(f"{axis}_walls" for axis in box.names)):
            problem_data.pop(name, None)
        problem_data.update(box_attributes(box))

    def _check(self, solver: Any, state: Any, box: Box) -> None:
        solver.rp.check()
        if state.num_eqn != self.model.size or state.num_aux < box.ndim:
            raise InputError(
                f"the state needs {self.model.size} moments and {box.ndim} velocity row(s) in aux, "
                f"got {state.num_eqn} and {state.num_aux}; build it with initial_state"
            )
        has_floor = box.space_axes[-1] == Z and BC.wall in (
            solver.bc_lower[-1],
            solver.bc_upper[-1],
        )
        if has_floor and self.model.settling:
            raise InputError(
                "BC.wall is a mirror, which settling rods would cross; in z use BC.custom"
            )
        if box.ndim > 1 and solver.dimensional_split:
            velocity = state.aux[: box.ndim].reshape(box.ndim, -1)
            if np.ptp(velocity, axis=1).any():
                raise InputError(
                    "PyClaw's dimensional_split loses rods in a varying velocity; keep it off"
                )
        if np.max(solver.limiters) > 5:
            raise checks.refusal("solver.limiters", "0 to 5 in PyClaw's Fortran", solver.limiters)
