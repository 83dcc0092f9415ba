"""The three kernels against each other, and the transport step against closed forms."""

from types import SimpleNamespace

import may_warn
import numpy as np
import pytest
from helpers import controller, finished, largest, model_for, orders_of, solve, swirl, wavy
from hypothesis import given
from hypothesis import strategies as st

import riemann_moments as rm
from riemann_moments.physics.basis import X
from riemann_moments.physics.system import MomentSystem
from riemann_moments.run import population
from riemann_moments.run.monitors import core_sharing

CLASSIC = ["none", "minmod", "superbee", "vanleer", "mc"]
GRIDS = [(150,), (13, 70), (6, 5, 9)]


def rough(cells):
    return np.random.default_rng(3).uniform(0.2, 1, cells)


def assert_agree(runs):
    for run in runs[1:]:
        assert largest(run.moments - runs[0].moments) < 1e-11 and largest(run.w - runs[0].w) < 1e-11


@pytest.mark.parametrize("cells", GRIDS, ids=str)
@pytest.mark.parametrize("limiter", [*CLASSIC, "mp5"])
def test_kernels_agree(cells, limiter):
    kernels = ["fused", "python"] + ["fortran"] * (limiter != "mp5")
    case = {"density": rough(cells), "limiter": limiter, "tfinal": 1}
    assert_agree([solve(model_for(cells), cells, kernel=kernel, **case) for kernel in kernels])


@pytest.mark.parametrize(
    "settings",
    [
        {"order": 1},
        {"transverse_waves": 1},
        {"transverse_waves": 0},
        {"dimensional_split": True},
        {"dimensional_split": "godunov", "source_split": 1},
    ],
    ids=str,
)
def test_kernels_agree_on_the_solver_settings(settings):
    runs, case = [], {"velocity": swirl, "tfinal": 1}
    for kernel in ("fused", "fortran", "python"):
        claw = controller(rm.Model(2, 0.1), (14, 11), kernel=kernel, **case)
        for name, value in settings.items():
            setattr(claw.solver, name, value)
        runs.append(finished(claw))
    assert_agree(runs)
    assert float(runs[0].rho.mean()) == pytest.approx(0.3, rel=1e-13)
    assert largest(runs[0].rho - solve(rm.Model(2, 0.1), (14, 11), **case).rho) > 1e-6


@pytest.mark.parametrize("floor", ["absorbing", "reflecting"])
@pytest.mark.parametrize(("cells", "tilt"), [((75, 8), 0), ((8, 75), 70), ((70, 72), -30)])
def test_kernels_agree_where_only_some_rods_lean_out_of_the_plane(cells, tilt, floor):
    """The fused kernel leaves out the odd moments of a strip that has none."""
    D = 4 if floor == "reflecting" else 0.01
    model = rm.Model(2, 0.1, orientation="sphere", closure="aligned", dispersion=D)
    density, moments = rough(cells), np.zeros((model.size - 1, *cells))
    moments[:2, -3:, -3:] = 0.05
    case = {"density": density, "moments": moments, "walls": "no-slip", "floor": floor}
    kernels = "fused", "python"
    runs = [solve(model, cells, kernel=k, tilt=tilt, tfinal=0.05, **case) for k in kernels]
    assert_agree(runs)
    assert runs[0].moments[1, -5:, -5:].all()
    for name in {"deposit", "side_deposit"} & set(runs[0]):
        assert largest(runs[0][name] - runs[1][name]) < 1e-12


@given(
    st.lists(st.integers(1, 9), min_size=1, max_size=3),
    st.sampled_from(["mc", "none", "mp5"]),
    st.sampled_from([0, 0.1, 5, 1000]),
    st.sampled_from([0, 0.3]),
    st.booleans(),
)
@may_warn.growing_mode  # with Dr = 0 on the sphere
def test_kernels_agree_on_any_small_grid(cells, limiter, Dr, gamma, varies):
    model = model_for(cells, order=3, Dr=Dr, gamma=gamma)
    orders = np.random.default_rng(0).integers(1, 4, cells) if varies else None
    case = {"density": rough(cells), "limiter": limiter, "orders": orders, "tfinal": 1}
    runs = [solve(model, cells, kernel=kernel, **case) for kernel in ("fused", "python")]
    assert_agree(runs)
    assert float(runs[0].rho.sum()) == pytest.approx(rough(cells).sum(), rel=1e-13)


