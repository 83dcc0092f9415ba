"""One step of the coupled problem."""

from ..flow.base import Flow
from ..transport.scheme import Scheme
from .courant import Courant
from .source_step import SourceStep
from .state import State


class Strang:
    """Splits a step symmetrically, which makes it second order.

    Attributes:
        alternates: Whether sweeps and diffusion run in reverse on every other step.
        reach: The most cells that a wave has crossed in the last step.
    """

    def __init__(self, state: State, flow: Flow, at_ceiling: bool) -> None:
        self.state, self.flow = state, flow
        self.source, self.courant = SourceStep(state, flow), Courant(state, flow, at_ceiling)
        self.alternates, self.reach = True, 1

    def attempt(self, dt: float, aim: float | None = None) -> float:
        """Predict the velocity at t + dt/2, and return the step's CFL number.

        Nothing else changes, so this can be repeated until dt is short enough. `aim` is the CFL
        number that is wanted, unless something else sets the step.
        """
        self.flow.predict(dt)
        return dt * self.courant.rate(self.courant.extrema(self.flow.midway))

    def step(self, dt: float, end: float) -> None:
        """Take the step that `StepSize` attempted last. It ends at the time `end`."""
        state, flow, source = self.state, self.flow, self.source
        backward = self.alternates and state.strang_steps % 2 == 1

        source.before_transport(dt)  # turn the rods for dt/2
        for population in state.populations:
            population.carry(flow.midway, dt, backward)
            population.repair(end)
        state.gather()  # into one buffer
        state.t = end
        state.grid.move_walls(end)
        flow.advance(source.force_at_end(), dt)
        source.after_transport(dt)  # turn them for dt/2 more, now or with the next step

    def use(self, scheme: Scheme) -> None:
        for population in self.state.populations:
            if scheme != population.settling.scheme:
                population.settling.steps = population.settling.steps_for(scheme)

    @property
    def steps_in_pairs(self) -> bool:
        is_ordered = any(p.settling.is_ordered or p.diffusions for p in self.state.populations)
        return self.alternates and is_ordered and self.state.grid.ndim > 1
