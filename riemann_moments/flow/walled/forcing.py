"""A force on the faces of a box with walls."""

import itertools
import math

import numpy as np

from ...mesh.grid import Grid
from ...mesh.stencils import offset
from ...physics.problem import Liquid
from ..force import Force

ROUND_OFF = 1e-12  # of the largest force


class Forcing:
    """To second order. A balanced liquid feels no mean force along a periodic axis."""

    def __init__(self, liquid: Liquid, grid: Grid) -> None:
        self._is_balanced, self._grid = liquid.balanced, grid
        self._first_column = -1, *(0 for _ in grid.shape[:-1])
        self._middle_column = -1, *(n // 2 for n in grid.shape[:-1])

    def evaluate(self, force: Force, on_faces: np.ndarray) -> bool:
        """Returns whether the pressure alone carries the force, which is then set to zero."""
        grid = self._grid
        for component, field in enumerate(on_faces, start=grid.ndim - len(on_faces)):
            self._set_body_force(force, component, field)
        if force.stress.any():
            self._add_stress(force, on_faces)
        inside = grid.interior(on_faces)
        is_level = grid.box.has_floor and self._may_be_level(inside) and self._is_level(inside)
        if is_level:  # or round-off would make waves, which need short steps
            on_faces[...] = 0
        return is_level

    def _may_be_level(self, force: np.ndarray) -> bool:
        """Two columns rule that out in nearly every step, for far less than all would cost."""
        one, other = force[self._first_column], force[self._middle_column]
        uneven, size = self._grid.ranks.maximum([abs(one - other).max(), abs(one).max()])
        return bool(uneven <= ROUND_OFF * size)

    def _is_level(self, force: np.ndarray) -> bool:
        """Whether it is vertical and depends on z alone, over all ranks."""
        horizontal = tuple(range(1, self._grid.ndim))
        highs, minus_lows = self._grid.ranks.maximum(
            [force.max(horizontal), -force.min(horizontal)]
        )
        sizes = np.maximum(highs, minus_lows)
        uneven = max((highs + minus_lows)[-1].max(), sizes[:-1].max(initial=0))
        return bool(uneven <= ROUND_OFF * sizes.max())

    def _set_body_force(self, force: Force, axis: int, on_faces: np.ndarray) -> None:
        grid, density, body = self._grid, force.fields[:1], force.body[axis]
        grid.fill_ghosts(density, force.mirrors, [axis])
        cells, back = density.ravel(), grid.strides[axis]  # in memory, to the cell below
        grid.combine(on_faces.ravel()[back:], body / 2, cells[back:], body / 2, cells[:-back])
        if self._is_balanced and body and (grid.ndim == 1 or grid.box.is_periodic(axis)):
            mass = grid.ranks.total([grid.interior(density).sum()])[0]
            on_faces -= body * mass / math.prod(grid.box.cells)

    def _add_stress(self, force: Force, on_faces: np.ndarray) -> None:
        grid = self._grid
        grid.fill_ghosts(force.fields, force.mirrors)
        for component, axis in itertools.product(range(grid.ndim), repeat=2):
            stress = np.einsum("a,a...->...", force.stress[component, axis], force.fields)
            grid.interior(on_faces[component])[...] += self._slope(stress, component, axis)

    def _slope(self, field: np.ndarray, component: int, axis: int) -> np.ndarray:
        """The derivative along an axis of a field in the cells, on one component's faces."""
        grid = self._grid

        def at(across_face: int, along_axis: int) -> np.ndarray:
            move = offset(grid.ndim, (component, across_face), (axis, along_axis))
            return grid.shifted(field, move)

        if axis == component:
            return (at(0, 0) - at(-1, 0)) / grid.delta[axis]
        return (at(0, 1) + at(-1, 1) - at(0, -1) - at(-1, -1)) / (4 * grid.delta[axis])
