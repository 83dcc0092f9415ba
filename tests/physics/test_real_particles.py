"""Coupled runs with real shapes, units and the aligned closure."""

import dataclasses

import numpy as np
import pytest
from helpers import (
    LENGTHS,
    box,
    controller,
    finished,
    largest,
    model_for,
    orders_of,
    solve,
    spectral,
    swirl,
    wavy,
)
from test_particles import FIBRE, IN_OIL, IN_WATER, MICRON_ROD, glass
from test_stock_solver import stock_run

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.transport import positivity
from riemann_moments.transport.scheme import LIMITERS

RODS = {"anisotropy": 0.44, "shape_factor": 0.9, "settling": 1.3}
DISCS = {"anisotropy": -0.3, "shape_factor": -0.9}
RISING = RODS | {"settling": -0.8, "delta": -0.7}
ALIGNED = {"closure": "aligned"}
CASES = {
    "fibres in Stokes flow": RODS | ALIGNED | {"Re": 0, "Dr": 0},
    "rising rods that meet": RISING | ALIGNED | {"Dr": 0, "interaction": 0.1, "order": 1},
    "Brownian discs in Stokes flow": DISCS | {"Re": 0, "gamma": 0.2, "interaction": 0.05},
    "Brownian rising rods": RISING | ALIGNED | {"gamma": 0.2, "order": 1},
}
GRIDS = {2: [(48, 28), (96, 56)], 3: [(20, 16, 20), (40, 32, 40)]}
MODES = {2: [20, 20], 3: [12, 12, 12]}


def convergence(model, grids, modes, t, dt):
    reference, errors = spectral(model, modes, t, dt), []
    for cells in grids:
        run, exact = solve(model, cells, tfinal=t), reference.fields(cells)
        found = {"rho": run.rho, "w": run.w}
        found |= {"nz_nz": run.nn.sel(i="z", j="z"), "nx_nz": run.nn.sel(i="x", j="z")}
        errors.append([abs(field.values - exact[name]).mean() for name, field in found.items()])
    return orders_of(errors)


def assert_physical(run, mean):
    nn = run.nn.transpose(..., "i", "j").values
    assert float(run.rho.min()) >= 0
    assert (np.linalg.eigvalsh(nn)[..., 0] >= -1e-13 * run.rho.values - 1e-300).all()
    assert float(run.rho.mean()) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("ndim", [2, 3])
def test_second_order(ndim, case):
    orders = convergence(model_for(MODES[ndim], **CASES[case]), GRIDS[ndim], MODES[ndim], 2, 0.125)
    assert orders.min() >= 1.8, orders


@pytest.mark.parametrize("cells", [(24, 30), (8, 7, 12)], ids=str)
@pytest.mark.parametrize("overrides", [{}, {"Re": 0}], ids=str)
@pytest.mark.parametrize(("particle", "liquid"), [(FIBRE, IN_OIL), (MICRON_ROD, IN_WATER)])
def test_units_change_neither_the_steps_nor_the_result(particle, liquid, overrides, cells):
    si = glass(particle, **liquid).model(2, **overrides)
    phi, speed = 0.005, si.settling
    length = (speed / (si.delta * phi)) ** 0.5
    time = length / speed
    plain = dataclasses.replace(
        si, settling=1, delta=1, Dr=si.Dr * time, Re=si.Re * speed * length,
        gamma=si.gamma / (speed * length), torque=si.torque * time, units="none",
    )  # fmt: skip

    def density(*points):
        return phi * wavy(*(p / length for p in points))

    extents = length * np.array(LENGTHS[len(cells)])
    runs = [
        controller(si, cells, list(extents), density=density, tfinal=4 * time),
        controller(plain, cells, tfinal=4),
    ]
    assert runs[0].run()["numsteps"] == runs[1].run()["numsteps"]
    found, expected = (rm.to_xarray(run.solution) for run in runs)
    assert largest(found.moments.values / phi - expected.moments.values) < 1e-9
    assert largest(found.w.values / speed - expected.w.values) < 1e-9


@pytest.mark.parametrize("limiter", LIMITERS)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_fibres_cluster_from_noise_and_stay_physical(order, limiter):
    cells = (10, 8, 12)
    model = model_for(cells, **RODS, **ALIGNED, order=order, Dr=0, Re=0)
    noise = np.random.default_rng(order).uniform(0.5, 1.5, cells)
    run = solve(model, cells, [12, 10, 40], density=noise, tfinal=25, limiter=limiter)
    assert_physical(run, noise.mean())
    assert float(run.rho.std()) > 0.3
    assert float(run.nn.sel(i="z", j="z").mean()) > 0.5


