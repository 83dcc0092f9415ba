"""Rods in a velocity gradient that is the same everywhere: an ordinary differential equation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError, SolverError
from .basis import X, Y, Z
from .closure import bound
from .species import Species
from .terms import closure_of, closure_terms, in_gradient, linear_terms, torque_strain

RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-9, 1e-11
STRAIN_BETWEEN_BOUNDS = 0.05
MOST_EXPLICIT_DECAY = 2000  # e-foldings of the top level; beyond them an implicit method is faster


def checked_gradient(species: Species, grad_u: Any) -> np.ndarray:
    """As 3 × 3, from that or from 2 × 2 over (x, z)."""
    gradient = checks.real_array("grad_u", grad_u).astype(float)
    if gradient.shape == (2, 2):
        plane, gradient = gradient, np.zeros((3, 3))
        gradient[np.ix_([X, Z], [X, Z])] = plane
    if gradient.shape != (3, 3):
        raise InputError(f"grad_u must have shape (3, 3) or (2, 2), got {gradient.shape}")
    if species.orientation == "circle" and (gradient[Y].any() or gradient[:, Y].any()):
        raise InputError("grad_u involves y, but the circle is in the x-z plane; use the sphere")
    return gradient


def shear_rate(grad_u: np.ndarray) -> float:
    """γ̇ = √(2 E:E)."""
    return float(np.linalg.norm(grad_u + grad_u.T)) / math.sqrt(2)


def strain_rate(species: Species, grad_u: np.ndarray) -> float:
    """A bound on how fast flow and torque together can align the rods."""
    return shear_rate(grad_u) + shear_rate(torque_strain(species))


def diffusivity(species: Species, grad_u: np.ndarray) -> float:
    return species.Dr + species.interaction * shear_rate(grad_u)


def source_matrix(species: Species, grad_u: np.ndarray) -> np.ndarray:
    """The rate of change of the moments under truncation."""
    return in_gradient(linear_terms, species, grad_u)


def rate_in(species: Species, grad_u: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The rate of change of the moments in this gradient, with the model's closure."""
    linear = source_matrix(species, grad_u)
    if not species.stays_physical:
        return lambda q: linear @ q
    closure = closure_of(species)
    added = in_gradient(closure_terms, species, grad_u)
    return lambda q: linear @ q + added @ closure.extended(q)


class UniformFlow:
    """Follows moments through time in the gradient grad_u(t), with the model's closure."""

    def __init__(
        self,
        species: Species,
        grad_u: Callable[[float], np.ndarray],
        longest_step: float = math.inf,
    ) -> None:
        self.species, self.grad_u, self.longest_step = species, grad_u, longest_step
        self._gradient = np.zeros((3, 3))
        self._rate = rate_in(species, self._gradient)

    def rate(self, t: float, q: np.ndarray) -> np.ndarray:
        gradient = self.grad_u(t)
        if not np.array_equal(gradient, self._gradient):
            self._gradient, self._rate = gradient, rate_in(self.species, gradient)
        return self._rate(q)

    def advance(self, q: np.ndarray, start: float, end: float) -> np.ndarray:
        """The moments at `end`, from those at `start`."""
        solver = self._solver(q, start, end)
        while solver.t < end:
            message = solver.step()
            if solver.status == "failed":
                raise SolverError(
                    f"the orientation cannot be followed at t = {solver.t:g}: {message}"
                )
            q = self._bounded(solver.y)
            if solver.t < end and abs(q - solver.y).max() > RELATIVE_ERROR:
                # The bound has moved the state, and is likely to do so again soon.
                step = min(2 * solver.step_size, end - solver.t)
                strain = step * strain_rate(self.species, self._gradient)
                step /= max(1, strain / STRAIN_BETWEEN_BOUNDS)
                solver = self._solver(q, solver.t, end, step)
        return q

    def _bounded(self, q: np.ndarray) -> np.ndarray:
        if not self.species.stays_physical:
            return q
        return np.concatenate([q[:1], q[1:] * bound(self.species.basis, q)])

    def _solver(self, q: np.ndarray, start: float, end: float, step: float | None = None) -> Any:
        from scipy.integrate import RK45, Radau  # slow to import, and few runs need it

        fastest = max(diffusivity(self.species, self.grad_u(t)) for t in np.linspace(start, end, 3))
        decay = fastest * self.species.basis.decay[-1] * (end - start)
        method = Radau if decay > MOST_EXPLICIT_DECAY else RK45
        tolerances = {"rtol": RELATIVE_ERROR, "atol": ABSOLUTE_ERROR}
        return method(self.rate, start, q, end, self.longest_step, first_step=step, **tolerances)
