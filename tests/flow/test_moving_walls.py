"""Walls that slide along themselves, against closed forms and published values."""

import itertools
import json
import shutil

import numpy as np
import pytest
from helpers import (
    assert_refused,
    assert_same_run,
    command,
    controller,
    finished,
    largest,
    model_for,
    orders_of,
    solve,
)
from scipy.interpolate import RectBivariateSpline

import riemann_moments as rm
from riemann_moments import MovingWall
from riemann_moments.analysis.convergence import restricted
from riemann_moments.analysis.sweeps.identity import identity_of
from riemann_moments.flow.walled.box_solver import BoxSolver
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid

WAVENUMBERS = np.pi * np.arange(1, 2000)[:, None]


def in_a_gap(cells, speed, Re, tfinal):
    """Rods that neither weigh nor settle, in a unit gap whose lower wall moves along z."""
    model = model_for(cells, order=1, Re=Re, delta=0, settling=0)
    walls = {"x": (MovingWall(w=speed), "no-slip")}
    return solve(model, cells, [1, 4][: len(cells)], density=1, walls=walls, tfinal=tfinal)


@pytest.mark.parametrize("Re", [0, 1e-7])
@pytest.mark.parametrize(
    ("cells", "across", "along"),
    [((8,), "x", "w"), ((4, 8), "z", "u"), ((3, 8, 4), "y", "u")],
    ids=str,
)
def test_couette_flow_turns_the_rods_of_every_cell_alike(cells, across, along, Re):
    model = model_for(cells, Re=Re, delta=0, settling=0)
    walls = {across: (MovingWall(**{along: -0.5}), MovingWall(**{along: 1.5}))}
    claw = controller(model, cells, [2] * len(cells), density=1, walls=walls, history=True)
    run, gradient = finished(claw), np.zeros((3, 3))
    gradient["uvw".index(along), "xyz".index(across)] = 1
    assert largest(run[along] - (run[across] - 0.5)) < 1e-13
    assert largest(run.nn - rm.orientation_history(model, gradient, [0, 2]).nn[-1]) < 3e-5
    rms = claw.history.velocity_rms.sel(component=along)[-1]
    assert float(rms) == pytest.approx(np.sqrt(np.mean((run[across].values - 0.5) ** 2)), 1e-13)
    assert np.ptp(run.indicator.values) < 1e-4 * largest(run.indicator)


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("alpha", [0, 30])
@pytest.mark.parametrize("other", ["no-slip", "free-slip", None])
def test_a_moving_wall_is_a_force_in_the_cells_beside_it(other, alpha, fused):
    axes = [(0, 2, 6), (0, 1, 5), (0, 3, 7)]
    for (axis, name), end in itertools.product(enumerate("xyz"), (0, 1)):
        speeds = {c: 1.0 + k for k, c in enumerate("uvw") if k != axis}
        ends = [MovingWall(**speeds), other or "no-slip"][:: -1 if end else 1]
        grid = Grid(Box.from_axes(axes, dict.fromkeys("xyz", other) | {name: ends}))
        force, moved, forced = (grid.zeros(3) for _ in range(3))
        solver = BoxSolver(grid, fused)
        solver.solve(alpha, force, moved, tuple(speeds.values()))
        for component, speed in speeds.items():
            beside = np.moveaxis(grid.interior(force["uvw".index(component)]), axis, 0)[-end]
            beside[...] = 2 * speed / grid.delta[axis] ** 2
        solver.solve(alpha, force, forced)
        assert largest(grid.interior(moved - forced)) < 1e-8 < 0.1 < largest(grid.interior(moved))


@pytest.mark.parametrize(("more_cells", "amplitude"), [((), 1e-9), ((4,), 1)])
def test_stokess_layer_from_rest(more_cells, amplitude):
    def exact(x, t=0.7, omega=6, Re=10):
        k, rates = np.sqrt(1j * omega * Re), WAVENUMBERS**2 / Re
        start = 2 / WAVENUMBERS * omega * rates / (rates**2 + omega**2) * np.exp(-rates * t)
        periodic = np.exp(1j * omega * t) * np.sinh(k * (1 - x)) / np.sinh(k)
        return periodic.imag + (start * np.sin(WAVENUMBERS * x)).sum(axis=0)

    errors = []
    for n in (16, 32, 64):
        run = in_a_gap((n, *more_cells), lambda t: amplitude * np.sin(6 * t), 10, 0.7)
        errors.append(largest(run.w.values.T / amplitude - exact(run.x.values)))
    assert errors[-1] < 2e-3 and orders_of(errors).min() > 1.85, errors