@pytest.mark.parametrize("cells", [(5000,), (70, 90), (20, 18, 17)], ids=str)
@pytest.mark.parametrize("orders", [None, rm.Adaptive(1e-3)], ids=["uniform", "adaptive"])
def test_threads_give_the_same_bits(cells, orders):
    model = model_for(cells, order=3, gamma=0.1)
    case = {"orders": orders, "tfinal": 0.2 if len(cells) == 1 else 1.5}
    one, two, three = (solve(model, cells, threads=threads, **case) for threads in (1, 2, 3))
    assert one.equals(two) and one.equals(three)


@pytest.mark.parametrize("cells", [(97, 70), (19, 18, 21)], ids=str)
@pytest.mark.parametrize("settings", [{"limiter": "mp5"}, {"walls": "no-slip"}], ids=str)
@may_warn.negative_density  # under the lid
def test_threads_give_the_same_bits_in_the_falling_frame_and_between_walls(cells, settings):
    model = model_for(cells, Re=5)
    one, three = (solve(model, cells, threads=threads, **settings) for threads in (1, 3))
    assert one.equals(three)


@pytest.mark.parametrize("kernel", ["fused", "fortran", "python"])
def test_two_models_do_not_disturb_each_other(kernel):
    models = rm.Model(2, 0.1), rm.Model(7, 0.3), rm.Model(2, 0.1, orientation="sphere")
    together = [controller(model, (12, 10), kernel=kernel) for model in models]
    for claw in together * 3:
        claw.solver.evolve_to_time(claw.solution)
    for model, claw in zip(models, together, strict=True):
        alone = controller(model, (12, 10), kernel=kernel)
        for _ in range(3):
            alone.solver.evolve_to_time(alone.solution)
        np.testing.assert_array_equal(alone.solution.q, claw.solution.q)


def carried_waves(profile, cells, **settings):
    """Each characteristic variable after t = 7, from one profile without source or flow."""
    waves = MomentSystem("circle", 3).waves(X)
    right = waves.right * np.where(waves.right[0] < 0, -1, 1)
    run = solve(
        rm.Model(3, 0), [cells], flow="frozen", tfinal=7, limiter="mp5", **settings,
        density=lambda x: right[0].sum() * profile(x),
        moments=lambda x: np.multiply.outer(right[1:].sum(axis=1), profile(x)),
    )  # fmt: skip
    return np.linalg.solve(right, run.moments.values), run.x.values - 7 * waves.speeds[:, None]


@pytest.mark.parametrize("cfl", [0.2, 0.45, 0.9, 1])
@may_warn.unphysical_orientation  # the moments are a sum of waves, and no distribution
def test_mp5_does_not_overshoot_a_square_wave(cfl):
    found, _ = carried_waves(lambda x: 1.0 * (abs(x - 10) < 3), 200, cfl=cfl)
    assert found.min() > -1e-3 and 0.999 < found.max() < 1.001


def test_mp5_is_fifth_order():
    errors = []
    for cells in (20, 40, 80):
        found, origin = carried_waves(lambda x: 2 + np.sin(np.pi * x / 10), cells)
        errors.append(largest(found - 2 - np.sinc(1 / cells) * np.sin(np.pi * origin / 10)))
    assert orders_of(errors).min() > 4.7


@pytest.mark.parametrize("limiter", ["none", "mc", "mp5"])
@pytest.mark.parametrize("velocity", [(1.5, 0), (0.6, -2), (3, 4)])
def test_noise_does_not_grow_along_any_direction(limiter, velocity):
    case = {"density": rough((16, 12)), "velocity": velocity, "flow": "frozen", "limiter": limiter}
    run = solve(rm.Model(2, 0), (16, 12), tfinal=500, **case)
    assert float(run.rho.std()) < 0.5 * rough((16, 12)).std()


def test_a_step_that_is_too_long_is_redone_whole():
    model, runs = rm.Model(2, 0.1, delta=200, balanced=False), []
    for first in (50.0, None):
        claw = controller(model, (24, 20), tfinal=0.5, density=lambda x, z: wavy(x, z))
        if first:
            claw.solver.dt_initial = first
        runs.append(finished(claw))
        assert claw.solver.status["cflmax"] <= 1
    assert float(runs[0].w.mean()) == pytest.approx(-200 * 0.3 * 0.5, rel=1e-12)
    assert largest(runs[0].rho - runs[1].rho) < 0.02


