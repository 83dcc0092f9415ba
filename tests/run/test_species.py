"""The core with several species in one liquid, and with a force that is not vertical."""

import dataclasses

import may_warn
import numpy as np
import pytest
from helpers import LENGTHS, box, controller, largest, orders_of, wavy
from mixture import Mixture

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid
from riemann_moments.physics.model import species_of
from riemann_moments.physics.problem import Liquid, Problem
from riemann_moments.run.options import Options
from riemann_moments.run.simulation import Simulation
from riemann_moments.run.step_size import Limits
from riemann_moments.transport.scheme import Scheme

SINKING = rm.Model(2, 0.1, dispersion=0.2, elasticity=0.3)
RISING = rm.Model(2, 0.3, delta=-0.5, settling=-0.4, anisotropy=0.3, shape_factor=0.8, gamma=0.05)


def shifted(x, z):
    return wavy(x + 7, z - 3)


def simulate(models, densities, cells, Re, t, walls=None, limiter="mc", **problem):
    """Each species' moments at the time t, and the state."""
    grid = Grid(Box.of(box(cells)).with_walls(walls))
    problem = Problem(tuple(map(species_of, models)), Liquid(Re, True), grid.box, **problem)
    run = Simulation(problem, grid, Options("fused", "exponential", "higher", False, None, False))
    for population, density in zip(run.state.populations, densities, strict=True):
        averages = controller(SINKING, cells, density=density).solution.q[0]
        grid.interior(population.moments.q)[0] = averages
    run.stepper.use(Scheme(limiter))
    run.begin(has_velocity=False)
    run.start()
    while run.state.t < t:
        run.step(Limits(0.9, 1, np.inf, None, None), t)
    present = grid.interior(run.present_moments()).copy()
    run.pause()
    np.testing.assert_array_equal(grid.interior(run.state.q), present)
    return np.split(present, np.cumsum([model.size for model in models[:-1]])), run.state


@pytest.mark.parametrize("Re", [0, 1])
def test_two_unlike_species_converge_at_second_order(Re):
    models, densities = [SINKING, RISING], [wavy, shifted]
    described = [m.problem_data | {"density": d} for m, d in zip(models, densities, strict=True)]
    exact, errors = Mixture(LENGTHS[2], [24, 24], described, 2, Re).advance(2, 0.02), []
    for cells in ([48, 36], [96, 72]):
        found, _ = simulate(models, densities, cells, Re, 2)
        errors.append(
            [abs(q[0] - exact.fields(cells, k)["rho"]).mean() for k, q in enumerate(found)]
        )
    assert orders_of(errors).min() >= 1.8 and np.max(errors[-1]) < 1e-4


@may_warn.negative_density  # no limiter, so that the scheme is linear
@may_warn.unphysical_orientation
@pytest.mark.parametrize("walls", [None, "no-slip"])
def test_one_species_split_in_two_gives_the_same_sum(walls):
    model, common = rm.Model(2, 1, dispersion=0.1), ([16, 12], 0, 2, walls, "none")
    (whole,), _ = simulate([model], [lambda x, z: wavy(x, z) + 0.1], *common)
    parts, _ = simulate([model, model], [wavy, 0.1], *common)
    assert largest(sum(parts) - whole) < 1e-12


@may_warn.negative_density  # truncation, at a coarse front
@may_warn.unphysical_orientation
def test_each_species_has_its_own_order_closure_floor_and_deposit():
    models = [dataclasses.replace(SINKING, order=1, closure="aligned"), RISING]
    found, state = simulate(models, [wavy, shifted], [16, 12], 1, 4, "no-slip")
    for q, population, clear in zip(found, state.populations, (-1, 0), strict=True):
        assert q[0].mean() + population.deposit.mean() / 15 == pytest.approx(0.3, rel=1e-12)
        assert q[0, :, clear].mean() < q[0, :, -1 - clear].mean() / 2


@pytest.mark.parametrize("Re", [0, 1])
@pytest.mark.parametrize("walls", [None, "no-slip"])
def test_a_weight_along_x_gives_the_upright_flow_turned(Re, walls, monkeypatch):
    monkeypatch.setitem(LENGTHS, 2, [20, 20])
    model, common = rm.Model(1, 1, settling=0, shape_factor=0), ([16, 16], Re, 0.01, walls)
    _, upright = simulate([model], [wavy], *common)
    _, turned = simulate([model], [lambda x, z: wavy(z, x)], *common, gravity=(-1, 0, 0))
    right, found = (state.grid.interior(state.velocity) for state in (upright, turned))
    assert largest(found[::-1].swapaxes(1, 2) - right) < 1e-6 * largest(right)
