"""What users run: a tank of the README's fibres with encounters, Re = 0 and no-slip walls."""

import functools
import math
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import riemann_moments as rm
from riemann_moments.clawpack.controller import Controller

from .timing import Row, Stepper, at_least, at_most, quotient, spread, times

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from rods import Rods

SIDES = {2: {"x": 0.04, "z": 0.12}, 3: {"x": 0.02, "y": 0.04, "z": 0.12}}  # m
FLAT, DEEP, LARGE = (64, 192), (16, 32, 96), (64, 64, 256)


def fibres(classes: int = 1, volume_fraction: float = 0.005) -> rm.Suspension:
    particle: Any = rm.Cylinder(length=1e-3, diameter=1e-4)
    if classes > 1:
        lengths = np.linspace(0.6e-3, 1.4e-3, classes)
        particle = rm.Sizes(rm.Cylinder, length=lengths, diameter=1e-4, classes=classes)
    return rm.Suspension(
        particle, volume_fraction=volume_fraction, particle_density=2250, fluid_density=1070,
        viscosity=1.5, encounters=True,
    )  # fmt: skip


def tank(
    cells: tuple[int, ...], glass: Any = None, seed: int = 1, model: Any = None, **settings: Any
) -> Controller:
    """`model` holds overrides. It runs to 600 s on one thread, unless the settings say else."""
    glass, sides = glass or fibres(), SIDES[len(cells)]
    box = rm.box(**{name: (0, sides[name], n) for name, n in zip(sides, cells, strict=True)})
    density = glass.well_mixed(seed, depth=None if "y" in sides else 0.02, exact=True)
    settings = {"tfinal": 600, "threads": 1, "num_output_times": 1} | settings
    parameters = {"order": 1, "Re": 0} | (model or {})
    return rm.setup(glass.model(**parameters), box, walls="no-slip", density=density, **settings)


def run_tank(*arguments: Any, **keywords: Any) -> None:
    """Its set-up counts."""
    tank(*arguments, **keywords).run()


def stepping(claw: Controller, after: float = 200) -> Any:
    """One step at a time, once streamers have formed."""
    claw.solver.evolve_to_time(claw.solution, after)
    return functools.partial(claw.simulation.step, claw.solver.configure(), math.inf)


def _follow_every_rod(glass: Any) -> None:
    model, volume, lengths = glass.model(1), glass.particle.volume, list(SIDES[3].values())
    count, random = (
        round(glass.volume_fraction * math.prod(lengths) / volume),
        np.random.default_rng(1),
    )
    places, axes = (lengths * random.random((count, 3))).T, random.normal(size=(3, count))
    kind = model.delta * volume, model.settling, model.anisotropy, model.shape_factor
    Rods(lengths, DEEP, places, axes / np.linalg.norm(axes, axis=0), *kind).advance(600, dt=5)


def against_every_rod() -> Iterator[Row]:
    """The rival is plain NumPy, in steps of 5 s."""
    for fraction, rounds in ((0.005, 5), (0.00125, 3), (0.02, 3)):
        glass = fibres(volume_fraction=fraction)
        ours = [functools.partial(run_tank, DEEP, glass, model={"order": n}) for n in (1, 2)]
        theirs, *found = times(functools.partial(_follow_every_rod, glass), *ours, rounds=rounds)
        crowd = fraction * math.prod(SIDES[3].values()) / math.prod(DEEP) / (math.pi / 4 * 1e-11)
        for order, seconds, target in zip((1, 2), found, (12, 6), strict=True):
            case = f"Every rod over the 3D tank, N = {order}, {crowd:.2g} rods in a cell"
            row = at_least(case, theirs / seconds, target, quotient(theirs, seconds, "s"))
            yield row if fraction == 0.005 else Row(row.case, row.found)


def tank_over_droplet() -> Iterator[Row]:
    """A whole run of the README's tank, against steps of the droplet with MC on 512²."""
    droplet = Stepper(order=1)
    for name, overrides in (("Re = 0", {"Re": 0}), ("with the liquid's inertia", {})):
        costs = []
        for _ in range(7):
            claw = rm.from_setrun("tank", history=False, threads=1, **overrides)
            seconds = times(claw.run, rounds=1).item() / claw.solver.status["numsteps"]
            costs.append(
                [1e9 * seconds / math.prod(FLAT), droplet.ns(np.median(times(droplet.step)))]
            )
        ours, paper = np.transpose(costs)
        case = f"The README's tank over the droplet, for each cell and step, N = 1, {name}"
        yield at_most(case, ours / paper, 2, quotient(ours, paper, "ns"))


def tank_features() -> Iterator[Row]:
    for name, cells in (("2D", FLAT), ("3D", DEEP)):
        variants = [tank(cells), tank(cells, fibres(8)), tank(cells, tilt=20)]
        one, eight, tilted = 1e9 * times(*map(stepping, variants), rounds=21) / math.prod(cells)
        case = f"A step of the {name} tank with eight classes over one with a single class"
        yield at_most(case, eight / one, 6, quotient(eight, one, "ns"))
        yield Row(f"A step of the {name} tank with a tilt over one without", spread(tilted / one))
        runs = (functools.partial(run_tank, cells, history=h) for h in (True, False))
        recorded, plain = times(*runs, rounds=15)
        case = f"A run of the {name} tank with `history` over one without"
        yield at_most(case, recorded / plain, 1.15, quotient(recorded, plain, "s"))


def _swept(seed: int, tfinal: float) -> Controller:
    return tank((24, 48, 144), seed=seed, tfinal=tfinal, threads=None)


def tank_sweep() -> Iterator[Row]:
    """Eight tanks that take about ten seconds each. One worker is a process held to one core."""
    import psutil

    start = time.perf_counter()
    run_tank((24, 48, 144), history=True)
    case = functools.partial(_swept, tfinal=600 * 10 / (time.perf_counter() - start))
    process = psutil.Process()
    cores = process.cpu_affinity()

    def sweep_on(count: int) -> None:
        process.cpu_affinity(cores[:count])
        try:
            rm.sweep(case, seed=range(8))
        finally:
            process.cpu_affinity(cores)

    one, two = times(*(functools.partial(sweep_on, n) for n in (1, 2)), rounds=3)
    case_name = "A sweep of eight tanks: one worker over two"
    yield at_least(case_name, one / two, 1.8, quotient(one, two, "s"))
