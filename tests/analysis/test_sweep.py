"""`sweep`: its dataset, what it stores, its failures, and real executors."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import psutil
import pytest
import xarray as xr
from helpers import assert_refused, command, controller, process
from test_mpi import on_ranks

import riemann_moments as rm
from riemann_moments.clawpack.controller import Controller

CASE = """
import riemann_moments as rm

def bump(x):
    return 0.3 + 0.1 * (abs(x - 10) < 3)

def case(Dr):
    return rm.setup(rm.Model(4, Dr), rm.box(x=(0, 20, 16)), density=bump, tfinal=2)

def check(runs):
    for Dr in runs.Dr.values:
        claw = case(Dr)
        claw.record_history({})
        claw.run()
        assert runs.rho_max.sel(Dr=Dr)[-1] == claw.history.rho_max[-1]
    print("right")
"""


@pytest.fixture
def sweep():
    """On threads, which start at once."""
    with ThreadPoolExecutor(2) as threads:
        yield lambda case, **keywords: rm.sweep(case, executor=threads, **keywords)


@pytest.fixture
def runs_begun(monkeypatch):
    begun, run = [], Controller.run
    monkeypatch.setattr(Controller, "run", lambda claw: begun.append(claw) or run(claw))
    return begun


def small(Dr=0.1, cells=(16,), **keywords):
    return controller(rm.Model(2, Dr), cells, **keywords)


def test_the_dataset_holds_each_history_at_201_times(sweep, capsys):
    runs = sweep(small, tfinal=[1, 2], cells=[(8,), (12, 6)], limiter=np.array(["mc"]))
    assert "4/4" in capsys.readouterr().err
    assert runs.nn.dims == ("tfinal", "cells", "limiter", "time", "i", "j")
    assert list(runs.cells) == [8, 12] and runs.Dr == 0.1
    np.testing.assert_allclose(runs.time, np.linspace(0, 2, 201))
    claw = small(cells=(12, 6), tfinal=1, history=True)
    claw.run()
    one = runs.sel(tfinal=1, cells=12, limiter="mc", drop=True)
    xr.testing.assert_allclose(one.isel(time=slice(101)), claw.history.interp(time=runs.time[:101]))
    assert one.mass[101:].isnull().all()
    assert runs.velocity_rms.sel(cells=8, component="u").isnull().all()


def test_only_what_is_missing_is_computed(sweep, runs_begun):
    first = sweep(small, Dr=[0.1, 0.2], outdir="study")
    again = sweep(small, Dr=[0.3, 0.2, 0.1], outdir="study")
    assert len(runs_begun) == 3 and again.sel(Dr=[0.1, 0.2]).identical(first)
    (history,) = Path("study").glob("Dr=0.2_*/history.txt")
    assert rm.open_history(history.parent).Dr == 0.2
    history.write_bytes(history.read_bytes()[:-5])
    assert sweep(small, Dr=[0.1, 0.2], outdir="study").identical(first) and len(runs_begun) == 4


def with_solver(**settings):
    claw = small()
    for name, value in settings.items():
        setattr(claw.solver, name, value)
    return claw


def fading(rate):
    return lambda solver, state, dt: np.multiply(state.q, 1 - rate * dt, out=state.q)


def test_any_change_to_a_case_is_computed_anew_and_no_other(sweep, runs_begun):
    variants = [
        small,
        lambda: small(Dr=0.1 + 1e-12),
        lambda: small(lengths=[40]),
        lambda: small(walls="no-slip"),
        lambda: small(limiter="minmod"),
        lambda: small(flow="frozen"),
        lambda: small(tfinal=3),
        lambda: small(num_output_times=2),
        lambda: small(density=0.3),
        lambda: small(density=0.3 + 1e-13),
        lambda: small(velocity=0.1),
        lambda: small(orders=1),
        lambda: small(fields=["rho"]),
        lambda: small(history={"own": lambda solution: 1}),
        lambda: small(history={"own": lambda solution: 2}),
        lambda: with_solver(dt_max=0.1),
        lambda: with_solver(step_source=fading(0.1)),
        lambda: with_solver(step_source=fading(0.2)),
    ]
    for _ in range(2):
        for variant in variants:
            sweep(lambda seed, variant=variant: variant(), seed=[1], outdir="study")
        assert len(runs_begun) == len(variants)
    assert len(list(Path("study").glob("*/frame0001.nc"))) == 1


def test_failures_are_named_at_the_end_and_the_others_kept(sweep, runs_begun):
    def case(Dr):
        return small(Dr) if Dr != 0.2 else 1 / 0

    with pytest.raises(
        rm.SolverError, match=r"(?s)2 of 4 .*Dr=-1: Dr must.*Dr=0.2: ZeroD"
    ) as failure:
        sweep(case, Dr=[0.1, -1, 0.2, 0.3], outdir="study")
    assert list(failure.value.runs.mass[:, -1].notnull()) == [True, False, False, True]
    sweep(small, Dr=[0.1, 0.2, 0.3], outdir="study")
    assert len(runs_begun) == 3


def test_warnings_come_once_and_come_again_with_a_stored_case(sweep):
    def case(moment, seed):
        return small(Dr=50, moments=[moment, 0, 0, 0])

    for _ in range(2):
        with pytest.warns(
            UserWarning, match=r"\(in the case moment=9, seed=1, and 1 more"
        ) as caught:
            sweep(case, moment=[0, 9], seed=[1, 2], outdir="study")
        assert sum("as given" in str(warning.message) for warning in caught) == 1


def test_a_value_is_never_a_path(sweep):
    labels = ["../up", "/root", "a\nb", "x" * 300, "", None]
    runs = sweep(lambda label: small(), label=labels, outdir="study")
    assert list(runs.label.values[:-1]) == labels[:-1] and len(list(Path("study").iterdir())) == 6
    assert [path.name for path in Path().iterdir()] == ["study"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"Dr": 0.1}, r"list of values, such as \[0.1\]"),
        ({"Dr": []}, "no values"),
        ({"Dr": [1, 1.0]}, "twice"),
        ({"Dr": [1], "time": [1]}, "another name"),
        ({"seed": [1]}, "arguments of case"),
        ({"Dr": [1], "executor": 4}, "Executor"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(keywords, words):
    with pytest.raises(rm.InputError, match=words):
        rm.sweep(lambda Dr: small(Dr), outdir="study", **keywords)
    assert not Path("study").exists()


def test_a_script_needs_no_guard_and_outlives_a_worker_that_dies():
    script = """
