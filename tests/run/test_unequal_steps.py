"""No step harms the next, however short it is, and none is shorter than it has to be."""

import numpy as np
import pytest
from helpers import box, controller, finished, largest, model_for

import riemann_moments as rm

FLOWS = {
    "stokes": ((24, 18), {"Re": 0}, {}),
    "stokes, walls": ((24, 18), {"Re": 0}, {"walls": "no-slip"}),
    "bdf2": ((24, 18), {"Re": 0.1}, {"walls": "no-slip"}),
    "bdf2, 3D": ((20, 16, 24), {"Re": 3}, {"walls": "free-slip"}),
    "exponential": ((24, 18), {"Re": 0.1}, {}),
    "falling frame": ((24, 18), {"Re": 1, "delta": 0.1}, {"limiter": "mp5"}),
    "elastic": ((24, 18), {"Re": 0.1, "gamma": 0.2}, {"walls": "no-slip"}),
    "shear": ((32,), {"Re": 0.1}, {"walls": "no-slip"}),
}
flows = pytest.mark.parametrize("flow", FLOWS)


def run(flow, **keywords):
    cells, parameters, settings = FLOWS[flow]
    model = model_for(cells, closure="aligned", **parameters)
    return controller(model, cells, tfinal=3, history=True, **settings | keywords)


def assert_unharmed(claw, unbroken):
    """Within the error of the scheme, which any change of the steps shows."""
    final, right = finished(claw), finished(unbroken)
    budget = (claw.history.mass + claw.history.deposited).values
    assert np.ptp(budget) < 1e-12 * budget[0]
    for name in ("rho", "w"):
        assert np.mean(abs(final[name] - right[name]).values) < 4e-3 * largest(right[name]), name


@flows
def test_times_that_differ_by_rounding_are_one_time(flow):
    times = [1, np.nextafter(1, 2), 2, 2 + 4 * np.spacing(2.0), 3]
    claw = run(flow, output_times=times, outdir="out")
    final, right = finished(claw), finished(run(flow, output_times=[1, 2, 3]))
    assert list(rm.open_run("out").time) == [0, *times] and set(times) <= set(
        claw.history.time.data
    )
    assert largest(final.moments - right.moments) < 1e-12


@flows
@pytest.mark.parametrize("gap", [3e-14, 1e-7])
def test_a_tiny_step_between_two_frames(flow, gap):
    twins = run(flow, output_times=[gap**4, 1, 1 + gap, 2, 2 + gap, 3])
    assert_unharmed(twins, run(flow, output_times=[1, 2, 3]))


@flows
def test_tiny_steps_that_the_user_asks_for(flow):
    def throttle(solver, state):
        solver.dt_max = 1e-14 if solver.status["numsteps"] in (5, 6) else 1e99

    claw = run(flow)
    claw.solver.before_step, claw.solver.dt_initial = throttle, 1e-30
    assert_unharmed(claw, run(flow))


@flows
def test_a_fixed_step_after_a_tiny_one(flow):
    claw, unbroken = run(flow), run(flow)
    for solver in (claw.solver, unbroken.solver):
        solver.dt_variable, solver.dt_initial = False, 0.05
    claw.solver.evolve_to_time(claw.solution, 1)
    claw.solver.dt = 2e-14
    claw.solver.evolve_to_time(claw.solution)
    claw.solver.dt = 0.05
    assert_unharmed(claw, unbroken)


@pytest.mark.parametrize("Re", [0, 0.01])
@pytest.mark.parametrize("closure", ["truncated", "aligned"])
@pytest.mark.parametrize("viscosity", [0.03, 0.35])
def test_stress_that_relaxes_quickly_is_a_viscosity_and_limits_no_step(viscosity, closure, Re):
    """Rods add the viscosity elasticity β ρ/(10 Dr)."""
    Dr, k = 1e4, 2 * np.pi / 20
    model = rm.Model(
        2, Dr, Re, orientation="sphere", anisotropy=0, closure=closure,
        elasticity=10 * Dr * viscosity,
    )  # fmt: skip
    claw = rm.setup(model, box([32]), density=lambda x: 1 + 0.01 * np.cos(k * x), tfinal=60)
    final = finished(claw)
    right = -(final.rho - 1) / k**2 / (1 + viscosity)
    assert largest(final.w - right) < 2e-3 * largest(right)
    assert claw.solver.status["numsteps"] < 250


@pytest.mark.parametrize("cells", [(5, 64), (4, 5, 64)], ids=str)
@pytest.mark.parametrize("overrides", [{}, {"Re": 0}], ids=str)
def test_level_layers_in_a_centrifuge_rest_and_take_long_steps(cells, overrides):
    rods = rm.Suspension(
        rm.Cylinder(300e-9, 10e-9), volume_fraction=4e-4, particle_density=1600, fluid_density=998,
        viscosity=1e-3, temperature=293, gravity=4e4,
    )  # fmt: skip
    model, lengths = rods.model(1, **overrides), [0.005] * (len(cells) - 1) + [0.01]
    claw = rm.setup(model, box(cells, lengths), density=4e-4, walls="no-slip", tfinal=1800)
    claw.solver.max_steps = 200
    final = finished(claw)
    landed = 4e-4 * model.settling * (1 + model.anisotropy / 3) * 1800
    assert largest(final.w) == 0 and largest(final.deposit / landed - 1) < 1e-9


def test_a_ripple_on_a_level_layer_still_flattens():
    def density(x, z):
        return (1 + np.tanh(7 - z + 1e-8 * np.cos(np.pi * x / 20))) / 2

    model = rm.Model(1, Dr=1, Re=0, delta=50, settling=1e-4, closure="aligned")
    claw = controller(model, [16, 16], density=density, walls="no-slip")
    before = largest(rm.to_xarray(claw.solution).w)
    assert 0 < largest(finished(claw).w) < before / 10
