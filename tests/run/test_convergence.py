"""The coupled step against the independent spectral solver."""

import dataclasses
import functools
import itertools

import may_warn
import numpy as np
import pytest
from helpers import (
    PROJECT,
    controller,
    droplet,
    falling_over_resting,
    finished,
    largest,
    layer,
    model_for,
    orders_of,
    solve,
    spectral,
    swirl,
)

import riemann_moments as rm
from riemann_moments.analysis.convergence import restricted
from riemann_moments.cli.paper.tables import TABLE_1

PROTOTYPE = {
    1: [1.0e-2, 2.7e-3, 5.5e-4],
    2: [4.4e-3, 1.1e-3, 2.7e-4],
    3: [4.1e-3, 8.8e-4, 2.1e-4],
    10: [4.0e-3, 8.1e-4, 1.9e-4],
}
GRIDS = {
    1: [(128,), (256,), (512,)],
    2: [(48, 28), (96, 56), (192, 112)],
    3: [(24, 16, 20), (48, 32, 40)],
}
MODES = {1: [64], 2: [24, 24], 3: [16, 16, 16]}
VISCOUS = {"Re": 1e-3, "delta": 0.2}


def assert_second_order(ndim, t=3, settings=None, modes=None, **parameters):
    model = model_for(MODES[ndim], **parameters)
    reference, errors = spectral(model, modes or MODES[ndim], t, min(0.05, 0.002 + model.Re)), []
    for cells in GRIDS[ndim]:
        run, exact = solve(model, cells, tfinal=t, **settings or {}), reference.fields(cells)
        found = {name: run[name] for name in ("rho", "u", "w") if name in run}
        found |= {"nz_nz": run.nn.sel(i="z", j="z"), "nx_nz": run.nn.sel(i="x", j="z")}
        errors.append([abs(field.values - exact[name]).mean() for name, field in found.items()])
        assert float(run.rho.mean()) == pytest.approx(0.3, rel=1e-13)
    assert orders_of(errors).min() >= 1.8, orders_of(errors)


