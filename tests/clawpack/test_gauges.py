"""Gauges and compute_F: PyClaw's outputs beside the frames."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import controller, model_for
from test_output import stopped

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)
GAUGE = "_gauges/gauge5.1.txt"


def squares(state):
    state.F[0] = state.q[0] ** 2


def equipped(claw, gauge=(5.1,)):
    claw.solution.state.grid.add_gauges([gauge])
    claw.compute_F, claw.solution.state.mF = squares, 1
    return claw


def case(outdir, tfinal=6, frames=3, **keywords):
    return controller(
        MODEL, [24], outdir=outdir, tfinal=tfinal, num_output_times=frames, **keywords
    )


def logs(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in Path(folder).rglob("*.txt")}


@pytest.mark.parametrize("point", [(-3.1,), (2.9, 11), (0.1, -0.9, 17.9)], ids=str)
def test_a_gauge_holds_its_cell_after_every_step(point):
    axes = {"x": (-4, 4, 8), "y": (-2, 1, 6), "z": (10, 18, 5)}
    names = ["x", "xz", "xyz"][len(point) - 1]
    domain, seen = rm.box(**{name: axes[name] for name in names}), []
    density = lambda *x: 2 + np.sin(sum(x))  # noqa: E731
    claw = rm.setup(model_for(point), domain, density=density, tfinal=2, outdir="out")
    domain.grid.add_gauges([point])
    claw.solution.state.keep_gauges = True
    claw.solver.before_step = lambda solver, state: seen.append(rm.to_xarray(state))
    claw.run()
    seen.append(rm.to_xarray(claw.solution))
    where = dict(zip(names, point, strict=True))
    expected = [[s.time, *s.moments.sel(where, method="nearest").values] for s in seen]
    np.testing.assert_array_equal(np.loadtxt(next(Path("out/_gauges").iterdir())), expected)
    np.testing.assert_array_equal(claw.solution.state.gauge_data[0], expected)


def test_they_survive_stops_and_kills():
    equipped(case("whole")).run()
    sums = (rm.open_run("whole").rho ** 2).sum("x")
    np.testing.assert_allclose(np.loadtxt("whole/F.txt").T, [sums.time, sums])

    stopped(equipped(case("out", 4, 2)), 3)
    claw = equipped(rm.resume("out"))
    claw.run()
    claw.tfinal = 6
    claw.run()
    assert logs("out") == logs("whole")

    # As after a kill: the logs are ahead of the frames, and a last row is cut short.
    shutil.copytree("whole", "killed")
    Path("killed/frame0003.nc").unlink()
    Path("killed", GAUGE).write_text(logs("whole")[GAUGE][:-9])
    equipped(rm.resume("killed")).run()
    assert logs("killed") == logs("whole")


def test_resume_keeps_gauges_and_names_the_functions_that_it_lacks():
    equipped(case("whole")).run()
    equipped(case("out", 4, 2)).run()
    with pytest.warns(match=r"record ends at t = 4 in \S*F.txt; .*set compute_F"):
        rm.resume("out", 6).run()
    assert logs("out")[GAUGE] == logs("whole")[GAUGE]

    claw = equipped(case("own", 4, 2))
    claw.solver.compute_gauge_values = lambda q, aux: q[0]
    claw.solver.step_source = lambda solver, state, dt: None
    claw.run()
    before = logs("own")
    with pytest.warns() as caught:
        rm.resume("own", 6).run()
    assert ["step_source" in str(w.message) for w in caught] == [True, False]
    assert "gauge5.1.txt" in str(caught[1].message) and logs("own") == before


def test_none_vanishes_unmentioned():
    equipped(case("out")).run()
    first = logs("out")
    with pytest.warns(match=r"left from an earlier run.*gauge5.1.txt"):
        equipped(case("out", 4, 2, overwrite=True), (7,)).run()
    assert logs("out")[GAUGE] == first[GAUGE] and len(np.loadtxt("out/F.txt")) == 3

    for _ in range(2):
        claw = equipped(case("frameless"))
        claw.output_format = None
        with warnings.catch_warnings(record=True, action="always") as caught:
            claw.run()
    assert logs("frameless") == first and not list(Path("frameless").glob("*.nc"))
    assert len(caught) == 2 and Path("frameless/F.txt.old").read_text() == first["F.txt"]

    claw = equipped(case(None))
    with pytest.raises(rm.InputError, match="gauges need an outdir"):
        claw.run()
    with pytest.raises(rm.InputError, match=r"outside run\(\), gauges need"):
        claw.solver.evolve_to_time(claw.solution)
    with pytest.warns(match=r"gauge at \(21.0,\) is outside the box"):
        claw.solution.state.grid.add_gauges([[21]])
    claw.solution.state.keep_gauges = True
    with pytest.warns(match="compute_F has no effect without an outdir"):
        claw.run()
    np.testing.assert_array_equal(claw.solution.state.gauge_data[0], np.loadtxt(f"out/{GAUGE}"))


def test_a_users_own_loop_writes_to_its_own_files():
    claw = equipped(case(None))
    grid = claw.solution.state.grid
    grid.setup_gauge_files("mine")
    claw.solver.evolve_to_time(claw.solution, 2)
    grid.gauge_files[0].close()
    np.testing.assert_array_equal(np.loadtxt(f"mine/{GAUGE}")[-1], [2, *claw.solution.q[:, 6]])
