"""setrun.py as people write it."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from clawpack.clawutil.data import ClawInputData
from helpers import assert_refused, assert_same_run, command, controller, finished
from references import EXAMPLES

import riemann_moments as rm
from riemann_moments.clawpack.setrun import build

TEMPLATE = """\
import numpy as np
from clawpack.clawutil import data

def density(x, z):  # densité
    return 1 + 0.5 * np.sin(np.pi * x / 10) * np.cos(2 * np.pi * z / 15)

def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 2, "")
    probdata.add_param("Dr", 0.1, "")
    c = rundata.clawdata
    c.lower, c.upper, c.num_cells = [0, 0], [20, 15], [12, 10]
    c.bc_lower = c.bc_upper = ["periodic", 2]
    c.tfinal, c.num_output_times = 2, 1
    {}
    return rundata
"""
NO_STYLE_1 = "c.tfinal = c.num_output_times = None; "


def written(line="", path="setrun.py", periodic=True, top=""):
    """A file with `line` at the end of setrun(), and `top` at the top level after it."""
    text = TEMPLATE.format(line) + top
    if not periodic:
        text = text.replace('c.bc_lower = c.bc_upper = ["periodic", 2]', "")
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return path


def by_hand(solver=None, **keywords):
    def density(x, z):
        return 1 + 0.5 * np.sin(np.pi * x / 10) * np.cos(2 * np.pi * z / 15)

    claw = controller(rm.Model(2, 0.1), [12, 10], density=density, **keywords)
    for name, value in (solver or {}).items():
        setattr(claw.solver, name, value)
    return finished(claw)


HONOURED = {
    "c.limiter = ['superbee'] * 5": {"limiters": 2},
    "c.limiter = [0]": {"limiters": 0},
    "probdata.add_param('LIMITER', 'mp5', '')": {"limiters": "mp5"},
    "c.order = 1": {"order": 1},
    "c.cfl_desired = 0.4": {"cfl_desired": 0.4},
    "c.cfl_max = 0.5": {"cfl_max": 0.5, "cfl_desired": 0.45},
    "c.dt_max = 0.1": {"dt_max": 0.1},
    "c.dt_initial = 1e-5": {"dt_initial": 1e-5},
    "c.dt_initial = 0.01": {"dt_initial": 0.01},
    "c.dt_variable = False; c.dt_initial = 0.25": {"dt_variable": False, "dt_initial": 0.25},
    "c.dimensional_split = 'godunov'": {"dimensional_split": "godunov"},
    "c.dimensional_split = 2": {"dimensional_split": True},
    "c.transverse_waves = 'increment'": {"transverse_waves": 1},
    "c.transverse_waves = 0": {"transverse_waves": 0},
    "c.source_split = 1": {"source_split": 1},
}
HARMLESS = [
    "c.source_split = 'strang'; c.dimensional_split = 'unsplit'; c.transverse_waves = 'all'",
    "c.num_eqn = c.num_waves = 5; c.num_ghost = 3; c.num_aux = 3; c.limiter = 5 * ['mc']",
    "c.output_aux_components = 'all'; c.output_aux_onlyonce = False; c.steps_max = 100",
    "c.num_cells = np.array([12, 10]); c.verbosity = 1; c.output_times = []",
    "c.restart = False; c.restart_file = 'fort.q0006'; c.checkpt_style = c.capa_index = 0",
    "c.cfl_max = 1.0; c.cfl_desired = 0.9; c.limiter[0] = '4'; c.output_q_components = 'all'",
]
# What we cannot do, and what we do instead.
WARNED = {
    "c.source_split = 0": ("source_split", {}),
    "c.source_split = 'none'": ("source_split", {}),
    "c.bc_lower = [0, 0]": ("bc_lower", {}),
    "c.bc_upper = ['user', 'periodic']": ("bc_upper", {}),
    "c.num_eqn = 1": ("num_eqn", {}),
    "c.num_waves = 1": ("num_waves", {}),
    "c.num_aux = 0": ("num_aux", {}),
    "c.num_ghost = 2": ("num_ghost", {}),
    "c.output_aux_components = 'none'": ("output_aux_components", {}),
    "c.output_aux_onlyonce = True": ("output_aux_onlyonce", {}),
    "c.limiter[0] = 4; probdata.add_param('limiter', 'mp5', '')": ("limiter", {"limiters": "mp5"}),
    "c.limiter = ['mc']; probdata.add_param('limiter', 1, '')": ("limiter", {"limiters": 1}),
    "c.cfl_desired = 0.9; probdata.add_param('cfl', 0.5, '')": ("cfl", {"cfl_desired": 0.5}),
    "c.cfl_desired = 0.9; c.cfl_max = 0.5": ("cfl_max", {"cfl_max": 0.5, "cfl_desired": 0.45}),
}
REFUSED = {
    "c.bc_upper = ['periodic', 'wall']": "closes z at one end only",
    "probdata.add_param('walls', 'no-slip', '')": "which clawdata makes periodic",
    "c.num_dim = 4": "num_dim",
    "c.cfl_max = 1.5": "cfl_max",
    "c.cfl_desired = 0.8; c.cfl_max = 0.5": "above clawdata.cfl_max",
    "c.limiter = [1]; probdata.add_param('limiter', 'mp5', '')": "keep one",
    "c.bc_lower = [1, 1]": "bc_lower",
    "c.num_eqn = 4": "num_eqn",
    "c.num_waves = 4": "num_waves",
    "c.num_aux = 9": "num_aux",
    "c.num_ghost = 1": "num_ghost",
    "c.capa_index = 1": "capa_index",
    "c.use_fwaves = True": "use_fwaves",
    "c.verbosity_regrid = 1": "verbosity_regrid",
    "c.checkpt_style = 1": "checkpt_style",
    "c.checkpt_interval = 5": "checkpt_interval",
    "c.checkpt_time_interval = 5": "checkpt_time_interval",
    "c.checkpt_times = [5]": "checkpt_times",
    "c.source_split = 3": "source_split",
    "c.limiter = [1, 2]": "limiter",
    "c.limiter = [5]": "limiter",
    "c.order = 3": "order",
    "c.output_format = 'hdf5'": "output_format",
    "c.output_q_components = [True, False]": "output_q_components",
    "c.output_aux_components = [0, 1]": "output_aux_components",
    "c.output_style = 4": "output_style",
    "c.output_times = [1]": "output_times",
    "c.output_step_interval = 1": "output_step_interval",
    NO_STYLE_1 + "c.output_style = 3; c.output_step_interval = 2": "total_steps",
    NO_STYLE_1 + "c.output_style = 2; c.output_times = [2, 1]": "must increase",
    "c.tfinal = None": "tfinal",
    "c.upper = [20]": "upper",
    "c.dt_variable = False": "dt_initial",
    "c.dt_variable = False; c.dt_initial = 0.3": "does not divide",
    "c.restart = True": "_output",
    "c.cfl_desired = 0.5; probdata.add_param('cfl', 0.6, '')": "cfl",
    "probdata.add_param('gama', 0.1, '')": "did you mean 'gamma'",
    "probdata.add_param('dr', 0.2, '')": "Dr is given twice",
    "c.tfinl = 3": "setrun.py, line 16",
    "1 / 0": "setrun.py, line 16: ZeroDivisionError",
    "if": "setrun.py, line 16: SyntaxError",
    "return None": "must return its ClawRunData",
}


@pytest.mark.parametrize("line", HONOURED)
def test_settings_that_change_the_run(line):
    run = finished(rm.from_setrun(written(line)))
    assert run.equals(by_hand(HONOURED[line])) and not run.equals(by_hand())


@pytest.mark.parametrize("line", HARMLESS)
def test_settings_that_describe_the_run(line):
    with warnings.catch_warnings(action="error"):
        claw = rm.from_setrun(written(line))
    assert finished(claw).identical(by_hand())


@pytest.mark.parametrize("line", WARNED)
def test_defaults_that_we_cannot_honour_warn_and_run(line):
    name, instead = WARNED[line]
    with pytest.warns(UserWarning, match=name) as caught:
        claw = rm.from_setrun(written(line))
    assert len(caught) == 1
    assert finished(claw).equals(by_hand(instead))


def test_an_entry_assigned_in_place_counts_and_its_neighbour_does_not():
    with pytest.warns(UserWarning, match="bc_lower") as caught:
        rm.from_setrun(written("c.bc_lower[0] = 0; c.bc_upper[1] = 2", periodic=False))
    assert len(caught) == 1


@pytest.mark.parametrize("value", [0, "'unsplit'"])
def test_3d_is_split_whatever_the_file_says(value):
    source = (EXAMPLES["droplet3d"] / "setrun.py").read_text()
    ending = f"    clawdata.dimensional_split = {value}\n    return rundata"
    Path("setrun.py").write_text(source.replace("    return rundata", ending))
    with pytest.warns(UserWarning, match="3D is always split"):
        assert rm.from_setrun("setrun.py", cells=4).solver.dimensional_split is True


def test_clawpacks_default_steps_max_counts_when_assigned():
    assert rm.from_setrun(written("c.steps_max = 50000")).solver.max_steps == 50000
    assert rm.from_setrun(written()).solver.max_steps > 50000


def test_an_assigned_cfl_max_leaves_a_lower_cfl_alone():
    assert rm.from_setrun(written("c.cfl_max = 1.0"), cfl=0.95).solver.cfl_desired == 0.95


def test_all_refusals_come_at_once():
    line = (
        "c.capa_index = 1; c.bc_lower = [1, 1]; c.num_eqn = 4; c.order = 3; c.upper = [-1, -2]; "
        "c.dt_variable, c.dt_initial = False, 0.3; probdata.add_param('gama', 1, ''); "
        "probdata.add_param('u', 1, ''); probdata.add_param('x1', 1, ''); c.source_split = 0"
    )
    overrides = ["Re=-1", "gamma=-1", "Dr=0,1", "kernel=gpu", "flow=fast", "tfinl=1"]
    result = command("run", written(line), *overrides)
    heading, *lines = result.stderr.splitlines()
    expected = [
        "capa_index", "bc_lower", "num_eqn must be 5", "clawdata.order", "x must", "z must",
        "does not divide", "'gama'", "'u', 'x1'", "Re must", "gamma must", "Dr must",
        "kernel must", "flow must", "'tfinl'",
    ]  # fmt: skip
    assert (result.returncode, heading) == (2, "error: 15 things need mending:")
    assert [sum(words in line for line in lines) for words in expected] == [1] * len(lines)


def test_an_error_in_the_density_names_its_line():
    Path("setrun.py").write_text(TEMPLATE.format("").replace("np.pi * x", "float(x)"), "utf-8")
    with pytest.raises(rm.InputError, match=r"^density, .*setrun.py, line 5: TypeError"):
        rm.from_setrun("setrun.py")


@pytest.mark.parametrize("line", REFUSED)
def test_settings_that_are_refused(line):
    assert_refused(command("run", written(line)), REFUSED[line])
    assert [path.name for path in Path().iterdir()] == ["setrun.py"]


@pytest.mark.parametrize(
    ("line", "overrides", "times"),
    [
        ("c.t0 = 1; c.num_output_times = 2", {}, [1, 1.5, 2]),
        ("c.output_t0 = False", {}, [2]),
        (NO_STYLE_1 + "c.output_style = 2; c.output_times = [0.5, 1.25]", {}, [0.5, 1.25]),
        (
            NO_STYLE_1 + "c.output_style = 2; c.output_times = (0, 1, 2)",
            {"tfinal": 1.5},
            [0, 1, 1.5],
        ),
        (
            NO_STYLE_1 + "c.output_style = 2; c.output_times = [3]",
            {"num_output_times": 2},
            [0, 1.5, 3],
        ),
        (
            NO_STYLE_1
            + "c.output_style = 3; c.output_step_interval = 2; c.total_steps = 4; c.dt_max = 0.25",
            {},
            [0, 0.5, 1],
        ),
        ("", {"tfinal": 1, "output_times": "0.5,0.75"}, [0, 0.5, 0.75, 1]),
    ],
)
def test_output_styles(line, overrides, times):
    rm.from_setrun(written(line), outdir="out", **overrides).run()
    assert list(rm.open_run("out").time) == times


@pytest.mark.parametrize(
    ("value", "word"),
    [(1, "ascii"), ("'ascii'", "ascii"), (2, "binary32"), ("'binary'", "binary64")],
)
def test_output_formats(value, word):
    claw = rm.from_setrun(written(f"c.output_format = {value}"), outdir="out")
    assert claw.output_format != "auto"
    claw.run()
    assert word in Path("out/fort.t0001").read_text()


def test_restart_and_steps_max():
    assert (
        command("run", written(), "tfinal=4", "num_output_times=2", "outdir=whole").returncode == 0
    )
    first = command("run", written("c.restart_file = 'fort.q0006'"))
    assert (first.returncode, first.stderr) == (0, "")
    again = written(
        "c.restart, c.restart_file = True, 'fort.q0001'; c.tfinal = 4; c.num_output_times = 2"
    )
    assert_refused(command("run", again, "Dr=1", "cells=8"), "Dr is 0.1", "the grid is")
    assert command("run", again).returncode == 0
    assert_same_run("whole", "_output")
    failed = command("run", written("c.steps_max = 1"), "outdir=short")
    assert failed.returncode == 1 and failed.stderr.startswith("error: max_steps = 1 ran out")


@pytest.mark.parametrize("name", ClawInputData(2).attributes())
def test_every_attribute_is_read(name):
    """Nonsense in any of Clawpack's settings must be noticed, also in one that it adds later."""
    line = f"c.{name} = 'nonsense'"
    if name == "restart_file":
        rm.from_setrun(written(), outdir="_output").run()
        line += "; c.restart = True"
    with pytest.raises(rm.InputError, match=rf"\b{name}\b"):
        rm.from_setrun(written(line))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_other_editors(encoding):
    Path("setrun.py").write_text(TEMPLATE.format(""), encoding=encoding, newline="\r\n")
    assert finished(rm.from_setrun("setrun.py")).identical(by_hand())


