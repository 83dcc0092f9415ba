"""The forces by which no-slip walls hold the fluid.

A no-slip wall that moves at U differs from a free-slip one by a term (2/h²) (u − U) in the cells
beside it. Call that force λ. With G and P as in free_slip.py, and u = G (f − Pᵀ λ),

    (h²/2 + P G Pᵀ) λ = P G f − U

The matrix is symmetric and positive, and a product with it needs no transform.
"""

import ctypes
import math

import numpy as np

from ...backend.bridge import Array, Routine, reals
from ...backend.library import INTEGER, REAL, zeros
from ...errors import SolverError
from .free_slip import TANGENTIAL, FreeSlip

TOLERANCE = 1e-10  # of the residual, in the preconditioner's norm
MOST_ITERATIONS = 500
LEFT_OVER = 0.07  # of a guess's error, after `correction`; below 1/3, as wall_forces.py explains
# The preconditioned matrix has its eigenvalues between zero and the number of walled axes. All but
# a few lie above the lesser of these, the second times the box's shortest side over its longest.
LOWEST, LOWEST_IF_LONG = 0.1, 0.6


class Iteration(ctypes.Structure):
    """The numbers that the passes of wall_iteration.f90 take and find."""

    _fields_ = (("entries", INTEGER), ("factor", REAL), ("dot", REAL))


def _rows(*count: int) -> Array:
    return reals(lambda a: (*count, a.it.entries))


_finish_product = Routine(
    "finish_product",
    it=Iteration,
    share=_rows(),
    half_square=_rows(),
    direction=_rows(2),
    product=_rows(2),
)
_descend = Routine(
    "descend",
    it=Iteration,
    share=_rows(),
    inverse=_rows(3),
    direction=_rows(2),
    product=_rows(2),
    forces=_rows(2),
    residual=_rows(2),
)
_redirect = Routine("redirect", it=Iteration, improved=_rows(2), direction=_rows(2))


def _chebyshev(lowest: float, highest: float) -> list[tuple[float, float]]:
    """For each iteration, the share of the last direction that it keeps, and its step."""
    middle, half_width = (highest + lowest) / 2, (highest - lowest) / 2
    count = math.ceil(math.acosh(1 / LEFT_OVER) / math.acosh(middle / half_width))
    iterations = [(0.0, 1 / middle)]
    while len(iterations) < count:
        step = iterations[-1][1]
        kept = (half_width * step) ** 2 / (2 if len(iterations) == 1 else 4)
        iterations.append((kept, 1 / (middle - kept / step)))
    return iterations