@pytest.mark.parametrize("start", [0, 0.9])
def test_the_liquid_follows_a_slow_wall_that_starts_at_once(start):
    speed, errors = (lambda t: 1e-6 * (t > start)) if start else 1e-6, []
    for n in (16, 32):
        run = in_a_gap((n,), speed, 10, start + 0.4)
        x, decay = run.x.values, 2 / WAVENUMBERS * np.exp(-(WAVENUMBERS**2) * 0.4 / 10)
        errors.append(largest(run.w / 1e-6 - 1 + x + (decay * np.sin(WAVENUMBERS * x)).sum(axis=0)))
    assert errors[-1] < 1e-3 and orders_of(errors)[0] > 1.8, errors


@pytest.mark.parametrize(
    ("speed", "Re"),
    [(np.square, 0), (1, 0.1), (1, 10), (lambda t: np.sign(0.3 - t), 10)],
    ids=["ramp", "quick start", "slow start", "reversal"],
)
def test_the_rods_are_second_order(speed, Re):
    runs = [in_a_gap((n,), speed, Re, 0.8).nn.sel(i="x", j="z").values for n in (16, 32, 64)]
    errors = [abs(a - restricted(b, a.shape)).mean() for a, b in itertools.pairwise(runs)]
    assert orders_of(errors)[0] > 1.85, errors


def test_a_short_pulse_is_not_stepped_over():
    model = rm.Model(1, 0, Re=0, delta=0, settling=0)
    walls = {"x": ("no-slip", MovingWall(w=lambda t: 1.0 * (60 < t < 61)))}
    run = solve(model, (8,), [1], density=1, walls=walls, tfinal=100)
    unit_strain = rm.orientation_history(model, [[0, 0, 0], [0, 0, 0], [1, 0, 0]], [0, 1])
    assert largest(run.nn - unit_strain.nn[-1]) < 1e-5


def test_the_lid_driven_square():
    walls, errors = {"x": "no-slip", "z": ("no-slip", MovingWall(u=1))}, []
    for n in (16, 32, 64):
        claw = controller(rm.Model(1, 1, Re=0, delta=0), (n, n), [1, 1], density=1, walls=walls)
        stream, corners = np.cumsum(claw.solution.aux[0], axis=1) / n, np.arange(n + 1) / n
        on_centre_line = RectBivariateSpline(corners[:-1], corners[1:], stream)
        errors.append(abs(on_centre_line(0.5, np.linspace(0.7, 0.8, 1001)).min() + 0.100076))
    assert errors[-1] < 1e-4 and orders_of(errors).min() > 1.8, errors


def shaken(**keywords):
    """All that a moving wall can meet at once."""
    sand = rm.Model(0, 0, Re=keywords["Re"], anisotropy=0, shape_factor=0, settling=-0.5, delta=-1)
    mixture = rm.Mixture({"rods": rm.Model(2, 0.1, Re=keywords.pop("Re")), "sand": sand})
    density = {"rods": 0.3, "sand": lambda x, z: 0.1 + 0.01 * x}
    settings = {"density": density, "walls": SHAKEN, "tilt": 20, "tfinal": 0.5} | keywords
    return controller(mixture, (8, 6), **settings)


SHAKEN = {"x": (MovingWall(w=np.poly1d([2, 0])), "no-slip"), "z": ("free-slip", MovingWall(u=-1))}


@pytest.mark.parametrize("Re", [0, 1])
def test_kernels_agree_and_keep_the_mass(Re):
    claws = [shaken(Re=Re, kernel=kernel, history=True) for kernel in ("fused", "python")]
    fused, python = map(finished, claws)
    assert max(largest(fused[name] - python[name]) for name in ("moments", "u", "w")) < 1e-9
    budget = (claws[0].history.mass_by_species + claws[0].history.deposited_by_species).values
    assert largest(budget / budget[0] - 1) < 1e-13


