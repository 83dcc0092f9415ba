"""Advection of momentum, and its Courant number."""

import math

import numpy as np

from ..backend.bridge import Routine, reals
from ..mesh.grid import ONE_FIELD, Grid, Layout, fields

_advect = Routine(
    "advect",
    grid=Layout,
    components=int,
    c=int,
    fourth_order=int,
    adds=int,
    factor_over_spacing=reals(lambda a: (a.components,)),
    velocity=fields(lambda a: a.components),
    tendency=ONE_FIELD,
)


def advect(
    grid: Grid, velocity: np.ndarray, component: int, out: np.ndarray, fourth_order: bool = False
) -> None:
    """Set the interior of `out` to one component of −∇·(u u), by third-order upwind fluxes.

    Their products of velocities are second order, or else `fourth_order`. The box is 2D or 3D.
    """
    inverse_spacing = 1 / np.array(grid.delta)
    _advect(
        grid.layout, grid.ndim, component + 1, fourth_order, False, inverse_spacing, velocity, out
    )


def add_advection(grid: Grid, factor: float, velocity: np.ndarray, total: np.ndarray) -> None:
    """Add −factor ∇·(u u), with second-order products, to the interior of a vector field."""
    scales = factor / np.array(grid.delta)
    for component, field in enumerate(total, start=1):
        _advect(grid.layout, grid.ndim, component, False, True, scales, velocity, field)


def courant_number(grid: Grid, Re: float, velocity: np.ndarray, dt: float) -> float:
    """Summed over the axes; or zero, if viscosity keeps any explicit method stable.

    The number of substeps must not change as the grid is refined, or the error would jump. So
    viscosity counts only where it rules the whole box, although on a fine grid it always would.
    """
    if grid.ndim == 1:
        return 0.0
    extrema = grid.overall([grid.extrema(component) for component in velocity])
    speeds = [max(-found.low, found.high) for found in extrema]
    speed, longest_wave = math.hypot(*speeds), max(grid.box.lengths) / (2 * math.pi)
    if Re * speed * max(longest_wave, speed * dt) <= 1:
        return 0.0
    return dt * sum(u / h for u, h in zip(speeds, grid.delta, strict=True))
