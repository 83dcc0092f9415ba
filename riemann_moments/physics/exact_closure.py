"""The exact closure of order 1: level 2 is that of the angular central Gaussian with this ⟨nn⟩.

Without diffusion, rods that start isotropic keep the distribution of n = x/|x| for a Gaussian x,
in any gradient (Montgomery-Smith, He, Jack and Smith, 2011). In the frame of ⟨nn⟩, with the
eigenvalues A1 ≥ A2 ≥ A3, its fourth moments are

    ⟨n1² n2²⟩ = A1 A2/(2 (A1 + A2)) + A3 r,    ⟨n1² n3²⟩ = A3 p,    ⟨n2² n3²⟩ = A3 q

and the ⟨ni⁴⟩ follow from |n| = 1. This is exact for A3 = 0, whatever r, p and q are. They are
polynomials in u = (A1 − A2)/(A1 + A2) and w = (A3/A2)^¼, which interpolate the true values. Where
two eigenvalues meet, at u = 0 or w = 1, symmetry ties r, p and q together linearly. Some nodes lie
on those edges, so the polynomials keep the ties exactly, and the eigenvectors chosen do not matter.
"""

import functools

import numpy as np
from numpy.polynomial import polynomial

from .basis import basis_for, one_blas_thread
from .closure import TINY, AlignedClosure

NODES = 5, 6  # in u and w, as in source/order_one.f90; the fourth moments are then within 1e-5
LOWEST_W = 0.1  # toward w = 0 the functions go as 1/log w, but A3 has vanished by then
PAIRS = [0, 0, 1], [1, 2, 2]
NEWTON_STEPS = 10
LOG_STEP = 0.4  # of the trapezoidal rule, which is then exact to round-off


def gaussian_moments(variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """⟨ni²⟩ and ⟨ni² nj²⟩, from the variances [case, i] of x. The largest must be near one.

    Writing 1/|x|² as ∫ exp(−s |x|²/2) ds/2 leaves an integral over s alone.
    """
    scaled = np.exp(np.arange(-40, 90, LOG_STEP))[:, None, None] * variances
    shares, weights = scaled / (1 + scaled), LOG_STEP / np.sqrt((1 + scaled).prod(axis=-1))
    second = np.einsum("sc,sci->ci", weights, shares) / 2
    fourth = np.einsum("sc,sci,scj->cij", weights, shares, shares) / 4
    return second, fourth * (1 + 2 * np.eye(3))


def _true_pairs(eigenvalues: np.ndarray) -> np.ndarray:
    """⟨ni² nj²⟩ [case, pair]. Newton's method finds the variances, with the first kept at one."""
    variances = eigenvalues / eigenvalues[:, :1]
    for _ in range(NEWTON_STEPS):
        second, fourth = gaussian_moments(variances)
        slopes = np.eye(3) - fourth / second[:, :, None]  # of log ⟨ni²⟩ by log variance
        missing = np.log(eigenvalues / second)
        variances[:, 1:] *= np.exp(np.linalg.solve(slopes[:, 1:, 1:], missing[:, 1:, None])[..., 0])
    return gaussian_moments(variances)[1][:, *PAIRS]


def _nodes(count: int) -> np.ndarray:
    """Chebyshev's, from 0 to just short of 1."""
    return (1 - np.cos(np.pi * np.arange(count) / (count - 0.5))) / 2


@functools.cache
def coefficients() -> np.ndarray:
    """Of r, p and q, indexed [power of u, power of w, function]."""
    grid = np.meshgrid(_nodes(NODES[0]), 1 - (1 - LOWEST_W) * _nodes(NODES[1]), indexing="ij")
    u, w = (values.ravel() for values in grid)
    eigenvalues = np.array([1 + u, 1 - u, (1 - u) * w**4])
    first, second, third = eigenvalues = eigenvalues / eigenvalues.sum(axis=0)
    with one_blas_thread():
        pairs = _true_pairs(eigenvalues.T)
        pairs[:, 0] -= first * second / (2 * (first + second))
        powers = polynomial.polyvander2d(u, w, [count - 1 for count in NODES])
        return np.linalg.solve(powers, pairs / third[:, None]).reshape(*NODES, 3)


def fourth_moments(eigenvalues: np.ndarray) -> np.ndarray:
    """∫ ni² nj² f dn [i, j, cell], from the eigenvalues of ∫ n⊗n f dn in falling order."""
    first, second, third = eigenvalues
    inverse = 1 / np.maximum(first + second, TINY)
    u, w = (first - second) * inverse, (third / np.maximum(second, TINY)) ** 0.25
    pairs = third * polynomial.polyval2d(u, w, coefficients())
    pairs[0] += first * inverse * second / 2
    moments = np.zeros((3, *eigenvalues.shape))
    moments[PAIRS] = moments[PAIRS[::-1]] = pairs
    moments[range(3), range(3)] = eigenvalues - moments.sum(axis=0)
    return moments


@functools.cache
def _level_two() -> np.ndarray:
    """[p, ij, kl]: the moments of level 2, as weights on ∫ ni nj nk nl f dn."""
    basis = basis_for("sphere", 2)
    fourth = np.einsum("ija,klab->ijklb", basis.nn[:, :, 0], basis.nn).reshape(81, -1)
    with one_blas_thread():
        return np.linalg.pinv(fourth)[basis.sizes[1] :].reshape(-1, 9, 9)


class ExactClosure(AlignedClosure):
    """On the sphere at order 1. It feeds level 2 back as the aligned closure does."""

    def extended(self, q: np.ndarray) -> np.ndarray:
        """The moments, then level 2. A ρ that is too low for them is raised to find it."""
        nn = np.einsum("ija,ac->cij", self.basis.second_moments, q.reshape(len(q), -1))
        values, vectors = np.linalg.eigh(np.nan_to_num(nn))
        values, vectors = values.T[::-1], vectors[:, :, ::-1]
        in_frame = fourth_moments(values - np.minimum(values[-1], 0))
        in_frame *= (3 - 2 * np.eye(3))[:, :, None]  # the orders in which a pair can be written
        projectors = np.einsum("cia,cja->caij", vectors, vectors).reshape(-1, 3, 9)
        fourth = projectors.swapaxes(1, 2) @ in_frame.T @ projectors
        level_two = np.tensordot(_level_two(), fourth, ((1, 2), (1, 2)))
        return np.concatenate([q, level_two.reshape(-1, *q.shape[1:])])
