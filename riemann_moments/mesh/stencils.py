"""Fourth-order cell averages of the velocity and its gradient, from the values on faces."""

import itertools
from collections import defaultdict

import numpy as np

from ..backend.bridge import Matrix
from .box import Box
from .grid import Grid

Stencil = dict[tuple[int, tuple[int, ...]], float]  # weights by (component, offset)

# Each is a second-order rule and the correction that makes it fourth-order.
FACES_TO_CELL = {0: 1 / 2, 1: 1 / 2}, {-1: -1 / 24, 0: 1 / 24, 1: 1 / 24, 2: -1 / 24}
CENTRED_SLOPE = {-1: -1 / 2, 1: 1 / 2}, {-2: 1 / 12, -1: -1 / 6, 1: 1 / 6, 2: -1 / 12}


def offset(ndim: int, *moves: tuple[int, int]) -> tuple[int, ...]:
    """The sum of moves, each (axis, cells)."""
    return tuple(sum(cells for along, cells in moves if along == axis) for axis in range(ndim))


def _derivative(box: Box, component: int, axis: int) -> Stencil:
    stencil: Stencil = defaultdict(float)
    h = box.delta[axis]
    if component == axis:
        stencil[component, offset(box.ndim)] = -1 / h
        stencil[component, offset(box.ndim, (axis, 1))] = 1 / h
        return stencil
    for mean, slope in ((0, 0), (0, 1), (1, 0)):
        for (a, u), (b, v) in itertools.product(
            FACES_TO_CELL[mean].items(), CENTRED_SLOPE[slope].items()
        ):
            stencil[component, offset(box.ndim, (component, a), (axis, b))] += u * v / h
    return stencil


def gradient_shapes(box: Box) -> np.ndarray:
    """Orthonormal tensors that span the box's divergence-free gradients.

    Strains and rotations are kept apart, because each couples only some of the moments.
    """
    unit = np.eye(3)
    if box.ndim == 1:
        return np.outer(unit[2], unit[0])[None]
    stretches = [(1, 0, -1)] if box.ndim == 2 else [(1, -1, 0), (1, 1, -2)]
    shapes = [np.diag(stretch) for stretch in stretches]
    for i, j in itertools.combinations(box.space_axes, 2):
        shear = np.outer(unit[i], unit[j])
        shapes += [shear + shear.T, shear - shear.T]
    return np.array([shape / np.linalg.norm(shape) for shape in shapes])


class Gradient:
    """The velocity gradient in each cell, as the amplitudes of `shapes`.

    Attributes:
        packed: From face velocities to amplitudes, for the Fortran kernels.
        derivatives, amplitudes: Its two factors, which together have fewer entries.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid, box = grid, grid.box
        self.shapes = gradient_shapes(box)
        axes = list(itertools.product(enumerate(box.velocity_axes), enumerate(box.space_axes)))
        stencils = [_derivative(box, component, axis) for (component, _), (axis, _) in axes]
        points = list(dict.fromkeys(point for stencil in stencils for point in stencil))
        derivatives = np.array([[stencil.get(p, 0.0) for p in points] for stencil in stencils])
        amplitudes = np.array([self.shapes[:, i, j] for (_, i), (_, j) in axes]).T
        weights = np.einsum("kd,dp->kp", amplitudes, derivatives)
        self.weights = dict(zip(points, weights.T, strict=True))
        columns = np.array([c * grid.volume + np.dot(move, grid.strides) for c, move in points])
        self.packed = Matrix([weights], columns)
        self.derivatives, self.amplitudes = Matrix([derivatives], columns), Matrix([amplitudes])

    def __call__(self, velocity: np.ndarray, every: int = 1) -> np.ndarray:
        """The amplitudes in the interior, or in every few cells of it."""
        pick = (slice(None, None, every),) * self.grid.ndim
        total = np.zeros((len(self.shapes), *self.grid.interior(velocity[0])[pick].shape))
        for (component, move), weights in self.weights.items():
            for k in np.flatnonzero(weights):
                total[k] += weights[k] * self.grid.shifted(velocity[component], move)[pick]
        return total


def cell_velocity(grid: Grid, velocity: np.ndarray, component: int) -> np.ndarray:
    a, b, c, d = (
        grid.shifted(velocity[component], offset(grid.ndim, (component, move)))
        for move in (-1, 0, 1, 2)
    )
    return (13 * (b + c) - (a + d)) / 24
