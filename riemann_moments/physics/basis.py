"""How the operators of the kinetic equation act on the moments of a family of harmonics.

Axes of space are numbered x = 0, y = 1, z = 2 throughout the package.
"""

import functools
from contextlib import AbstractContextManager

import numpy as np
from threadpoolctl import ThreadpoolController

from .harmonics import FAMILIES

X, Y, Z = 0, 1, 2


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager:
    """The last bits of a threaded BLAS depend on its thread count; a run's must not."""
    return _thread_pools().limit(limits=1, user_api="blas")


def drop_round_off(matrix: np.ndarray, below: float = 1e-11) -> np.ndarray:
    return np.where(abs(matrix) < below, 0.0, matrix)


class Basis:
    """The matrices of one family of harmonics, up to an order. They know nothing of particles.

    Attributes:
        level: The lowest order that has each moment.
        sizes: The number of moments at each order, up to one more than this one.
        scale: Dividing the moments by it makes the basis orthonormal.
        decay: The eigenvalues of −Δn.
        nn: [i, j] is multiplication of f by n_i n_j.
        rotation: [i, j] is the rate of change in a unit gradient ∂j u_i, for a needle.
    """

    def __init__(self, orientation: str, order: int) -> None:
        self.orientation, self.order = orientation, order
        self.family = family = FAMILIES[orientation]
        self.dimension = family.dimension
        self.sizes = [family.size(level) for level in range(order + 2)]
        self.size = self.sizes[order]
        self.labels = ["rho", *(s for level in range(1, order + 1) for s in family.labels(level))]
        self.level = np.searchsorted(self.sizes, np.arange(self.size), side="right").astype(float)
        self.scale = np.where(self.level == 0, 1, family.moment_scale)
        self.decay = 2 * self.level * (2 * self.level + self.dimension - 2)

        n, weights = family.quadrature(4 * order + 2)
        values, slopes = family.evaluate(order, n)
        rescale = np.outer(self.scale, 1 / self.scale)
        with one_blas_thread():
            weighted = (n[:, None] * weights * values).swapaxes(1, 2)  # n_j Y_b, ready to integrate
            times_n = n[:, None] * values
            self.nn = rescale * drop_round_off(times_n[:, None] @ weighted)
            self.rotation = rescale * drop_round_off(slopes[:, None] @ weighted)

    def turning(self, grad_u: np.ndarray) -> np.ndarray:
        """The moments' rate of change, for needles in the gradient grad_u[i, j] = ∂j u_i."""
        return drop_round_off(
            np.einsum("ij,ijab->ab", grad_u, self.rotation), 1e-13 * abs(grad_u).max()
        )

    @property
    def second_moments(self) -> np.ndarray:
        """The integral of n_i n_j f, as weights on the moments up to order 1."""
        return self.nn[:, :, 0, : self.sizes[1]]

    @property
    def stress(self) -> np.ndarray:
        """The elastic stress, as weights on the moments up to order 1. It is free of ρ."""
        return self.dimension * self.second_moments * (self.level[: self.sizes[1]] > 0)

    def odd_in(self, axis: int) -> np.ndarray:
        """Which moments change sign in a mirror across an axis."""
        n = np.array([[2, 3, 6], [4, 1, 8], [7, 6, 6]]).T / [7, 9, 11]  # on no plane of symmetry
        mirror = np.where(np.arange(3) == axis, -1, 1)[:, None]
        values, mirrored = (self.family.evaluate(self.order, m)[0] for m in (n, mirror * n))
        return (values * mirrored).sum(axis=1) < 0


@functools.cache
def basis_for(orientation: str, order: int) -> Basis:
    return Basis(orientation, order)
