"""One Strang step of the coupled problem."""

from ..flow.base import Flow
from .courant import Courant
from .source_step import SourceStep
from .state import State
from .transport_step import TransportStep


class Strang:
    """Splits a step of length dt symmetrically, which makes it second order:

        attempt:  predict the velocity at t + dt/2
        step:     turn the rods for dt/2
                  carry them for dt, in that velocity
                  advance the velocity over dt, under the weight of the rods before and after
                  turn the rods for dt/2

    An attempt changes nothing but the prediction, so it can be repeated until dt is short enough.
    """

    def __init__(
        self, source: SourceStep, transport: TransportStep, flow: Flow, steps_as_order: int | None
    ) -> None:
        self.source, self.transport, self.flow = source, transport, flow
        self.courant = Courant(transport, flow, steps_as_order)

    def step(self, state: State, dt: float, end: float) -> None:
        """Take the step that was attempted last. It ends at the time `end`."""
        self.source.before_transport(state, dt)
        state.t = end
        self.transport.advance(state, self.flow.midway, dt, self.source.within_transport(state, dt))
        self.flow.advance(self.source.rods_at_end(state), dt)
        self.source.after_transport(state, dt)
        state.strang_steps += 1

    def attempt(self, state: State, dt: float) -> float:
        """Predict the velocity, and return the step's CFL number."""
        self.flow.frame_speed = 0.0
        self.flow.predict(dt)
        return dt * self.courant.rates(state, self.flow.midway, may_fall=False).resting

    def attempt_falling(self, state: State, dt: float, cfl_desired: float) -> float:
        """The same, but a step too long for the resting frame takes that of riemann/falling.py."""
        frame = self.transport.falling_frame
        is_symmetric = self.source.first_share == 0.5 and self.transport.alternates
        if frame is None or not is_symmetric:
            return self.attempt(state, dt)

        # The prediction depends on the frame, so the present velocity has to choose it.
        now = self.courant.rates(state, state.velocity, may_fall=True)
        falls = now.falling is not None and dt * now.resting > cfl_desired
        self.flow.frame_speed = frame.speed(dt) if falls else 0.0
        self.flow.predict(dt)

        resting, falling = self.courant.rates(state, self.flow.midway, may_fall=True)
        if falling is not None and now.falling is not None:
            falling += abs(falling - now.falling) / 2  # the halves lie dt/4 to either side
        is_stable_at_rest = dt * resting <= 1
        if falling is not None and (falls or is_stable_at_rest):
            return dt * falling  # so that the next step aims at the falling frame's length
        self.flow.frame_speed = 0.0  # some wave moves the other way, or the step is too long
        return dt * resting
