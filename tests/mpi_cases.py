"""What test_mpi.py runs on each rank."""

import multiprocessing
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    RISING,
    SINKING,
    box,
    controller,
    finished,
    largest,
    model_for,
    process,
    solve,
    swirl,
    three_species,
    wavy,
)

import riemann_moments as rm
from riemann_moments.backend.parallel.launch import launched
from riemann_moments.backend.parallel.world import new_ranks
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid
from riemann_moments.run.initial.fingerprint import fingerprints

TILTED = {"walls": "no-slip", "tilt": 60, "limiter": "none", "history": True}
SHAKEN = rm.MovingWall(w=np.sin)
CAVITY = {"x": (rm.MovingWall(v=1), SHAKEN), "y": (SHAKEN, rm.MovingWall(u=1)), "z": "no-slip"}
CASES = {
    "1D": ((50,), {"Re": 0.01}, {"error_bound": True, "claw_format": "binary"}),
    "2D": ((25, 18), {"balanced": False, "gamma": 0.2}, {"limiter": "mp5"}),
    "paper": ((23, 17), {}, {"flow": "crank-nicolson", "kernel": "fortran"}),
    "pattern": (
        (23, 17),
        {"order": 3},
        {"orders": np.random.default_rng(0).integers(1, 4, (23, 17))},
    ),
    "adaptive": (
        (67, 45),
        {"order": 6},
        {
            "orders": rm.Adaptive(1e-3),
            "density": lambda x, z: np.exp(-((x - 9) ** 2) - (z - 8) ** 2),
        },
    ),
    "3D": (
        (13, 11, 10),
        {"gamma": 0.2},
        {"limiter": "mp5", "velocity": lambda x, y, z: (np.sin(y), 0, 1)},
    ),
    "1D walls": ((50,), {"gamma": 0.1}, {"walls": {"x": ("no-slip", "free-slip")}}),
    "1D Stokes": ((50,), {"Re": 0}, {"walls": "no-slip"}),
    "tank": ((25, 18), {}, {"walls": "no-slip", "velocity": swirl}),
    "Stokes tank": ((23, 17), {"Re": 0, "closure": "aligned", "Dr": 0}, {"walls": "no-slip"}),
    "channel": ((25, 18), {"gamma": 0.2}, {"walls": {"x": "no-slip"}, "limiter": "mp5"}),
    "rising": ((23, 17), {"settling": -1, "delta": -1}, {"walls": {"z": ("free-slip", "no-slip")}}),
    "3D tank": ((13, 11, 10), {"gamma": 0.1}, {"walls": "no-slip"}),
    "3D Stokes tank": ((13, 11, 10), {"Re": 0, "closure": "aligned"}, {"walls": "no-slip"}),
    "3D slot": ((13, 11, 10), {"Re": 0}, {"walls": {"y": "no-slip", "z": "free-slip"}}),
    "falling": ((25, 48), {"Re": 5}, {"limiter": "mp5"}),
    "3D falling": ((13, 11, 36), {"Re": 5, "order": 1}, {"limiter": "mp5"}),
    "Stokes": ((23, 17), {"Re": 0}, {}),
    "dispersion": ((25, 18), {"dispersion": 2}, {"walls": {"z": "no-slip"}}),
    "3D dispersion": ((13, 11, 10), {"Re": 0, "dispersion": 1}, {"walls": "no-slip"}),
    "cavity": ((13, 11, 10), {"Re": 0}, {"walls": CAVITY}),
    "gap": ((50,), {}, {"walls": {"x": (SHAKEN, rm.MovingWall(w=1))}}),
    "shaken": ((25, 18), {}, {"walls": {"x": SHAKEN, "z": ("free-slip", rm.MovingWall(u=1))}}),
    "level": ((13, 11, 10), {"closure": "aligned"}, {"walls": "no-slip", "density": 0.3}),
    "mixture": ((25, 18), three_species(Re=0), {"walls": "no-slip", "tilt": -30}),
    "3D mixture": ((13, 11, 10), three_species(orientation="sphere"), TILTED),
    "adaptive mixture": (
        (25, 18),
        rm.Mixture({"a": replace(SINKING, order=4), "b": replace(RISING, order=3)}),
        {"orders": rm.Adaptive(1e-2), "density": {"a": wavy, "b": 0.1}},
    ),
    "held": ((25, 18), {"gamma": 2, "Dr": 1}, TILTED | {"floor": "reflecting"}),
    "column": ((50,), {"gamma": 1}, {"walls": "no-slip", "floor": "reflecting"}),
    "emptying column": ((50,), three_species(), {"walls": "no-slip"}),
}


def case(name, outdir):
    cells, parameters, settings = CASES[name]
    model = model_for(cells, **parameters) if isinstance(parameters, dict) else parameters
    domain = rm.box(z=(0, 20, *cells)) if "column" in name else box(cells)
    usual = {"density": wavy, "tfinal": 2, "num_output_times": 2}
    return rm.setup(model, domain, outdir=outdir, **usual | settings)


def cases_for(ranks):
    """Each of the later cases runs on one number of ranks, to save time."""
    later = {
        2: [
            "gap",
            "1D Stokes",
            "tank",
            "channel",
            "3D slot",
            "Stokes",
            "mixture",
            "column",
            "adaptive mixture",
        ],
        3: ["shaken", "1D walls", "Stokes tank", "rising", "dispersion", "held", "emptying column"],
        4: ["cavity", "3D tank", "3D Stokes tank", "3D dispersion", "level", "3D mixture"],
    }
    return [*list(CASES)[:6], *later[ranks]]


def run_all():
    for name in cases_for(launched()[1]):
        claw = case(name, name)
        assert claw.solution.q[0].size < np.prod(CASES[name][0])
        gathered = finished(claw)
        assert (gathered is None) == (launched()[0] > 0)
        if gathered is not None:
            np.save(name, gathered.moments)


