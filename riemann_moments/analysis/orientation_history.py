"""How rods turn in a uniform velocity gradient."""

from __future__ import annotations  # or help() would spell out ArrayLike

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.linalg import expm

from .. import checks
from ..backend.warning import warn
from ..errors import InputError, SolverError
from ..io.variables import TITLE, attributes_of, attributes_of_model
from ..physics.model import Model, basis_of, checked_model, species_of
from ..physics.orientation import remedy
from ..physics.species import Species
from ..physics.uniform import UniformFlow, checked_gradient, source_matrix

FEWEST_STEPS = 100  # in a gradient that varies, lest a step jump over a short pulse
UNPHYSICAL = -1e-6  # an eigenvalue of nn


def orientation_history(
    model: Model, grad_u: ArrayLike | Callable[[float], ArrayLike], times: ArrayLike
) -> xr.Dataset:
    """Rods of unit density, isotropic at t = 0, in a velocity gradient that is uniform in space.

        ∂t f + ∇n·[(I − n⊗n)(W + β E − κ g⊗g) n f] = (Dr + C_I γ̇) Δn f

    Args:
        model: Gives the basis, the closure, Dr, β, C_I and κ, with g along −z.
        grad_u: grad_u[i, j] = ∂j u_i, 3 × 3 over (x, y, z) or 2 × 2 over (x, z); or a function
            of t that returns it.
        times: Times from 0 on, in increasing order.

    Returns:
        A dataset of `moments` (time, moment) and `nn` (time, i, j).
    """
    basis, times = basis_of(checked_model(model)), _checked_times(times)
    with np.errstate(over="ignore", invalid="ignore"):
        moments = np.array(_moments(species_of(model), grad_u, times))
    if not np.isfinite(moments).all():
        raise SolverError(f"the truncated system has grown without bound; {remedy()}")
    nn = np.einsum("ija,ta->tij", basis.second_moments, moments[:, : basis.sizes[1]])
    unphysical = times[np.linalg.eigvalsh(nn)[:, 0] < UNPHYSICAL]
    if unphysical.size:
        warn(f"nn has a negative eigenvalue at t = {unphysical[0]:g}; {remedy()}")

    def described(name: str, dimensions: tuple[str, ...], values: ArrayLike) -> xr.Variable:
        return xr.Variable(dimensions, values, attributes_of(name, model))

    labels = {"time": times, "moment": basis.labels, "i": list("xyz"), "j": list("xyz")}
    return xr.Dataset(
        {
            "moments": described("moments", ("time", "moment"), moments),
            "nn": described("nn", ("time", "i", "j"), nn),
        },
        {name: described(name, (name,), np.array(values)) for name, values in labels.items()},
        TITLE | attributes_of_model(model),
    )


def _checked_times(given: ArrayLike) -> np.ndarray:
    times = np.atleast_1d(checks.real_array("times", given)).astype(float)
    if times.ndim != 1 or not times.size:
        raise InputError(f"times must be a list of one or more times, got shape {times.shape}")
    if times[0] < 0 or (np.diff(times) < 0).any():
        raise checks.refusal("times", "zero or positive, and in increasing order", times.tolist())
    return times


def _moments(
    species: Species, grad_u: ArrayLike | Callable[[float], ArrayLike], times: np.ndarray
) -> list[np.ndarray]:
    if species.order == 0:  # round particles have nothing to turn
        checked_gradient(species, grad_u(0.0) if callable(grad_u) else grad_u)
        return [np.ones(1)] * len(times)
    if callable(grad_u):
        longest_step = times[-1] / FEWEST_STEPS or np.inf
        flow = UniformFlow(species, lambda t: checked_gradient(species, grad_u(t)), longest_step)
        advance = flow.advance
    else:
        gradient = checked_gradient(species, grad_u)
        matrix = source_matrix(species, gradient)

        def exactly(q: np.ndarray, start: float, end: float) -> np.ndarray:
            return expm((end - start) * matrix) @ q

        is_linear = not species.stays_physical
        advance = exactly if is_linear else UniformFlow(species, lambda t: gradient).advance

    history = [np.eye(species.size)[0]]
    for start, end in zip([0.0, *times[:-1]], times, strict=True):
        history.append(advance(history[-1], start, end))
    return history[1:]
