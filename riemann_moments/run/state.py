"""The fields of a run at one time."""

import numpy as np

from ..flow.force import Force, RodForce
from ..mesh.grid import Grid
from ..mesh.moments import Moments
from ..mesh.restartable import Restartable, SavedArray
from ..physics.problem import Problem
from ..transport.positivity import DensityRepair
from .population import Population


class State(Restartable):
    """What a step changes.

    Attributes:
        populations: One for each species. Their moments are views of `q`, one after the other.
        deposits: By name, what has left the box per unit area, as [species, cells of the wall].
        aux: The rows of `velocity`, then the orders of each species, as PyClaw's users see them.
        steps: The steps that users count.
        strang_steps: More than that where a fixed step was divided.
        pending_source: The last half step of the source waits to run as one with the next first
            half. This is its length: by so much the moments above ρ lag behind `t`.
    """

    saved_numbers = ("steps", "strang_steps", "pending_source")

    def __init__(self, problem: Problem, grid: Grid, kernel: str, varies: bool) -> None:
        self.problem, self.grid = problem, grid
        self.aux = grid.zeros(grid.ndim + len(problem.species))
        self.velocity, self.orders = self.aux[: grid.ndim], self.aux[grid.ndim :]
        ends = np.cumsum([species.size for species in problem.species])
        self.q, self.spare = grid.zeros(ends[-1]), grid.zeros(ends[-1])
        axes = grid.box.deposit_axes
        self.deposits = {
            name: np.zeros((len(ends), *grid.shape[:axis], *grid.shape[axis + 1 :]))
            for name, axis in axes.items()
        }
        self.populations, repair = [], DensityRepair(grid)  # all share its work space
        for index, (species, end) in enumerate(zip(problem.species, ends, strict=True)):
            orders, rows = self.orders[index], slice(end - species.size, end)
            orders[...], conditions = species.order, problem.conditions(species.falls[0])
            buffers, can_vary = (self.q[rows], self.spare[rows]), varies and species.order > 0
            moments = Moments(grid, species.basis.level, conditions, orders, buffers, can_vary)
            own = {axis: self.deposits[name][index, ...] for name, axis in axes.items()}
            self.populations.append(Population(problem, species, moments, own, kernel, repair))
        self.force_of = RodForce(problem, grid)
        self.t = self.pending_source = 0.0
        self.steps = self.strang_steps = 0

    def force(self) -> Force:
        return self.force_of([population.rods for population in self.populations])

    def gather(self) -> None:
        """Each species trades its two buffers as often as it needs. Bring all into `q` again."""
        first, *others = (population.moments for population in self.populations)
        if not np.may_share_memory(first.q, self.q):
            self.q, self.spare = self.spare, self.q
        for moments in others:
            if not np.may_share_memory(moments.q, self.q):
                self.grid.copy(moments.spare, moments.q)
                moments.swap()

    def saved_arrays(self) -> dict[str, SavedArray]:
        """A frame holds the moments themselves, unless they lag."""
        grid = self.grid
        dimensions = ("lagging_moment", *(f"cell_{name}" for name in grid.box.names))
        lagging = SavedArray(dimensions, grid.interior(self.q), grid.part, grid.box.cells)
        return {"lagging": lagging} if self.pending_source else {}

    def after_restore(self) -> None:
        for population in self.populations:
            population.moments.share_orders()
