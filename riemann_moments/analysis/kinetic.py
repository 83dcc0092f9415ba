"""f(t, x, θ) in shear flow, on PyClaw's advection solver.

    ∂t f − ∂x (aV sin θ cos θ f) + ∂θ (ω f) = (Dr + C_I |∂x w|) ∂θθ f
    2ω = ∂x w (1 + β cos 2θ) − κ sin 2θ
    Re ∂t w = ∂xx w − δ (ρ − ρ̄)

PyClaw carries each angle along x. The source step turns the rods, spectrally in θ, and advances w.
Rods have no head, so θ covers [0, π).
"""

from __future__ import annotations  # or help() would spell out ArrayLike

import math
from typing import Any

import numpy as np
import xarray as xr
from clawpack import riemann
from numpy.typing import ArrayLike
from scipy.special import exprel

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..errors import InputError, SolverError
from ..io.variables import attributes_of, attributes_of_model
from ..mesh.box import Box
from ..mesh.grid import Grid
from ..physics.model import Model, checked_model, species_of
from ..physics.orientation import distribution
from ..run.initial.given import Field, fill_moments
from ..run.initial.sampling import sample
from ..run.monitors.realizability import warn_of_impossible_moments
from ..run.options import check_memory
from ..run.schedule import schedule_for
from ..run.step_size import checked_cfl
from ..spelling import setting
from ..transport.scheme import LIMITERS

STEPS_AT_REST = 100  # between outputs, for rods that do not settle


class ShearKinetics:
    """f and w on a periodic line, and their steps in time."""

    def __init__(self, model: Model, box: Box, angles: int, limiter: int, frozen: bool) -> None:
        self.model, self.frozen, self.dx = model, frozen, box.delta[0]
        domain = pyclaw.Domain([*box.lower, 0], [*box.upper, np.pi], [*box.cells, angles])
        self.theta = domain.grid.dimensions[1].centers
        self.solution = pyclaw.Solution(pyclaw.State(domain, 1, 2), domain)
        drift = -model.settling * model.anisotropy * np.sin(2 * self.theta) / 2
        self.solution.state.aux[0], self.solution.state.aux[1] = drift, 0
        self.w = np.zeros(box.cells)
        self._k = 2 * np.pi * np.fft.rfftfreq(box.cells[0], self.dx)
        self._turns = 2.0 * np.arange(angles // 2 + 1)

        self.solver = solver = pyclaw.ClawSolver2D(riemann.vc_advection_2D)
        solver.all_bcs = pyclaw.BC.periodic
        solver.aux_bc_lower, solver.aux_bc_upper = list(solver.bc_lower), list(solver.bc_upper)
        solver.limiters, solver.dt_variable = limiter, False
        solver.step_source, solver.source_split = self._source, 2

    @property
    def f(self) -> np.ndarray:
        return self.solution.state.q[0]

    @property
    def density(self) -> np.ndarray:
        return 2 * np.pi * self.f.mean(axis=1)

    def advance(self, end: float, cfl: float) -> None:
        if self.model.Re == 0 and not self.frozen:
            self.w = self._stokes_flow()
        span = end - self.solution.t
        # Round particles hardly drift, but need steps as short as a needle's to be as accurate.
        speed = abs(self.model.settling) * max(abs(self.model.anisotropy), 1) / 2
        # PyClaw skips the last source step at a CFL number of exactly one.
        steps = math.ceil(span * speed / (min(cfl, 0.999) * self.dx))
        if span and not speed:
            steps = STEPS_AT_REST
        for _ in range(steps):
            self.solver.dt = span / steps
            self.solver.evolve_to_time(self.solution)
        self.solution.t = end

    def _source(self, solver: Any, state: Any, dt: float) -> None:
        before = np.fft.rfft(self.w)
        midway = before if self.frozen else self._flow(before, dt / 2)
        if not self.frozen:
            self.w = np.fft.irfft(self._flow(before, dt), len(self.w))
        shear = np.fft.irfft(1j * self._k * midway, len(self.w))
        if not np.isfinite(shear).all():
            raise SolverError(f"a non-finite value appeared in the velocity at t = {state.t:.6g}")
        self.f[...] = self._turned(shear[:, None], dt)

    def _stokes_flow(self) -> np.ndarray:
        return np.fft.irfft(self._flow(np.fft.rfft(self.w), 0), len(self.w))

    def _flow(self, w: np.ndarray, dt: float) -> np.ndarray:
        """The spectrum of w after dt, exact while the density stands still."""
        model, load = self.model, np.fft.rfft(self.density)
        load[0] *= not model.balanced
        if model.Re == 0:
            return -model.delta * load / np.where(self._k == 0, np.inf, self._k**2)
        decay = -dt * self._k**2 / model.Re
        return np.exp(decay) * w - dt * model.delta / model.Re * exprel(decay) * load

    def _turned(self, shear: np.ndarray, dt: float) -> np.ndarray:
        """Runge-Kutta steps, with diffusion as an integrating factor."""
        model = self.model
        rate = shear * (1 + model.shape_factor * np.cos(2 * self.theta)) / 2
        rate -= model.torque * np.sin(2 * self.theta) / 2
        diffusivity = model.Dr + model.interaction * abs(shear)
        count, damping = len(self.theta), diffusivity * self._turns**2
        steps = max(1, math.ceil(dt * max(abs(rate).max() * count, 4 * diffusivity.max())))
        h, spectrum = dt / steps, np.fft.rfft(self.f)
        half = np.exp(-h / 2 * damping)

        def turn(y: np.ndarray) -> np.ndarray:
            return -1j * h * self._turns * np.fft.rfft(rate * np.fft.irfft(y, count))

        for _ in range(steps):
            a = turn(spectrum)
            b = turn(half * (spectrum + a / 2))
            c = turn(half * spectrum + b / 2)
            d = turn(half * (half * spectrum + c))
            spectrum = half * (half * (spectrum + a / 6) + (b + c) / 3) + d / 6
        return np.fft.irfft(spectrum, count)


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

        ∂t f − ∂x (aV sin θ cos θ f) + ∂θ (ω f) = (Dr + C_I |∂x w|) ∂θθ f
        2ω = ∂x w (1 + β cos 2θ) − κ sin 2θ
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
