"""The source step with the aligned or the exact closure, which physics/ defines.

The method is Cox and Matthews' exponential Runge-Kutta of order four. It takes rotational
diffusion exactly, so no Dr makes it unstable, and it keeps steady states. Each cell takes as many
substeps as its gradient needs, and ends each with the closure's bound.

The method integrates a parabola through its four rates. Stopping that integral early gives the
moments within a substep, with an error of fourth order in its length, and needs no further rate.
"""

import ctypes
import math
from collections.abc import Callable

import numpy as np

from ..backend.bridge import Matrix, Routine, integers, reals
from ..backend.library import BATCH, INTEGER, REAL, zeros
from ..mesh.grid import Grid, Layout, fields
from ..physics import exact_closure, terms
from ..physics.closure import MOST_RMS, bound, deviator_shapes, weighted_product
from ..physics.species import Species
from ..physics.terms import SHEAR_RATE
from .integrator import STABLE_RADIUS, VELOCITY, PackedGradient, Source
from .order_two import Couplings, couplings

# After this much strain, or this many diffusion times, rods have forgotten how they started.
# Ending a longer step there bounds its cost.
LONGEST = 1000.0
TAYLOR_TAIL = [1 / math.factorial(k) for k in range(16, 2, -1)]  # of exp x from x³ on, over x³


def phi_functions(x: np.ndarray) -> tuple[np.ndarray, ...]:
    """exp(−x), φ1(−x), φ2(−x) and φ3(−x) for x ≥ 0, where φ(k+1)(z) = (φk(z) − 1/k!)/z.

    Writing exp(−x) as one over a Taylor polynomial lets the divisions by x cancel.
    """
    tail = np.polyval(TAYLOR_TAIL, x)
    decayed = 1 / (1 + x * (1 + x * (0.5 + x * tail)))
    return (
        decayed,
        decayed * (1 + x * (0.5 + x * tail)),
        decayed * (0.5 + x * (0.5 + (x - 1) * tail)),
        decayed * (x / 4 + (1 + x * (x / 2 - 1)) * tail),
    )


class NonlinearSource(Source):
    """The NumPy version, which defines the method."""

    def __init__(self, species: Species, grid: Grid) -> None:
        super().__init__(species, grid)
        self.closure, shapes = terms.closure_of(species), self.gradient.shapes
        diffusion = terms.rotational_diffusion(species, species.system, shapes)
        torque = terms.inertial_torque(species, species.system, shapes)
        explicit = terms.linear_terms(species, shapes) - diffusion
        self.rates = terms.fastest_rates(explicit - torque, species.order)  # room for the closure
        self.terms = terms.closure_terms(species, shapes)
        self.terms[:, :, : species.size] += explicit

    def advance(
        self, q: np.ndarray, velocity: np.ndarray, orders: np.ndarray | None, dt: float
    ) -> None:
        self.advance_past(q, velocity, orders, dt, 0.0, q)

    def advance_past(
        self,
        q: np.ndarray,
        velocity: np.ndarray,
        orders: np.ndarray | None,
        dt: float,
        lag: float,
        passed: np.ndarray,
    ) -> None:
        inside = self.grid.interior(q)
        x = inside.reshape(len(q), -1).copy()
        seen = x.copy()
        weights, norm = self._weights_and_norm(velocity)
        diffusivity = self.species.Dr + self.species.interaction * weights[SHEAR_RATE]
        span = dt / np.maximum(1, dt * np.maximum(norm, diffusivity) / LONGEST)
        at_rest, per_shear, per_norm = self.rates
        radius = span * (at_rest + per_shear * weights[SHEAR_RATE] + per_norm * norm)
        substeps = np.fmax(1, np.ceil(radius / STABLE_RADIUS))

        for n in range(int(substeps.max())):
            cells = np.flatnonzero(substeps > n)
            h = span[cells] / substeps[cells]
            after = self._substep(x[:, cells], weights[:, cells], diffusivity[cells], h)
            x[1:, cells] = after(1.0)
            if (share := np.clip(lag / h - n, 0, 1)).any():
                seen[1:, cells] = np.where(share > 0, after(share), seen[1:, cells])
        inside[1:] = x[1:].reshape(inside[1:].shape)
        if lag:
            self.grid.interior(passed)[...] = seen.reshape(inside.shape)

    def _substep(
        self, x: np.ndarray, weights: np.ndarray, diffusivity: np.ndarray, h: np.ndarray
    ) -> Callable[[float | np.ndarray], np.ndarray]:
        """What gives the moments above ρ after any share of it."""

        def rate(y: np.ndarray) -> np.ndarray:
            return weighted_product(self.terms, weights, self.closure.extended(y))

        exponent = np.outer(self.basis.decay, h * diffusivity)
        half_decayed, half_phi1, _, _ = phi_functions(exponent / 2)
        half_step = h / 2 * half_phi1

        first = rate(x)
        midway = half_decayed * x + half_step * first
        second = rate(midway)
        third = rate(half_decayed * x + half_step * second)
        fourth = rate(half_decayed * midway + half_step * (2 * third - first))

        def after(share: float | np.ndarray) -> np.ndarray:
            decayed, phi1, phi2, phi3 = phi_functions(share * exponent)
            phi2, phi3 = share * phi2, share**2 * phi3
            stepped = decayed * x + share * h * (
                (phi1 - 3 * phi2 + 4 * phi3) * first
                + (2 * phi2 - 4 * phi3) * (second + third)
                + (4 * phi3 - phi2) * fourth
            )
            return stepped[1:] * bound(self.basis, stepped)

        return after


