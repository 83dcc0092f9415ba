"""Long runs in closed boxes, against what the literature and the equations say."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

import riemann_moments as rm
from riemann_moments.analysis.convergence import restricted
from riemann_moments.clawpack.controller import Controller

from .timing import Row

# Härtel, Meiburg and Necker (2000), at this Reynolds number.
FRONT_SPEEDS = {"no-slip": 0.574, "free-slip": 0.675}


def states(claw: Controller, times: Iterable[float]) -> Iterator[xr.Dataset]:
    """The run at each of these times."""
    for time in times:
        if time > claw.solution.t:
            claw.solver.evolve_to_time(claw.solution, time)
        state = rm.to_xarray(claw.solution)
        assert state is not None
        yield state


def front_position(state: xr.Dataset) -> float:
    """The foremost x at which the density is one half."""
    densest = state.rho.max("z").values
    last = np.flatnonzero(densest > 0.5)[-1]
    return float(np.interp(0.5, densest[[last + 1, last]], state.x.values[[last + 1, last]]))


def lock_exchange(heights: Iterable[int] = (64, 128)) -> Iterator[Row]:
    """The speed of the heavy front from t = 5 to 10, in a channel of height 2 and length 20."""
    model = rm.Model(1, Dr=1, Re=1118, delta=1118, settling=0)
    times = np.linspace(5, 10, 11)
    for walls, published in FRONT_SPEEDS.items():
        for cells in heights:
            claw = rm.setup(
                model,
                rm.box(x=(-10, 10, 10 * cells), z=(0, 2, cells)),
                density=lambda x, z: np.where(x < 0, 1.0, 0.0),
                walls={"x": "free-slip", "z": walls},
                tfinal=times[-1],
                threads=1,
            )
            speed = np.polyfit(times, list(map(front_position, states(claw, times))), 1)[0]
            case = f"Lock exchange, {walls}, {10 * cells} × {cells}: front speed"
            yield Row(case, f"{speed:.3f}", f"{published} ± 5%", abs(speed / published - 1) < 0.05)


def emptying() -> Iterator[Row]:
    """`tank` with N = 2 and no diffusion, sampled every 50 s until 99% of its rods have landed."""
    claw = rm.from_setrun("tank", order=2, Dr=0, dispersion=0, history=False, threads=1)
    budgets, least_density, least_eigenvalue = [], np.inf, np.inf
    for state in states(claw, np.arange(0, 1e5, 50)):
        found = rm.statistics(state)
        budgets.append(float(found.mass + found.deposited))
        least_density = min(least_density, float(found.rho_min))
        nn = state.nn.transpose(..., "i", "j").values
        least_eigenvalue = min(least_eigenvalue, np.linalg.eigvalsh(nn).min())
        if found.deposited >= 0.99 * budgets[0]:
            break
    share, drift = float(found.deposited) / budgets[0], np.ptp(budgets) / budgets[0]
    mean_density = budgets[0] / (np.ptp(state.attrs["x_range"]) * np.ptp(state.attrs["z_range"]))
    case = f"`tank` to t = {state.time:.0f} s"
    yield Row(f"{case}: share on the floor", f"{share:.4f}", "≥ 0.99", share >= 0.99)
    yield Row(f"{case}: change of ∫ρ + ∫deposit", f"{drift:.1e}", "≤ 1e-12", drift <= 1e-12)
    for name, least in (("ρ", least_density), ("eigenvalue of nn", least_eigenvalue)):
        least /= mean_density
        yield Row(
            f"{case}: least {name} over the first mean ρ",
            f"{least:.1e}",
            "≥ -1e-12",
            least >= -1e-12,
        )


def touching_walls(grids: Iterable[int] = (32, 64, 128, 256, 512)) -> Iterator[Row]:
    """The order in L1, between successive grids, for rods that fill a closed no-slip box."""

    def density(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return 1 + 0.5 * np.sin(0.5 * x + 0.3) * np.cos(0.4 * z)

    def final(model: rm.Model, cells: int) -> xr.Dataset:
        box = rm.box(x=(0, 8, cells), z=(0, 8, cells))
        claw = rm.setup(model, box, density=density, walls="no-slip", tfinal=2, threads=1)
        return next(states(claw, [2]))

    for Re in (0, 10):
        runs = [final(rm.Model(2, Dr=0.3, Re=Re), cells) for cells in grids]
        for name in ("rho", "w"):
            fields = [run[name].values for run in runs]
            errors = [
                abs(coarse - restricted(fine, coarse.shape)).mean()
                for coarse, fine in itertools.pairwise(fields)
            ]
            orders = ", ".join(f"{order:.2f}" for order in -np.diff(np.log2(errors)))
            case = f"Rods at the lid and sides, Re = {Re}: orders of `{name}`"
            yield Row(case, f"{orders} (last difference {errors[-1]:.1e})")