def blob(x, z):
    return 1.0 * (np.hypot(x - 10, z - 8) < 3)


@pytest.mark.parametrize("gamma", [0, 0.02])
@pytest.mark.parametrize("limiter", ["mp5", "none"])
def test_a_front_against_clear_fluid_stays_physical(limiter, gamma):
    model = model_for((40, 30), **RODS, **ALIGNED, Dr=0, gamma=gamma, orientation="sphere")
    claw = controller(model, (40, 30), density=blob, tfinal=5, limiter=limiter)
    mean = claw.solution.q[0].mean()
    assert_physical(finished(claw), mean)


@pytest.mark.parametrize("scale", [1, 1e-25])
@pytest.mark.parametrize("cells", [(60,), (40, 30)], ids=str)
def test_the_tails_of_a_cluster_become_clear_fluid_and_nothing_else_changes(
    cells, scale, monkeypatch
):
    def speck(*points):
        return scale * (1e-30 + np.exp(-3 * sum((p - 5) ** 2 for p in points)))

    def run():
        model = model_for(cells, **ALIGNED)
        return solve(model, cells, density=speck, tfinal=0.5, limiter="minmod") / scale

    cleared = run()
    assert (cleared.moments == 0).all("moment").mean() > 0.4
    monkeypatch.setattr(positivity, "CLEAR", 0)
    kept = run()
    assert (kept.rho == 0).mean() < 0.1 and largest(cleared.moments - kept.moments) < 1e-15


@pytest.mark.parametrize("cells", [(30,), (14, 11), (8, 7, 9)], ids=str)
def test_the_kernels_agree(cells):
    model = model_for(cells, **RISING, **ALIGNED, Dr=0, interaction=0.01, Re=0)
    fused, *others = (solve(model, cells, kernel=k) for k in ("fused", "fortran", "python"))
    for other in others:
        assert largest(other.moments - fused.moments) < 1e-11


def test_a_resumed_run_has_the_same_bits():
    model = model_for((20, 15), **RODS, **ALIGNED, Dr=0, Re=0, orientation="sphere")
    settings = {"density": blob, "limiter": "mp5"}
    whole = solve(model, (20, 15), tfinal=4, num_output_times=2, **settings)
    solve(model, (20, 15), tfinal=2, outdir="half", **settings)
    np.testing.assert_array_equal(finished(rm.resume("half", tfinal=4)).moments, whole.moments)


@pytest.mark.parametrize("kernel", ["fortran", "python"])
def test_a_stock_solver_takes_any_particle_and_repairs_the_density(kernel):
    model = model_for((20, 15), **RISING, **ALIGNED, Dr=0, interaction=0.01)
    start = {"density": blob, "velocity": swirl}
    stock = stock_run(model, box((20, 15)), kernel, **start)
    claw = controller(model, (20, 15), flow="frozen", tfinal=1, **start)
    claw.solver.dt_variable, claw.solver.dt_initial = False, 0.1
    assert_physical(stock, claw.solution.q[0].mean())
    assert largest(stock.moments - finished(claw).moments) < 1e-10


def test_the_riemann_solvers_and_the_exact_solution_take_any_particle():
    model, x = rm.Model(2, 0, **RISING), np.linspace(-1, 1, 41)
    left, right = np.random.default_rng(0).normal(size=(2, 5))
    wave, s, _, _ = rm.rp1_moments(left[:, None], right[:, None], None, None, model.problem_data)
    speeds = 0.8 * 0.44 / 2 * np.cos(np.arange(5, 0, -1) * np.pi / 6)
    np.testing.assert_allclose(s[:, 0], speeds, atol=1e-14)
    exact = left[:, None] + wave[:, :, 0] @ (x + 1e-3 > 4 * s)
    np.testing.assert_allclose(rm.riemann_solution(model, left, right, x + 1e-3, 4), exact)
    with pytest.raises(rm.InputError, match="aligned closure"):
        rm.riemann_solution(rm.Model(2, 0, **ALIGNED), left[:3], right, x, 1)


@pytest.mark.parametrize("changes", [RISING | {"Re": 0, "interaction": 0.1}, DISCS], ids=str)
def test_the_kinetic_solver_takes_any_particle(changes):
    model, errors = rm.Model(10, 0.05, **changes), []
    reference = spectral(model, [128], 2, 0.02)
    for n in (64, 128):
        run = rm.solve_kinetic(
            model, box([n]), density=wavy, tfinal=2, num_output_times=1, angles=32
        )
        exact = reference.fields([n])
        errors.append([abs(run[name][-1].values - exact[name]).mean() for name in ("rho", "w")])
    assert orders_of(errors).min() > 1.7, errors
    with pytest.raises(rm.InputError, match="Re = 0"):
        rm.solve_kinetic(rm.Model(2, 0, Re=0), box([8]), density=1, velocity=1, tfinal=1)


