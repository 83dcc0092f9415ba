"""A run without PyClaw: its state, the integrator that advances it, and the monitors."""

import numpy as np

from ..adaptivity.choice import OrderChoice
from ..flow.choice import flow_for
from ..grid.finite import check_finite
from ..grid.grid import Grid
from ..grid.restartable import Restartable
from ..model.parameters import Model
from ..monitors.base import Monitor
from ..monitors.core_sharing import CoreSharing
from ..monitors.error_bound import ErrorBound
from ..monitors.realizability import Realizability
from ..monitors.truncation import TruncationMonitor
from ..riemann.scheme import Scheme
from ..stepping.source_step import SourceStep
from ..stepping.state import State
from ..stepping.step_size import Limits, StepSize
from ..stepping.strang import Strang
from ..stepping.transport_step import TransportStep
from .options import Options


class Simulation:
    """Puts the parts of a run together.

    Fill `state` and call `begin` once. Then, for each leg: `start`, some `step`s, and `pause`.
    """

    def __init__(self, model: Model, grid: Grid, options: Options) -> None:
        self.model, self.grid, self.options = model, grid, options
        self.state = state = State(model, grid, options.varies)
        self.flow = flow_for(options.flow, model, grid, state.velocity, options.kernel)
        self.source = SourceStep(model, state, self.flow, options.kernel)
        self.transport = TransportStep(
            model, state, options.kernel, Scheme(coupling=options.coupling), self.flow
        )
        # An adaptive run takes the steps of its ceiling, and so is as accurate in time.
        steps_as_order = model.order if options.tolerance else None
        self.strang = Strang(self.source, self.transport, self.flow, steps_as_order)
        self.step_size = StepSize(self.strang, state)
        self.order_choice = None
        if options.tolerance:
            self.order_choice = OrderChoice(model, state.moments, state.velocity, options.tolerance)

        self._realizability = Realizability(model)
        self.monitors: dict[str, Monitor] = {
            "truncation": TruncationMonitor(model, self.source.integrator, bool(options.tolerance)),
            "realizability": self._realizability,
        }
        if options.error_bound:
            self.monitors["error_bound"] = ErrorBound(model, grid)
        if grid.shares_cores and grid.threads > 1:
            self.monitors["core_sharing"] = CoreSharing(grid)
        self._present: np.ndarray | None = None

    def begin(self, has_velocity: bool) -> None:
        """Prepare the initial data that the state holds."""
        state = self.state
        if has_velocity:
            self.flow.adopt_velocity()
        state.moments.share_orders()
        self.flow.adopt_rods(state.rods)
        if self.order_choice:
            self.order_choice.begin()
        elif state.moments.varies:
            state.moments.truncate()
        self.check_input()

    def check_input(self) -> None:
        """Warn of moments that the user has given and no rods have."""
        self._realizability.check_input(self.state)

    def set_clock(self, t: float) -> None:
        if t < self.state.t:
            self.step_size.shift_clock(t - self.state.t)
        self.state.t = t

    def start(self) -> None:
        """Get ready to step from the state as it is now, which a user may have changed."""
        state = self.state
        check_finite(self.grid, state.moments.q, state.t, "moments")
        state.measure_density()
        self._present = None
        self.flow.adopt_rods(state.rods)
        for monitor in self.monitors.values():
            monitor.at_start(state)

    def step(self, limits: Limits, end: float) -> float:
        """Take one step toward the time `end`, and return its length."""
        state, taken = self.state, 0.0
        for dt, time in self.step_size.pieces(limits, end):
            self.strang.step(state, dt, time)
            taken += dt
        state.steps += 1
        if self.order_choice:
            fell = self.flow.frame_speed != 0
            self.order_choice.update(state.steps, state.t, fell, state.density_scale)
        self._present = None
        for monitor in self.monitors.values():
            monitor.after_step(state, taken, self.present_moments)
        return taken

    def pause(self, is_output: bool = True) -> None:
        """Bring all fields to the state's time, and check them."""
        self.source.catch_up(self.state)
        self._present = None
        check_finite(self.grid, self.state.moments.q, self.state.t, "moments")
        self._realizability.must_check = is_output
        for monitor in self.monitors.values():
            monitor.at_output(self.state)

    def results(self) -> dict[str, float]:
        return {k: v for monitor in self.monitors.values() for k, v in monitor.results().items()}

    def restartable_parts(self) -> dict[str, Restartable]:
        """By the names under which frames store them."""
        parts = {"state": self.state, "step_size": self.step_size, "flow": self.flow}
        choice = {"order_choice": self.order_choice} if self.order_choice else {}
        return {**parts, **choice, **self.monitors}

    def present_moments(self) -> np.ndarray:
        """For monitors: the padded moments at the state's time, computed once for all of them."""
        if self._present is None:
            self._present = self.source.present_moments(self.state)
        return self._present
