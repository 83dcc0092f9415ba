"""What the source steps of all closures share."""

import abc
import ctypes

import numpy as np

from ..backend.bridge import Matrix
from ..backend.library import INTEGER, REAL
from ..mesh.grid import Grid, fields
from ..mesh.stencils import Gradient
from ..physics.species import Species
from ..physics.terms import (
    FELT_RATE,
    SHEAR_RATE,
    cell_weights,
    shear_rate_weights,
    torque_in,
    torque_norm,
)

STABLE_RADIUS = 2.0  # RK4 is stable to 2.6 in the left half plane, but hardly damps out there
VELOCITY = fields(lambda a: len(a.grid.padded))


class PackedGradient(ctypes.Structure):
    """gradient_t of weights_of_terms.f90."""

    _fields_ = (
        ("derivatives", Matrix),
        ("amplitudes", Matrix),
        ("shear_rate_weights", REAL * 8),
        ("shape_factor", REAL),
        ("of_torque", REAL * 8),
        ("missed_torque", REAL),
        ("torque_norm", REAL),
        ("needs_shear_rate", INTEGER),
        ("needs_felt_rate", INTEGER),
    )


class Source(abc.ABC):
    """Turns and diffuses the rods of each cell, in a velocity that stands still meanwhile."""

    terms: np.ndarray  # [weight, row, column]: what each stage of a step multiplies by

    def __init__(self, species: Species, grid: Grid) -> None:
        self.species, self.grid = species, grid
        self.basis, self.gradient = species.basis, Gradient(grid)
        self.strongest = 0.0  # in the last step, no rods met a larger norm of gradient and torque

    @abc.abstractmethod
    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        """Advance the interior of q in place. Without `orders`, all cells have the model's."""

    def advance_past(
        self,
        q: np.ndarray,
        velocity: np.ndarray,
        orders: np.ndarray | None,
        dt: float,
        lag: float,
        passed: np.ndarray,
    ) -> None:
        """The same, and leave in `passed` the moments after the time `lag`, with 0 < lag ≤ dt."""
        self.grid.copy(passed, q)
        self.advance(passed, velocity, orders, lag)
        self.advance(q, velocity, orders, dt)

    def _weights_and_norm(self, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the weights of the terms and the norms of gradient and torque added."""
        amplitudes = self.gradient(velocity).reshape(len(self.gradient.shapes), -1)
        norm = np.sqrt((amplitudes**2).sum(axis=0)) + torque_norm(self.species)
        self.strongest = float(norm.max())
        return cell_weights(self.species, self.gradient.shapes, amplitudes), norm

    def _packed_gradient(self) -> PackedGradient:
        species, shapes = self.species, self.gradient.shapes
        of_torque, missed = torque_in(species, shapes)
        return PackedGradient(
            derivatives=self.gradient.derivatives,
            amplitudes=self.gradient.amplitudes,
            shear_rate_weights=tuple(shear_rate_weights(shapes)),
            shape_factor=species.shape_factor,
            of_torque=tuple(of_torque),
            missed_torque=missed,
            torque_norm=torque_norm(species),
            needs_shear_rate=bool(species.interaction or self.terms[SHEAR_RATE].any()),
            needs_felt_rate=bool(self.terms[FELT_RATE].any()),
        )
