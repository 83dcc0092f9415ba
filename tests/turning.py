"""What the tests of the source share: Jeffery's solution, and the source step on a few cells."""

import numpy as np
from scipy.linalg import expm

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid
from riemann_moments.physics.model import basis_of, species_of
from riemann_moments.source.choice import source_for

KERNELS = ["fortran", "python"]
GENERAL = np.array([[0.3, -0.5, 1.0], [0.2, 0.1, 0.4], [-0.1, 0.6, -0.4]])
IN_PLANE = np.array([[0.3, 0, 1.0], [0, 0, 0], [-0.2, 0, -0.3]])


def rods(order, Dr=0, **changes):
    return rm.Model(order, Dr, **{"orientation": "sphere", "closure": "aligned"} | changes)


def gravity(tilt):
    return np.sin(tilt), 0.0, -np.cos(tilt)


def stepped(model, moments, velocity, dt, kernel="fortran", steps=1, threads=1, tilt=0, lag=0):
    """`velocity` is a uniform gradient, or the size of a random velocity. Cells are unit cubes.

    With a `lag`, the result is of one step: the moments at that time within it, and at its end.
    """
    grid = Grid(Box.from_axes([(0, n, n) for n in moments.shape[1:]]), threads=threads)
    q, u = grid.zeros(model.size), grid.zeros(grid.ndim)
    grid.interior(q)[...] = moments
    if np.ndim(velocity):
        gradient = velocity[np.ix_(grid.box.velocity_axes, grid.box.space_axes)]
        u[...] = np.tensordot(gradient, np.indices(grid.padded), 1)
    else:
        u[...] = velocity * np.random.default_rng(0).normal(size=u.shape)
    source = source_for(kernel, species_of(model, gravity(tilt)), grid)
    if lag:
        passed = np.nan + grid.zeros(model.size)
        source.advance_past(q, u, None, dt, lag, passed)
        return grid.interior(passed), grid.interior(q)
    for _ in range(steps):
        source.advance(q, u, None, dt)
    return grid.interior(q)


def from_isotropic(model, grad_u, dt, steps):
    cell = np.eye(model.size)[0].reshape(-1, *[1] * basis_of(model).dimension)
    return stepped(model, cell, grad_u, dt, steps=steps).ravel()


def noise(model, shape):
    """Cells that are physical, unphysical, empty, and nearly empty."""
    random = np.random.default_rng(1)
    q = random.normal(size=(model.size, *shape)) * random.uniform(0, 0.6, shape)
    q[0] = random.uniform(0.5, 1, shape)
    q[..., 0], q[0, ..., 1], q[0, ..., 2] = 0, 0, 1e-30
    return q


def lowest_eigenvalue(model, q):
    second = basis_of(model).second_moments
    return np.linalg.eigvalsh(np.einsum("ija,a...->...ij", second, q[: second.shape[2]]))[..., 0]


def felt(grad_u, beta):
    return (1 + beta) / 2 * grad_u - (1 - beta) / 2 * grad_u.T


def jeffery(grad_u, beta, times, axes=(0, 1, 2)):
    """nn of n = F n0/|F n0|. With n0 Gaussian, its eigenvalues are integrals along one line."""
    s = np.exp(np.arange(-80, 80, 0.2))[:, None]
    nn = np.zeros((len(times), 3, 3))
    for tensor, t in zip(nn, times, strict=True):
        vectors, stretches, _ = np.linalg.svd(expm(t * felt(grad_u, beta)[np.ix_(axes, axes)]))
        terms = 1 + s * stretches**2
        values = 0.1 * (s * stretches**2 / terms / terms.prod(1, keepdims=True) ** 0.5).sum(0)
        tensor[np.ix_(axes, axes)] = vectors * values @ vectors.T
    return nn
