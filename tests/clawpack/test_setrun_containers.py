"""Mixtures, the tilt, the column and the floor, from a setrun.py and the command line."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_refused, assert_same_run, command, finished

import riemann_moments as rm

FILE = """\
from clawpack.clawutil import data
import riemann_moments as rm
{top}

def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=len({cells}))
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    for name, value in {probdata}.items():
        probdata.add_param(name, value, "")
    c = rundata.clawdata
    c.num_cells = {cells}
    c.lower, c.upper = [0] * c.num_dim, [0.01] * c.num_dim
    c.bc_lower = c.bc_upper = ["wall"] * c.num_dim
    c.tfinal, c.num_output_times = 20, 2
    {line}
    return rundata
"""
KINDS = """
suspension = rm.Suspension(
    {"lint": rm.Cylinder(5e-4, 5e-5), "sand": rm.Sphere(1e-4)},
    volume_fraction={"lint": 0.003, "sand": 0.002},
    particle_density=2500, fluid_density=1000, viscosity=1, encounters=True,
)
density = suspension.well_mixed(1, depth=0.01)
"""
BY_HAND = """
common = dict(Dr=1, settling=1e-4, gamma=2e-7)
spheres = rm.Model(0, anisotropy=0, shape_factor=0, **common)
mixture = rm.Mixture({"a": rm.Model(1, **common), "b": spheres})
density = {"a": lambda z, model: model.order + z, "b": 0.5}
"""


def written(top, cells, line="", **probdata):
    Path("setrun.py").write_text(FILE.format(top=top, cells=cells, probdata=probdata, line=line))
    names = {}
    exec(top, {"rm": rm}, names)
    return names


@pytest.mark.filterwarnings("ignore:.*encounters were fitted")
def test_a_tilted_mixture_is_that_of_setup():
    suspension = written(KINDS, [8, 8], "c.num_eqn, c.num_aux = 7, 4", order=1, tilt=20)[
        "suspension"
    ]
    result = command("run", "setrun.py", "seed=3", "tilt=-25", "Re=0")
    assert result.returncode == 0 and Path("_output/landed.png").exists(), result.stderr
    rm.setup(
        suspension.model(1, Re=0),
        rm.box(x=(0, 0.01, 8), z=(0, 0.01, 8)),
        density=suspension.well_mixed(3, depth=0.01),
        walls="no-slip", tilt=-25, tfinal=20, num_output_times=2, outdir="by hand",
    ).run()  # fmt: skip
    assert_same_run("_output", "by hand")
    assert list(rm.open_run("_output").diameter) == [5e-5, 1e-4]

    written(KINDS, [8, 8], "c.restart = True", order=1, tilt=20, Re=0)
    assert_refused(command("run", "setrun.py", "tfinal=30"), "tilt is -25.0 there and 20.0 now")
    assert command("run", "setrun.py", "tfinal=30", "tilt=-25").returncode == 0


def test_a_column_takes_a_mixture_that_the_file_has_built():
    written(BY_HAND, [16], column=True, floor="reflecting")
    run = finished(rm.from_setrun("setrun.py", order=2, Dr=3))
    assert run.rho.dims == ("species", "z") and not run.deposit.any()
    assert list(run.species_order) == [2, 0] and list(run.Dr) == [3, 3]
    np.testing.assert_allclose(run.rho.mean("z"), [2.005, 0.5], rtol=1e-12)


@pytest.mark.parametrize(
    ("cells", "settings", "words"),
    [
        ([8, 8], ["column=true"], "column needs num_dim = 1"),
        ([8], ["column=yes", "tilt=3"], "tilt needs a box with x and z"),
        ([8], ["column=maybe"], "column must be true or false"),
        ([8], ["floor=reflecting"], "floor=reflecting needs a floor"),
        ([8, 8], ["tilt=3,5"], "tilt must be a number, with a point"),
        ([8, 8], ["floor=reflecting"], "floor=reflecting needs diffusion"),
        ([8, 8], ["order=0"], "order 0 is the density alone"),
    ],
)
def test_what_has_no_meaning_is_refused(cells, settings, words):
    written("density = 1", cells, order=1, Dr=1)
    assert_refused(command("run", "setrun.py", *settings), words)


def test_a_sweep_prints_a_speed_for_each_species():
    written(
        BY_HAND.replace("2e-7", "0").replace("Dr=1,", 'Dr=1e3, closure="aligned",'),
        [16],
        column=True,
    )
    result = command("sweep", "setrun.py", "cells=8,16")
    rows = {line.split()[0]: line.split() for line in result.stdout.splitlines()}
    assert float(rows["a"][1]) == pytest.approx(1.5e-4, rel=1e-3), result.stderr
    assert float(rows["b"][1]) == pytest.approx(1e-4) and "(all," in rows


def test_densities_in_grams_are_warned_of():
    grain = {"volume_fraction": 0.01, "particle_density": 2.5}
    with pytest.warns(UserWarning, match="looks like g/cm³"):
        rm.Suspension(rm.Sphere(1e-4), fluid_density=0.97, viscosity=1, **grain)
    rm.Suspension(rm.Sphere(1e-5), fluid_density=1.2, viscosity=1.8e-5, **grain)  # air
