"""The controller and solver as PyClaw users handle them."""

import re
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import box, controller, finished, largest, process, solve, wavy

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)


def test_types_and_dataset():
    claw = controller(MODEL, [8, 6])
    run = finished(claw)
    assert isinstance(claw, pyclaw.Controller) and isinstance(claw.solver, pyclaw.ClawSolver2D)
    assert claw.solution.t == 2 and claw.solver.status["numsteps"] > 1
    assert set(run.data_vars) == {"rho", "moments", "u", "w", "nn", "order", "indicator"}
    assert list(run.moment.values) == ["rho", "C1", "S1", "C2", "S2"]
    assert run.nn.dims == ("i", "j", "x", "z") and run.attrs["Dr"] == 0.1
    np.testing.assert_allclose(run.z, np.arange(1.25, 15, 2.5))
    np.testing.assert_allclose(run.nn.sel(i="x", j="x"), run.rho / 2 + run.moments.sel(moment="C1"))
    assert "8 x 6 cells" in repr(claw) and not list(Path().iterdir())


def test_a_density_function_is_averaged_over_each_cell():
    claw = rm.setup(MODEL, pyclaw.Domain([0], [3], [3]), density=lambda x: x**4, tfinal=1)
    np.testing.assert_allclose(claw.solution.q[0], np.diff(np.arange(4) ** 5) / 5)


def test_input_in_any_usual_form():
    values = np.arange(48).reshape(8, 6)
    clean = solve(MODEL, [8, 6], density=values.astype(float), output_times=[0.1, 0.5], tfinal=0.5)
    for density, times in ((values, (0.1, 0.5)), (np.asfortranarray(values), np.array([0.1, 0.5]))):
        case = {
            "density": density,
            "output_times": times,
            "tfinal": np.float32(0.5),
            "limiter": "MC",
        }
        assert solve(rm.Model(np.int8(2), np.float64(0.1)), np.array([8, 6]), **case).identical(
            clean
        )


def test_watching_a_run_does_not_change_it():
    claw, seen = controller(MODEL, [16, 12]), []
    claw.solver.before_step = lambda solver, state: seen.append((state.t, state.q[0].mean()))
    assert finished(claw).equals(solve(MODEL, [16, 12]))
    assert len(seen) == claw.solver.status["numsteps"] and seen[0] == (0, pytest.approx(0.3))


def test_a_users_source_and_changes_to_the_state_take_effect():
    def fade(solver, state, dt):
        state.q *= np.exp(-dt)

    claw = controller(MODEL, [16])
    claw.solver.step_source = fade
    claw.solution.q[0] += 1
    assert float(finished(claw).rho.mean()) == pytest.approx(1.3 * np.exp(-2), rel=1e-12)


def test_pyclaws_settings_take_effect():
    claw = controller(MODEL, [16])
    claw.tfinal, claw.num_output_times, claw.keep_copy = 3, 3, True
    claw.solver.dt_max, claw.solver.limiters = 0.125, pyclaw.limiters.tvd.minmod
    run = finished(claw)
    assert [frame.t for frame in claw.frames] == [0, 1, 2, 3] and run.limiter == "minmod"
    assert claw.solver.status["numsteps"] == 24 and largest(claw.frames[0].q[1:]) == 0


def test_gauges():
    claw = controller(MODEL, [16], outdir="out")
    claw.solution.state.grid.add_gauges([(5.1,)])
    claw.run()
    record = np.loadtxt(next(Path("out").rglob("gauge*.txt")))
    assert len(record) == claw.solver.status["numsteps"] + 1
    np.testing.assert_allclose(record[-1, :2], [2, claw.solution.q[0, 4]])


def test_progress_bar(capsys):
    solve(MODEL, [16], progress=True)
    assert re.search(r"t = 2 +step \d+ .*cell updates/s.*left", capsys.readouterr().err)


def test_memory_does_not_grow_with_the_frames():
    peaks = []
    for frames in (1, 2, 16):
        tracemalloc.start()
        controller(
            MODEL, [128, 128], tfinal=0.1, num_output_times=frames, outdir=f"out{frames}"
        ).run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.15 * peaks[1]


