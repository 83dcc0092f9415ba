"""Many cases from one script: none may see another's frames, plans, locks or signal handlers."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from helpers import controller, process, solve

import riemann_moments as rm
from riemann_moments.io.folder import Folder
from riemann_moments.mesh.transforms import fftw

MODEL = rm.Model(2, 0.1)
FORK = multiprocessing.get_context("fork")


def test_an_open_run_pickles_and_stays_lazy(monkeypatch):
    controller(MODEL, [64, 48], outdir="out", tfinal=0.1).run()
    run = rm.open_run("out")
    packed = pickle.dumps(run)
    assert len(packed) < run.rho.nbytes
    monkeypatch.chdir("out")
    xr.testing.assert_identical(pickle.loads(packed), run)


def test_an_open_run_never_shows_the_run_that_overwrote_it():
    controller(MODEL, [8], outdir="out", density=1, num_output_times=2).run()
    lazy, loaded = rm.open_run("out"), rm.open_run("out").load()
    controller(MODEL, [8], outdir="out", density=2, overwrite=True).run()
    for number, fate in enumerate(["overwritten", "overwritten", "removed"]):
        for name in ("rho", "nn"):
            with pytest.raises(rm.InputError, match=f"{fate} since it was opened"):
                lazy[name][number].load()
    assert (loaded.rho == 1).all()


def test_an_open_run_outlives_a_resume():
    controller(MODEL, [8], outdir="out").run()
    before = rm.open_run("out")
    rm.resume("out", tfinal=4).run()
    xr.testing.assert_equal(before, rm.open_run("out").isel(time=[0, 1]))


def test_python_users_get_advice_in_python():
    controller(MODEL, [8], outdir="out").run()
    with pytest.raises(rm.InputError, match=r"rm.resume\('out'\).* overwrite=True"):
        controller(MODEL, [8], outdir="out")


WITH_WISDOM = """
import sys, numpy as np, pyfftw, riemann_moments as rm
from riemann_moments.mesh.transforms import fftw
if sys.argv[1] == "shared":
    fftw._private_copy = lambda shared: shared
for n in (60, 90):
    a, b = (pyfftw.empty_aligned(n, complex, n=64) for _ in "ab")
    real = pyfftw.empty_aligned(n, float, n=64)
    for way, pair in (("FORWARD", (real, b[: n // 2 + 1])), ("BACKWARD", (b[: n // 2 + 1], real))):
        pyfftw.FFTW(a, b, direction="FFTW_" + way)
        pyfftw.FFTW(*pair, direction="FFTW_" + way)
pyfftw.FFTW(a, b, threads=2, flags=["FFTW_ESTIMATE"])
wisdom = sorted(pyfftw.export_wisdom()[0].splitlines())
density = np.random.default_rng(0).random((60, 90))
claw = rm.setup(rm.Model(2, 0.1), rm.box(x=(0, 20, 60), z=(0, 15, 90)), density=density,
                tfinal=0.1, num_output_times=1)
claw.run()
assert sorted(pyfftw.export_wisdom()[0].splitlines()) == wisdom
np.save("moments", claw.solution.q)
"""


@pytest.mark.parametrize("library", ["private", "shared"])
def test_the_users_fftw_wisdom_is_neither_used_nor_lost(library):
    result = process(sys.executable, "-c", WITH_WISDOM, library)
    assert result.returncode == 0, result.stderr
    alone = solve(MODEL, [60, 90], density=np.random.default_rng(0).random((60, 90)), tfinal=0.1)
    np.testing.assert_array_equal(np.load("moments.npy"), alone.moments)


def case(cells):
    outdir = f"{cells} by {os.getpid()} {threading.get_ident()}"
    controller(rm.Model(2, 1 / cells), [cells, cells + 1], outdir=outdir, tfinal=0.5).run()
    return rm.open_run(outdir).load()


def test_threads_give_each_case_its_own_answer():
    sizes = [19, 21, 26, 33]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(case, sizes))
    for cells, run in zip(sizes, found, strict=True):
        xr.testing.assert_identical(run, case(cells))


def test_a_fork_while_another_thread_plans():
    fftw._planner.acquire()
    threading.Timer(0.1, fftw._planner.release).start()
    with FORK.Pool(1) as pool:
        forked = pool.apply_async(case, [37]).get(timeout=60)
    xr.testing.assert_identical(forked, case(37))


def test_a_child_of_a_run_neither_holds_its_lock_nor_swallows_sigterm():
    ready, children = FORK.Event(), []

    def linger():
        ready.set()
        signal.pause()

    def fork_once(solver, state):
        if not children:
            children.append(FORK.Process(target=linger, daemon=True))
            children[0].start()
            assert ready.wait(60)
            with pytest.raises(rm.InputError, match="another run"):
                Folder("out").check_free(overwrite=True)
            os.link("out/.lock", "left behind")  # as if the run were killed

    claw = controller(MODEL, [8], outdir="out")
    claw.solver.before_step = fork_once
    try:
        claw.run()
        os.link("left behind", "out/.lock")
        rm.resume("out", tfinal=4).run()
        children[0].terminate()
        children[0].join(60)
        assert children[0].exitcode == -signal.SIGTERM
    finally:
        children[0].kill()