def fell(claw):
    """Run, and return the share of the steps that were taken in the falling frame."""
    frames = []
    flow = claw.simulation.flow  # only that of the falling stepper has a frame
    claw.solver.before_step = lambda *_: frames.append(getattr(flow, "frame_speed", 0))
    claw.run()
    return np.count_nonzero(frames) / len(frames)


@pytest.mark.parametrize("cells", [(21, 140), (9, 8, 12)], ids=str)
@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_kernels_agree_in_the_falling_frame(cells, varies, sign):
    model = model_for(cells, order=3, settling=sign, delta=0.3 * sign, Re=3)
    orders = np.random.default_rng(0).integers(1, 4, cells) if varies else None
    case = {
        "density": rough(cells),
        "limiter": "mp5",
        "orders": orders,
        "tfinal": 1.6 if len(cells) == 2 else 10,  # well beyond the graded start
    }
    claws = [controller(model, cells, kernel=kernel, **case) for kernel in ("fused", "python")]
    assert min(map(fell, claws)) > 0.5
    runs = [rm.to_xarray(claw.solution) for claw in claws]
    assert_agree(runs)
    assert float(runs[0].rho.sum()) == pytest.approx(rough(cells).sum(), rel=1e-13)


@may_warn.negative_density  # by 6e-6, under the lid
def test_the_frame_falls_only_where_it_may():
    model, cells = rm.Model(2, 0.1), (32, 24)
    assert fell(controller(model, cells, limiter="mp5", tfinal=6)) > 0.5
    for keywords in ({"limiter": "mc"}, {"cfl": 0.5}, {"velocity": (0, 1.2)}, {"walls": "no-slip"}):
        assert fell(controller(model, cells, **{"limiter": "mp5"} | keywords)) == 0


@may_warn.negative_density  # which is what it measures
def test_the_falling_frame_overshoots_less_at_a_front():
    def block(x, z):
        return 1.0 * (abs(x - 10) < 4) * (abs(z - 8) < 3)

    def stirring(x, z):
        return [0.4 * u for u in swirl(x, z)]

    spheres = rm.Model(1, 0, Re=1e4, delta=0, anisotropy=0, shape_factor=0)
    case = {"density": block, "velocity": stirring, "limiter": "mp5", "tfinal": 15}
    falling, resting = (controller(spheres, (60, 45), **case) for _ in range(2))
    resting.solver.dimensional_split = False
    assert fell(falling) > 0.8 and fell(resting) == 0
    new, old = falling.solution.q[0], resting.solution.q[0]
    assert old.min() < new.min() and new.max() < old.max()


def test_default_threads_give_way_while_they_wait_for_cores(monkeypatch):
    clock = SimpleNamespace(now=0.0, waited=0.0)
    monkeypatch.setattr(core_sharing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(core_sharing, "seconds_waited", lambda: clock.waited)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    active = []

    def tick(solver, _):
        active.append(solver.simulation.grid.active_threads)
        clock.now += 0.3
        clock.waited += 0.5 * (len(active) == 2)

    claw = controller(rm.Model(2, 0.1), (90, 80))
    claw.solver.before_step = tick
    assert finished(claw).equals(solve(rm.Model(2, 0.1), (90, 80), threads=1))
    assert active[:8] == [3, 3, 1, 1, 1, 1, 3, 3]


@pytest.mark.parametrize("cells", [(900,), (70, 200), (24, 20, 150)], ids=str)
@pytest.mark.parametrize("orders", [None, rm.Adaptive(1e-2)], ids=["uniform", "adaptive"])
@may_warn.negative_density  # the speck is hardly resolved
@may_warn.unphysical_orientation
@may_warn.low_ceiling
def test_passing_over_clear_fluid_changes_nothing(cells, orders, monkeypatch):
    def speck(*points):
        return np.exp(-3 * sum((p - 5) ** 2 for p in points))

    def run(**keywords):
        return solve(model_for(cells), cells, density=speck, orders=orders, tfinal=0.5, **keywords)

    passed_over = run()
    assert passed_over.equals(run(threads=3))
    monkeypatch.setattr(population, "NEGLIGIBLE", 0)
    assert 0 < largest(passed_over.moments - run().moments) < 1e-15
