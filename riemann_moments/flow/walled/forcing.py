"""What the rods do to the fluid between walls."""

import itertools
import math

import numpy as np

from ...grid import boundaries
from ...grid.grid import Grid
from ...grid.stencils import offset
from ...model.parameters import Model, basis_of, elasticity_of

ROUND_OFF = 1e-12  # of the largest force


class Forcing:
    """elasticity ∇·σ − δ (ρ − ρ̄) e_z on the faces, to second order. Every wall mirrors σ.

    Attributes:
        is_hydrostatic: Whether the pressure alone carried the last force, which is then zero.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self._model, self._grid, basis = model, grid, basis_of(model)
        self._mirrors = boundaries.for_mirrored_rods(grid.box, basis)
        stress = elasticity_of(model) * basis.stress
        self._stress = stress[np.ix_(grid.box.velocity_axes, grid.box.space_axes)]
        self._is_elastic, self.is_hydrostatic = bool(stress.any()), False

    def zeros(self) -> np.ndarray:
        """Room for a force. Without stress it has the vertical component alone."""
        return self._grid.zeros(self._grid.ndim if self._is_elastic else 1)

    def evaluate(self, rods: np.ndarray, force: np.ndarray) -> None:
        self._set_weight(rods[:1], force[-1])
        if self._is_elastic:
            force[:-1] = 0
            self._add_stress(rods, force)
        if "z" in self._grid.box.walls:
            inside = self._grid.interior(force)
            few_columns = inside[:, *[slice(None, None, n - 1 or 1) for n in self._grid.shape[:-1]]]
            self.is_hydrostatic = self._is_level(few_columns) and self._is_level(inside)
            if self.is_hydrostatic:  # or round-off would make waves, which need short steps
                force[...] = 0

    def _is_level(self, force: np.ndarray) -> bool:
        """Whether it is vertical and depends on z alone, over all ranks."""
        horizontal = tuple(range(1, self._grid.ndim))
        highs, minus_lows = self._grid.ranks.maximum(
            [force.max(horizontal), -force.min(horizontal)]
        )
        sizes = np.maximum(highs, minus_lows)
        uneven = max((highs + minus_lows)[-1].max(), sizes[:-1].max(initial=0))
        return bool(uneven <= ROUND_OFF * sizes.max())

    def _set_weight(self, density: np.ndarray, force: np.ndarray) -> None:
        grid, model, last = self._grid, self._model, self._grid.ndim - 1
        grid.fill_ghosts(density, self._mirrors, [last])
        # Along the last axis, the cell below is the one before in memory.
        cells = density.ravel()
        grid.combine(force.ravel()[1:], -model.delta / 2, cells[1:], -model.delta / 2, cells[:-1])
        if model.balanced and "z" not in grid.box.walls:  # otherwise the floor carries the mean
            mass = grid.ranks.total([grid.interior(density).sum()])[0]
            force += model.delta * mass / math.prod(grid.box.cells)

    def _add_stress(self, rods: np.ndarray, force: np.ndarray) -> None:
        grid = self._grid
        grid.fill_ghosts(rods, self._mirrors)
        for component, axis in itertools.product(range(grid.ndim), repeat=2):
            stress = np.einsum("a,a...->...", self._stress[component, axis], rods)
            grid.interior(force[component])[...] += self._slope(stress, component, axis)

    def _slope(self, field: np.ndarray, component: int, axis: int) -> np.ndarray:
        """The derivative along an axis of a field in the cells, on one component's faces."""
        grid = self._grid

        def at(across_face: int, along_axis: int) -> np.ndarray:
            move = offset(grid.ndim, (component, across_face), (axis, along_axis))
            return grid.shifted(field, move)

        if axis == component:
            return (at(0, 0) - at(-1, 0)) / grid.delta[axis]
        return (at(0, 1) + at(-1, 1) - at(0, -1) - at(-1, -1)) / (4 * grid.delta[axis])