# How closed_rates.f90 finds the rates. All but the first know only the terms that are WRITTEN_OUT.
BY_MATRICES, ALIGNED_TENSOR, EXACT_TENSOR, COMPLEX_PAIRS = range(4)
WRITTEN_OUT = (terms.rotation, terms.inertial_torque, terms.rotational_diffusion)
SYMMETRIC = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # xx, yy, zz, xy, xz and yz
SKEW = [0, 0, 1], [1, 2, 2]


def method_for(species: Species) -> int | None:
    """The fastest that holds all the terms, or None if only NumPy does."""
    is_exact = isinstance(terms.closure_of(species), exact_closure.ExactClosure)
    if species.orientation == "sphere" and terms.LINEAR_TERMS == WRITTEN_OUT:
        if species.order == 1:
            return EXACT_TENSOR if is_exact else ALIGNED_TENSOR
        if species.order == 2:
            return COMPLEX_PAIRS
    return None if is_exact else BY_MATRICES


def _felt_gradient(species: Species, shapes: np.ndarray) -> np.ndarray:
    """From the weights of the terms to the entries of the felt strain, and then of the rotation."""
    felt = np.zeros((terms.GRADIENT + len(shapes), 3, 3))
    felt[terms.ONE] = terms.torque_strain(species)
    felt[terms.GRADIENT :] = species.system.felt_gradient(shapes)
    strain = (felt + felt.swapaxes(1, 2)) / 2
    return np.hstack([strain[:, *SYMMETRIC], (felt - strain)[:, *SKEW]]).T


class PackedBound(ctypes.Structure):
    """bound_t of physical_bound.f90."""

    _fields_ = (("deviator", Matrix), ("dimension", REAL), ("density_per_norm", REAL))


class PackedSource(ctypes.Structure):
    """source_t of closed_rates.f90."""

    _fields_ = (
        ("gradient", PackedGradient),
        ("method", INTEGER),
        ("rate", Matrix),
        ("lifts", Matrix),
        ("felt", Matrix),
        ("exact_coefficients", REAL * (3 * math.prod(exact_closure.NODES))),
        ("couplings", Couplings),
        ("bound", PackedBound),
        ("order", INTEGER),
        ("moment_scale", REAL),
        ("Dr", REAL),
        ("interaction", REAL),
        ("rates", REAL * 3),
        ("stable_radius", REAL),
        ("longest", REAL),
    )


def _work_shape(source: PackedSource, threads: int) -> tuple[int, ...]:
    return threads, 6 * source.rate.rows + source.lifts.rows, BATCH


_advance = Routine(
    "advance_nonlinear",
    source=PackedSource,
    grid=Layout,
    sizes=integers(lambda a: (a.source.order + 1,)),
    decay=reals(lambda a: (a.source.rate.rows,)),
    velocity=VELOCITY,
    q=fields(lambda a: a.source.rate.rows),
    dt=float,
    lag=float,
    passed=fields(lambda a: a.source.rate.rows),
    work=reals(lambda a: _work_shape(a.source, a.grid.threads)),
    strongest=REAL,
)


class FusedNonlinearSource(NonlinearSource):
    """The same in Fortran, on batches of cells."""

    def __init__(self, species: Species, grid: Grid) -> None:
        super().__init__(species, grid)
        basis, method = self.basis, method_for(species)
        self._matrices = {
            "rate": Matrix(list(self.terms)),
            "lifts": Matrix(list(self.closure.lifts)),
            "felt": Matrix([_felt_gradient(species, self.gradient.shapes)]),
        }
        self._deviator = Matrix([deviator_shapes(basis)[:, *SYMMETRIC].T])
        density_per_norm = 1 / (basis.scale[1] * math.sqrt(basis.size - 1) * MOST_RMS)
        self._packed = PackedSource(
            gradient=self._packed_gradient(),
            method=method,
            **self._matrices,
            bound=PackedBound(self._deviator, basis.dimension, density_per_norm),
            order=species.order,
            moment_scale=basis.scale[1],
            Dr=species.Dr,
            interaction=species.interaction,
            rates=self.rates,
            stable_radius=STABLE_RADIUS,
            longest=LONGEST,
        )
        if method == EXACT_TENSOR:
            self._packed.exact_coefficients = tuple(exact_closure.coefficients().flat)
        elif method == COMPLEX_PAIRS:
            self._packed.couplings = couplings()
        self._sizes = np.array(self.basis.sizes, np.int64)
        self._work = zeros(*_work_shape(self._packed, grid.threads))

    def advance_past(
        self,
        q: np.ndarray,
        velocity: np.ndarray,
        orders: np.ndarray | None,
        dt: float,
        lag: float,
        passed: np.ndarray,
    ) -> None:
        strongest = REAL()
        _advance(
            self._packed, self.grid.layout, self._sizes, self.basis.decay, velocity, q, dt, lag,
            passed, self._work, strongest,
        )  # fmt: skip
        self.strongest = strongest.value