@pytest.mark.parametrize(
    ("changes", "fails"),
    [({}, True), ({"shape_factor": 0}, False), ({"interaction": 0.2}, False), (ALIGNED, False)],
    ids=str,
)
def test_the_watch_for_growing_modes_knows_the_particle_and_the_closure(changes, fails):
    model = rm.Model(1, 0, orientation="sphere", **changes)
    claw = controller(model, (16, 12), velocity=swirl, flow="frozen", tfinal=40)
    if fails:
        with pytest.raises((UserWarning, rm.SolverError), match=r"growing mode.*closure='aligned'"):
            claw.run()
    else:
        assert finished(claw).time == 40


def test_a_well_mixed_suspension_is_a_density():
    domain, start = box((8, 16), [0.04, 0.08]), glass().well_mixed(seed=3, depth=0.01)
    claw = rm.setup(glass().model(1), domain, density=start, tfinal=1)
    expected = start.cell_averages(Box.of(domain), Box.of(domain).whole)
    np.testing.assert_array_equal(claw.solution.q[0], expected)


@pytest.mark.parametrize(("orientation", "d"), [("circle", 2), ("sphere", 3)])
def test_isotropic_rods_settle_at_the_mean_of_their_speeds(orientation, d):
    model = rm.Model(1, 0, orientation=orientation, **RODS)
    isotropic, at_rest = np.eye(model.size)[:, :1], np.zeros((2, 1))
    *_, down, up = rm.rpn2_moments(
        2, 0 * isotropic, isotropic, at_rest, at_rest, model.problem_data
    )
    assert (down + up)[0, 0] == pytest.approx(-1.3 * (1 + 0.44 / d))


@pytest.mark.parametrize("walls", [None, "free-slip"])
@pytest.mark.parametrize("given", [{"particle_density": 1000}, {"gravity": 0}], ids=str)
def test_rods_that_do_not_settle_keep_their_stress(given, walls):
    """In Stokes flow ∂x w = −elasticity σxz, and σxz = 3 nn_xz."""
    liquid = {"particle_density": 2000, "fluid_density": 1000, "viscosity": 1e-3} | given
    rod = rm.Cylinder(2e-6, 1e-7)
    model = rm.Suspension(rod, volume_fraction=2e-3, temperature=293, **liquid).model(1, Re=0)
    elasticity = 1.380649e-23 * 293 * rod.shape_factor / (1e-3 * rod.volume)
    assert model.elasticity == pytest.approx(elasticity)
    k = 2 * np.pi / 1e-4
    claw = rm.setup(
        model, rm.box(x=(0, 1e-4, 128)), density=2e-3, tfinal=1, walls=walls,
        moments=lambda x: [0, 0, 0, 1e-3 * np.sin(k * x), 0],
    )  # fmt: skip
    state = rm.to_xarray(claw.solution)
    right = elasticity * 3e-3 / np.sqrt(15) * np.cos(k * state.x) / k
    assert largest(state.w - right) < 2e-3 * largest(right)


@pytest.mark.parametrize("flow", ["exponential", "crank-nicolson"])
def test_elasticity_needs_neither_weight_nor_gamma(flow):
    def tilted(x, z):
        return 0, 0.02 * np.sin(np.pi * x / 10), 0, 0

    runs = [
        solve(rm.Model(2, 0.1, delta=d, elasticity=0.5), [16, 12], moments=tilted, flow=flow)
        for d in (0, 1e-9)
    ]
    assert largest(runs[0].w) > 0.004 and largest(runs[0].w - runs[1].w) < 1e-7


def test_a_suspensions_elasticity_is_that_of_its_gamma_unless_that_is_overridden():
    rods = rm.Suspension(
        rm.Spheroid(1e-6, 3e-6), volume_fraction=1e-3, particle_density=2000, fluid_density=1000,
        viscosity=1e-3, temperature=293,
    )  # fmt: skip
    m = rods.model(1)
    assert m.elasticity == pytest.approx(m.delta * m.gamma * m.shape_factor / m.settling)
    for name in ("delta", "gamma", "shape_factor", "settling"):
        assert rods.model(1, **{name: 0.5}).elasticity is None
        assert dataclasses.replace(m, **{name: 0.5}).elasticity is None
    assert dataclasses.replace(m, order=2).elasticity == m.elasticity