import os
def fragile(Dr):
    return os._exit(9) if Dr == 0.1 else case(Dr)
try:
    rm.sweep(fragile, Dr=[0.1, 0.2, 0.3, 0.4])
except rm.SolverError as error:
    print(error)
    check(error.runs.drop_sel(Dr=0.1))
"""
    Path("script.py").write_text(CASE + script)
    result = process(sys.executable, "script.py")
    assert "1 of 4" in result.stdout and "Dr=0.1: its process died" in result.stdout, result.stderr
    assert result.stdout.endswith("right\n")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=lambda stop: stop.name)
def test_a_stopped_sweep_leaves_no_worker_and_goes_on(stop):
    script = """
import os, time
def slow(Dr):
    claw = case(Dr)
    claw.solver.before_step = lambda *given: Dr == 0.2 and time.sleep(100 * os.path.exists("wait"))
    return claw
check(rm.sweep(slow, Dr=[0.1, 0.2], outdir="study"))
"""
    Path("script.py").write_text(CASE + script)
    Path("wait").touch()
    with subprocess.Popen([sys.executable, "script.py"], stderr=subprocess.DEVNULL) as running:
        while not (any(Path().glob("*/*/finished.json")) and any(Path().glob("*/Dr=0.2*/.lock"))):
            assert running.poll() is None
            time.sleep(0.05)
        workers = psutil.Process(running.pid).children(recursive=True)
        running.send_signal(stop)
    deadline = time.monotonic() + 30
    while any(worker.is_running() and worker.status() != "zombie" for worker in workers):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    (finished,) = Path().glob("*/*/finished.json")
    written = finished.stat().st_mtime_ns
    Path("wait").unlink()
    assert process(sys.executable, "script.py").stdout == "right\n"
    assert finished.stat().st_mtime_ns == written


def test_on_a_dask_cluster():
    script = """
