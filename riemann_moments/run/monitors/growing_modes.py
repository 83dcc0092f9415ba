"""Watches for the growing modes that a truncation on the sphere has in strong extension.

The torque is an extension too, so they can appear in a liquid at rest.
"""

import dataclasses
import math

import numpy as np

from ...backend.warning import warn
from ...errors import SolverError
from ...physics.basis import one_blas_thread
from ...physics.orientation import spurious_growth, too_strong
from ...physics.terms import torque_strain
from ...source.integrator import Source
from ..population import Population
from ..state import State
from .monitor import Monitor, PresentMoments

SAFE = 4.8  # no mode grows while |grad u| + |torque| < SAFE * order * Dr; a test samples this
STEPS_BETWEEN_CHECKS = 8
CELLS_EXAMINED = 2**15
CANDIDATES = 2
NEGLIGIBLE_DENSITY = 1e-6  # relative to the largest
NOTICEABLE_GROWTH = 1e-6  # e-foldings; without Dr, even the round-off in a fluid at rest has some
MOST_GROWTH = 0.5  # e-foldings


class ClosureWatch:
    """Warns when a mode starts to grow, and stops the run before it can shape the result."""

    def __init__(self, source: Source) -> None:
        self.species, self.source = source.species, source
        self.growth, self.checked_at = 0.0, math.nan

    def check(
        self, density: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, t: float
    ) -> None:
        """Account for the time since the last check. Without `orders`, the model's counts."""
        elapsed, self.checked_at = t - self.checked_at, t
        can_grow = self.species.orientation == "sphere" and not self.species.stays_physical
        if not (can_grow and elapsed > 0):
            return
        ranks = self.source.grid.ranks
        rate, message = max(ranks.allgather(self._fastest(density, velocity, orders)))
        if rate == 0:
            return
        before, self.growth = self.growth, self.growth + rate * elapsed
        if self.growth > MOST_GROWTH:
            raise SolverError(f"{self.species.label}at t = {t:.6g}, {message}")
        if before <= NOTICEABLE_GROWTH < self.growth:
            warn(f"{self.species.label}at t = {t:.6g}, {message}")

    def _fastest(
        self, density: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None
    ) -> tuple[float, str]:
        grid, Dr = self.source.grid, self.species.Dr
        largest = grid.ranks.maximum([grid.extrema(density).high])[0]
        lowest = self.species.order if orders is None else grid.extrema(orders).low
        fastest = (0.0, "")
        if self.source.strongest <= SAFE * lowest * Dr:
            return fastest
        every = math.ceil((math.prod(grid.shape) / CELLS_EXAMINED) ** (1 / grid.ndim))
        pick = (slice(None, None, every),) * grid.ndim
        gradient = self.source.gradient
        grad_u = np.einsum("k...,kij->...ij", gradient(velocity, every), gradient.shapes)
        matters = grid.interior(density)[pick] > NEGLIGIBLE_DENSITY * largest
        order = np.full(matters.shape, lowest) if orders is None else grid.interior(orders)[pick]
        felt = self.species.system.felt_gradient(grad_u) + torque_strain(self.species)
        strain = np.linalg.norm(felt + felt.swapaxes(-1, -2), axis=(-1, -2))
        # Rotation offsets strain, so the worst cell may rank high by either measure.
        for score in (strain, np.einsum("...ij,...ji->...", felt, felt).clip(0) ** 0.5):
            for flat in np.argsort(score * matters / order, axis=None)[-CANDIDATES:]:
                cell = np.unravel_index(flat, matters.shape)
                species = dataclasses.replace(self.species, order=int(order[cell]))
                with one_blas_thread():
                    rate = spurious_growth(species, grad_u[cell]) if matters[cell] else 0.0
                if rate > fastest[0]:
                    place = grid.place(every * int(i) for i in cell)
                    fastest = rate, f"{place}, {too_strong(species, grad_u[cell])}"
        return fastest


class TruncationMonitor(ClosureWatch, Monitor):
    """An adaptive run meets a growing mode by raising the order, so only its ceiling counts."""

    saved_numbers = ("growth", "checked_at")

    def __init__(self, population: Population, is_adaptive: bool) -> None:
        assert population.source
        super().__init__(population.source)
        self._population, self._is_adaptive = population, is_adaptive

    def at_start(self, state: State) -> None:
        if math.isnan(self.checked_at):
            self.checked_at = state.t

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        if state.steps % STEPS_BETWEEN_CHECKS == 0:
            self.at_output(state, is_frame=False)

    def at_output(self, state: State, is_frame: bool) -> None:
        population, moments = self._population, self._population.moments
        if population.largest_density < NEGLIGIBLE_DENSITY * population.density_scale():
            self.checked_at = state.t  # all have landed
            return
        orders = moments.orders if moments.varies and not self._is_adaptive else None
        self.check(moments.q[0], state.velocity, orders, state.t)
