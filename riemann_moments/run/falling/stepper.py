"""Strang's step in the frame of frame.py, where that allows a longer one."""

import dataclasses
import math

import numpy as np

from ...physics.problem import Problem
from ...transport.scheme import Scheme
from ..state import State
from ..strang import Strang
from .frame import FallingFrame, FusedFallingFrame
from .liquid import FallingFlow

# Of the source S, between the halves of the transport T. This share cancels [S, [S, T]] in the
# splitting error, which leads where rods diffuse quickly, and has half the [T, [T, S]] of 1/2.
MIDDLE_SHARE = 1 / math.sqrt(3)
LOWEST_CFL = 0.75  # whoever aims lower asks for shorter steps, not for another frame


def can_fall(problem: Problem, flow: str) -> bool:
    (species, *others), box = problem.species, problem.box
    is_open = flow == "exponential" and problem.liquid.Re > 0 and box.ndim > 1
    is_open = is_open and not (box.walls or box.tilt)
    # Diffusion is taken once in a step, so longer steps would make it less accurate.
    return is_open and species.settling != 0 and not (others or species.gamma or species.dispersion)


class FallingStrang(Strang):
    """For one species and "mp5". A step that gains nothing by falling is left to its base."""

    flow: FallingFlow

    def __init__(self, state: State, at_ceiling: bool) -> None:
        flow = FallingFlow(state.problem.liquid, state.grid, state.velocity, state.force())
        super().__init__(state, flow, at_ceiling)
        (self._population,) = state.populations
        self._frame: FallingFrame | None = None

    def use(self, scheme: Scheme) -> None:
        population = self._population
        if scheme == population.settling.scheme:
            return
        super().use(scheme)
        self._frame = None
        if (scheme.limiter, scheme.order, scheme.transverse) == (
            "mp5",
            2,
            2,
        ) and not scheme.is_binding:
            # Sweeps are more accurate than transverse waves once the frame has the large speed.
            (sweeps,) = population.settling.steps_for(dataclasses.replace(scheme, split=True))
            kind = FusedFallingFrame if population.kernel == "fused" else FallingFrame
            self._frame = kind(sweeps, -1 if population.species.settling > 0 else 1)

    def attempt(self, dt: float, aim: float | None = None) -> float:
        flow, frame = self.flow, self._frame
        is_symmetric = self.source.first_share == 0.5 and self.alternates
        if frame is None or aim is None or aim < LOWEST_CFL or not is_symmetric:
            flow.frame_speed = 0.0
            return super().attempt(dt)

        # The prediction depends on the frame, so the present velocity has to choose it.
        resting_now, falling_now = self._rates(frame, self.state.velocity)
        falls = falling_now is not None and dt * resting_now > aim
        flow.frame_speed = frame.speed(dt) if falls else 0.0
        flow.predict(dt)

        resting, falling = self._rates(frame, flow.midway)
        if falling is not None and falling_now is not None:
            falling += abs(falling - falling_now) / 2  # the halves lie dt/4 to either side
        is_stable_at_rest = dt * resting <= 1
        if falling is not None and (falls or is_stable_at_rest):
            return dt * falling  # so that the next step aims at the falling frame's length
        flow.frame_speed = 0.0  # some wave moves the other way, or the step is too long
        return dt * resting

    def step(self, dt: float, end: float) -> None:
        state, flow, source, population = self.state, self.flow, self.source, self._population
        self.reach = 2 if flow.frame_speed else 1
        if not (flow.frame_speed and self._frame):
            super().step(dt, end)
            return

        def turn_halfway(velocity: np.ndarray) -> None:
            population.turn(velocity, MIDDLE_SHARE * dt)

        source.before_transport(dt, 1 - MIDDLE_SHARE)
        self._frame.advance(population.moments, state.velocity, flow.midway, dt, turn_halfway)
        population.repair(end)
        state.gather()
        state.t = end
        flow.advance(source.force_at_end(), dt)
        source.after_transport(dt, 1 - MIDDLE_SHARE)

    def _rates(self, frame: FallingFrame, velocity: np.ndarray) -> tuple[float, float | None]:
        """The CFL numbers of a unit step at rest, and of half a falling one if that is less."""
        extrema = self.courant.extrema(velocity)
        resting = self.courant.rate(extrema)
        falling = frame.rate(extrema, self.courant.order_of(self._population))
        if falling is not None:
            falling = max(falling, self.courant.coupling(extrema))
        return resting, falling if falling is not None and falling < resting else None
