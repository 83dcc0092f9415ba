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
