"""The CFL number of a step, in the resting frame and in that of riemann/falling.py."""

from typing import NamedTuple

import numpy as np

from ..flow.base import Flow
from ..grid.finite import check_finite
from ..grid.grid import Extrema
from . import rates
from .state import State
from .transport_step import TransportStep

AT_REST = Extrema(0.0, 0.0, 0.0, 0.0)


class Rates(NamedTuple):
    """The CFL numbers of a unit step. In the falling frame they are those of its halves."""

    resting: float
    falling: float | None  # None if that frame cannot be used


class Courant:
    """Measures a velocity against the waves, and against the couplings of rates.py."""

    def __init__(self, transport: TransportStep, flow: Flow, order: int | None) -> None:
        """With `order`, steps suit the waves of that order instead of the highest present."""
        self._transport, self._flow, self._order = transport, flow, order

    def rates(self, state: State, velocity: np.ndarray, may_fall: bool) -> Rates:
        grid, transport = state.grid, self._transport
        extrema = [AT_REST]
        if transport.waves.carried or not state.model.settling:
            extrema = grid.overall([grid.extrema(u, axis) for axis, u in enumerate(velocity)])
            if any(found.broken for found in extrema):
                check_finite(grid, velocity, state.t, "velocity")
        order, coupling = self._order or state.moments.highest, self._coupling(state, extrema)
        resting = max(transport.waves.rate(extrema, order), coupling)
        falling = None
        if may_fall and transport.falling_frame:
            falling = transport.falling_frame.rate(extrema, order)
        if falling is None or max(falling, coupling) >= resting:
            return Rates(resting, None)
        return Rates(resting, max(falling, coupling))

    def _coupling(self, state: State, velocity: list[Extrema]) -> float:
        model, box = state.model, state.grid.box
        if not self._flow.feels_rods:
            return rates.slowest(model, box)
        rests = self._flow.is_hydrostatic and all(found == AT_REST for found in velocity)
        if rests and model.settling:  # nothing answers anything
            return rates.slowest(model, box)
        contrast = state.largest_density - state.smallest_density
        return max(
            rates.slowest(model, box),
            rates.elastic(model, box, state.largest_density),
            rates.buoyant(model, box, contrast),
        )
