"""The fields of a run at one time."""

import math

import numpy as np

from ..grid import boundaries
from ..grid.finite import check_finite
from ..grid.grid import Grid
from ..grid.moments import Moments
from ..grid.restartable import Restartable, SavedArray
from ..model.parameters import Model, basis_of

CLEAR = 1e-20  # of the largest density: the Fortran kernels pass over cells with less


class State(Restartable):
    """What a step changes.

    Attributes:
        aux: The rows of `velocity`, then the orders, as PyClaw's users see them.
        deposit: What has left through the floor, per unit area; None without walls along z.
        steps: The steps that users count.
        strang_steps: More than that where the start of a fixed step was divided.
        pending_source: The last half step of the source waits to run as one with the next first
            half. This is its length: by so much the moments above ρ lag behind `t`.
    """

    saved_numbers = ("steps", "strang_steps", "pending_source")

    def __init__(self, model: Model, grid: Grid, varies: bool) -> None:
        self.model, self.grid, basis = model, grid, basis_of(model)
        self.aux = grid.zeros(grid.ndim + 1)
        self.velocity, orders = self.aux[:-1], self.aux[-1]
        orders[...] = model.order
        conditions = boundaries.for_settling_rods(grid.box, basis, model.settling)
        self.moments = Moments(grid, basis.level, conditions, orders, varies)
        self.deposit = np.zeros(grid.shape[:-1]) if "z" in grid.box.walls else None
        self.t = self.pending_source = 0.0
        self.steps = self.strang_steps = 0
        self.smallest_density = self.largest_density = 0.0
        self._first_order = basis.sizes[1]

    @property
    def rods(self) -> np.ndarray:
        """The moments up to order 1, which are all that the flow feels."""
        return self.moments.q[: self._first_order]

    def measure_density(self) -> None:
        """This also finds any value that is not finite: it reaches ρ within a step or two."""
        found = self.grid.overall([self.grid.extrema(self.moments.q[0])])[0]
        if found.broken:
            check_finite(self.grid, self.moments.q, self.t, "moments")
        self.smallest_density, self.largest_density = found.low, found.high
        # With the aligned closure the repair makes clear fluid exactly zero, and bounds all else.
        if self.model.closure == "truncated":
            self.grid.layout.clear = CLEAR * max(found.high, 0)

    def density_scale(self) -> float:
        """What counts as much: the largest density, or what the deposit would give if stirred up.

        All ranks call this.
        """
        if self.deposit is None:
            return self.largest_density
        box = self.grid.box
        landed = float(self.grid.ranks.total([self.deposit.sum()])[0])
        return max(self.largest_density, landed / math.prod(box.cells[:-1]) / box.lengths[-1])

    def saved_arrays(self) -> dict[str, SavedArray]:
        """A frame holds the moments themselves, unless they lag."""
        grid, arrays = self.grid, {}
        cells = tuple(f"cell_{name}" for name in grid.box.names)
        if self.pending_source:
            lagging, dimensions = grid.interior(self.moments.q), ("lagging_moment", *cells)
            arrays["lagging"] = SavedArray(dimensions, lagging, grid.part, grid.box.cells)
        return arrays

    def after_restore(self) -> None:
        self.moments.share_orders()
