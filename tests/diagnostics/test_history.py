"""The statistics that a run records after every step."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import controller, finished, model_for
from test_output import stopped

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)
CASES = {
    "adaptive": ((48,), {"order": 5}, {"orders": rm.Adaptive(1e-4)}),
    "tank": ((16, 12), {"closure": "aligned", "units": "SI"}, {"walls": "no-slip"}),
    "3D": ((6, 5, 8), {"Re": 0}, {}),
}


def alignment(solution):
    return rm.to_xarray(solution).moments[1].max()


@pytest.mark.parametrize("name", CASES)
def test_the_history_is_the_statistics_of_every_step(name):
    cells, parameters, settings = CASES[name]
    model, seen = model_for(cells, **parameters), []
    plain = controller(model, cells, tfinal=4, num_output_times=2, **settings)
    plain.solver.before_step = lambda solver, state: seen.append(rm.to_xarray(state))
    seen.append(finished(plain))
    own = {'C1, at its "peak"\n': alignment}
    claw = controller(
        model, cells, tfinal=4, num_output_times=2, history=own, outdir="out", **settings
    )
    assert finished(claw).identical(seen[-1]) and plain.history is None

    states, history = xr.concat(seen, "time"), claw.history
    assert history.identical(rm.open_history("out")) and history.attrs == seen[-1].attrs
    assert len(history.time) == claw.solver.status["numsteps"] + 1
    xr.testing.assert_allclose(
        history.drop_vars(own), rm.statistics(states), rtol=1e-10, atol=1e-14
    )
    np.testing.assert_array_equal(history[next(iter(own))], [s.moments[1].max() for s in seen])
    assert history.settling_speed.attrs.get("units") == ("m s-1" if name == "tank" else None)
    np.testing.assert_array_equal(np.loadtxt("out/history.txt")[:, 1], history.mass)


def tank(closure="aligned", **keywords):
    model = rm.Model(1, 0.05, orientation="sphere", closure=closure)
    if closure == "aligned":
        model = rm.Mixture(
            {
                "rods": model,
                "spheres": rm.Model(0, 0, orientation="sphere", anisotropy=0, shape_factor=0),
            }
        )
    timing = {"tfinal": 6, "num_output_times": 2}
    return controller(model, (16, 12), walls="no-slip", **timing | keywords)


@pytest.mark.parametrize("kernel", ["fused", "python"])
@pytest.mark.parametrize("closure", ["aligned", "exact"])
def test_rows_that_wait_for_the_next_step_are_near_those_that_do_not(closure, kernel):
    plain, waiting, at_once = (
        tank(closure, kernel=kernel, history=history)
        for history in (False, True, {"own": lambda solution: 0})
    )
    final = finished(plain)
    assert finished(waiting).identical(final) and finished(at_once).identical(final)
    found, exact = waiting.history, at_once.history.drop_vars("own")
    xr.testing.assert_allclose(found, exact, rtol=0, atol=2e-5)
    assert found.sel(time=[0, 3, 6]).equals(exact.sel(time=[0, 3, 6]))
    turned = [name for name in found if name.startswith(("nn", "settling_speed"))]
    assert found.drop_vars(turned).equals(exact.drop_vars(turned)) and not found.equals(exact)


def test_a_row_that_waits_outlasts_a_stop():
    whole, going_on = tank(history=True), tank(history=True, outdir="out")
    whole.run(), stopped(going_on, 2)
    assert going_on.history.time[-1] == going_on.solution.t
    assert rm.open_history("out").equals(going_on.history)
    shutil.copytree("out", "resumed")
    going_on.run(), rm.resume("resumed").run()
    assert rm.open_history("out").equals(whole.history)
    assert rm.open_history("resumed").equals(whole.history)


def test_a_row_holds_the_state_before_a_user_changes_it():
    def halve(solver, state):
        state.q *= 0.5 if solver.status["numsteps"] == 2 else 1

    plain, changed = tank(history=True), tank(history=True)
    changed.solver.before_step = halve
    plain.run(), changed.run()
    assert changed.history.mass[:3].equals(plain.history.mass[:3])
    assert changed.history.mass[3] < 0.6 * plain.history.mass[3]


def case(outdir, history=True, **keywords):
    timing = {"tfinal": 6, "num_output_times": 3} | keywords
    return controller(MODEL, [24], outdir=outdir, history=history, **timing)


def test_it_needs_no_outdir_and_no_frames():
    claw, frameless = case(None), case("out")
    frameless.output_format = None
    claw.run(), frameless.run()
    assert claw.history.identical(rm.open_history("out"))
    assert [path.name for path in Path().rglob("*.*")] == ["history.txt"]
    with pytest.raises(rm.InputError, match="already holds a history"):
        case("out")


def test_it_survives_stops_and_kills():
    case("whole").run()
    stopped(case("out", tfinal=4, num_output_times=2), 3)
    assert len(rm.open_history("out").time) == 5
    rm.resume("out").run()
    claw = rm.resume("out", tfinal=6)
    claw.run()
    assert claw.history.identical(rm.open_history("whole"))

    # As after a kill: the history is ahead of the frames, and its last row is cut short.
    shutil.copytree("whole", "killed")
    Path("killed/frame0003.nc").unlink()
    Path("killed/history.txt").write_text(Path("whole/history.txt").read_text()[:-9])
    assert len(rm.open_history("killed").time) == len(claw.history.time) - 1
    rm.resume("killed").run()
    for folder in ("out", "killed"):
        assert Path(folder, "history.txt").read_text() == Path("whole/history.txt").read_text()


def test_own_functions_must_be_given_again():
    own = {"time squared": lambda solution: solution.t**2}
    case("out", own, tfinal=2, num_output_times=1).run()
    rm.resume("out", 4, history=own).run()
    with pytest.warns(match="'time squared' will be NaN from t = 4"):
        rm.resume("out", 6).run()
    history = rm.open_history("out")
    expected = np.where(history.time <= 4, history.time**2, np.nan)
    np.testing.assert_array_equal(history["time squared"], expected)
    assert history.time[-1] == 6 and history.mass.notnull().all()


def test_the_file_is_only_appended_to():
    claw, files = case("out", num_output_times=6), set()
    claw.solver.before_step = lambda *_: files.add(Path("out/history.txt").stat().st_ino)
    claw.run()
    assert len(files) == 1


def write(solution):
    solution.q[0] = 0


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"mass": alignment}, "has a variable 'mass' already"),
        ({"mine": 3}, "a name and a function"),
        (["mass"], "history must be true, false or a dict"),
        ({"mine": lambda solution: solution.q[0]}, "'mine' returns must be one number"),
        ({"mine": write}, "read-only"),
    ],
)
def test_bad_histories(history, message):
    with pytest.raises(ValueError, match=message):
        case(None, history).run()


def test_a_folder_without_a_history():
    case("out", False).run()
    with pytest.raises(rm.InputError, match="holds no history; run with history=True"):
        rm.open_history("out")
