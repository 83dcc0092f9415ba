"""Several ranks under a real mpiexec, against the serial run."""

import os
import shutil
import sys
from pathlib import Path

import may_warn
import numpy as np
import pytest
from clawpack import pyclaw
from helpers import COMMAND, PROJECT, assert_refused, assert_same_run, process
from mpi_cases import case, cases_for, study, whole_run

import riemann_moments as rm

MPIEXEC = Path(sys.executable).with_name("mpiexec")
SCRIPT = [sys.executable, PROJECT / "tests/mpi_cases.py"]


def on_ranks(count, *arguments, **keywords):
    return process(MPIEXEC if MPIEXEC.exists() else "mpiexec", "-n", count, *arguments, **keywords)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_ranks_agree_with_the_serial_run(ranks):
    result = on_ranks(ranks, *SCRIPT, "all")
    assert result.returncode == 0, result.stderr
    for name in cases_for(ranks):
        case(name, f"serial {name}").run()
        assert_same_run(name, f"serial {name}", 1e-11)
        final = rm.open_run(name).moments[-1]
        q = pyclaw.Solution(2, path=name).q
        np.testing.assert_array_equal(
            q, rm.resume(name).solution.q if "species" in final.dims else final
        )
        if Path(name, "history.txt").exists():
            histories = (np.loadtxt(f"{run}/history.txt") for run in (name, f"serial {name}"))
            np.testing.assert_allclose(*histories, rtol=1e-9, atol=1e-11)
        np.testing.assert_array_equal(np.load(f"{name}.npy"), final)
    assert len(np.unique(rm.open_run("adaptive").order[-1])) > 1


def test_a_study_is_the_same_on_several_ranks():
    result = on_ranks(4, *SCRIPT, "study", "ranks")
    assert result.returncode == 0 and "Warning: the record" not in result.stderr, result.stderr
    study("serial")
    assert_same_run("ranks/coarse", "serial/coarse", 1e-7)
    for name in ("finer", "same", "wrapped", "cells", "faces"):
        assert_same_run(f"ranks/{name}", f"serial/{name}", 1e-11)
    logs = list(Path("serial").rglob("*.txt"))
    assert len(logs) == 5
    for log in logs:
        found = np.loadtxt(Path("ranks", *log.parts[1:]))
        np.testing.assert_allclose(found, np.loadtxt(log), rtol=1e-9, atol=1e-11, err_msg=str(log))


def test_a_tank_resumes_on_other_ranks():
    case("tank", "out").run()
    rm.resume(shutil.copytree("out", "serial"), 4).run()
    result = on_ranks(2, *SCRIPT, "resume", "out")
    assert result.returncode == 0, result.stderr
    assert_same_run("out", "serial", 1e-11)
    assert rm.open_run("out").deposit[-1].min() > 0


@may_warn.negative_density  # the droplet is about one cell wide
def test_resuming_on_another_number_of_ranks():
    settings = ["run", "droplet3d", "cells=13x11x10", "tolerance=1e-3", "order=3", "gamma=0.1"]
    first = on_ranks(3, *COMMAND, *settings, "tfinal=4", "num_output_times=1", "outdir=two")
    assert first.stdout.count("reached t = 4") == 1 and Path("two/density.png").exists()
    rm.resume(shutil.copytree("two", "serial"), tfinal=8).run()
    assert on_ranks(2, *COMMAND, "resume", "two", "tfinal=8").returncode == 0
    overrides = dict(setting.split("=") for setting in settings[2:])
    rm.from_setrun("droplet3d", tfinal=8, num_output_times=2, outdir="whole", **overrides).run()
    assert_same_run("two", "whole", 1e-11)
    assert_same_run("serial", "whole", 1e-11)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("nan", "non-finite"), ("hook", "ZeroDivisionError"), ("kernel", "MemoryError")],
)
def test_a_fault_on_one_rank_ends_all(fault, message):
    result = on_ranks(3, *SCRIPT, "fault", fault)
    assert result.returncode != 0 and result.stderr.count("Traceback") == 1, result.stderr
    assert message in result.stderr