def study(folder):
    """Gauges, a history and chosen fields through a restart, and then starts from that run."""

    def equipped(claw):
        claw.compute_F, claw.solution.state.mF = lambda state: np.square(state.q[:1], state.F), 1
        return claw

    cells, own = (13, 11, 10), {"peak": lambda solution: rm.to_xarray(solution).w.max()}
    model, coarse, tank = model_for(cells), f"{folder}/coarse", {"walls": "no-slip"}
    claw = controller(model, cells, outdir=coarse, fields=["nn", "w"], history=own, **tank)
    claw.solution.state.grid.add_gauges([(1, 1, 1), (12 * 7 / 13, 5, 7), (12, 10, 14)])
    equipped(claw).run()
    equipped(rm.resume(coarse, 3, history=own)).run()
    for name, cells in {"finer": (20, 9, 15), "same": (13, 11, 10)}.items():
        outdir = f"{folder}/{name}"
        controller(
            model, cells, density=None, start=coarse, tfinal=3.5, outdir=outdir, **tank
        ).run()
    controller(rm.Model(2, 0.1), (12, 10), outdir=f"{folder}/periodic").run()
    periodic = rm.open_run(f"{folder}/periodic").isel(time=-1)
    starts = {"wrapped": (periodic, (29, 8)), "cells": (periodic, (12, 10))}
    for name, (start, cells) in (starts | {"faces": (f"{folder}/periodic", (12, 10))}).items():
        settings = {"density": None, "start": start, "tfinal": 2.5, "outdir": f"{folder}/{name}"}
        controller(rm.Model(3, 0.1), cells, **settings).run()


def run_resumed(folder):
    rm.resume(folder, 4).run()


def run_with_fault(fault):
    def out_of_memory(*arguments):
        raise MemoryError

    def die(*arguments):
        os.kill(os.getpid(), signal.SIGKILL)

    def strike(solver, state):
        if launched()[0] != 1 or state.t < 1:
            return
        if fault == "nan":
            state.q[1, 1, 1] = np.nan
        elif fault == "hook":
            _ = 1 / 0
        elif fault == "kernel":
            solver.simulation.state.populations[0].carry = out_of_memory
        elif fault == "kill":
            solver.simulation.grid.ranks.assemble = die
        else:
            signal.raise_signal(signal.SIGTERM)

    claw = case("2D", "out")
    claw.solver.before_step = strike
    claw.run()


def run_differing():
    """Every rank must get the refusal, or the next case would hang."""
    rank, model = launched()[0], rm.Model(2, 0.1)
    grid = Grid(Box.of(box([12, 8])), new_ranks())

    def initial(**given):
        return fingerprints(model, grid, **given)

    noise = np.random.default_rng(rank).random
    differing = {
        "model.Dr": {"model": rm.Model(2, [0.1, 10][rank])},
        "box.cells": {"model": model, "box": Box.of(box([12, 8 + rank]))},
        "outdir": {"outdir": Path(f"case{rank}")},
        "density": initial(density=lambda x, z: x + rank),
        "velocity": initial(density=1, velocity=(0, noise((12, 8)))),
    }
    for name, settings in differing.items():
        with pytest.raises(rm.InputError, match=f"{name} is .* on rank 1.*RIEMANN_MOMENTS_MPI=off"):
            grid.ranks.require_same(settings)
    usual = {"model": model, "domain": box([12, 8]), "density": 1, "tfinal": 1}
    for name, values in {
        "box.boundaries": ("walls", None, "no-slip"),
        "model.Re": ("model", model, rm.Model(2, 0.1, Re=0)),
        "fields": ("fields", ["rho"], ["w"]),
        "history": ("history", False, True),
        "start": ("start", None, "coarse"),
        "density": ("density", 1, 2),
    }.items():
        with pytest.raises(rm.InputError, match=f"{name} is .* on rank 1"):
            rm.setup(**usual | {values[0]: values[1 + rank]})
    alike = initial(density=lambda x, z: noise(x.shape), velocity=swirl, orders=rm.Adaptive(0.1))
    grid.ranks.require_same(alike | {"tfinal": [2, 2.0][rank], "hook": initial})


def whole_run(Dr):
    return solve(rm.Model(2, Dr), [12, 8]).moments.values


def run_sweep():
    rank = int(os.environ["PMI_RANK"])
    np.save(f"case{rank}", whole_run([0.1, 10][rank]))


def run_children():
    """Pools and subprocesses of a rank run alone, before and after it has started MPI."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        early = pool.apply(whole_run, [0.1])
    shared = finished(controller(rm.Model(2, 0.1), [12, 8]))
    if shared is not None:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            late = pool.apply(whole_run, [0.1])
        result = process(sys.executable, __file__, "sweep", close_fds=False)
        assert result.returncode == 0, result.stderr
        for moments in (early, late, np.load("case0.npy")):
            assert largest(moments - shared.moments) < 1e-12


def run_on_rank_0(stage):
    if stage == "setup":
        import mpi4py.MPI  # noqa: F401
    claw = controller(rm.Model(2, 0.1), [12]) if stage == "to_xarray" else None
    if os.environ["PMI_RANK"] == "0":
        rm.to_xarray(claw.solution) if claw else controller(rm.Model(2, 0.1), [12])


if __name__ == "__main__":
    tasks = {
        "all": run_all,
        "study": study,
        "resume": run_resumed,
        "fault": run_with_fault,
        "differing": run_differing,
        "sweep": run_sweep,
        "children": run_children,
        "alone": run_on_rank_0,
    }
    tasks[sys.argv[1]](*sys.argv[2:])
