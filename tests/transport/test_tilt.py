"""Gravity at an angle to the box."""

import functools
import math
from dataclasses import replace

import may_warn
import numpy as np
import pytest
from helpers import ROUND, controller, largest, solve, three_species, wavy

import riemann_moments as rm

RODS = rm.Model(2, 0.5, torque=0.3, closure="aligned", dispersion=0.05)


def turned(x, z):
    """`wavy` in a square of 20, as a box with a tilt of 90° sees it."""
    return upright(z, 20 - x)


def upright(x, z):
    return wavy(x, 0.75 * z)


@pytest.mark.parametrize("Re", [0, 1])
@pytest.mark.parametrize("walls", [None, "no-slip"])
def test_a_tilt_of_90_degrees_gives_the_upright_run_turned(Re, walls):
    run = functools.partial(
        solve, replace(RODS, Re=Re, dispersion=0), [16, 16], [20, 20], walls=walls
    )
    right, found = run(density=upright), run(density=turned, tilt=90)
    tolerance = 1e-12 if walls is None else 1e-7  # the walls' forces come from an iteration
    pairs = [(found.rho, right.rho), (-found.u, right.w), (found.w, right.u)]
    pairs.append((found.nn.sel(i="x", j="x"), right.nn.sel(i="z", j="z")))
    for field, wanted in pairs:
        assert largest(field.values[::-1].T - wanted.values) < tolerance
    if walls:
        assert largest(found.side_deposit.values - right.deposit.values) < tolerance
        assert not found.deposit.any()
    speeds = [float(rm.statistics(state).settling_speed) for state in (found, right)]
    assert speeds[0] == pytest.approx(speeds[1], abs=tolerance)


@pytest.mark.parametrize("cells", [[12, 10], [6, 5, 7]])
def test_a_small_tilt_makes_a_small_difference(cells):
    model = replace(RODS, orientation="sphere")
    level, tilted = (solve(model, cells, walls="no-slip", tilt=tilt) for tilt in (0, 1e-6))
    assert 0 < largest(tilted.moments - level.moments) < 1e-7
    assert "side_deposit" not in level and 0 < largest(tilted.side_deposit) < 1e-7


@may_warn.negative_density  # truncation, at a coarse front
@may_warn.unphysical_orientation
@pytest.mark.parametrize(
    ("cells", "tilt", "settings"),
    [
        ([12, 10], 20, {}),
        ([12, 10], -60, {"limiter": "none"}),
        ([12, 10], 135, {"limiter": "mp5"}),
        ([12, 10], 180, {"kernel": "fortran"}),
        ([12, 10], 250, {"limiter": "none", "kernel": "python"}),
        ([12, 10], 70, {"walls": {"x": "free-slip"}}),
        ([12, 10], 70, {"walls": {"z": "no-slip"}, "limiter": "mp5"}),
        ([7, 5, 6], 45, {}),
        ([7, 5, 6], -100, {"limiter": "none"}),
        ([7, 5, 6], 80, {"limiter": "mp5"}),
    ],
)
def test_mass_and_deposits_add_up_at_any_tilt(cells, tilt, settings):
    settings = {"walls": "no-slip", "history": True, "tfinal": 3} | settings
    claw = controller(three_species(orientation="sphere"), cells, tilt=tilt, **settings)
    claw.run()
    history, last = claw.history, rm.statistics(rm.to_xarray(claw.solution))
    budget = history.mass_by_species + history.deposited_by_species
    assert largest(budget / budget[0] - 1) < 1e-13
    assert (history.deposited_by_species[-1] > 0.01 * budget[0]).all()
    for name, values in last.data_vars.items():
        np.testing.assert_allclose(history[name][-1], values, 1e-10, 1e-14, err_msg=name)


def test_the_kernels_agree():
    runs = [
        solve(RODS, [12, 10], walls="no-slip", tilt=55, kernel=kernel)
        for kernel in ("fused", "fortran", "python")
    ]
    for run in runs[1:]:
        for name in ("moments", "deposit", "side_deposit"):
            assert largest(run[name] - runs[0][name]) < 1e-9


@pytest.mark.parametrize("tilt", [25, -40, 160])
@pytest.mark.parametrize("settling", [0.6, -0.6])
def test_each_floor_gets_its_part_of_the_flux(tilt, settling):
    """In still liquid, until the clear layers arrive from the opposite walls."""
    model = rm.Model(1, 1e4, delta=0, settling=settling, anisotropy=0.8, closure="aligned")
    run = solve(model, [40, 30], density=1, walls="free-slip", tilt=tilt, tfinal=0.1)
    angle, flux = math.radians(tilt), abs(settling) * (1 + 0.8 / 2)
    assert run.deposit[20] == pytest.approx(0.1 * flux * abs(math.cos(angle)), rel=1e-9)
    assert run.side_deposit[15] == pytest.approx(0.1 * flux * abs(math.sin(angle)), rel=1e-9)
    is_clear_at_lower_x = bool(run.rho[0, 15] < run.rho[-1, 15])
    assert is_clear_at_lower_x == (settling * math.sin(angle) > 0)


def test_boycotts_effect_has_the_size_that_another_solver_found():
    model = replace(ROUND, settling=1, delta=2000, Re=0)
    landed = {}
    for tilt in (0, 30):
        run = solve(model, [32, 128], [1, 4], density=1, walls="no-slip", tilt=tilt, tfinal=0.8)
        landed[tilt] = float(rm.statistics(run).deposited) / 4
    assert landed[0] == pytest.approx(0.2, abs=1e-12)
    assert landed[30] == pytest.approx(0.517, abs=0.005)


def test_a_tilt_without_meaning_is_refused():
    for domain, words in ((rm.box(x=(0, 1, 8)), "shear flow"), (rm.box(z=(0, 1, 8)), "a column")):
        with pytest.raises(rm.InputError, match=f"tilt needs .* {words}"):
            rm.setup(RODS, domain, density=1, tfinal=1, tilt=10)
    with pytest.raises(rm.InputError, match="tilt must be a finite number"):
        controller(RODS, [8, 8], tilt="steep")
    with pytest.raises(rm.InputError, match=r"nothing would carry the weight.* along x and z"):
        controller(replace(RODS, Re=0, balanced=False), [8, 8], walls={"z": "free-slip"}, tilt=5)