@pytest.mark.parametrize("Re", [0, 1])
def test_a_restart_takes_the_functions_again(Re):
    shaken(Re=Re, outdir="whole", num_output_times=2).run()
    shutil.copytree("whole", "out", ignore=shutil.ignore_patterns("*0002*"))
    with pytest.raises(rm.InputError, match="w of the lower wall along x was a function of time"):
        rm.resume("out")
    with pytest.raises(rm.InputError, match="needs the walls that the run had"):
        rm.resume("out", walls=SHAKEN | {"z": ("free-slip", MovingWall(u=1))})
    rm.resume("out", walls=SHAKEN).run()
    assert_same_run("whole", "out")
    stored = json.loads(rm.open_run("out").riemann_moments_moving_walls)
    assert stored == [["x", 0, "w", "function"], ["z", 1, "u", -1]]


@pytest.mark.parametrize("cells", [(8,), (16,)], ids=str)
def test_a_run_starts_from_a_sheared_one(cells):
    model, walls = rm.Model(1, 0.1, Re=1e-3, delta=0), {"x": (MovingWall(w=1), MovingWall(w=2))}
    first = solve(model, (8,), [1], density=1, walls=walls)
    second = controller(model, cells, [1], density=None, start=first, walls=walls, tfinal=3)
    run = rm.to_xarray(second.solution)
    assert largest(run.w - 1 - run.x) < 1e-12


def test_a_sweep_tells_speeds_apart():
    def identity(speed):
        walls = {"x": ("no-slip", MovingWall(w=speed))}
        return identity_of(controller(rm.Model(1, 0.1), (8,), walls=walls), "case")

    speeds = [1, 2, *(lambda t, a=a: a * t for a in (1, 2))]
    assert len(set(map(identity, speeds))) == 4 and identity(1) == identity(1.0)


def test_on_the_command_line():
    small = "cells=8", "tfinal=1", "num_output_times=1"
    walls = "walls=x:no-slip/MovingWall(v=0,w=-2.5E-1)"
    assert command("run", "shear", *small, walls, "Re=0", "delta=0", "outdir=out").returncode == 0
    assert command("resume", "out", "tfinal=2").returncode == 0
    run = rm.open_run("out").isel(time=-1)
    assert run.time == 2 and largest(run.w + 0.25 * run.x / 100) < 1e-14
    swept = command("sweep", "shear", *small, "walls=MovingWall(w=1),MovingWall(v=0,w=2)")
    assert swept.returncode == 0, swept.stderr
    assert_refused(command("run", "shear", "walls=x:MovingWall(1)"), "as in MovingWall(u=")
    assert_refused(command("run", "shear", "walls=MovingWall(u=1)"), "across itself")


@pytest.mark.parametrize(
    ("domain", "keywords", "message"),
    [
        ("xz", {"walls": {"x": MovingWall(u=np.sin)}}, "u of the lower wall along x would move it"),
        ("xz", {"walls": MovingWall(w=1)}, "w of the lower wall along z would move it across"),
        ("xz", {"walls": {"x": MovingWall(v=1)}}, "has no place in this box.*can move with w"),
        ("xz", {"walls": {"x": (MovingWall(w=1), None)}}, "one end only"),
        ("z", {"walls": MovingWall(u=1)}, "column rests"),
        ("x", {"walls": MovingWall(w=1), "flow": "frozen"}, "MovingWall.*flow='frozen'"),
        ("x", {"walls": MovingWall(w=lambda t: np.nan)}, "at t = 0 must be a finite number"),
        ("x", {"walls": MovingWall(w=lambda x, t: t)}, "the function for w .* failed at t = 0"),
    ],
)
def test_what_has_no_meaning_is_refused(domain, keywords, message):
    box = rm.box(**dict.fromkeys(domain, (0, 1, 8)))
    with pytest.raises(rm.InputError, match=message):
        rm.setup(rm.Model(1, 0.1), box, density=1, tfinal=1, **keywords)


@pytest.mark.parametrize("speed", ["1", None, np.inf, [1, 2], True])
def test_a_speed_is_a_number_or_a_function(speed):
    with pytest.raises(rm.InputError, match="MovingWall's w must be a finite number or a function"):
        MovingWall(w=speed)
