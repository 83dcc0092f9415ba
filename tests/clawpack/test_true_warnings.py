"""Starts that cannot be meant are named, what is said is true, and it points at the user's line."""

import warnings

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import box, controller, finished, largest, model_for

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)
OIL = {"particle_density": 2500, "fluid_density": 970, "viscosity": 1.0}
GLASS = rm.Suspension(rm.Cylinder(2e-3, 2e-4), volume_fraction=0.002, **OIL)


@pytest.mark.parametrize("closure", ["aligned", "truncated"])
@pytest.mark.parametrize("orientation", ["circle", "sphere"])
def test_moments_that_no_rods_have(closure, orientation):
    model = rm.Model(2, 5, closure=closure, orientation=orientation)
    poured = rm.steady_state(model, [[-4, 0], [0, 4]])[1:]
    controller(model, [8], density=0.01, moments=0.01 * poured).run()
    for start in (
        lambda: controller(model, [8], density=0.01, moments=poured),
        lambda: controller(model, [8], density=0.01, moments=np.eye(len(poured))[-1]),
        lambda: rm.initial_state(model, box([8]), 0.01, poured),
    ):
        with pytest.warns(UserWarning, match="no rods have these moments"):
            start()


def test_impossible_moments_that_are_set_between_two_runs():
    claw = controller(rm.Model(2, 0.1, closure="aligned"), [8])
    claw.run()
    claw.solution.q[1], claw.tfinal = 5, 3
    with pytest.warns(UserWarning, match="the aligned closure will shrink them"):
        claw.run()


@pytest.mark.parametrize(("cells", "depth"), [([8], 1e-3), ([8, 8], 1e-3), ([4, 4, 4], None)])
def test_too_few_rods_to_be_well_mixed(cells, depth):
    with pytest.warns(UserWarning, match=r"room for only [\d.]+ particles"):
        controller(GLASS.model(1), cells, [0.01] * len(cells), density=GLASS.well_mixed(1, depth))


@pytest.mark.parametrize("resumed", [False, True])
def test_the_clock_cannot_be_set_back_within_a_folder(resumed):
    claw = controller(MODEL, [16], history=True, outdir="out")
    claw.run()
    claw = rm.resume("out") if resumed else claw
    claw.solution.t, claw.tfinal = 0, 1
    with pytest.raises(rm.InputError, match=r"clock was set back to t = 0, but .*out holds"):
        claw.run()
    claw.outdir = "other"
    with pytest.warns(UserWarning, match="history drops its rows from t = 0"):
        claw.run()
    for folder, end in (("out", 2), ("other", 1)):
        for times in (rm.open_run(folder).time, rm.open_history(folder).time):
            assert times[-1] == end and (np.diff(times) > 0).all()


def test_a_clock_that_is_set_back_changes_nothing_else():
    runs = [controller(rm.Model(2, 0.1, Re=0.01), [16], tfinal=2) for _ in range(2)]
    for claw, shift in zip(runs, (0, -100), strict=True):
        claw.run()
        claw.solution.t += shift
        claw.solver.evolve_to_time(claw.solution, 6 + shift)
    assert largest(runs[0].solution.q - runs[1].solution.q) < 1e-11


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (rm.Model(2, 1, Re=0), {}),
        (rm.Model(2, 1, Re=0, settling=-1, delta=-1, orientation="sphere"), {}),
        (rm.Model(3, 1, Re=0), {"orders": rm.Adaptive(1e-2)}),
    ],
)
def test_an_empty_tank_brings_no_advice(model, keywords):
    with warnings.catch_warnings(action="ignore"):  # so coarse a grid earns some while it is full
        claw = controller(model, [4, 4], [2, 2], walls="free-slip", tfinal=10, **keywords)
        claw.run()
    claw.tfinal = 200
    assert largest(finished(claw).rho) < 1e-20


def stock_solver_without_source():
    solver = pyclaw.ClawSolver1D()
    rm.attach(solver, MODEL)
    solver.all_bcs, solver.source_split = pyclaw.BC.periodic, 0
    solver.evolve_to_time(pyclaw.Solution(rm.initial_state(MODEL, box([8])), box([8])), 1)


@pytest.mark.parametrize(
    "cause",
    [
        lambda: rm.Suspension(rm.Cylinder(1e-3, 1e-5), volume_fraction=0.1, **OIL),
        lambda: controller(rm.Model(1, 0), [64], tfinal=30).run(),
        lambda: rm.statistics(rm.to_xarray(controller(MODEL, [8]).solution)[["rho"]]),
        lambda: rm.orientation_history(rm.Model(1, 0), [[1, 0], [0, -1]], [5]),
        lambda: rm.setup(MODEL, box([8]), density=1, moments=[9, 0, 0, 0], tfinal=1),
        stock_solver_without_source,
    ],
)
def test_warnings_point_at_the_users_line(cause):
    with pytest.warns(UserWarning) as caught:
        cause()
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("limiter", ["mc", "mp5"])
@pytest.mark.parametrize("cells", [(16,), (16, 12), (8, 6, 8)], ids=str)
def test_setting_anything_to_what_it_shows_changes_nothing(cells, limiter):
    model = model_for(cells, Dr=1, delta=0.05)
    touched, untouched = (controller(model, cells, limiter=limiter, tfinal=20) for _ in range(2))
    solver = touched.solver
    for name in dir(solver):
        settable = name in vars(solver) or name in ("dimensional_split", "dt_initial")
        if settable and not name.startswith("_"):
            setattr(solver, name, getattr(solver, name))
    assert largest(finished(touched).moments - finished(untouched).moments) == 0


def test_a_summary_gives_parameters_with_their_units():
    assert "Re = 970 s/m²" in repr(controller(GLASS.model(1), [8], density=0.002))
    assert "Re = 970;" in repr(controller(rm.Model(1, 0, Re=970), [8]))