@pytest.mark.parametrize("Re", [10, 1, 0.1, 1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("ndim", [1, 2])
def test_every_reynolds_number(ndim, Re):
    assert_second_order(ndim, Re=Re, order=3, Dr=0.05)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize(
    "settings", [{"flow": "crank-nicolson"}, {"limiter": "mp5"}, {"limiter": "none"}], ids=str
)
def test_other_schemes(ndim, settings):
    assert_second_order(ndim, settings=settings, balanced=False, delta=0.7, Re=2)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("gamma", [0, 0.3])
def test_sphere(ndim, gamma):
    assert_second_order(ndim, t=2, orientation="sphere", gamma=gamma)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("Re", [1, 0.1, 1e-3])
def test_elastic_stress_and_diffusion_on_the_circle(ndim, Re):
    assert_second_order(ndim, gamma=0.3, Re=Re)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("Dr", [0, 0.25])
def test_no_and_stiff_rotational_diffusion(ndim, Dr):
    # With Dr, the highest moments are too stiff for Runge-Kutta steps.
    assert_second_order(ndim, Dr=Dr, order=12)


@pytest.mark.parametrize(
    ("ndim", "parameters"),
    [
        (2, VISCOUS | {"t": 6}),
        (2, {"Re": 5, "settling": -1, "delta": -2, "balanced": False}),
        (2, {"closure": "aligned", "modes": [40, 40]}),
        (3, {"order": 1}),
    ],
    ids=str,
)
def test_the_falling_frame(ndim, parameters):
    assert_second_order(ndim, settings={"limiter": "mp5"}, **{"t": 4} | parameters)


@pytest.mark.parametrize("cells", GRIDS[2], ids=str)
def test_the_falling_frame_is_better_also_where_its_order_is_erratic(cells):
    # At this time the velocity's error all but cancels on the middle grid.
    _, *errors = falling_over_resting(model_for(cells, **VISCOUS), 4, cells=cells)
    assert max(errors) < 1


def stripes(x, z):
    """Falling changes nothing here, so the frame's longer step has no gain to offset it."""
    return 0.4 + 0.25 * np.sin(np.pi * x / 5 + 0.3) + 0 * z


@pytest.mark.parametrize(("Dr", "Re", "most"), [(0.1, 1, 0.7), (1, 1, 0.25), (0.5, 10, 0.25)])
def test_the_falling_frame_has_smaller_errors_in_half_the_steps(Dr, Re, most):
    steps, rho, w, _, nx_nz = falling_over_resting(rm.Model(3, Dr, Re=Re), 3)
    assert steps < 0.6 and rho < 1 and w < 0.8 and nx_nz < most


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("Dr", "Re"), [(0, 30), (0.02, 1), (1, 1e-3)])
def test_the_longer_step_costs_the_flow_no_accuracy(Dr, Re, sign):
    model = rm.Model(3, Dr, Re=Re, delta=0.2 * sign, settling=sign)
    steps, *errors = falling_over_resting(model, 3, density=stripes)
    assert steps < 0.9 and max(errors) < 1.03


def test_the_longer_step_costs_a_stream_no_accuracy():
    def stream(x, z):
        u, w = swirl(x, z)
        return 0.25 * (u - 0.3), 0.25 * (w - 0.5) - 0.6

    model = rm.Model(2, 0.1, Re=3, delta=0)
    steps, *errors = falling_over_resting(model, 8, velocity=stream)
    assert steps < 0.6 and max(errors) < 0.9


@functools.cache
def shear_reference(order):
    return spectral(rm.Model(order, 0.01), [1024], 30, 0.05, [100], layer)


@functools.cache
def shear_density(order, cells):
    reference = shear_reference(order)
    return reference.sample(reference.g.mass[0] * reference.y[0], [cells])


def shear_errors(order, **settings):
    for cells in (512, 1024, 2048):
        run = solve(rm.Model(order, 0.01), [cells], [100], density=layer, tfinal=30, **settings)
        yield largest(run.rho - shear_density(order, cells))


@pytest.mark.parametrize("order", PROTOTYPE)
@may_warn.negative_density  # orders 1 and 2 are too low for this layer
def test_shear_layer(order):
    np.testing.assert_array_less(list(shear_errors(order)), 1.3 * np.array(PROTOTYPE[order]))
    fifth = list(shear_errors(order, limiter="mp5", cfl=0.45))
    np.testing.assert_array_less(fifth, list(TABLE_1[order].values()))


@pytest.mark.parametrize(
    ("Dr", "t", "cells", "limiter", "allowed"),
    [
        (0.1, 15, 512, "mc", 2e-2),
        (1, 20, 512, "mc", 2e-2),
        (0.1, 15, 320, "mp5", 1e-3),
        (1, 20, 192, "mp5", 1e-2),
    ],
)
def test_droplet(Dr, t, cells, limiter, allowed):
    exact = np.load(PROJECT / "tests/data/droplet.npz")[f"rho_Dr{Dr}_t{t}"].astype(float)
    exact = restricted(exact, [cells] * 2)
    model = rm.Model(4, Dr, balanced=False)
    run = solve(model, [cells] * 2, [100, 100], density=droplet, tfinal=t, limiter=limiter)
    assert largest(run.rho - exact) <= allowed


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("Re", [1e-2, 1e-9])
def test_fixed_steps_at_small_reynolds_numbers(ndim, Re):
    model, errors = model_for(MODES[ndim], Re=Re), []
    limit = model if Re > 1e-3 else dataclasses.replace(model, Re=0)
    reference = spectral(limit, MODES[ndim], 2, 0.01)
    for n, cells in enumerate(GRIDS[ndim]):
        claw = controller(model, cells, limiter="none")
        claw.solver.dt_variable, claw.solver.dt_initial = False, [0.2, 0.1][ndim - 1] / 2**n
        run, exact = finished(claw), reference.fields(cells)
        assert claw.solver.status["numsteps"] == 10 * ndim * 2**n
        errors.append([abs(run[name].values - exact[name]).mean() for name in ("rho", "w")])
    assert orders_of(errors).min() >= 1.8, orders_of(errors)


@pytest.mark.parametrize("walls", [None, "no-slip"])
@pytest.mark.parametrize("Re", [0, 1e-6, 1])
def test_the_flow_follows_a_source_that_changes_the_density(Re, walls):
    def fade(solver, state, dt):
        state.q *= np.exp(-dt / 2)

    runs = []
    for cells in (64, 128, 256, 512):
        claw = controller(rm.Model(2, 0.1, Re), [cells], limiter="none", walls=walls)
        claw.solver.step_source = fade
        run = finished(claw)
        runs.append(run[["w", "nn"]].coarsen(x=cells // 64).mean().drop_vars("x"))
    changes = [abs(a - b).mean().to_array() for a, b in itertools.pairwise(runs)]
    assert orders_of(changes)[-1].min() >= 1.8, orders_of(changes)
