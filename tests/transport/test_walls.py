"""Rods in containers: against Dedalus, closed forms, and between the kernels."""

import signal

import may_warn
import numpy as np
import pytest
from helpers import (
    PROJECT,
    assert_same_run,
    box,
    controller,
    finished,
    largest,
    model_for,
    orders_of,
    solve,
    wavy,
)
from test_output import stopped
from test_wall_flow import divergence

import riemann_moments as rm

GRIDS = [(13, 70), (6, 5, 9)]


def coarsened(values, shape):
    split = [
        n for count, own in zip(shape, values.shape, strict=True) for n in (count, own // count)
    ]
    return values.reshape(split).mean(axis=tuple(range(1, len(split), 2)))


def compared(run):
    fields = {name: run[name].values for name in ("rho", "u", "w")}
    return fields | {f"n{i}_nz": run.nn.sel(i=i, j="z").values for i in "xz"}


def rods_in_all(run):
    volume = np.prod([run.attrs[f"{a}_range"][1] / run.sizes[a] for a in run.rho.dims])
    height = run.z_range[1] / run.sizes["z"]
    return volume * float(run.rho.sum() + run.deposit.sum() / height)


def test_a_channel_against_dedalus():
    def density(x, z):
        along = np.exp(1.5 * (np.cos(2 * np.pi * (z - 8) / 12) - 1))
        return 1 + 0.8 * np.exp(-(((x - 3) / 1.2) ** 2)) * along

    def errors(limiter):
        case = {"density": density, "tfinal": 3, "walls": {"x": "no-slip"}, "limiter": limiter}
        for cells in ((32, 48), (64, 96), (128, 192)):
            found = compared(solve(rm.Model(3, 0.3), cells, [8, 12], **case))
            yield [abs(v - coarsened(exact[name], cells)).mean() for name, v in found.items()]

    exact = np.load(PROJECT / "tests/data/channel.npz")
    mc, mp5 = (np.array(list(errors(limiter))) for limiter in ("mc", "mp5"))
    assert orders_of(mc).min() >= 1.8, orders_of(mc)
    # What mp5 leaves of the rods' error sits in a layer at the walls, thinner than these cells.
    rods, velocity = [0, 3, 4], [1, 2]
    assert (mp5[:, rods] < 1.01 * mc[:, rods]).all() and orders_of(mp5)[:, rods].min() >= 1.5
    assert orders_of(mp5)[:, velocity].min() >= 1.8


@pytest.mark.parametrize("Re", [0, 1e-3, 10])
def test_second_order_in_a_closed_box(Re):
    def blob(x, z):
        return np.exp(-((x - 4.5) ** 2 + (z - 4) ** 2) / 1.2)

    case = {"density": blob, "tfinal": 2, "walls": "no-slip"}
    runs = [compared(solve(rm.Model(2, 0.1, Re), [n, n], [10, 10], **case)) for n in (48, 96, 192)]
    errors = [
        [abs(coarse[name] - coarsened(fine[name], coarse[name].shape)).mean() for name in coarse]
        for coarse, fine in (runs[:2], runs[1:])
    ]
    assert orders_of(errors).min() >= 1.8, orders_of(errors)


@pytest.mark.parametrize("cells", GRIDS, ids=str)
@pytest.mark.parametrize("limiter", ["none", "minmod", "superbee", "vanleer", "mc", "mp5"])
@pytest.mark.parametrize(
    ("parameters", "varies"),
    [
        ({"Re": 0, "closure": "aligned"}, False),
        ({"Re": 2, "gamma": 0.1, "settling": -0.7, "delta": -1, "anisotropy": -0.2}, True),
    ],
    ids=["sinking", "rising"],
)
@may_warn.negative_density  # the front under the lid is a jump
@may_warn.unphysical_orientation
def test_kernels_agree_and_no_rod_is_lost(cells, limiter, parameters, varies):
    rng = np.random.default_rng(2)
    case = {"density": rng.uniform(0.2, 1, cells), "limiter": limiter, "walls": "no-slip"}
    case |= {"orders": rng.integers(1, 3, cells) if varies else None, "tfinal": 1}
    kernels = ["fused", "python"] + ["fortran"] * (limiter != "mp5" and not varies)
    claws = [controller(model_for(cells, **parameters), cells, kernel=k, **case) for k in kernels]
    before, runs = rods_in_all(rm.to_xarray(claws[0].solution)), list(map(finished, claws))
    for run in runs:
        assert rods_in_all(run) == pytest.approx(before, rel=1e-13) and run.deposit.min() > 0
        for name in ("moments", "w", "deposit"):
            assert largest(run[name] - runs[0][name]) < 1e-10
    assert largest(divergence(claws[0].solution.aux, claws[0].simulation.grid.delta)) < 1e-14


@pytest.mark.parametrize(
    "settings",
    [{"order": 1}, {"transverse_waves": 1}, {"transverse_waves": 0}, {"dimensional_split": True}],
    ids=str,
)
@pytest.mark.parametrize("limiter", ["none", "mc"])
@may_warn.negative_density  # the front under the lid is a jump
@may_warn.unphysical_orientation
def test_the_budget_closes_with_pyclaws_settings(settings, limiter):
    model = rm.Model(2, 0.1, orientation="sphere")
    claw = controller(model, (14, 11), walls={"z": "free-slip"}, limiter=limiter)
    for name, value in settings.items():
        setattr(claw.solver, name, value)
    assert rods_in_all(finished(claw)) == pytest.approx(0.3 * 20 * 15, rel=1e-13)


@pytest.mark.parametrize("Re", [0, 0.5])
@pytest.mark.parametrize(("cells", "d"), [((8, 60), 2), ((4, 5, 60), 3)])
def test_a_uniform_suspension_stays_at_rest_and_deposits_evenly(cells, d, Re):
    model = model_for(cells, Re=Re, delta=50, settling=0.8, anisotropy=0.4, Dr=0)
    run = solve(model, cells, density=0.7, walls="no-slip", tfinal=6)
    assert largest(run.w) < 1e-10 and largest(run.deposit - 0.7 * 0.8 * (1 + 0.4 / d) * 6) < 1e-10


def test_the_front_under_the_lid_tends_to_that_of_free_rods():
    errors = []
    for order in (2, 8):
        model = rm.Model(order, 0, Re=0, anisotropy=0.5, orientation="sphere")
        run = solve(model, (1, 400), [1, 2], density=1, walls={"z": "no-slip"}, tfinal=1)
        exact = np.sqrt(np.clip((2 - run.z - 1) / 0.5, 0, 1))
        errors.append(float(abs(run.rho - exact).mean()))
    assert errors[1] < 0.5 * errors[0] and errors[1] < 0.005


def test_without_settling_every_wall_is_a_mirror():
    run = solve(rm.Model(2, 0.1, settling=0), (24, 20), walls="no-slip", tfinal=5)
    assert not run.deposit.any() and float(run.rho.mean()) == pytest.approx(0.3, rel=1e-13)
    assert largest(run.rho - solve(rm.Model(2, 0.1), (24, 20), tfinal=0).rho) > 0.05


def test_diffusion_between_mirrors_decays_at_the_exact_rate():
    model, k = rm.Model(2, 1e4, delta=0, gamma=0.4, settling=0), np.pi / 15
    claw = controller(model, (4, 64), walls="no-slip", density=lambda x, z: 1 + np.cos(k * z) / 2)
    claw.solver.dt_max = 0.02
    run = finished(claw)
    amplitude = 4 * float((run.rho * np.cos(k * run.z)).mean())
    assert -np.log(amplitude) / (2 * k**2) == pytest.approx(0.4 * 1.5, rel=2e-3)


@pytest.mark.parametrize("cells", [(24, 48), (8, 10, 24)], ids=str)
def test_a_tank_without_diffusion_empties_and_stays_physical(cells):
    model = model_for(cells, Dr=0, Re=0, anisotropy=0.4, closure="aligned")
    noise = np.random.default_rng(0).uniform(0.7, 1.3, cells)
    claw = controller(model, cells, density=noise, walls="no-slip", limiter="mp5")
    everything = rods_in_all(rm.to_xarray(claw.solution))
    while claw.solution.q[0].mean() > 0.01 * noise.mean():
        claw.solver.evolve_to_time(claw.solution, claw.solution.t + 2)
        run = rm.to_xarray(claw.solution)
        lowest = np.linalg.eigvalsh(run.nn.transpose(..., "i", "j"))[..., 0]
        assert run.rho.min() >= 0 and lowest.min() > -1e-13 and claw.solution.t < 100
    assert rods_in_all(run) == pytest.approx(everything, rel=1e-12)


def test_a_level_front_at_rest_does_not_ring():
    def layered(x, z):
        return 0.5 - 0.5 * np.tanh(z - 7 - 0.01 * np.cos(np.pi * x / 20))

    model = rm.Model(1, 1, Re=0, delta=100, settling=1e-3)
    start, end = (
        solve(model, (16, 24), density=layered, walls="free-slip", tfinal=t) for t in (0, 3)
    )
    assert largest(end.w) < 1e-3 * largest(start.w)


CASES = {
    "1D": ((40,), {"Re": 0.01, "gamma": 0.1}, {"walls": {"x": ("free-slip", "no-slip")}}),
    "stokes": ((16, 20), {"Re": 0, "closure": "aligned"}, {"walls": "no-slip"}),
    "adaptive": ((24, 18), {"order": 4}, {"walls": "free-slip", "orders": rm.Adaptive(1e-2)}),
    "frozen": (
        (16, 20),
        {},
        {"walls": "no-slip", "flow": "frozen", "velocity": lambda x, z: (z / 9, 0)},
    ),
    "3D": ((8, 6, 10), {"gamma": 0.2}, {"walls": {"x": "no-slip", "z": ("no-slip", "free-slip")}}),
    "periodic stokes": ((16, 20), {"Re": 0, "gamma": 0.1}, {}),
}


@pytest.mark.parametrize("name", CASES)
@may_warn.negative_density  # the front under the lid is a jump
@may_warn.unphysical_orientation
@may_warn.low_ceiling
def test_a_resumed_run_has_the_same_bits(name):
    cells, parameters, settings = CASES[name]
    whole, claw = (
        controller(model_for(cells, **parameters), cells, outdir=outdir, tfinal=6, **settings)
        for outdir in ("whole", "stopped")
    )
    for run in (whole, claw):
        run.num_output_times = 3
    whole.run()
    stopped(claw, 1)
    stopped(rm.resume("stopped"), 4, signal.SIGTERM)
    rm.resume("stopped").run()
    assert_same_run("whole", "stopped")


@pytest.mark.parametrize("cells", [(70, 90), (20, 18, 17)], ids=str)
def test_threads_give_the_same_bits(cells):
    model, case = model_for(cells, gamma=0.1), {"walls": "no-slip", "tfinal": 0.3}
    one, two, three = (solve(model, cells, threads=n, **case) for n in (1, 2, 3))
    assert one.equals(two) and one.equals(three)


@pytest.mark.parametrize(
    ("parameters", "keywords", "message"),
    [
        ({}, {"walls": {"y": "no-slip"}}, "axis 'y'.* use x, z"),
        ({}, {"walls": "sticky"}, "'no-slip', 'free-slip'.* got 'sticky'"),
        ({}, {"walls": {"z": ("no-slip", None)}}, "one end only.* use 'no-slip' or"),
        ({}, {"walls": {"z": ("no-slip",)}}, r"a pair \(lower, upper\)"),
        ({}, {"walls": True}, "a dict such as"),
        ({}, {"walls": "no-slip", "flow": "crank-nicolson"}, "cannot take walls; use the default"),
        ({"Re": 0}, {"flow": "crank-nicolson"}, "needs Re > 0"),
        ({"Re": 0}, {"velocity": (0, 1)}, "with Re = 0 the velocity follows"),
        ({"Re": 0, "balanced": False}, {"walls": {"x": "free-slip"}}, "use balanced=True"),
        ({"closure": "aligned"}, {"orders": 1}, "closure='aligned' needs one order"),
        ({"closure": "aligned"}, {"orders": rm.Adaptive(1)}, "closure='aligned' needs one order"),
    ],
)
def test_what_cannot_run_is_refused(parameters, keywords, message):
    with pytest.raises(rm.InputError, match=message):
        controller(model_for((8, 6), **parameters), (8, 6), **keywords)


def test_the_error_bound_is_refused_beyond_the_papers_model():
    for parameters, walls in (({"anisotropy": 0.5}, None), ({"Re": 0}, None), ({}, "no-slip")):
        with pytest.raises(rm.InputError, match="error_bound holds for the paper's model"):
            model = rm.Model(2, 0.1, **parameters)
            rm.setup(model, box([8]), density=wavy, tfinal=1, walls=walls, error_bound=True)


@pytest.mark.parametrize("walls", ["no-slip", "free-slip"])
@pytest.mark.parametrize("cells", [(8,), (8, 6), (8, 4, 6)], ids=str)
def test_a_frozen_shear_turns_the_rods_beside_a_wall_like_all_others(cells, walls):
    model = rm.Model(2, Dr=0, settling=0, orientation="sphere", closure="aligned")
    right = rm.orientation_history(model, [[0, 0], [0.1, 0]], [2]).nn[-1]

    def velocity(x, *others):
        return *[0 * x] * len(others), 0.1 * x - 0.7

    given = {"density": 1, "walls": {"x": walls}, "flow": "frozen", "velocity": velocity}
    final = solve(model, cells, **given)
    assert largest(final.nn - right) < 1e-5 and largest(final.w - (0.1 * final.x - 0.7)) < 1e-12
