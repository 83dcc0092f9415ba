"""The source step of the truncated system, which is linear in the moments.

Each cell picks its own method from a bound on its fastest rate: one classical Runge-Kutta step
where that is stable, several where that is cheap, and otherwise an L-stable implicit method.
"""

import ctypes

import numpy as np

from ..backend.bridge import Array, Matrix, Routine, reals
from ..backend.library import BATCH, INTEGER, REAL, zeros
from ..mesh.grid import ONE_FIELD, Grid, Layout, fields
from ..physics.closure import weighted_product
from ..physics.species import Species
from ..physics.terms import SHEAR_RATE, fastest_rates, inertial_torque, linear_terms
from .integrator import STABLE_RADIUS, VELOCITY, PackedGradient, Source

FEWEST_IMPLICIT, MOST_IMPLICIT = 4, 64
DIAGONAL = 1 - 0.5**0.5  # of the two-stage SDIRK method
ORDER_TABLE = np.dtype(
    [("size", "i8"), ("band", "i8"), ("rates", "f8", 3), ("most_explicit", "f8")]
)


class TruncatedSource(Source):
    """The NumPy version, which defines the method."""

    def __init__(self, species: Species, grid: Grid) -> None:
        super().__init__(species, grid)
        self.terms = linear_terms(species, self.gradient.shapes)
        self._torque = inertial_torque(species, species.system, self.gradient.shapes)
        self.table = np.array([self._costs(k) for k in range(1, species.order + 1)], ORDER_TABLE)

    def _costs(self, order: int) -> tuple[int, int, tuple[float, ...], float]:
        """A row of ORDER_TABLE. Beyond `most_explicit` substeps, the implicit method is cheaper."""
        size = self.basis.sizes[order]
        terms = self.terms[:, :size, :size]
        _, row, column = np.nonzero(terms)
        band = int(abs(row - column).max())
        implicit_work = size * band * (band + 4 * FEWEST_IMPLICIT + 8)
        most_explicit = max(4, implicit_work // (4 * len(row)))
        rates = fastest_rates(terms - self._torque[:, :size, :size], order)
        return size, band, rates, most_explicit

    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        inside = self.grid.interior(q)
        weights, norm = self._weights_and_norm(velocity)
        order: np.ndarray = np.full(norm.shape, self.basis.order)
        if orders is not None:
            order = self.grid.interior(orders).astype(int).ravel()
        costs, kept = self.table[order - 1], np.less_equal.outer(self.basis.level, order)
        x = inside.reshape(len(q), -1).copy()

        at_rest, per_shear, per_norm = costs["rates"].T
        radius = dt * (at_rest + per_shear * weights[SHEAR_RATE] + per_norm * norm)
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
            y = x + h / stage * weighted_product(self.terms, weights, y)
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
    """source_t of truncated.f90."""

    _fields_ = (
        ("gradient", PackedGradient),
        ("rate", Matrix),
        ("ceiling", INTEGER),
        ("varies", INTEGER),
        ("stable_radius", REAL),
        ("fewest_implicit", INTEGER),
        ("most_implicit", INTEGER),
    )


_advance = Routine(
    "advance_truncated",
    source=PackedSource,
    grid=Layout,
    table=Array(ORDER_TABLE, lambda a: (a.source.ceiling,)),
    level=reals(lambda a: (a.source.rate.rows,)),
    velocity=VELOCITY,
    orders=ONE_FIELD,
    q=fields(lambda a: len(a.level)),
    dt=float,
    work=reals(lambda a: (a.grid.threads, 3, len(a.level), BATCH)),
    strongest=REAL,
)


class FusedTruncatedSource(TruncatedSource):
    """The same in Fortran, on batches of cells."""

    def __init__(self, species: Species, grid: Grid) -> None:
        super().__init__(species, grid)
        self._rate = Matrix(list(self.terms))
        self._packed = PackedSource(
            gradient=self._packed_gradient(),
            rate=self._rate,
            ceiling=species.order,
            stable_radius=STABLE_RADIUS,
            fewest_implicit=FEWEST_IMPLICIT,
            most_implicit=MOST_IMPLICIT,
        )
        self._work = zeros(grid.threads, 3, species.size, BATCH)

    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        strongest = REAL()
        self._packed.varies = orders is not None
        _advance(
            self._packed, self.grid.layout, self.table, self.basis.level, velocity,
            q[0] if orders is None else orders, q, dt, self._work, strongest,
        )  # fmt: skip
        self.strongest = strongest.value
