"""The source's two parts of a Strang step, for all species."""

import math
from collections.abc import Callable

import numpy as np

from ..flow.base import Flow
from ..flow.force import Force
from .courant import elastic
from .population import Population
from .state import State


class Forecast:
    """The rods after the source's second half, expecting it to add what the first half did.

    At small Re the velocity follows the rods at once, and the second half needs that velocity.
    """

    def __init__(self, population: Population) -> None:
        self._population, self._gain = population, population.grid.zeros(len(population.rods))
        self._kept = 1.0  # of the stress after transport, the share that the forecast keeps

    def before_first_half(self) -> None:
        np.negative(self._population.rods, out=self._gain)

    def after_first_half(self, dt: float, is_stiff: bool) -> None:
        population, stress = self._population, self._gain[1:]
        fading = math.exp(-population.species.Dr * 2 * population.species.basis.dimension * dt)
        self._gain += population.rods
        stress *= fading  # it fades as it is made
        # So does what transport adds, which matters in steps longer than the elastic time.
        self._kept = fading if is_stiff else 1.0
        population.grid.combine(stress, 1, stress, 1 - self._kept, population.rods[1:])

    def after_transport(self) -> np.ndarray:
        forecast, rods = self._gain, self._population.rods
        forecast[0] += rods[0]
        self._population.grid.combine(forecast[1:], 1, forecast[1:], self._kept, rods[1:])
        return forecast


class SourceStep:
    """Turns the rods before and after transport, and runs the user's own source outside of that.

    Attributes:
        first_share: Of a step, before transport: 1/2 for Strang's splitting, 0 for Godunov's.
        own_source: The user's source, as a function of its step. It changes the state in place.
        onlooker: Waits for the moments at state.t, while a half step is pending. The next step
            passes that time, and shows them to it for far less than `present_moments` costs.
    """

    def __init__(self, state: State, flow: Flow) -> None:
        self._state, self._flow = state, flow
        self.first_share = 0.5
        self.own_source: Callable[[float], None] | None = None
        self.onlooker: Callable[[np.ndarray], None] | None = None
        self._is_elastic = any(species.elasticity for species in state.problem.species)
        self._forecasts: list[Forecast] = []

    def before_transport(self, dt: float, share: float = 1.0) -> None:
        """A stepper that turns the rods elsewhere too leaves only a `share` of that to us."""
        state, first = self._state, self.first_share * dt
        # Only the stress, or the user's source, changes what the liquid feels.
        if not (self._flow.feels_rods and (self._is_elastic or self.own_source)):
            self._forecasts = []
        elif not self._forecasts:
            self._forecasts = [Forecast(population) for population in state.populations]

        if self.own_source:
            self.catch_up()
            self.show_now()
        for forecast in self._forecasts:
            forecast.before_first_half()
        if self.own_source and first:
            self.own_source(first)
            self._flow.predict(dt)  # it may have changed the velocity
        if self.onlooker:
            self._turn_past_present(first * share)
        else:
            state.pending_source += first * share
            self.catch_up()
        for forecast in self._forecasts:
            forecast.after_first_half(first * share, dt * elastic(state, relaxes=False) > 1)

    def force_at_end(self) -> Force:
        if not self._forecasts:
            return self._state.force()
        return self._state.force_of([forecast.after_transport() for forecast in self._forecasts])

    def after_transport(self, dt: float, share: float = 1.0) -> None:
        second = (1 - self.first_share) * dt
        self._state.pending_source = second * share
        # Both sides of a step's end see the same velocity, so their halves can run as one.
        if self._flow.merges_sources and not (self._is_elastic or self.own_source):
            return
        self.catch_up()
        if self.own_source:
            self.own_source(second)
        if self._forecasts:
            self._flow.revise(self._state.force(), dt)

    def catch_up(self) -> None:
        """Take the source step that is pending."""
        state = self._state
        for population in state.populations:
            population.turn(state.velocity, state.pending_source)
        state.pending_source = 0.0

    def show_now(self) -> None:
        """Let an onlooker wait no longer. All ranks call this."""
        onlooker, self.onlooker = self.onlooker, None
        if onlooker:
            onlooker(self.present_moments())

    def present_moments(self) -> np.ndarray:
        """The moments at state.t, without changing the run. They last until the next step."""
        state = self._state
        if not state.pending_source:
            return state.q
        state.grid.copy(state.spare, state.q)
        for population in state.populations:
            population.turn(state.velocity, state.pending_source, population.moments.spare)
        return state.spare

    def _turn_past_present(self, beyond: float) -> None:
        state, onlooker, self.onlooker = self._state, self.onlooker, None
        assert onlooker
        for population in state.populations:
            population.turn_past(
                state.velocity, state.pending_source + beyond, state.pending_source
            )
        state.pending_source = 0.0
        onlooker(state.spare)
