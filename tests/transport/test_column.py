"""The column, and a floor that lets nothing through."""

from dataclasses import replace

import may_warn
import numpy as np
import pytest
from clawpack import pyclaw
from helpers import ROUND, controller, finished, largest, orders_of, solve, three_species

import riemann_moments as rm

HELD = {"walls": "no-slip", "floor": "reflecting"}
BROWNIAN = rm.Model(1, 1, gamma=0.25, orientation="sphere")


def column(model, cells, height=1, **keywords):
    keywords = {"density": 1, "walls": "no-slip", "num_output_times": 1} | keywords
    return rm.setup(model, rm.box(z=(0, height, cells)), **keywords)


def barometric(cells, layer, height=1):
    """Cell averages of exp(−z/layer), with a mean of one."""
    values = -np.diff(np.exp(-np.linspace(0, height, cells + 1) / layer))
    return values / values.mean()


@may_warn.negative_density  # truncation, at the front
@may_warn.unphysical_orientation
@pytest.mark.parametrize("kernel", ["fused", "fortran", "python"])
def test_a_column_is_a_tank_in_which_nothing_varies_across(kernel):
    mixture, layers = three_species(gamma=0, dispersion=0), 2 + np.sin(np.arange(20))
    settings = {"tfinal": 1, "kernel": kernel, "flow": "frozen", "walls": {"z": "no-slip"}}
    claws = [
        column(mixture, 20, 15, density=layers, **settings),
        controller(mixture, [4, 20], density=np.tile(layers, (4, 1)), **settings),
    ]
    for claw in claws:
        claw.solver.dt_variable, claw.solver.dt_initial = False, 0.25
    line, tank = map(finished, claws)
    assert line.rho.dims == ("species", "z") and line.deposit.dims == ("species",)
    for name in ("moments", "deposit"):
        assert largest(line[name] - tank[name]) < 1e-13
    assert not line.w.any()


def test_isotropic_rods_land_at_their_mean_speed():
    model = rm.Model(1, 1e4, settling=0.3, anisotropy=0.6, orientation="sphere", closure="aligned")
    claw = column(model, 100, 2, tfinal=4, history=True)
    claw.run()
    assert largest(claw.history.deposited - 0.3 * 1.2 * claw.history.time) < 1e-9
    assert largest(claw.history.settling_speed - 0.3 * 1.2) < 1e-4


@pytest.mark.parametrize(
    ("model", "layer"),
    [
        (BROWNIAN, 0.25),
        (
            rm.Model(1, 3, gamma=0.1, settling=-0.5, delta=-1, anisotropy=-0.3, closure="aligned"),
            -0.2,
        ),
        (replace(ROUND, dispersion=0.21), 0.3),
    ],
)
def test_a_reflecting_floor_holds_the_barometric_profile_at_second_order(model, layer):
    errors = []
    for cells in (16, 32, 64):
        run = finished(column(model, cells, tfinal=7, floor="reflecting"))
        assert float(run.rho.mean()) == pytest.approx(1, abs=1e-12) and not run.deposit
        errors.append(abs(run.rho.values - barometric(cells, layer)).mean())
    assert orders_of(errors).mean() >= 1.8 and errors[-1] < 9e-4
    assert (
        largest(run.nn.sel(i="z", j="z") / run.rho - (1 / 3 if model is BROWNIAN else 1 / 2)) < 1e-3
    )


def test_the_way_to_that_profile_is_second_order_too():
    """Mason and Weaver's series, for V = 1 and a height of 1."""
    gamma, t, errors = 0.2, 0.3, []
    k, m = 1 / (2 * gamma), np.pi * np.arange(1, 60)[:, None]
    for cells in (32, 64, 128):
        z = (np.arange(8 * cells) + 0.5) / (8 * cells)
        weight = 4 * k * m * (1 - np.cos(m) * np.exp(k)) / (k**2 + m**2) ** 2
        modes = weight * (k * np.sin(m * z) - m * np.cos(m * z)) * np.exp(-k * z)
        decaying = (modes * np.exp(-gamma * (k**2 + m**2) * t)).sum(axis=0)
        exact = barometric(cells, gamma) + decaying.reshape(-1, 8).mean(axis=1)
        model = replace(ROUND, settling=1, gamma=gamma)
        run = finished(column(model, cells, tfinal=t, floor="reflecting"))
        errors.append(abs(run.rho.values - exact).mean())
    assert orders_of(errors).mean() >= 1.8 and errors[-1] < 1e-4


@pytest.mark.parametrize(("across", "tilt"), [([], 35), ([4], -120)])
def test_a_tilted_tank_holds_that_profile_along_gravity(across, tilt):
    """The rods have no weight, which would only drive the grid's own small currents."""
    model, errors = replace(BROWNIAN, gamma=0.5, delta=0), []
    for n in (8, 16, 32):
        cells = [n, *across, n]
        run = solve(model, cells, [1] * len(cells), density=1, tfinal=2, tilt=tilt, **HELD)
        x, z = np.sin(np.radians(tilt)), -np.cos(np.radians(tilt))
        exact = np.exp((x * run.x + z * run.z) / 0.5)
        errors.append(float(abs(run.rho * exact.mean() / exact - 1).mean()))
    assert orders_of(errors).mean() >= 1.7 and errors[-1] < 1.1e-3


@pytest.mark.parametrize("cells", [[16, 16], [9, 4, 12]])
def test_nothing_is_lost_through_reflecting_walls_in_a_flow(cells):
    model = replace(BROWNIAN, gamma=3, dispersion=0.1, Re=0, delta=3)
    run = solve(model, cells, tilt=40, **HELD)
    assert float(run.rho.mean()) == pytest.approx(0.3, rel=1e-12) and largest(run.w) > 0.1
    assert not run.deposit.any() and not run.side_deposit.any()


def test_a_layer_that_does_not_suit_the_floor_is_warned_of():
    with pytest.warns(UserWarning, match=r"γ/V = 0.25 thick, which cells of 0.5 cannot"):
        column(BROWNIAN, 4, 2, tfinal=1, floor="reflecting")
    with pytest.warns(UserWarning, match="more than a cell, but this floor absorbs it"):
        column(BROWNIAN, 16, tfinal=1)
    column(BROWNIAN, 4, 2, tfinal=1)


def test_only_box_makes_a_column():
    named_z = pyclaw.Domain([pyclaw.Dimension(0, 20, 16, name="z")])
    run = finished(rm.setup(rm.Model(1, 1), named_z, density=lambda x: 2 + np.sin(x), tfinal=1))
    assert run.rho.dims == ("x",) and largest(run.w) > 0.1


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"floor": "reflecting"}, "floor='reflecting' needs diffusion"),
        ({"floor": "reflecting", "walls": None}, "needs a floor"),
        ({"floor": "sticky"}, "floor must be one of"),
        ({"walls": {"x": "no-slip"}}, "the axis 'x', which this box lacks"),
        ({"velocity": 1}, "liquid of a column rests"),
        ({"flow": "crank-nicolson"}, "liquid of a column rests"),
        ({"error_bound": True}, "shear flow only"),
        ({"fields": ["side_deposit"]}, "only a box with a tilt"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(keywords, words):
    with pytest.raises(rm.InputError, match=words):
        column(rm.Model(1, 1), 8, tfinal=1, **keywords)