def test_a_case_uses_the_modules_and_files_beside_it():
    line = "import values; probdata.add_param('Re', values.Re * np.loadtxt('factor.txt'), '')"
    for Re in (2, 3):
        path = Path(written(line, f"cas n° {Re}/setrun.py"))
        path.with_name("values.py").write_text(f"Re = {Re}")
        path.with_name("factor.txt").write_text("10")
        claw = rm.from_setrun(path.parent, outdir="out", overwrite=True)
        assert finished(claw).Re == 10 * Re and len(list(path.parent.iterdir())) == 3
    assert Path("out/frame0001.nc").exists()


def test_the_files_functions_are_read_by_the_names_of_their_arguments():
    Path("setrun.py").write_text(TEMPLATE.format("").replace("(x, z):", "(z, x, model):"), "utf-8")
    assert finished(rm.from_setrun("setrun.py")).identical(by_hand())


SUSPENSION = """
import riemann_moments as rm

class Glass:
    def model(self, order, **overrides):
        return rm.Model(order, **{"Dr": 7, "Re": 5, "delta": 3} | overrides)

suspension = Glass()
"""


def test_a_suspension_supplies_what_probdata_and_the_overrides_leave_out():
    path = Path(written(top=SUSPENSION))
    assert (
        finished(rm.from_setrun(path, Re=2)).attrs.items()
        >= {"Dr": 0.1, "Re": 2, "delta": 3}.items()
    )
    path.write_text(
        path.read_text("utf-8").replace('probdata.add_param("Dr", 0.1, "")', ""), "utf-8"
    )
    assert rm.from_setrun(path).solution.state.problem_data["Dr"] == 7
    assert finished(rm.from_setrun(written(top="suspension = 'glass'"))).identical(by_hand())


