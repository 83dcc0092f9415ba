"""Cases in threads and pools keep to themselves."""

import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import process
from test_setrun import written

import riemann_moments as rm
from riemann_moments.clawpack.setrun.workarounds import workdir

READS_BESIDE = "import values; probdata.add_param('Re', values.Re, '')"
DENSITY_FROM_FILE = "def density(x, z):\n    return float(open('density.txt').read())\n"


def case(number, line=READS_BESIDE):
    path = Path(written(line, f"case{number}/setrun.py", top=DENSITY_FROM_FILE))
    path.with_name("values.py").write_text(f"Re = {number}")
    path.with_name("density.txt").write_text(str(number))
    return path


def outcome(claw):
    return claw.solution.state.problem_data["Re"], claw.solution.q[0].mean()


def can_detach():
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(workdir._detach_working_folder).result()


needs_own_folders = pytest.mark.skipif(not can_detach(), reason="threads share one working folder")


@needs_own_folders
def test_each_thread_gets_its_own_case():
    def run(number):
        rm.from_setrun(paths[number], outdir=f"out{number}").run()

    paths = {number: case(number) for number in range(1, 7)}
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, paths))
    for number in paths:
        stored = rm.open_run(f"out{number}")
        assert (stored.Re, float(stored.rho.mean())) == (number, pytest.approx(number))


@needs_own_folders
def test_another_thread_sees_nothing_of_a_case_being_read(monkeypatch):
    gate = types.SimpleNamespace(inside=threading.Event(), seen=threading.Event())
    monkeypatch.setitem(sys.modules, "gate", gate)
    path = case(2, "import gate; gate.inside.set(); gate.seen.wait(60); " + READS_BESIDE)
    here, search_path = Path.cwd(), list(sys.path)
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(rm.from_setrun, path)
        try:
            assert gate.inside.wait(60)
            assert (Path.cwd(), sys.path) == (here, search_path)
            with pytest.raises(ModuleNotFoundError):
                __import__("values")
        finally:
            gate.seen.set()
        assert outcome(reading.result()) == (2, 2)


def test_threads_are_refused_where_they_share_their_folder(monkeypatch):
    monkeypatch.setattr(workdir, "_detach_working_folder", lambda: False)
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(rm.InputError, match="pool of processes"):
            pool.submit(rm.from_setrun, case(2)).result()
        assert pool.submit(rm.from_setrun, "shear", cells=8).result().solution.q.shape[1] == 8
        assert outcome(rm.from_setrun(case(3))) == (3, 3)


def test_the_callers_module_of_the_same_name_is_neither_used_nor_lost(monkeypatch):
    own = types.ModuleType("values")
    own.__file__, own.Re = str(Path("values.py").absolute()), 99
    monkeypatch.setitem(sys.modules, "values", own)
    assert outcome(rm.from_setrun(case(2))) == (2, 2)
    assert sys.modules["values"] is own


@pytest.mark.parametrize(
    "imports", ["import sys; sys.path.insert(0, 'lib'); import values", "from lib import values"]
)
def test_what_a_case_imports_from_a_folder_does_not_reach_the_next(imports):
    search_path = list(sys.path)
    for number in (2, 3):
        path = case(number, f"{imports}; probdata.add_param('Re', values.Re, '')")
        path.with_name("lib").mkdir()
        (path.with_name("lib") / "values.py").write_text(f"Re = {10 * number}")
        assert outcome(rm.from_setrun(path)) == (10 * number, number)
    assert sys.path == search_path and not {"lib", "values"} & sys.modules.keys()


def test_a_case_may_build_on_another():
    case(2)
    line = "import riemann_moments as rm; other = rm.from_setrun('../case2'); " + READS_BESIDE
    assert outcome(rm.from_setrun(case(3, line))) == (3, 3)


FORKED_SWEEP = """
import multiprocessing, sys
import riemann_moments as rm

def peak(Dr):
    claw = rm.from_setrun("droplet", cells=64, Dr=Dr, tfinal=0.5, num_output_times=1, threads=2)
    claw.run()
    return claw.solution.q[0].max()

before = peak(0.1)
context = multiprocessing.get_context("fork")
child = context.Process(target=lambda: sys.exit(int(peak(0.1) != before)))
child.start()
child.join(60)
child.kill()  # if it hangs
assert child.exitcode == 0 and peak(0.1) == before
"""


def test_a_forked_process_runs_after_a_threaded_run():
    result = process(sys.executable, "-c", FORKED_SWEEP)
    assert result.returncode == 0, result.stderr