class NoSlip:
    """Iterations for λ, preconditioned by the exact answer of each pair of walls alone.

    A rank holds the wall entries of its own tangential modes, so ranks along an axis share them.
    """

    def __init__(self, free_slip: FreeSlip) -> None:
        self._free_slip, self._ranks = free_slip, free_slip.grid.ranks
        spacing = dict(zip(free_slip.axes, free_slip.grid.delta, strict=True))
        self._half_square = np.zeros((2, free_slip.entries))  # h²/2
        self._tangential = np.zeros((2, free_slip.entries))  # the components of s
        sharing = np.ones((2, free_slip.entries))
        for axis in free_slip.patterns:
            free_slip.block(self._half_square, axis)[...] = spacing[axis] ** 2 / 2
            along = np.meshgrid(*(free_slip.s[a] for a in TANGENTIAL[axis]), indexing="ij")
            free_slip.block(self._tangential, axis)[...] = np.array(along)[:, None]
        share = 1 / self.summed(sharing)[0]  # so that dot products count each entry once
        self._inverse = zeros(3, free_slip.entries)  # of each entry's block: 11, 22 and 12
        self._it = it = Iteration(free_slip.entries)
        self._vectors = direction, product, forces, residual = zeros(4, 2, free_slip.entries)
        self._finish_product = _finish_product.bound(
            it, share, self._half_square[0], direction, product
        )
        self._descend = _descend.bound(
            it, share, self._inverse, direction, product, forces, residual
        )
        self._redirect = _redirect.bound(it, product, direction)
        self._respond = free_slip.responder(direction, product)
        self.is_direct = len(free_slip.patterns) == 1
        lengths = free_slip.grid.box.lengths
        lowest = min(LOWEST, LOWEST_IF_LONG * min(lengths) / max(lengths))
        self._chebyshev = _chebyshev(lowest, len(free_slip.patterns))
        self._alpha: float | None = None
        self.iterations = 0  # of the last solve

    def summed(self, on_walls: np.ndarray) -> np.ndarray:
        """Complete, in place, sums over modes that several ranks hold."""
        if self._ranks.size > 1:
            for axis, entries in self._free_slip.blocks.items():
                for component in on_walls:
                    self._ranks.add_along_modes(
                        component[entries], self._free_slip.axes.index(axis)
                    )
        return on_walls

    def forces(self, alpha: float, slip: np.ndarray) -> np.ndarray:
        """The λ that removes a slip P G f − U."""
        self._invert_pairs(alpha)
        self.iterations = 0
        if self.is_direct:
            return self._inverse[:2] * slip + self._inverse[2] * slip[::-1]
        # The flow in a tank that empties gets so slow that its squares would underflow.
        _, exponent = np.frexp(self._ranks.maximum([abs(slip).max()])[0])
        return np.ldexp(self._conjugate_gradients(alpha, np.ldexp(slip, -exponent)), exponent)

    def correction(self, alpha: float, guess: np.ndarray, slip: np.ndarray) -> np.ndarray:
        """Most of what a guess at λ lacks, from the slip P G (f − Pᵀ guess) − U.

        Chebyshev's iteration is the same linear map whatever the data. Conjugate gradients are
        not, and stopped this early they could magnify round-off from one step to the next.
        """
        self._invert_pairs(alpha)
        self._begin(slip - self._half_square * guess)
        *first, (last_kept, last_step) = self._chebyshev
        for kept, step in first:
            self._next_direction(kept)
            self._multiply(alpha)
            self._move(step)
        self._next_direction(last_kept)
        self.iterations = len(first)
        direction, _, forces, _ = self._vectors
        return forces + last_step * direction

    def _conjugate_gradients(self, alpha: float, slip: np.ndarray) -> np.ndarray:
        self._begin(slip)
        size = first_size = self._dot()
        kept = 0.0
        while size > TOLERANCE**2 * first_size:
            if self.iterations == MOST_ITERATIONS:
                raise SolverError(
                    f"the no-slip solve did not converge in {MOST_ITERATIONS} iterations (its "
                    f"residual is {np.sqrt(size / first_size):.1e} of the first); use cells that "
                    "are closer to cubes"
                )
            self._next_direction(kept)
            self._multiply(alpha)
            self._move(size / self._dot())
            size, previous_size = self._dot(), size
            kept = size / previous_size
            self.iterations += 1
        if not np.isfinite(size):
            raise SolverError("the no-slip solve did not converge: its force is not finite")
        return self._vectors[2]

    def _invert_pairs(self, alpha: float) -> None:
        """Each entry's own block is A I − B s sᵀ, which Sherman and Morrison's formula inverts."""
        if alpha == self._alpha:
            return
        plain, over_square = self.summed(self._free_slip.self_response(alpha))
        s, diagonal = self._tangential, self._half_square[0] + plain
        rank_one = over_square / (diagonal * (diagonal - over_square * (s**2).sum(axis=0)))
        self._inverse[:2], self._inverse[2] = 1 / diagonal + rank_one * s**2, rank_one * s[0] * s[1]
        self._alpha = alpha

    def _begin(self, residual: np.ndarray) -> None:
        """Start from no forces."""
        self._vectors[:3], self._vectors[3] = 0, residual
        self._move(0.0)

    def _next_direction(self, kept: float) -> None:
        self._it.factor = kept
        self._redirect()

    def _multiply(self, alpha: float) -> None:
        """The dot product is then that of the direction with its product."""
        self._respond(alpha)
        self.summed(self._vectors[1])
        self._finish_product()

    def _move(self, step: float) -> None:
        """The dot product is then the squared size of the residual."""
        self._it.factor = step
        self._descend()

    def _dot(self) -> float:
        """What the last pass found, over all ranks."""
        dot = self._it.dot
        return dot if self._ranks.size == 1 else float(self._ranks.total([dot])[0])