@pytest.fixture
def passed_to_setup(monkeypatch):
    """The keywords that setup is given. A start stands for a state at t = 0.5."""
    passed = {}

    def setup(model, domain, **keywords):
        passed.clear()
        passed.update(keywords)
        claw = rm.setup(model, domain, density=1, tfinal=0)
        claw.solution.t = 0.5 if "start" in keywords else 0
        return claw

    monkeypatch.setattr(build, "setup", setup)
    return passed


Z_WALLS = "c.bc_lower[1], c.bc_upper[1] = 'wall', 3; "


@pytest.mark.parametrize(
    ("line", "in_probdata", "overrides", "walls"),
    [
        ("", None, {}, None),
        (Z_WALLS, None, {}, {"z": "no-slip"}),
        (Z_WALLS, "free-slip", {}, {"z": "free-slip"}),
        (Z_WALLS, "x:free-slip", {}, {"x": "free-slip", "z": "no-slip"}),
        (Z_WALLS, {"z": ("no-slip", "free-slip")}, {}, {"z": ("no-slip", "free-slip")}),
        ("", "no-slip", {}, {"x": "no-slip", "z": "no-slip"}),
        ("c.bc_lower[0] = c.bc_upper[0] = 2; ", "no-slip", {}, {"z": "no-slip"}),
        (
            Z_WALLS,
            "free-slip",
            {"walls": "x:no-slip,z:periodic"},
            {"x": "no-slip", "z": "periodic"},
        ),
        (Z_WALLS, None, {"walls": None}, None),
    ],
)
def test_walls(passed_to_setup, line, in_probdata, overrides, walls):
    line += f"probdata.add_param('walls', {in_probdata!r}, '')"
    rm.from_setrun(written(line, periodic=False), **overrides)
    assert passed_to_setup.get("walls") == walls


