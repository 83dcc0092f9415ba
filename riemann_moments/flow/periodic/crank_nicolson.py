"""The paper's flow step: a buoyancy kick, a Crank-Nicolson step and another kick, twice a step.

The state is the velocity at cell centres. Wave propagation carries it with face velocities, which
are its averages, projected. Viscosity is the five-point Laplacian, solved mode by mode.
"""

import numpy as np

from ...mesh.grid import Grid
from ...mesh.moments import Moments
from ...mesh.restartable import SavedArray
from ...physics.problem import Liquid
from ...transport.fused import FusedTransport
from ...transport.scheme import Scheme
from ...transport.wave_propagation import passive_scalars
from ..base import Flow
from ..force import Force
from .modes import Load


class CrankNicolsonFlow(Flow):
    """Lee's projection method, as the paper has it. It fails at small Re."""

    name = "crank-nicolson"
    merges_sources = False  # as in the paper
    saved_numbers = ("backward",)

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force) -> None:
        super().__init__(liquid, grid, velocity)
        self._forcing = Load(liquid, grid, force)
        self._modes = modes = self._forcing.modes
        self._fourier = fourier = modes.fourier
        self.midway = grid.zeros(grid.ndim)
        self._faces, self._centres, self._halfway, self._load = (modes.zeros() for _ in range(4))
        buffers = grid.zeros(grid.ndim), grid.zeros(grid.ndim)
        self._carried = Moments(grid, np.zeros(grid.ndim), {}, grid.zeros(1)[0], buffers)
        # The velocity is smooth, and a limiter would flatten its extrema.
        self._transport = FusedTransport(grid, passive_scalars(grid.ndim), Scheme(limiter="none"))
        self.backward = False  # in 3D its sweeps run in reverse on every other step
        axes = range(grid.ndim)
        self._k = [fourier.wavenumbers(a) * fourier.resolved(a) * (grid.ndim > 1) for a in axes]
        self._laplacian = -sum(
            (2 * np.sin(fourier.angles(a) / 2) / grid.delta[a]) ** 2 for a in axes
        )
        self._average = [(1 + np.exp(-1j * fourier.angles(a))) / 2 for a in axes]

    def adopt_velocity(self) -> None:
        self._modes.make_solenoidal(self.velocity, self._faces)
        for average, faces, centres in zip(self._average, self._faces, self._centres, strict=True):
            centres[...] = faces * average.conj()

    def adopt_force(self, force: Force) -> None:
        self._forcing.evaluate(force, self._load[-self._modes.forced :])

    def predict(self, dt: float) -> None:
        self._halfway = self._half_step(self._centres, dt / 2)
        self._modes.to_faces(self._on_faces(self._halfway), self.midway)

    def advance(self, force: Force, dt: float) -> None:
        self.adopt_force(force)
        self._centres[...] = self._half_step(self._halfway, dt / 2)
        self._faces[...] = self._on_faces(self._centres)
        self._modes.to_faces(self._faces, self.velocity)
        self.backward = not self.backward

    def saved_arrays(self) -> dict[str, SavedArray]:
        return self._modes.saved(velocity=self._faces, centre_velocity=self._centres)

    def after_restore(self) -> None:
        self._modes.to_faces(self._faces, self.velocity)

    def _half_step(self, u: np.ndarray, h: float) -> np.ndarray:
        kick = self._solenoidal(h / 2 * self._modes.force_per_load / self.liquid.Re * self._load)
        return self._navier_stokes(u + kick, h) + kick

    def _navier_stokes(self, u: np.ndarray, h: float) -> np.ndarray:
        if self.grid.ndim == 1:
            return self._viscous(u, h)
        # A first-order pass supplies the carrying velocity and the pressure at mid-step.
        u = self._viscous(u, h / 2)
        rough = self._advected(u, u, h)
        guess = self._solenoidal(rough)
        carried = self._advected(u - (rough - guess) / 2, (u + guess) / 2, h)
        return self._viscous(self._solenoidal(carried), h / 2)

    def _viscous(self, u: np.ndarray, h: float) -> np.ndarray:
        z = h / 2 * self._laplacian / self.liquid.Re
        return u * ((1 + z) / (1 - z))

    def _advected(self, u: np.ndarray, carrier: np.ndarray, h: float) -> np.ndarray:
        faces = self.grid.zeros(self.grid.ndim)
        self._modes.to_faces(self._on_faces(carrier), faces)
        for spectrum, field in zip(u, self._carried.q, strict=True):
            self._fourier.inverse(spectrum, field)
        self._transport.advance(self._carried, faces, h, self.backward)
        result = np.empty_like(u)
        for field, spectrum in zip(self._carried.q, result, strict=True):
            self._fourier.forward(field, spectrum)
        return result

    def _solenoidal(self, u: np.ndarray) -> np.ndarray:
        k_squared = sum(k**2 for k in self._k)
        along = sum(k * c for k, c in zip(self._k, u, strict=True))
        along = along / np.where(k_squared == 0, 1, k_squared)
        return np.array([c - k * along for k, c in zip(self._k, u, strict=True)])

    def _on_faces(self, u: np.ndarray) -> np.ndarray:
        faces = np.array([average * c for average, c in zip(self._average, u, strict=True)])
        # Averaged face velocities are not divergence-free, and the density would drift.
        self._modes.project(faces)
        return faces
