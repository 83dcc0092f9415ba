"""The source's two parts of a Strang step."""

import math
from collections.abc import Callable

import numpy as np

from ..flow.base import Flow
from ..model.parameters import Model, basis_of, elasticity_of
from ..source.choice import source_for
from . import rates
from .state import State

# Of the source S, between the halves of the transport T. This share cancels [S, [S, T]] in the
# splitting error, which leads where rods diffuse quickly, and has half the [T, [T, S]] of 1/2.
MIDDLE_SHARE = 1 / math.sqrt(3)


class SourceStep:
    """Turns the rods before and after transport, and runs the user's own source outside of that.

    Attributes:
        first_share: Of a step, before transport: 1/2 for Strang's splitting, 0 for Godunov's.
        own_source: The user's source, as a function of its step. It changes the state in place.
    """

    def __init__(self, model: Model, state: State, flow: Flow, kernel: str) -> None:
        self.integrator = source_for(kernel, model, state.grid)
        self.first_share = 0.5
        self.own_source: Callable[[float], None] | None = None
        self._flow = flow
        self._is_elastic = bool(elasticity_of(model))
        self._stress_decay = model.Dr * basis_of(model).decay[1]
        self._gain = state.grid.zeros(0)  # what the first half added to the rods; made if needed
        self._kept = 1.0  # of the stress after transport, the share that the forecast keeps

    @property
    def moves_fluid(self) -> bool:
        """Whether the source changes what the flow feels: the stress, or perhaps the density."""
        return self._flow.feels_rods and (self._is_elastic or self.own_source is not None)

    @property
    def _outer_share(self) -> float:
        """In the falling frame, part of our source runs in the middle of transport."""
        return 1 - MIDDLE_SHARE if self._flow.frame_speed else 1.0

    def before_transport(self, state: State, dt: float) -> None:
        first = self.first_share * dt
        if self.own_source:
            self.catch_up(state)
        if self.moves_fluid:
            if not self._gain.size:
                self._gain = state.grid.zeros(len(state.rods))
            np.negative(state.rods, out=self._gain)
        if self.own_source and first:
            self.own_source(first)
            self._flow.predict(dt)  # it may have changed the velocity
        first *= self._outer_share
        state.pending_source += first
        self.catch_up(state)
        if self.moves_fluid:
            self._gain += state.rods
            fading = math.exp(-self._stress_decay * first)
            self._gain[1:] *= fading  # stress fades as it is made
            # So does what transport adds, which matters in steps longer than the elastic time.
            elastic = rates.elastic(state.model, state.grid.box, state.largest_density, False)
            self._kept = fading if elastic * dt > 1 else 1.0
            stress = self._gain[1:]
            state.grid.combine(stress, 1, stress, 1 - self._kept, state.rods[1:])

    def within_transport(self, state: State, dt: float) -> Callable[[np.ndarray], None] | None:
        """That middle part, as a function of the velocity; None in the resting frame."""
        if not self._flow.frame_speed:
            return None
        return lambda velocity: self._advance(state, state.moments.q, velocity, MIDDLE_SHARE * dt)

    def rods_at_end(self, state: State) -> np.ndarray:
        """The rods after the second half, expecting it to add what the first half did.

        At small Re the velocity follows the rods at once, and the second half needs that velocity.
        """
        if not self.moves_fluid:
            return state.rods
        forecast = self._gain
        forecast[0] += state.rods[0]
        state.grid.combine(forecast[1:], 1, forecast[1:], self._kept, state.rods[1:])
        return forecast

    def after_transport(self, state: State, dt: float) -> None:
        second = (1 - self.first_share) * dt
        state.pending_source = second * self._outer_share
        # Both sides of a step's end see the same velocity, so their halves can run as one.
        if self._flow.merges_sources and not (self._is_elastic or self.own_source):
            return
        self.catch_up(state)
        if self.own_source:
            self.own_source(second)
        if self.moves_fluid:
            self._flow.revise(state.rods, dt)

    def catch_up(self, state: State) -> None:
        """Take the source step that is pending."""
        self._advance(state, state.moments.q, state.velocity, state.pending_source)
        state.pending_source = 0.0

    def present_moments(self, state: State) -> np.ndarray:
        """The moments at state.t, without changing the run. They last until the next step."""
        moments = state.moments
        if not state.pending_source:
            return moments.q
        state.grid.copy(moments.spare, moments.q)
        self._advance(state, moments.spare, state.velocity, state.pending_source)
        return moments.spare

    def _advance(self, state: State, q: np.ndarray, velocity: np.ndarray, dt: float) -> None:
        if dt:
            orders = state.moments.orders if state.moments.varies else None
            self.integrator.advance(q, velocity, orders, dt)
