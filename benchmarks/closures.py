"""What the source costs in the tank, with each closure."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import riemann_moments as rm

from .timing import Row, Work, at_most, quotient, spread, times

TANKS = {
    "2D": {"x": (0, 0.04, 64), "z": (0, 0.12, 192)},
    "3D": {"x": (0, 0.02, 16), "y": (0, 0.04, 32), "z": (0, 0.12, 96)},
}
CLOSURES = (1, "aligned"), (1, "exact"), (2, "aligned")


def _step_and_source(axes: dict, order: int, closure: str) -> tuple[Work, Work]:
    """Of the README's fibres, once streamers have formed. The source works on a copy."""
    glass = rm.Suspension(
        rm.Cylinder(length=1e-3, diameter=1e-4), volume_fraction=0.005, particle_density=2250,
        fluid_density=1070, viscosity=1.5, encounters=True,
    )  # fmt: skip
    stirred: Any = glass.well_mixed(seed=1, depth=None if "y" in axes else 0.02)
    claw = rm.setup(
        glass.model(order, Re=0, closure=closure), rm.box(**axes), walls="no-slip", tfinal=600,
        density=stirred, threads=1,
    )  # fmt: skip
    claw.solver.evolve_to_time(claw.solution, 200)
    run = claw.simulation
    step = functools.partial(run.step, claw.solver.configure(), math.inf)
    step()
    state, source = run.state, run.state.populations[0].source
    assert source
    copy = state.grid.zeros(len(state.q))
    copy[...] = state.q
    return step, functools.partial(source.advance, copy, state.velocity, None, run.step_size.dt)


def closures() -> Iterator[Row]:
    for name, axes in TANKS.items():
        works = [work for case in CLOSURES for work in _step_and_source(axes, *case)]
        ns = 1e9 * times(*works, rounds=31) / np.prod([cells for _, _, cells in axes.values()])
        steps, sources = ns[::2], ns[1::2]
        for (order, closure), step, source in zip(CLOSURES, steps, sources, strict=True):
            case = f"The source's share of a step of the {name} tank, N = {order}, {closure}"
            yield Row(case, f"{spread(source / step, 2)}; {quotient(source, step, 'ns')}")
        case = f"A step of the {name} tank with the exact closure over one with the aligned"
        yield at_most(case, steps[1] / steps[0], 1.5, quotient(steps[1], steps[0], "ns"))