def test_an_error_in_one_ranks_setrun_ends_all():
    text = (PROJECT / "setrun_examples/shear/setrun.py").read_text()
    Path("setrun.py").write_text(text + "import os; 1 / (int(os.environ['PMI_RANK']) - 1)")
    result = on_ranks(2, *COMMAND, "run", "setrun.py")
    assert result.returncode == 2 and result.stderr.count("error: ") == 1, result.stderr


@pytest.mark.parametrize("fault", ["kill", "signal"])
def test_a_stopped_team_can_be_resumed(fault):
    assert on_ranks(2, *SCRIPT, "fault", fault).returncode != 0
    assert 0 < rm.resume("out").solution.t < 2
    rm.resume("out").run()
    case("2D", "whole").run()
    assert_same_run("out", "whole", 1e-11)


def test_wrong_launches_are_refused_before_anything_is_written(tmp_path_factory):
    run = [*COMMAND, "run", "droplet", "cells=8"]
    assert_refused(on_ranks(4, *run), "4 ranks are more than a grid of 8 x 8")
    foreign = os.environ | {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    assert_refused(process(*run, env=foreign), "mpiexec does not match")
    hidden = tmp_path_factory.mktemp("without")
    (hidden / "mpi4py.py").write_text("raise ImportError('No module named mpi4py')")
    assert_refused(on_ranks(2, *run, env=os.environ | {"PYTHONPATH": str(hidden)}), "mpi extra")
    assert not list(Path().iterdir())


def test_ranks_with_different_settings_are_refused():
    result = on_ranks(2, *SCRIPT, "differing")
    assert result.returncode == 0, result.stderr


def test_a_sweep_gives_each_rank_its_own_run():
    result = on_ranks(2, *SCRIPT, "sweep", env=os.environ | {"RIEMANN_MOMENTS_MPI": "off"})
    assert result.returncode == 0, result.stderr
    for rank, Dr in enumerate([0.1, 10]):
        np.testing.assert_array_equal(np.load(f"case{rank}.npy"), whole_run(Dr))


def test_children_of_a_rank_run_alone():
    result = on_ranks(2, *SCRIPT, "children")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("stage", "wait", "message"),
    [
        ("start", "0.5", "wait_for_all_ranks"),
        ("setup", "0.5", "has waited 0.5 s"),
        ("to_xarray", "", "rank 1 has ended without this call"),
    ],
)
def test_a_call_on_one_rank_does_not_hang(stage, wait, message):
    result = on_ranks(2, *SCRIPT, "alone", stage, env=os.environ | {"RIEMANN_MOMENTS_WAIT": wait})
    assert result.returncode != 0 and message in result.stderr, result.stderr


@pytest.mark.parametrize(("switch", "rows"), [("on", "8 8"), ("off", "16 16"), ("", "16 16")])
def test_a_launcher_that_does_not_announce_its_ranks(switch, rows):
    code = """if True:
        import subprocess, sys
        import riemann_moments as rm
        from mpi4py import MPI
        claw = rm.setup(rm.Model(2, 0.1), rm.box(x=(0, 10, 16)), density=1, tfinal=0.1)
        claw.run()
        child = "import riemann_moments as rm; rm.from_setrun('shear', tfinal=0).run()"
        subprocess.run([sys.executable, "-W", "ignore", "-c", child], check=True)
        print(*MPI.COMM_WORLD.gather(claw.solution.q.shape[1]) or [], end="")
    """
    environment = os.environ | {"RIEMANN_MOMENTS_MPI": switch}
    result = on_ranks(2, "-pmi-port", sys.executable, "-c", code, env=environment)
    assert result.returncode == 0 and result.stdout == rows, result.stderr
    assert ("each computes the whole box" in result.stderr) == (not switch)
