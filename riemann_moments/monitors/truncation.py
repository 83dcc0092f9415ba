"""Runs the watch for the growing modes of a truncation every few steps."""

import math

from ..model.parameters import Model
from ..source.choice import Source
from ..stepping.state import State
from .base import Monitor, PresentMoments
from .growing_modes import NEGLIGIBLE_DENSITY, STEPS_BETWEEN_CHECKS, ClosureWatch


class TruncationMonitor(ClosureWatch, Monitor):
    """An adaptive run meets a growing mode by raising the order, so only its ceiling counts."""

    saved_numbers = ("growth", "checked_at")

    def __init__(self, model: Model, source: Source, is_adaptive: bool) -> None:
        super().__init__(model, source)
        self._is_adaptive = is_adaptive

    def at_start(self, state: State) -> None:
        if math.isnan(self.checked_at):
            self.checked_at = state.t

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        if state.steps % STEPS_BETWEEN_CHECKS == 0:
            self.at_output(state)

    def at_output(self, state: State) -> None:
        if state.largest_density < NEGLIGIBLE_DENSITY * state.density_scale():  # all have landed
            self.checked_at = state.t
            return
        moments = state.moments
        orders = moments.orders if moments.varies and not self._is_adaptive else None
        self.check(moments.q[0], state.velocity, orders, state.t)