@pytest.mark.parametrize(
    ("line", "times"),
    [
        ("c.num_output_times = 3", [1, 1.5, 2]),
        (NO_STYLE_1 + "c.output_style = 2; c.output_times = [0, 0.25, 1, 3]", [1, 3]),
    ],
)
def test_a_start_replaces_the_initial_data_and_the_frames_follow_its_time(
    passed_to_setup, line, times
):
    claw = rm.from_setrun(written(line, top="velocity = 1"), start="coarse", fields="rho,w")
    assert (passed_to_setup["start"], passed_to_setup["fields"]) == ("coarse", ["rho", "w"])
    assert not {"density", "velocity"} & passed_to_setup.keys()
    assert (claw.solution.t, list(claw.schedule.ends(0.5))) == (0.5, times)


def test_a_start_in_probdata_lies_beside_the_file(passed_to_setup):
    line = "probdata.add_param('start', 'coarse', '')"
    rm.from_setrun(written(line, "case/setrun.py", top="del density"))
    assert passed_to_setup["start"] == Path("case/coarse").resolve()


def test_a_case_with_walls_runs_and_restarts_with_the_same_walls_only():
    lid = Z_WALLS + "probdata.add_param('walls', 'z:no-slip/free-slip', ''); "
    run = finished(rm.from_setrun(written(lid, periodic=False), outdir="_output"))
    assert run.equals(by_hand(walls={"z": ("no-slip", "free-slip")})) and not run.equals(by_hand())
    again = written(lid + "c.restart, c.tfinal, c.num_output_times = True, 4, 2", periodic=False)
    assert_refused(command("run", again, "walls=z:no-slip"), "walls is z:no-slip/free-slip there")
    assert command("run", again).returncode == 0
    assert list(rm.open_run("_output").time) == [0, 2, 4]
