"""Runs the kinetic solver from the same input as a moment system."""

from __future__ import annotations  # or help() would spell out ArrayLike

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import checks
from ..driver.options import check_memory, checked_cfl
from ..errors import InputError
from ..grid.box import Box
from ..grid.grid import Grid
from ..initial.fields import Field, fill_moments
from ..initial.sampling import sample
from ..model.orientation import distribution
from ..model.parameters import Model, checked_model, species_of
from ..monitors.realizability import warn_of_impossible_moments
from ..output.variables import attributes_of, attributes_of_model
from ..quiet_pyclaw import pyclaw
from ..riemann.scheme import LIMITERS
from ..spelling import setting
from ..starting.setup import schedule_for
from .shear import ShearKinetics


def solve_kinetic(
    model: Model,
    domain: pyclaw.Domain,
    *,
    density: Field | None = None,
    tfinal: float | None = None,
    moments: Field | None = None,
    velocity: Field | None = None,
    angles: int = 64,
    num_output_times: int | None = None,
    output_times: ArrayLike | None = None,
    limiter: str = "mc",
    cfl: float = 0.9,
    flow: str = "exponential",
) -> xr.Dataset:
    """Solve the kinetic equation in periodic shear flow, without any closure.

        ∂t f − ∂x (aV sin θ cos θ f) + ∂θ (∂x w (1 + β cos 2θ)/2 f) = (Dr + C_I |∂x w|) ∂θθ f
        Re ∂t w = ∂xx w − δ (ρ − ρ̄)

    Args:
        model: On the circle, with gamma = 0. Its order only says how many `moments` there are,
            and its closure has no part here.
        domain: A 1D box.
        density, moments, velocity: The initial data, as for `setup`.
        tfinal, num_output_times, output_times: The times to return, as for `setup`.
        angles: How many directions cover [0, π).
        limiter: One of PyClaw's, for the transport along x.
        cfl: The Courant number of the steps.
        flow: "exponential" for the coupled flow, or "frozen" to keep `velocity`.

    Returns:
        A dataset of f (time, x, theta), rho and w.
    """
    model, box = checked_model(model), Box.of(domain)
    if (box.ndim, model.orientation, model.gamma) != (1, "circle", 0):
        raise InputError("solve_kinetic needs a 1D box, orientation='circle' and gamma = 0")
    for name, value in {
        "elasticity": species_of(model).elasticity,
        "dispersion": model.dispersion,
    }.items():
        if value:
            raise InputError(f"solve_kinetic has no {name}; use {setting(name, 0)}")
    angles = checks.whole("angles", angles, 4 if moments is None else model.size)
    number = LIMITERS.index(checks.choice("limiter", limiter, LIMITERS[:-1]))
    frozen = checks.choice("flow", flow, ("exponential", "frozen")) == "frozen"
    if model.Re == 0 and not frozen:
        _check_stokes_flow(model, velocity)
    schedule, cfl = schedule_for(tfinal, num_output_times, output_times), checked_cfl(cfl)
    grid = Grid(box)
    check_memory(grid, angles * (schedule.count + 20))

    kinetics = ShearKinetics(model, box, angles, number, frozen)
    q = np.zeros((model.size, *box.cells))
    fill_moments(model, grid, q, density, moments)
    warn_of_impossible_moments(species_of(model), grid, q)
    n = np.array([np.cos(kinetics.theta), 0 * kinetics.theta, np.sin(kinetics.theta)])
    kinetics.f[...] = distribution(model, q, n)
    sample("velocity", 0 if velocity is None else velocity, box, box.whole, kinetics.w[None])
    frames = []
    for t in schedule.initial * [0.0] + list(schedule.ends(0.0)):
        kinetics.advance(t, cfl)
        fields = {
            "f": (("x", "theta"), kinetics.f.copy()),
            "rho": ("x", kinetics.density),
            "w": ("x", kinetics.w.copy()),
        }
        frames.append(
            xr.Dataset(fields, {"time": t, "x": box.centres()[0], "theta": kinetics.theta})
        )
    data = xr.concat(frames, "time")
    for name in ("time", "x", "rho", "w"):
        data[name].attrs.update(attributes_of(name, model))
    data["f"].attrs["long_name"] = "density of rods at each angle"
    data["theta"].attrs.update(long_name="angle from the x axis", units="rad")
    return data.assign_attrs(attributes_of_model(model))


def _check_stokes_flow(model: Model, velocity: Field | None) -> None:
    if velocity is not None:
        raise InputError(
            "with Re = 0 the velocity follows from the rods; leave out velocity, or keep it with "
            "flow='frozen'"
        )
    if not model.balanced:
        raise InputError(
            "with Re = 0 nothing holds the weight of a periodic box; use balanced=True"
        )
