"""The distribution of orientations at one point: its steady states, and f from its moments."""

from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from .basis import Basis, X, Y, Z
from .parameters import Model, basis_of, checked_model


def source_matrix(basis: Basis, Dr: float, grad_u: np.ndarray) -> np.ndarray:
    return basis.turning(grad_u) - Dr * np.diag(basis.decay)


def spurious_growth(basis: Basis, Dr: float, grad_u: np.ndarray) -> float:
    """The rate of the fastest growing mode. The kinetic equation has none; a truncation may."""
    rate = np.linalg.eigvals(source_matrix(basis, Dr, grad_u)[1:, 1:]).real.max()
    return float(rate) if rate > 1e-6 * np.linalg.norm(grad_u) else 0.0


def too_strong(order: int, Dr: float, grad_u: np.ndarray) -> str:
    return (
        f"the extension is too strong for order {order} (|grad u| = {np.linalg.norm(grad_u):.3g}, "
        f"Dr = {Dr:g}): the truncated system has a growing mode; raise the order, or Dr"
    )


def steady_state(model: Model, grad_u: Any) -> np.ndarray:
    """Moments of the steady state with ρ = 1 in the gradient grad_u[i, j] = ∂j u_i.

    grad_u is 3 × 3 over (x, y, z), or 2 × 2 over (x, z).
    """
    basis = basis_of(checked_model(model))
    gradient = checks.real_array("grad_u", grad_u).astype(float)
    if gradient.shape == (2, 2):
        plane, gradient = gradient, np.zeros((3, 3))
        gradient[np.ix_([X, Z], [X, Z])] = plane
    if gradient.shape != (3, 3):
        raise InputError(f"grad_u must have shape (3, 3) or (2, 2), got {gradient.shape}")
    if basis.dimension == 2 and (gradient[Y].any() or gradient[:, Y].any()):
        raise InputError("grad_u involves y, but the circle is in the x-z plane; use the sphere")
    if not gradient.any():
        return np.eye(basis.size)[0]
    if model.Dr == 0:
        raise InputError("a steady state in a velocity gradient needs Dr > 0, got Dr = 0")
    if basis.dimension == 3 and spurious_growth(basis, model.Dr, gradient):
        raise InputError(too_strong(model.order, model.Dr, gradient))
    matrix = source_matrix(basis, model.Dr, gradient)
    return np.concatenate([[1.0], np.linalg.solve(matrix[1:, 1:], -matrix[1:, 0])])


def distribution(model: Model, moments: Any, n: Any) -> np.ndarray:
    """f at the directions n, with shape moments.shape[1:] + the shape of the set of directions.

    n holds unit vectors (x, y, z) along its first axis, or else its last. On the circle it may
    instead be an angle θ, or a one-dimensional array of angles.
    """
    basis = basis_of(checked_model(model))
    moments = checks.real_array("moments", moments)
    if moments.shape[:1] != (basis.size,):
        raise InputError(f"moments must have {basis.size} rows, got shape {moments.shape}")
    directions = _directions(basis, checks.real_array("n", n).astype(float))
    values = basis.family.evaluate(basis.order, directions.reshape(3, -1))[0]
    f = np.tensordot(moments, values / (basis.scale[:, None] * basis.family.area), (0, 0))
    return f.reshape(moments.shape[1:] + directions.shape[1:])


def _directions(basis: Basis, n: np.ndarray) -> np.ndarray:
    on_circle = basis.dimension == 2
    for vectors in (n, np.moveaxis(n, -1, 0)) if n.ndim else ():
        is_unit = len(vectors) == 3 and np.allclose(np.linalg.norm(vectors, axis=0), 1, atol=1e-6)
        if is_unit and not (on_circle and abs(vectors[Y]).max(initial=0) > 1e-6):
            return vectors
    if on_circle and n.ndim <= 1:
        return np.array([np.cos(n), 0 * n, np.sin(n)])
    wanted = "angles, or unit vectors (cos θ, 0, sin θ)" if on_circle else "unit vectors (x, y, z)"
    raise InputError(f"n must hold {wanted} along its first axis, got shape {n.shape}")
