"""Wave propagation along one axis, in NumPy.

Entry i of a face array belongs to the lower face of cell i. Shifts wrap around the padded arrays,
which spoils ghost cells only. Axes count from the end, as in -1 for the last.
"""

import dataclasses

import numpy as np

from ..physics.waves import Waves
from . import limiters
from .scheme import Scheme


def at(fields: np.ndarray, offset: int, axis: int) -> np.ndarray:
    """For each cell, the value `offset` cells further along the axis."""
    # np.roll would cost more than all the arithmetic on a single row.
    lines = fields.swapaxes(axis, -1)
    return np.concatenate([lines[..., offset:], lines[..., :offset]], -1).swapaxes(axis, -1)


def apply(matrix: np.ndarray, fields: np.ndarray) -> np.ndarray:
    if fields.ndim == 2:  # a row, as at the floor; without BLAS, no bit depends on its threads
        return np.einsum("ab,bc->ac", matrix, fields)
    return np.tensordot(matrix, fields, 1)


def normal(
    scheme: Scheme,
    waves: Waves,
    q: np.ndarray,
    u: np.ndarray,
    nu: np.ndarray | float,
    has_order: tuple[np.ndarray, np.ndarray],
    beside_wall: np.ndarray,
    axis: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The fluctuations into each cell, and twice the difference of its correction fluxes.

    u is the velocity on the faces, and nu is dt/dx. `has_order` tells which faces, and which
    cells, have the order of these waves; the other faces send out nothing. `beside_wall` is
    the mask of mp5_fallback.py.
    """
    active, own_cell = has_order
    s = np.add.outer(waves.speeds, u)
    strength = apply(waves.left, q[: len(s)])
    jump = strength - at(strength, -1, axis)
    flux = _correction(scheme, s, nu, jump, axis)
    if scheme.limiter == "mp5" and beside_wall.any():
        narrow = _correction(dataclasses.replace(scheme, limiter="mc"), s, nu, jump, axis)
        flux = np.where(beside_wall.reshape(-1, *[1] * (-1 - axis)), narrow, flux)
    if scheme.coupling == "paper":
        flux *= np.where(s < 0, at(own_cell, -1, axis), own_cell)
    else:
        flux *= active
    rightward, leftward = np.maximum(s, 0) * jump * active, np.minimum(s, 0) * jump * active
    entering = rightward + at(leftward, 1, axis)
    return apply(waves.right, entering), apply(waves.right, at(flux, 1, axis) - flux)


def with_order(orders: np.ndarray, order: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The faces and the cells that have an order. A face takes the higher one of its two cells."""
    return np.maximum(at(orders, -1, axis), orders) == order, orders == order


def transverse(waves: Waves, sideways: np.ndarray, u: np.ndarray, axis: int) -> np.ndarray:
    """The difference of the upwind fluxes of the other axis's fluctuations."""
    s = np.add.outer(waves.speeds, u)
    strength = apply(waves.left, sideways)
    flux = s * np.where(s > 0, at(strength, -1, axis), strength)
    return apply(waves.right, at(flux, 1, axis) - flux)


def _correction(
    scheme: Scheme, s: np.ndarray, nu: np.ndarray | float, jump: np.ndarray, axis: int
) -> np.ndarray:
    def upwind(faces: int) -> np.ndarray:
        return np.where(s > 0, at(jump, -faces, axis), at(jump, faces, axis))

    c = abs(s) * nu
    if scheme.order == 1:
        return np.zeros_like(jump)
    if scheme.limiter == "mp5":
        return limiters.mp5(c, upwind(2), upwind(1), jump, upwind(-1)) / nu
    return abs(s) * (1 - c) * limiters.classic(scheme.limiter, upwind(1), jump)
