"""Whatever a user can set on PyClaw's objects takes effect, or is named in a refusal or warning."""

import builtins
import inspect
import re
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import box, controller, finished, largest, solve

import riemann_moments as rm

MODEL = rm.Model(1, 0.1)


def settable(owner):
    properties = inspect.getmembers(type(owner), lambda member: isinstance(member, property))
    names = [*vars(owner), *(name for name, member in properties if member.fset)]
    return [name for name in names if not name.startswith("_")]


DOMAIN = pyclaw.Domain([0, 0], [1, 1], [2, 2])
STATE = pyclaw.State(DOMAIN, 1)
STOCK = {
    "controller": pyclaw.Controller(),
    "solver": pyclaw.ClawSolver2D(),
    "solution": pyclaw.Solution(STATE, DOMAIN),
    "state": STATE,
    "patch": DOMAIN.patch,
    "grid": DOMAIN.grid,
    "dimension": DOMAIN.grid.x,
}

# Reports, labels and the user's own scratch space: nothing in a run of PyClaw depends on them.
PASSIVE = {
    "controller": "logger frames plotdata setplot",
    "solver": "logger status cfl",
    "solution": "claw_package",
    "state": "p mp gauge_data",
    "patch": "x y",
    "grid": "gauge_files",
    "dimension": "name units on_lower_boundary on_upper_boundary",
}
ALWAYS_ON = {"controller": "write_aux_init write_aux_always"}  # frames always hold aux
ATTRIBUTES = [
    (label, name)
    for label, owner in STOCK.items()
    for name in settable(owner)
    if name not in PASSIVE.get(label, "").split() + ALWAYS_ON.get(label, "").split()
]


def halve(solver, state, *step):
    state.q[0] /= 2


def fill_F(state):
    state.F[...] = 1


OTHER = controller(MODEL, [4, 4], [3, 3])
# A value to try, and other settings that it needs. Any other attribute gets an arbitrary object.
VALUES = {
    "outdir": "elsewhere", "overwrite": False, "keep_copy": True, "output_format": "binary",
    "tfinal": 3, "output_style": 3, "num_output_times": 2, "out_times": [0.5, 2], "nstepout": 2,
    "verbosity": 3, "compute_F": lambda state: state.F.fill(2),
    "F_file_name": "G", "solution": OTHER.solution,
    "limiters": 1, "order": 1, "source_split": 1, "step_source": halve, "before_step": halve,
    "cfl_max": 0.1, "cfl_desired": 0.3, "dt_initial": 0.01, "dt_max": 0.1, "dt": 0.01,
    "max_steps": 1, "dt_variable": False, "dimensional_split": True, "transverse_waves": 0,
    "all_bcs": pyclaw.BC.extrap, "compute_gauge_values": lambda q, aux: aux, "states": [],
    "domain": OTHER.solution.domain, "patch": OTHER.solution.patch, "grid": OTHER.grid,
    "x": OTHER.grid.x, "y": OTHER.grid.x, "t": 1, "q": np.ones((3, 6, 5)), "F": np.ones((2, 6, 5)),
    "aux": np.ones((3, 6, 5)), "problem_data": {"mine": 1}, "keep_gauges": True, "mF": 2,
    "gauges": [[2, 2]], "gauge_file_names": ["mine.txt"], "gauge_dir_name": "mine",
    "lower": -1, "upper": 30, "num_cells": 9,
}  # fmt: skip
# Where a change is refused under the name of what it changes.
NAMED = {
    "all_bcs": "bc_lower", "solution": "grid", "states": "state", "domain": "grid",
    "patch": "grid", "x": "grid", "y": "grid",
}  # fmt: skip


def outcome(label=None, name=None):
    """All that a small run leaves behind, with one attribute changed."""
    claw = controller(MODEL, [6, 5], outdir="out", overwrite=True, netcdf=False, tfinal=1.5)
    state = claw.solution.state
    state.grid.add_gauges([[1, 1]])
    claw.compute_F = fill_F
    owners = {"controller": claw, "solver": claw.solver, "solution": claw.solution, "state": state}
    owners |= {"patch": state.patch, "grid": state.grid, "dimension": state.grid.x}
    if name != "mF":
        state.mF = 1
    if label:
        value = VALUES.get(name, halve)
        value = value.copy() if isinstance(value, list | dict) else value
        setattr(owners[label], "z" if name == "y" else name, value)
    claw.run()
    files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    return files, len(claw.frames), len(state.gauge_data), sorted(state.problem_data)


def test_the_outcome_repeats_if_nothing_is_changed(capsys):
    """Or the next test could not fail."""
    assert outcome() == outcome() and not capsys.readouterr().out