def test_importing_and_running_leave_no_trace():
    script = """
import logging, os, sys
logging.basicConfig(level=logging.INFO)
mine, before = logging.getLogger("mine"), list(logging.root.handlers)
import riemann_moments as rm
rm.from_setrun("droplet", cells=64, tfinal=1, limiter="mc").run()
assert logging.root.handlers == before and logging.root.level == logging.INFO and not mine.disabled
assert not os.listdir() and "mpi4py" not in sys.modules
"""
    Path().chmod(0o555)
    result = process(sys.executable, "-c", script)
    Path().chmod(0o755)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Dr": -0.1}, "Dr must be zero or positive, got -0.1"),
        ({"Dr": np.nan}, "Dr must be a finite number, got nan"),
        ({"Re": -1}, "Re must be zero or positive, got -1"),
        ({"anisotropy": -1}, "anisotropy must be above -1"),
        ({"shape_factor": 1.2}, "shape_factor must be from -1 to 1"),
        ({"gamma": 1, "settling": 0}, "settling must have the sign of delta"),
        ({"gamma": 1, "delta": -1}, "settling must have the sign of delta"),
        ({"units": "cgs"}, "units must be"),
        ({"gamma": -1}, "gamma must be zero or positive, got -1"),
        ({"order": -1}, "order .* from 0 to 64, got -1"),
        ({"order": 2.5}, "order .* whole number .* got 2.5"),
        ({"order": 13, "orientation": "sphere"}, "from 0 to 12, got 13"),
        ({"orientation": "disc"}, "'circle', 'sphere', got 'disc'"),
    ],
)
def test_bad_models(parameters, message):
    with pytest.raises(rm.InputError, match=message):
        rm.Model(**{"order": 2, "Dr": 1} | parameters)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"density": -1}, "density must be zero or positive, got -1"),
        ({"density": lambda x, z: x * np.nan}, "density must be finite, got nan"),
        ({"density": np.ones((6, 8))}, r"density .* \(8, 6\), got shape \(6, 8\)"),
        ({"density": lambda x: x}, r"density must take 2 arguments, \(x, z\)"),
        ({"density": None}, "density is missing"),
        ({"moments": np.zeros(3)}, "moments must be"),
        ({"velocity": lambda x, z: x}, "velocity must return 2"),
        ({"kernel": "cuda"}, "kernel .*'fused'.* got 'cuda'"),
        ({"limiter": "koren"}, "limiter .*'mp5', got 'koren'"),
        ({"kernel": "fortran", "limiter": "mp5"}, "cannot run limiter='mp5'"),
        ({"kernel": "fortran", "orders": 1}, "cannot run orders that vary"),
        ({"coupling": "paper"}, "1D only"),
        ({"orders": 0}, "from 1 to model.order = 2, got 0"),
        ({"orders": 3}, "got 3"),
        ({"orders": lambda x, z: 1.5}, "got 1.5"),
        ({"orders": np.ones(8, int)}, r"orders .* got shape \(8,\)"),
        ({"cfl": 1.5}, "cfl"),
        ({"threads": 0}, "threads"),
        ({"tfinal": -1}, "tfinal"),
        ({"output_times": [1, 0.5]}, "must increase"),
        ({"output_times": [1, 5]}, "between 0 and tfinal"),
        ({"num_output_times": 10_000}, "9999"),
        ({"limter": "mc"}, "did you mean 'limiter'"),
    ],
)
def test_bad_settings(keywords, message):
    with pytest.raises(rm.InputError, match=message):
        controller(MODEL, [8, 6], outdir="out", **keywords)
    assert not Path("out").exists()


def test_bad_boxes_and_tolerances():
    with pytest.raises(rm.InputError, match=r"need about [\d,.]+ GB"):
        rm.setup(MODEL, box([10**6, 10**6]), density=wavy, tfinal=1)
    with pytest.raises(rm.InputError, match="use orientation='sphere'"):
        controller(MODEL, [4, 4, 4])
    with pytest.raises(rm.InputError, match="x and z"):
        rm.box(x=(0, 1, 4), y=(0, 1, 4))
    with pytest.raises(rm.InputError, match="tolerance must be positive, got 0"):
        rm.Adaptive(0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("all_bcs", pyclaw.BC.extrap), ("fwave", True), ("limiters", 9), ("cfl_max", 2)],
)
def test_solver_settings_that_cannot_be_honoured_are_refused(name, value):
    claw = controller(MODEL, [8])
    setattr(claw.solver, name, value)
    with pytest.raises(rm.InputError, match=name.replace("all_bcs", "bc_lower")):
        claw.run()


def test_failed_runs_give_the_time_and_place():
    def spoil(solver, state):
        if state.t > 0:
            state.q[2, 3, 1] = np.inf

    claw = controller(MODEL, [8, 6])
    claw.solver.before_step = spoil
    with pytest.raises(rm.SolverError, match=r"non-finite .* t = [\d.]+, x = 8.75, z = 3.75"):
        claw.run()
    claw = controller(MODEL, [8, 6], tfinal=100)
    with pytest.raises(rm.SolverError, match="would run out"):
        solve(MODEL, [8, 6], density=lambda x, z: 1e30 * wavy(x, z))
    claw.solver.max_steps = 3
    with pytest.raises(rm.SolverError, match=r"max_steps = 3 ran out at t = .* x = "):
        claw.run()
