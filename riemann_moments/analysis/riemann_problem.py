"""The exact solution of the Riemann problem between two orders."""

from __future__ import annotations  # or help() would spell out ArrayLike

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..physics.basis import X
from ..physics.model import Model, basis_of, checked_model, species_of


def riemann_solution(
    model: Model, left: ArrayLike, right: ArrayLike, x: ArrayLike, t: float
) -> np.ndarray:
    """The exact solution of ∂t Q + K_x ∂x Q = 0, from a jump at x = 0.

    Each side sees the other cut or padded to its own order, and carries its own outgoing waves.

    Args:
        model: Gives the basis, and the wave speeds through V and a. There is no source or flow:
            nothing turns the rods, neither Dr nor the torque.
        left, right: The moments on each side, of any two orders up to `model.order`. Only the
            truncated closure joins two orders; with any other the two must be equal.
        x: A position, or an array of them.
        t: The time.

    Returns:
        The moments, with shape (model.size, *x.shape) and zeros above the order of each side.
    """
    basis = basis_of(checked_model(model))
    x, t = checks.real_array("x", x), checks.not_negative("t", t)
    species, lowest = species_of(model), min(1, basis.order)
    states, orders = np.zeros((2, basis.size)), []
    for state, name, given in zip(states, ("left", "right"), (left, right), strict=True):
        moments = checks.real_array(name, given)
        if moments.ndim != 1 or len(moments) not in basis.sizes[lowest:-1]:
            raise InputError(
                f"{name} must hold the moments of an order from {lowest} to {model.order} "
                f"({basis.sizes[lowest]}, ... {basis.size} numbers), got shape {moments.shape}"
            )
        state[: len(moments)] = moments
        orders.append(basis.sizes.index(len(moments)))
    if species.stays_physical and orders[0] != orders[1]:
        raise InputError(
            f"the {model.closure} closure cannot join two orders, but left has order {orders[0]} "
            f"and right has {orders[1]}; use closure='truncated'"
        )

    points = x.ravel()
    result = np.zeros((basis.size, x.size))
    for sign, state, order in zip((-1, 1), states, orders, strict=True):
        waves, size = species.system.at_order(order).waves(X), basis.sizes[order]
        strengths = waves.left @ (states[1] - states[0])[:size]
        here = (points >= 0) == (sign > 0)
        passed = sign * waves.speeds[:, None] * t > abs(points[here])
        result[:size, here] = state[:size, None] - sign * (waves.right * strengths) @ passed
    return result.reshape(basis.size, *x.shape)