@pytest.mark.parametrize(("label", "name"), ATTRIBUTES)
def test_every_attribute_takes_effect_or_is_named(label, name, capsys):
    usual = outcome()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            changed = outcome(label, name)
        except (rm.InputError, rm.SolverError) as error:
            assert NAMED.get(name, name) in str(error)
            return
    is_named = any(f"{label}.{name} has no effect" in str(w.message) for w in caught)
    has_printed = name == "verbosity" and capsys.readouterr().out
    assert changed != usual or is_named or has_printed


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize(
    ("key", "value"), [("Dr", 5), ("order", 2), ("limiter", "none"), ("x_walls", "no-slip/no-slip")]
)
def test_problem_data_cannot_relabel_a_run(key, value, when):
    claw = controller(MODEL, [8])
    claw.solver.before_step = lambda solver, state: state.problem_data.update({key: value})
    if when == "before":
        claw.solver.before_step(None, claw.solution.state)
        claw.solver.before_step = None
    with pytest.raises(rm.InputError, match=rf"problem_data\['{key}'\] cannot be changed"):
        claw.run()


def test_users_own_problem_data_are_kept():
    claw = controller(MODEL, [8], outdir="out")
    own = {"deposit": 3.5, "error_bound_mine": 1, "note": "first try"}
    claw.solution.state.problem_data = own | {"table": np.ones(3), 7: None}
    with pytest.warns(UserWarning, match=r"problem_data\[7\] is not stored"):
        assert finished(claw).equals(solve(MODEL, [8]))
    rm.resume("out", 4).run()
    assert (own | {"Dr": 0.1}).items() <= rm.open_run("out").attrs.items()


def test_assigning_through_the_solution_or_the_controller_reaches_the_state():
    claw = controller(MODEL, [8])
    claw.solution.q *= 2
    claw.run()
    assert claw.solution.q is claw.solution.state.q
    claw.q, claw.tfinal = claw.q * 3, 3
    assert float(finished(claw).rho.mean()) == pytest.approx(1.8)
    claw.solution.num_cells = [16]
    with pytest.raises(rm.InputError, match=r"solution\.num_cells cannot be changed"):
        claw.run()


def test_a_kept_copy_can_be_the_solution_and_a_frame_is_refused():
    first = controller(MODEL, [32], tfinal=2, num_output_times=2, outdir="out")
    first.keep_copy = True
    final = finished(first)
    claw = controller(MODEL, [32], density=1, cfl=0.8, outdir="again")
    claw.solution.state.grid.add_gauges([[3]])
    claw.solution = first.frames[1]
    assert largest(finished(claw).moments - final.moments) < 1e-3
    assert list(np.loadtxt("again/_gauges/gauge3.txt")[[0, -1], 0]) == [1, 2]
    for read_aux in (True, False):
        claw.solution = pyclaw.Solution(1, path="out", read_aux=read_aux)
        with pytest.raises(rm.InputError, match=r"Clawpack frame.*rm.resume.*start="):
            claw.run()


def test_runs_that_share_a_domain_keep_their_own_gauge_files():
    domain = box([8])
    domain.grid.add_gauges([[3]])
    runs = [rm.setup(MODEL, domain, density=rho, tfinal=1, outdir=f"{rho}") for rho in (1, 2)]
    for rho, claw in enumerate(runs, 1):
        claw.run()
        np.testing.assert_allclose(np.loadtxt(f"{rho}/_gauges/gauge3.txt")[:, 1], rho)


def test_a_notebook_shows_progress_by_default(monkeypatch, capsys):
    solve(MODEL, [8])
    assert not capsys.readouterr().err
    kernel = SimpleNamespace(kernel=object())
    monkeypatch.delitem(sys.modules, "IPython", raising=False)  # another test may have loaded it
    monkeypatch.setattr(builtins, "get_ipython", lambda: kernel, raising=False)
    solve(rm.Model(1, 0.1, units="SI"), [8])
    shown = capsys.readouterr().err
    assert re.search(r"\r#{20} t = 2 s +step \d+ .* left *\n$", shown) and "\x1b" not in shown
    solve(MODEL, [8], progress=False)
    assert not capsys.readouterr().err


def test_the_controller_prints_a_summary():
    model = rm.Model(2, 0.1, Re=0, units="SI")
    claw = controller(model, [8, 6], walls={"z": "no-slip"}, fields=["rho"], outdir="out")
    for words in ("t = 0 of 2 s", "Re = 0", "8 x 6 cells", "z no-slip", "x periodic", "rho to out"):
        assert words in str(claw)


@pytest.mark.parametrize("function", [rm.setup, rm.resume])
def test_help_gives_every_argument_with_its_type(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind != parameter.VAR_KEYWORD:
            assert f"\n        {name}: " in function.__doc__
            assert parameter.annotation not in (parameter.empty, Any)
