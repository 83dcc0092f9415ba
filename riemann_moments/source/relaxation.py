"""The source step: the flow turns the rods, and rotational diffusion evens them out.

Each cell picks its own method from a bound on its fastest rate: one classical Runge-Kutta step
where that is stable, several where that is cheap, and otherwise an L-stable implicit method.
"""

import ctypes

import numpy as np

from ..compiled.library import BATCH, INTEGER, REAL, call, zeros
from ..compiled.sparse import Matrix
from ..grid.grid import Grid
from ..grid.stencils import Gradient
from ..model.parameters import Model, basis_of

STABLE_RADIUS = 2.0  # RK4 is stable to 2.6 in the left half plane, but hardly damps out there
FEWEST_IMPLICIT, MOST_IMPLICIT = 4, 64
DIAGONAL = 1 - 0.5**0.5  # of the two-stage SDIRK method
ORDER_TABLE = np.dtype(
    [("size", "i8"), ("band", "i8"), ("decay", "f8"), ("twist", "f8"), ("most_explicit", "f8")]
)


class Source:
    """The NumPy version, which defines the method."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.grid, self.basis, self.gradient = grid, basis_of(model), Gradient(grid)
        # The rate matrix is the sum of these, weighted by one and the gradient's amplitudes.
        self.terms = np.array(
            [-model.Dr * np.diag(self.basis.decay), *map(self.basis.turning, self.gradient.shapes)]
        )
        self.table = np.array([self._costs(k) for k in range(1, model.order + 1)], ORDER_TABLE)
        self.strongest = 0.0  # the largest norm of the gradient in the last step

    def _costs(self, order: int) -> tuple[int, int, float, float, float]:
        size = self.basis.sizes[order]
        _, row, column = np.nonzero(self.terms[:, :size, :size])
        band = int(abs(row - column).max())
        implicit_work = size * band * (band + 4 * FEWEST_IMPLICIT + 8)
        most_explicit = max(4, implicit_work // (4 * len(row)))
        return size, band, -self.terms[0, size - 1, size - 1], 2 * order + 1, most_explicit

    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        """Advance the interior of q in place. Without `orders`, all cells have the model's."""
        inside = self.grid.interior(q)
        amplitudes = self.gradient(velocity).reshape(len(self.terms) - 1, -1)
        weights = np.vstack([np.ones(amplitudes.shape[1]), amplitudes])
        norm = np.sqrt((amplitudes**2).sum(axis=0))
        self.strongest = float(norm.max())
        order = np.full(norm.shape, self.basis.order)
        if orders is not None:
            order = self.grid.interior(orders).astype(int).ravel()
        costs, kept = self.table[order - 1], np.less_equal.outer(self.basis.level, order)
        x = inside.reshape(len(q), -1).copy()

        radius = dt * (costs["decay"] + costs["twist"] * norm)
        substeps = np.maximum(1, np.ceil(radius / STABLE_RADIUS))
        stiff = substeps > costs["most_explicit"]
        for n in range(int(substeps[~stiff].max(initial=0))):
            cells = np.flatnonzero(~stiff & (substeps > n))
            h = dt / substeps[cells] * kept[:, cells]
            x[:, cells] = self._runge_kutta(x[:, cells], weights[:, cells], h)

        substeps = np.minimum(MOST_IMPLICIT, np.ceil(FEWEST_IMPLICIT * np.maximum(1, dt * norm)))
        pieces = 1 + int(stiff.sum()) * len(q) ** 2 // 2**22
        for cells in np.array_split(np.flatnonzero(stiff), pieces):
            h = dt / substeps[cells] * kept[:, cells]
            x[:, cells] = self._implicit(x[:, cells], weights[:, cells], h, substeps[cells])
        inside[1:] = x[1:].reshape(inside[1:].shape)

    def _runge_kutta(self, x: np.ndarray, weights: np.ndarray, h: np.ndarray) -> np.ndarray:
        """For a linear system, the classical method is the Taylor polynomial of degree four."""
        y = x
        for stage in (4, 3, 2, 1):
            y = x + h / stage * sum(
                w * (term @ y) for w, term in zip(weights, self.terms, strict=True)
            )
        return y

    def _implicit(
        self, x: np.ndarray, weights: np.ndarray, h: np.ndarray, substeps: np.ndarray
    ) -> np.ndarray:
        rate = np.einsum("kc,kab->cab", weights, self.terms)
        inverse = np.linalg.inv(np.eye(len(x)) - DIAGONAL * h.T[:, :, None] * rate)
        inverse[:, 0] = np.eye(len(x))[0]
        for n in range(int(substeps.max(initial=0))):
            y = np.einsum("cab,bc->ac", inverse, x)
            y = np.einsum("cab,bc->ac", inverse, x + (1 - DIAGONAL) / DIAGONAL * (y - x))
            x = np.where(substeps > n, y * (h > 0), x)
        return x


class PackedSource(ctypes.Structure):
    _fields_ = (
        ("gradient", Matrix),
        ("rate", Matrix),
        ("ceiling", INTEGER),
        ("varies", INTEGER),
        ("stable_radius", REAL),
        ("fewest_implicit", INTEGER),
        ("most_implicit", INTEGER),
    )


class FusedSource(Source):
    def __init__(self, model: Model, grid: Grid) -> None:
        super().__init__(model, grid)
        self._rate = Matrix(list(self.terms))
        self._packed = PackedSource(
            self.gradient.packed, self._rate, model.order, 0,
            STABLE_RADIUS, FEWEST_IMPLICIT, MOST_IMPLICIT,
        )  # fmt: skip
        self._work = zeros(grid.threads, 3, model.size, BATCH)

    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        strongest = REAL()
        self._packed.varies = orders is not None
        call(
            "relax", self._packed, self.grid.layout, self.table, self.basis.level, velocity,
            q if orders is None else orders, q, float(dt), self._work, strongest,
        )  # fmt: skip
        self.strongest = strongest.value


def source_for(kernel: str, model: Model, grid: Grid) -> Source:
    return Source(model, grid) if kernel == "python" else FusedSource(model, grid)
