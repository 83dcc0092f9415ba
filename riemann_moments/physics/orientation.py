"""The distribution of orientations at one point: its steady states, and f from its moments."""

from __future__ import annotations  # or help() would spell out ArrayLike

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, spelling
from ..backend.warning import warn
from ..errors import InputError
from .basis import Basis, X, Y, Z
from .closure import bound
from .model import Model, basis_of, checked_model, species_of
from .species import Species
from .terms import torque_norm
from .uniform import (
    UniformFlow,
    checked_gradient,
    diffusivity,
    rate_in,
    shear_rate,
    source_matrix,
    strain_rate,
)

SPANS = (10, 20, 40, 80, 160, 320, 640)  # over which a nonlinear closure seeks its steady state
SETTLED = 1e-4  # the change over a span, where the bound acts
MOST_TURN = 100  # radians, in the unit of those spans


def spurious_growth(species: Species, grad_u: np.ndarray) -> float:
    """The rate of the fastest growing mode. The kinetic equation has none; a truncation may."""
    rate = np.linalg.eigvals(source_matrix(species, grad_u)[1:, 1:]).real.max(initial=0)
    return float(rate) if rate > 1e-6 * (np.linalg.norm(grad_u) + torque_norm(species)) else 0.0


def remedy() -> str:
    """What to do where truncation fails."""
    return f"raise the order, or Dr, or use {spelling.setting('closure', 'aligned')}"


def too_strong(species: Species, grad_u: np.ndarray) -> str:
    diffusion = "Dr + C_I γ̇" if species.interaction else "Dr"
    torque = f", torque = {species.torque:.3g}" if species.torque else ""
    return (
        f"the extension is too strong for order {species.order} "
        f"(|grad u| = {np.linalg.norm(grad_u):.3g}{torque}, "
        f"{diffusion} = {diffusivity(species, grad_u):g})"
        f": the truncated system has a growing mode; {remedy()}"
    )


def steady_state(model: Model, grad_u: ArrayLike) -> np.ndarray:
    """The moments, with ρ = 1, at which turning and rotational diffusion balance.

        ∇n·[(I − n⊗n)(W + β E − κ g⊗g) n f] = (Dr + C_I γ̇) Δn f

    Args:
        model: Gives the basis, the closure, Dr, β, C_I and κ, with g along −z. In a strain,
            Dr + C_I γ̇ must be positive. Without diffusion, the torque leaves all particles
            broadside in a liquid at rest; in one that only rotates it is left out, with a warning.
        grad_u: grad_u[i, j] = ∂j u_i, 3 × 3 over (x, y, z) or 2 × 2 over (x, z).
    """
    species = species_of(checked_model(model))
    return steady_moments(species, checked_gradient(species, grad_u))


def steady_moments(species: Species, gradient: np.ndarray) -> np.ndarray:
    if not source_matrix(species, gradient)[:, 0].any():  # nothing disturbs isotropic rods
        return np.eye(species.size)[0]
    if diffusivity(species, gradient) == 0:
        return _without_diffusion(species, gradient)
    if species.stays_physical:
        return _nonlinear_steady_state(species, gradient)
    if species.orientation == "sphere" and spurious_growth(species, gradient):
        raise InputError(too_strong(species, gradient))
    matrix = source_matrix(species, gradient)
    return np.concatenate([[1.0], np.linalg.solve(matrix[1:, 1:], -matrix[1:, 0])])


def _without_diffusion(species: Species, grad_u: np.ndarray) -> np.ndarray:
    if species.shape_factor * shear_rate(grad_u):
        raise InputError(
            "a steady state in a velocity gradient needs Dr > 0, or strain and interaction > 0; "
            "got Dr = 0. orientation_history follows such rods in time"
        )
    if species.system.felt_gradient(grad_u).any():
        warn(
            "the torque is left out of this steady state, since Dr = 0 and the liquid rotates; "
            "orientation_history follows such rods in time"
        )
        return np.eye(species.size)[0]
    basis = species.basis
    if species.torque < 0:
        n = np.eye(3)[:, [Z]]
    elif basis.dimension == 2:
        n = np.eye(3)[:, [X]]
    else:  # evenly spread over the horizontal plane
        angles = np.linspace(0, np.pi, basis.order + 1, endpoint=False)
        n = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    return basis.scale * basis.family.evaluate(basis.order, n)[0].mean(axis=1)


def _nonlinear_steady_state(species: Species, grad_u: np.ndarray) -> np.ndarray:
    """A nonlinear system may have several roots, so follow the rods until one attracts them."""
    turning = float(np.linalg.norm(grad_u)) / MOST_TURN
    time_scale = 1 / max(strain_rate(species, grad_u), diffusivity(species, grad_u), turning)
    flow, q = UniformFlow(species, lambda t: grad_u), np.eye(species.size)[0]
    for span in SPANS:
        before, q = q, flow.advance(q, 0, span * time_scale)
        root = _stable_root(species, grad_u, q, time_scale)
        if root is not None:
            return root
        if abs(q - before).max() < SETTLED:
            return q
    raise InputError(
        f"with the {species.closure} closure of order {species.order}, the rods come to no rest in "
        "this gradient; raise the order or Dr, or follow them with orientation_history"
    )


def _stable_root(
    species: Species, grad_u: np.ndarray, guess: np.ndarray, time_scale: float
) -> np.ndarray | None:
    """The steady state near `guess`, if there is one that is physical and stable."""
    from scipy.optimize import approx_fprime, root  # slow to import, and few runs need it

    rate = rate_in(species, grad_u)

    def change(moments: np.ndarray) -> np.ndarray:
        return time_scale * rate(np.concatenate([[1.0], moments]))[1:]

    def jacobian(moments: np.ndarray) -> np.ndarray:
        return approx_fprime(moments, change)

    moments = root(change, guess[1:], jac=jacobian, tol=1e-13).x
    q = np.concatenate([[1.0], moments])
    fastest = max(1, time_scale * np.linalg.norm(grad_u))
    if not abs(change(moments)).max() < 1e-10 * fastest or bound(species.basis, q) < 1 - 1e-9:
        return None
    return q if np.linalg.eigvals(jacobian(moments)).real.max() < 1e-6 * fastest else None


def distribution(model: Model, moments: ArrayLike, n: ArrayLike) -> np.ndarray:
    """f(n), the sum of the harmonics that the moments weigh.

    Args:
        model: Gives the basis and the order.
        moments: They run along the first axis.
        n: Unit vectors (x, y, z) along its first axis, or else its last. On the circle it may
            instead be an angle θ, or a one-dimensional array of angles.

    Returns:
        An array of shape moments.shape[1:] + the shape of the set of directions.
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
