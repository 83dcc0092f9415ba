"""A run without PyClaw: its state, the stepper that advances it, and the monitors."""

import numpy as np

from ..flow.choice import flow_for
from ..mesh.grid import Grid
from ..mesh.restartable import Restartable
from ..physics.problem import Problem
from .adaptive_order import OrderChoice
from .falling.stepper import FallingStrang, can_fall
from .monitors.core_sharing import CoreSharing
from .monitors.error_bound import ErrorBound
from .monitors.growing_modes import TruncationMonitor
from .monitors.monitor import Monitor
from .monitors.realizability import Realizability
from .options import Options
from .state import State
from .step_size import Limits, StepSize
from .strang import Strang


class Simulation:
    """Puts the parts of a run together.

    Fill `state` and call `begin` once. Then, for each leg: `start`, some `step`s, and `pause`.
    """

    def __init__(self, problem: Problem, grid: Grid, options: Options) -> None:
        self.problem, self.grid, self.options = problem, grid, options
        self.state = state = State(problem, grid, options.kernel, options.varies)
        # An adaptive run takes the steps of its ceiling, and so is as accurate in time.
        is_adaptive = bool(options.tolerance)
        if can_fall(problem, options.flow):
            self.stepper: Strang = FallingStrang(state, is_adaptive)
        else:
            liquid = problem.liquid, grid, state.velocity, state.force()
            self.stepper = Strang(
                state, flow_for(options.flow, options.kernel, *liquid), is_adaptive
            )
        self.flow, self.source = self.stepper.flow, self.stepper.source
        self.step_size = StepSize(self.stepper)

        # Both by the names under which frames store them.
        self._order_choices: dict[str, OrderChoice] = {}
        self.monitors: dict[str, Monitor] = {}
        for index, population in enumerate(state.populations):
            number = index or ""
            if population.source:
                self.monitors[f"truncation{number}"] = TruncationMonitor(population, is_adaptive)
            self.monitors[f"realizability{number}"] = Realizability(population)
            if options.tolerance and population.source:
                choice = OrderChoice(population, state.velocity, options.tolerance, str(number))
                self._order_choices[f"order_choice{number}"] = choice
        if options.error_bound:
            self.monitors["error_bound"] = ErrorBound(*state.populations)
        if grid.shares_cores and grid.threads > 1:
            self.monitors["core_sharing"] = CoreSharing(grid)
        self._present: np.ndarray | None = None

    def begin(self, has_velocity: bool) -> None:
        """Prepare the initial data that the state holds."""
        self.grid.move_walls(self.state.t)
        if has_velocity:
            self.flow.adopt_velocity()
        for population in self.state.populations:
            population.moments.share_orders()
        self.flow.adopt_force(self.state.force())
        for choice in self._order_choices.values():
            choice.begin()
        for population in self.state.populations:
            if population.moments.varies:
                population.moments.truncate()
        self.check_input()

    def check_input(self) -> None:
        for monitor in self.monitors.values():
            monitor.check_input(self.state)

    def set_clock(self, t: float) -> None:
        if t < self.state.t:
            self.step_size.shift_clock(t - self.state.t)
        self.state.t = t

    def start(self) -> None:
        """Get ready to step from the state as it is now, which a user may have changed."""
        state, self._present = self.state, None
        self.grid.check_finite(state.q, state.t, "moments")
        for population in state.populations:
            population.measure_density(state.t)
        self.grid.move_walls(state.t)
        self.flow.adopt_force(state.force())
        for monitor in self.monitors.values():
            monitor.at_start(state)

    def step(self, limits: Limits, end: float) -> float:
        """Take one step toward the time `end`, and return its length."""
        state, taken, self._present = self.state, 0.0, None
        for dt, time in self.step_size.pieces(limits, end):
            self.stepper.step(dt, time)
            state.strang_steps += 1
            taken += dt
        state.steps += 1
        for choice in self._order_choices.values():
            choice.update(state.steps, state.t, self.stepper.reach)
        for monitor in self.monitors.values():
            monitor.after_step(state, taken, self.present_moments)
        return taken

    def pause(self, is_frame: bool = True) -> None:
        """Bring all fields to the state's time, and check them."""
        self.source.catch_up()
        self.source.show_now()
        self._present = None
        self.grid.check_finite(self.state.q, self.state.t, "moments")
        for monitor in self.monitors.values():
            monitor.at_output(self.state, is_frame)

    def results(self) -> dict[str, float]:
        return {k: v for monitor in self.monitors.values() for k, v in monitor.results().items()}

    def restartable_parts(self) -> dict[str, Restartable]:
        parts = {"state": self.state, "step_size": self.step_size, "flow": self.flow}
        optional = {"flow_memory": self.flow.memory, "wall_steps": self.step_size.walls}
        parts |= {name: part for name, part in optional.items() if part}
        return {**parts, **self._order_choices, **self.monitors}

    def present_moments(self) -> np.ndarray:
        """For monitors: the padded moments at the state's time, computed once for all of them."""
        if self._present is None:
            self._present = self.source.present_moments()
        return self._present
