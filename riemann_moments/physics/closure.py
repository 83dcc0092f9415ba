"""The aligned closure: it foresees the level above N, where truncation takes it to be zero.

Moments run along the first axis of an array, and cells along the others.
"""

import numpy as np

from .basis import Basis, drop_round_off
from .system import MomentSystem

RELAXATION = (
    0.4  # times N and the felt rate of strain; without it the sphere is unstable in extension
)
MOST_RMS = 2.0  # of the moments, in units of the most that a non-negative f can have
TINY = 1e-300  # keeps an empty cell from dividing by zero


def rows_of_level(basis: Basis, level: int) -> slice:
    return slice(basis.sizes[level - 1], basis.sizes[level])


def deviator_shapes(basis: Basis) -> np.ndarray:
    """[p]: what a unit of the p-th moment of level 1 adds to ∫ n⊗n f dn."""
    return np.moveaxis(basis.second_moments[:, :, 1:], -1, 0)


def alignment(basis: Basis, q: np.ndarray) -> np.ndarray:
    """The moments of level 1 over ρ, shrunk if need be to the norm that parallel rods have."""
    first = q[rows_of_level(basis, 1)]
    norm = np.hypot.reduce(first, axis=0) / (basis.scale[1] * np.sqrt(len(first)))
    return first / np.maximum(np.maximum(abs(q[0]), norm), TINY)


def lift_matrices(basis: Basis, level: int) -> np.ndarray:
    """[p]: from `level` to the next, for a unit of `alignment[p]`. The basis must hold both.

    The lift is the top part of k (n·Dn) f_level, with D = ⟨nn⟩ − I/d. The constant k makes it
    exact for parallel rods.
    """
    k = 4.0
    if basis.dimension == 3:
        k = (4 * level + 5) * (4 * level + 3) / ((2 * level + 1) * (2 * level + 2))
    times_nn = basis.nn[:, :, rows_of_level(basis, level + 1), rows_of_level(basis, level)]
    return drop_round_off(k * np.einsum("pij,ijab->pab", deviator_shapes(basis), times_nn))


def weighted_product(matrices: np.ndarray, weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Σk weights[k] matrices[k] x, where each cell has its own weights."""
    return np.einsum("k...,ka...->a...", weights, np.tensordot(matrices, x, 1))


def fill_with_lift(basis: Basis, q: np.ndarray, order: int) -> None:
    """Overwrite the levels of q above `order`, each with the lift of the one below it."""
    weights = alignment(basis, q)
    for level in range(order, basis.order):
        lifted = np.zeros_like(q[rows_of_level(basis, level + 1)])
        for weight, matrix in zip(weights, lift_matrices(basis, level), strict=True):
            lifted += weight * np.tensordot(matrix, q[rows_of_level(basis, level)], 1)
        q[rows_of_level(basis, level + 1)] = lifted


def least_density(basis: Basis, q: np.ndarray) -> np.ndarray:
    """The ρ that the other moments need, for ⟨nn⟩ to have no negative eigenvalue.

    ⟨nn⟩ does not see the levels above 1, which could stay behind in a cell that empties. So ρ must
    also reach a share of the root mean square of all moments.
    """
    deviator = np.einsum("pij,p...->...ij", deviator_shapes(basis), q[rows_of_level(basis, 1)])
    lowest = np.linalg.eigvalsh(np.nan_to_num(deviator))[..., 0]
    rms = np.hypot.reduce(q[1:], axis=0) / (basis.scale[1] * np.sqrt(basis.size - 1))
    return np.maximum(-basis.dimension * lowest, rms / MOST_RMS)


def bound(basis: Basis, q: np.ndarray) -> np.ndarray:
    """The factor on all moments but ρ that brings their `least_density` down to ρ."""
    density = np.maximum(q[0], 0)
    return density / np.maximum(np.maximum(least_density(basis, q), density), TINY)


class AlignedClosure:
    """The matrices of the closure. They act on the moments as `extended` returns them.

    Attributes:
        lifts: [p] gives the rows that `extended` adds, for a unit of `alignment[p]`.
        relaxation: The pull of level N toward the lift of level N − 1, for a unit rate of
            the strain that the rods feel.
    """

    def __init__(self, system: MomentSystem) -> None:
        self.basis, self._above = system.basis, system.at_order(system.order + 1)
        order, size, above = system.order, system.basis.size, self._above.basis
        top = rows_of_level(above, order)
        top_count = top.stop - top.start if order > 1 else 0  # level 1 does not relax
        self.width = above.size + top_count

        lifts = np.zeros((above.sizes[1] - 1, self.width, size))
        lifts[:, size : above.size, top] = lift_matrices(above, order)
        self.relaxation = np.zeros((size, self.width))
        if order > 1:
            lifts[:, above.size :, rows_of_level(above, order - 1)] = lift_matrices(
                above, order - 1
            )
            pull = RELAXATION * order * np.eye(top_count)
            self.relaxation[top, top], self.relaxation[top, above.size :] = -pull, pull
        self.lifts = lifts[:, size:]

    def extended(self, q: np.ndarray) -> np.ndarray:
        """The moments; then the lift of level N; then, for N > 1, the lift of level N − 1."""
        return np.concatenate([q, weighted_product(self.lifts, alignment(self.basis, q), q)])

    def feedback(self, felt: np.ndarray) -> np.ndarray:
        """What a felt gradient brings down from level N + 1: the term that truncation drops."""
        size, above = self.basis.size, self._above.basis.size
        matrix = np.zeros((size, self.width))
        matrix[:, size:above] = self._above.basis.turning(felt)[:size, size:]
        return matrix
