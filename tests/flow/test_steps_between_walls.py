"""The no-slip solve that starts from earlier steps, and the length of a tank's steps."""

import numpy as np
import pytest
from helpers import controller, finished, largest, model_for

import riemann_moments as rm
from riemann_moments.flow.walled.box_solver import BoxSolver
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid

MIXED = ("no-slip", "free-slip")
BOXES = {
    "square": ([(0, 1, 24), (0, 1, 24)], "no-slip"),
    "long": ([(0, 40, 80), (0, 1, 8)], {"x": "no-slip", "z": MIXED}),
    "tank": ([(0, 1, 6), (0, 2, 12), (0, 6, 20)], "no-slip"),
    "duct": ([(0, 1, 6), (0, 2, 8), (0, 9, 10)], {"x": "no-slip", "y": "no-slip"}),
}


def stepped_and_exact(name, alpha, amplitudes, dt):
    """The last velocity under a force of two parts with these amplitudes, found in both ways."""
    grid = Grid(Box.from_axes(*BOXES[name]))
    solver, force, stepped, exact = BoxSolver(grid), *(grid.zeros(grid.ndim) for _ in range(3))
    parts = np.random.default_rng(1).normal(size=(2, *force.shape))
    for a, b in amplitudes:
        force[...] = a * parts[0] + b * parts[1]
        solver.step(alpha, force, stepped, dt)
    iterations = solver.no_slip.iterations
    solver.solve(alpha, force, exact)
    return grid.interior(stepped), grid.interior(exact), (iterations, solver.no_slip.iterations)


@pytest.mark.parametrize("alpha", [0, 30])
@pytest.mark.parametrize("name", BOXES)
def test_the_solvers_error_is_a_small_share_of_a_steps(name, alpha):
    for dt in (0.08, 0.02):
        times = dt * np.arange(20)
        stepped, exact, _ = stepped_and_exact(name, alpha, np.c_[np.cos(times), np.sin(times)], dt)
        # The velocity at mid-step, which is extrapolated, is off by 3/8 dt².
        assert 0 < largest(stepped - exact) < 0.3 * (3 / 8 * dt**2) * largest(exact)


def test_a_step_takes_a_fraction_of_the_iterations():
    *_, (few, many) = stepped_and_exact("tank", 0, [(1, 0.01 * n**1.1) for n in range(5)], 1)
    assert few < many / 3


@pytest.mark.parametrize("last", [(0, 1), (0, 0)])
def test_an_abrupt_change_is_solved_in_full(last):
    stepped, exact, _ = stepped_and_exact("tank", 0, [(1, 0)] * 3 + [last], 1)
    np.testing.assert_array_equal(stepped, exact)


@pytest.mark.parametrize("Re", [0, 1])
def test_round_off_does_not_grow_in_a_symmetric_tank(Re):
    def blob(x, y, z):
        return np.exp(-((x - 4) ** 2 + (y - 4) ** 2 + (z - 9) ** 2) / 8)

    cells = (8, 8, 12)
    model = model_for(cells, order=1, Dr=1, Re=Re, settling=0, delta=0.3)
    claw = controller(model, cells, [8, 8, 12], density=blob, walls="no-slip", tfinal=8)
    claw.solver.dt_max, claw.solver.limiters = 0.2, "none"
    w = finished(claw).w.values
    assert max(largest(w - w[::-1]), largest(w - w[:, ::-1])) < 1e-13 * largest(w)


@pytest.mark.parametrize("Re", [0, 1])
def test_looking_at_a_tank_changes_no_bit(Re):
    claws = [controller(rm.Model(1, 0.1, Re=Re), (12, 10), walls="no-slip") for _ in range(2)]
    claws[1].solver.before_step = lambda solver, state: None
    for claw in claws:
        claw.solver.dt_max = 0.1
    np.testing.assert_array_equal(*(finished(claw).w for claw in claws))


@pytest.mark.parametrize(
    ("lengths", "cells", "walls"),
    [
        ([8, 1], (48, 12), "no-slip"),
        ([8, 1], (48, 12), {"x": "free-slip", "z": MIXED}),
        ([1, 4, 4], (6, 16, 16), {"x": "no-slip", "z": "no-slip"}),
        ([1, 4, 4], (6, 16, 16), {"x": MIXED, "y": "no-slip", "z": "no-slip"}),
    ],
    ids=str,
)
def test_ripples_on_a_front_in_a_gap_flatten_at_the_longest_steps(lengths, cells, walls):
    density, front = np.zeros(cells), cells[-1] // 2
    density[..., :front] = 1
    density[..., front] = 0.5 + 1e-8 * np.random.default_rng(1).normal(size=cells[:-1])
    model = model_for(cells, order=1, Dr=1, Re=0, delta=1, settling=0)
    claw = controller(model, cells, lengths, density=density, walls=walls, tfinal=500)
    before = largest(rm.to_xarray(claw.solution).w)
    assert 0 < largest(finished(claw).w) < before / 3
    assert 10 < claw.solver.status["numsteps"] < 80
