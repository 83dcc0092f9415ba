"""Everything that moves rods from cell to cell."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..flow.base import Flow
from ..model.parameters import Model, system_of
from ..redistribution.diffusion import diffusion_for
from ..redistribution.dispersion import dispersion_for
from ..redistribution.positivity import DensityRepair
from ..riemann.falling import FallingFrame, FusedFallingFrame
from ..riemann.kernels import transport_for
from ..riemann.scheme import Scheme
from ..riemann.transport import Transport
from .state import State


class TransportStep:
    """Wave propagation, diffusion and dispersion, and the repair of a negative density.

    Attributes:
        alternates: Whether sweeps and diffusion run in reverse on every other step, which makes
            their splitting second order.
    """

    def __init__(self, model: Model, state: State, kernel: str, scheme: Scheme, flow: Flow) -> None:
        self._model, self._kernel, self._flow = model, kernel, flow
        self.alternates = True
        self.waves = self._waves_for(state, scheme)
        spreading = (make(kernel, model, state.grid) for make in (diffusion_for, dispersion_for))
        self._diffusions = [part for part in spreading if part]
        self.falling_frame = self._frame_for(state, scheme)
        self._repair = DensityRepair(state.grid) if model.closure == "aligned" else None

    def use(self, state: State, scheme: Scheme) -> None:
        if scheme != self.waves.scheme:
            self.waves = self._waves_for(state, scheme)
            self.falling_frame = self._frame_for(state, scheme)

    @property
    def steps_in_pairs(self) -> bool:
        is_ordered = self.waves.split or bool(self._diffusions)
        return self.alternates and is_ordered and self.waves.grid.ndim > 1

    def advance(
        self,
        state: State,
        velocity: np.ndarray,
        dt: float,
        source: Callable[[np.ndarray], None] | None,
    ) -> None:
        """With a `source` to run halfway, the step is taken in the falling frame."""
        backward = self.alternates and state.strang_steps % 2 == 1
        # Beyond 1D diffusion costs too much to take it twice in a step.
        diffusion_first = 1.0 if backward else 0.0  # its share before the waves
        if state.grid.ndim == 1:
            diffusion_first = 0.5
        self._diffuse(state, diffusion_first * dt)
        if source and self.falling_frame:
            self.falling_frame.advance(state.moments, state.velocity, velocity, dt, source)
        else:
            self.waves.advance(state.moments, velocity, dt, backward)
        self._diffuse(state, (1 - diffusion_first) * dt)
        state.measure_density()
        if self._repair and self._repair.is_needed(state.smallest_density, state.largest_density):
            self._repair(state.moments.q)
            state.measure_density()

    def _diffuse(self, state: State, dt: float) -> None:
        for diffusion in self._diffusions if dt else ():
            diffusion.advance(state.moments, dt)

    def _frame_for(self, state: State, scheme: Scheme) -> FallingFrame | None:
        is_full_mp5 = (scheme.limiter, scheme.order, scheme.transverse) == ("mp5", 2, 2)
        can_fall = self._flow.can_fall and self._model.settling and state.grid.ndim > 1
        # Diffusion is taken once in a step, so longer steps would make it less accurate.
        if not (scheme.may_fall and is_full_mp5 and can_fall) or self._diffusions:
            return None
        # Sweeps are more accurate than transverse waves once the frame has taken the large speed.
        sweeps = self._waves_for(state, dataclasses.replace(scheme, split=True))
        kind = FusedFallingFrame if self._kernel == "fused" else FallingFrame
        return kind(sweeps, -1 if self._model.settling > 0 else 1)

    def _waves_for(self, state: State, scheme: Scheme) -> Transport:
        system, varies = system_of(self._model), state.moments.varies
        return transport_for(self._kernel, system, state.grid, scheme, varies, state.deposit)