from dask.distributed import Client
if __name__ == "__main__":
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with Client(n_workers=2, threads_per_worker=2, **local) as client:
        check(rm.sweep(case, Dr=[0.1, 0.2, 0.3], outdir="study", executor=client.get_executor()))
"""
    Path("script.py").write_text(CASE + script)
    with_dask = os.environ | {"PYTHONPATH": str(Path(sys.prefix, "dask"))}  # see the Makefile
    result = process(sys.executable, "script.py", env=with_dask)
    assert result.stdout == "right\n", result.stderr


def test_on_mpi4py_futures():
    script = """
import os
from mpi4py.futures import MPIPoolExecutor
if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        runs = rm.sweep(case, Dr=[0.1, 0.2, 0.3], outdir="study", executor=pool)
    os.environ["RIEMANN_MOMENTS_MPI"] = "off"  # for the check alone
    check(runs)
"""
    Path("script.py").write_text(CASE + script)
    result = on_ranks(3, sys.executable, "-m", "mpi4py.futures", "script.py")
    assert result.stdout == "right\n", result.stderr


def test_in_a_notebook_which_also_plays_an_animation(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    movie = """
import matplotlib.pyplot
rm.from_setrun("shear", tfinal=1, cells=32, num_output_times=2, outdir="out").run()
rm.plotting.animate(rm.open_run("out"))
"""
    cells = [CASE + "check(rm.sweep(case, Dr=[0.1, 0.2]))", movie]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=120).execute()
    printed = "".join(output.get("text", "") for output in notebook.cells[0].outputs)
    assert "2/2" in printed and "right" in printed
    (shown,) = [output.data for output in notebook.cells[1].outputs if "data" in output]
    assert shown["text/html"].count("data:image/png") == 3


def test_the_command():
    settings = ["cells=8x24,12x36", "seed=1,2", "fields=rho,w", "tfinal=50", "num_output_times=1"]
    result = command("sweep", "tank", *settings, "outdir=study")
    assert result.returncode == 0 and "95% interval" in result.stdout, result.stderr
    runs = xr.load_dataset("study/sweep.nc", engine="h5netcdf")
    assert runs.mass.dims == ("cells", "seed", "time") and list(runs.cells) == [8, 12]
    assert f"{float(rm.estimate(runs.settling_speed.mean('time')).value):.4g}" in result.stdout

    assert command("run", "tank", "cells=12x36", "seed=2", *settings[2:]).returncode == 0
    (case,) = Path("study").glob("cells=_12_36_seed=2_*")
    assert rm.open_run(case).equals(rm.open_run("_output"))
    assert runs.rho_std.sel(cells=12, seed=2)[-1] == rm.open_history("_output").rho_std[-1]
    assert runs.rho_std.sel(cells=12, seed=1)[-1] != rm.open_history("_output").rho_std[-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sweep tank fields=rho,w", "several values"),
        ("sweep tank seed=1,2 seed=3", "twice"),
        ("sweep tank seed=1,2 Dr=-1", "Dr must be"),
        ("sweep tank sede=1,2", "did you mean 'seed'"),
        ("run shear seed=2", "well_mixed"),
    ],
)
def test_the_command_refuses(arguments, words):
    assert_refused(command(*arguments.split()), words)
