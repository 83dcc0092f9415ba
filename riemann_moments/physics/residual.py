"""The residual: the time derivative that the first dropped moments would have if they were kept."""

import itertools
from collections import defaultdict

import numpy as np

from ..backend.bridge import Matrix, Routine, integers, reals
from ..backend.library import BATCH, zeros
from ..mesh.grid import ONE_FIELD, Grid, Layout, fields
from ..mesh.stencils import Gradient, offset
from .species import Species
from .system import MomentSystem
from .terms import GRADIENT, ONE, linear_terms

NORM, NEEDED, COMPONENTS = 0, 1, slice(2, None)


_residuals = Routine(
    "residuals",
    gradient=Matrix,
    drive=Matrix,
    grid=Layout,
    ceiling=int,
    sizes=integers(lambda a: (a.ceiling + 2,)),
    velocity=fields(lambda a: len(a.grid.padded)),
    orders=ONE_FIELD,
    q=fields(lambda a: a.sizes[a.ceiling]),
    negligible=float,
    kept=int,
    found=fields(lambda a: 2 + a.kept),
    work=reals(lambda a: (a.grid.threads, 2, a.drive.rows, BATCH)),
)


def _centred_differences(
    species: Species, system: MomentSystem, grid: Grid
) -> dict[tuple, np.ndarray]:
    """Settling and diffusion, as matrices by the offset of the cell that they act on."""
    size, ndim = system.basis.size, grid.ndim
    by_offset: dict[tuple, np.ndarray] = defaultdict(lambda: np.zeros((size, size)))
    axes = list(zip(range(ndim), grid.box.space_axes, grid.delta, strict=True))
    for (a, i, h), sign in itertools.product(axes, (-1, 1)):
        flux = sum(fall.at_order(system.order).flux(i) for fall in species.falls)
        by_offset[offset(ndim, (a, sign))] -= sign / (2 * h) * flux
        curvature = species.gamma / h**2 * system.mobility(i, i)
        by_offset[offset(ndim, (a, sign))] += curvature
        by_offset[offset(ndim)] -= curvature
    for (a, i, h), (b, j, other_h) in itertools.combinations(axes, 2):
        for sign, other in itertools.product((-1, 1), repeat=2):
            weight = species.gamma * sign * other / (2 * h * other_h)
            by_offset[offset(ndim, (a, sign), (b, other))] += weight * system.mobility(i, j)
    return by_offset


class Residual:
    """How hard each level of moments drives the next, by settling, diffusion and turning."""

    def __init__(self, species: Species, grid: Grid, with_components: bool = False) -> None:
        self.grid, self._ceiling = grid, species.order
        system = species.system.at_order(species.order + 1)
        basis = system.basis
        self._sizes = np.array(basis.sizes, np.int64)
        self._gradient = Gradient(grid)
        self._kept = basis.size - species.size if with_components else 0
        self._found = grid.zeros(2 + self._kept)
        self._work = zeros(grid.threads, 2, basis.size, BATCH)

        # One wide matrix acts on the moments of a cell and of its neighbours, side by side.
        by_offset, here = _centred_differences(species, system, grid), offset(grid.ndim)
        upward = np.equal.outer(basis.level, basis.level + 1)
        source = linear_terms(species, self._gradient.shapes, species.order + 1)
        by_offset[here] += source[ONE]
        terms = [np.hstack([upward * matrix for matrix in by_offset.values()])]
        for turning in source[GRADIENT:]:
            terms.append(np.hstack([upward * turning * (move == here) for move in by_offset]))
        moments = np.arange(basis.size) * grid.volume
        columns = np.concatenate([moments + np.dot(move, grid.strides) for move in by_offset])
        self._drive = Matrix(terms, columns)

    def __call__(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray, negligible: float = 0.0
    ) -> np.ndarray:
        """Interior fields NORM, NEEDED and COMPONENTS, valid until the next call.

        NEEDED is the highest level that holds, or is driven by, more than `negligible`. The ghost
        cells of q and the velocity must be filled.
        """
        _residuals(
            self._gradient.packed, self._drive, self.grid.layout, self._ceiling, self._sizes,
            velocity, orders, q, negligible, self._kept, self._found, self._work,
        )  # fmt: skip
        return self.grid.interior(self._found)
