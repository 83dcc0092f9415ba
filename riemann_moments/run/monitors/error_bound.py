"""The paper's bound on the distance from the solution of the next higher order, in shear flow."""

import math

import numpy as np

from ...errors import InputError
from ...physics.model import Model, species_of
from ...physics.problem import Problem
from ...physics.residual import NORM, Residual
from ...spelling import setting
from ..population import Population
from ..state import State
from .monitor import Monitor, PresentMoments


def check_papers_model(problem: Problem) -> None:
    species, box = problem.species[0], problem.box
    if species.name or box.is_column or not species.order:
        raise InputError("error_bound holds for one Model of rods in shear flow only")
    if (box.ndim, species.orientation, species.gamma) != (1, "circle", 0):
        raise InputError("error_bound holds in 1D, on the circle, with gamma = 0, only")
    if box.walls or problem.liquid.Re == 0:
        raise InputError("error_bound holds for the paper's model only, without walls or Re = 0")
    papers = species_of(Model(species.order, species.Dr, delta=species.delta))
    for name, value in vars(papers).items():
        if getattr(species, name) != value:
            needed = setting(name, value)
            raise InputError(f"error_bound holds for the paper's model only, which has {needed}")


class ErrorBound(Monitor):
    """Accumulates the two time integrals of the theorem by the trapezoidal rule."""

    saved_numbers = ("elapsed", "integrals", "integrands")

    def __init__(self, population: Population) -> None:
        self._species, self._moments = population.species, population.moments
        self._residual = Residual(population.species, population.grid)
        self.elapsed = 0.0
        self.integrals = [0.0, 0.0]  # of the squared residual, and of the growth rate
        self.integrands = [0.0, 0.0]

    def at_start(self, state: State) -> None:
        if not state.steps:
            self.integrands = self._integrands(state, state.q)

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        before, self.integrands = self.integrands, self._integrands(state, present())
        terms = zip(self.integrals, before, self.integrands, strict=True)
        self.integrals = [total + dt * (old + new) / 2 for total, old, new in terms]
        self.elapsed += dt

    def results(self) -> dict[str, float]:
        """The bound, and whether the theorem's condition holds. The bound may overflow to inf."""
        squared, exponent = self.integrals
        with np.errstate(over="ignore"):
            amplified = squared * float(np.exp(3 * exponent)) if squared else 0.0
        holds = 16**3 * amplified * (1 + self.elapsed) ** 2 <= 4 * self._species.Dr
        holds = holds and self._species.Dr > 0 and math.isfinite(amplified)
        return {"error_bound": 8 * amplified, "error_bound_holds": int(holds)}

    def _integrands(self, state: State, q: np.ndarray) -> list[float]:
        grid, h = state.grid, state.grid.delta[0]
        grid.fill_ghosts(q, self._moments.conditions)
        residual = self._residual(q, state.velocity, self._moments.orders)[NORM]
        squared = sum(grid.ranks.allgather(h * float((residual**2).sum())))
        shear = grid.extrema(state.velocity[0], 0).jump / h
        shear, *largest = grid.ranks.maximum([shear, *abs(grid.interior(q)[1:]).max(axis=1)])
        by_level = np.reshape(largest, (-1, 2)).sum(axis=1)  # max |Cl| + max |Sl|
        weighted = np.arange(2, self._species.order + 2) * by_level
        return [squared, float(shear + 2 * self._species.delta**2 + 1 + 2 * weighted.max())]
