"""What a user notes, keeps or saves comes back, and nothing else does."""

import fcntl
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import box, command, controller, finished, largest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import riemann_moments as rm
from riemann_moments.run.initial import start

MODEL = rm.Model(2, 0.5, closure="aligned")
NOTES = {
    "seed": np.int64(3), "rate": np.float32(0.5), "flag": np.True_, "band": [2.0, 4.0],
    "pair": (1, "two"), "names": ["a", "b"], "nothing": None, "table": {"a": [1], 2: (3,)},
    "profile": np.arange(3, dtype="f4"), "matrix": np.eye(2), "empty": [], "huge": 10**30,
    "long": np.linspace(0, 1, 10_000), "null": "a\0b",
}  # fmt: skip


def test_the_users_own_data_comes_back():
    claw = controller(MODEL, [8, 6], walls="no-slip", outdir="out", history=True)
    claw.solution.problem_data.update(NOTES)
    final = finished(claw)
    rm.resume("out", 4).run()
    restored = rm.resume("out").solution.problem_data
    for name, value in NOTES.items():
        np.testing.assert_equal(restored[name], value, name)
        assert isinstance(value, np.generic) or type(restored[name]) is type(value)
    assert restored["profile"].dtype == "f4"
    for data in (final, rm.open_run("out"), rm.open_history("out")):
        assert NOTES.keys() <= data.attrs.keys() and "deposit" not in data.attrs
        for name in ("seed", "rate", "flag", "band", "names", "profile", "long"):
            np.testing.assert_array_equal(data.attrs[name], NOTES[name], name)
        assert data.attrs["table"] == '{"a": [1], "2": [3]}'
        data.to_netcdf("copy.nc", engine="h5netcdf")


@pytest.mark.parametrize(
    ("name", "value"),
    [("feed", print), ("field", np.zeros(10**5)), (7, 1), ("_hidden", 1), ("x_range", 1)],
    ids=lambda entry: type(entry).__name__,
)
def test_what_cannot_come_back_is_named_once_before_the_run(name, value):
    claw = controller(MODEL, [8], outdir="out")
    claw.solution.problem_data[name] = value
    with pytest.raises(UserWarning, match=rf"problem_data\[{name!r}\]"):
        claw.run()
    assert not Path("out").exists()
    claw.run()
    assert rm.open_run("out").x_range == [0, 20]


@pytest.mark.parametrize("elasticity", [None, 0.3])
def test_a_note_with_the_name_of_a_later_parameter_stays_the_users(elasticity):
    model = rm.Model(2, 0.1, gamma=0.1, elasticity=elasticity)
    assert rm.Model(**model.problem_data) == model
    claw = controller(model, [16], outdir="out")
    claw.solution.problem_data["elasticity"] = 7.0
    assert largest(finished(claw).w - finished(controller(model, [16])).w) == 0
    resumed = rm.resume("out")
    assert resumed.view.model == model and resumed.solution.problem_data["elasticity"] == 7
    assert rm.open_run("out").elasticity == 7


def with_changing_fields(cells, *kept):
    """Each is kept for one more unit of time. Returns the same run with all fields."""
    claw = controller(MODEL, cells, walls="no-slip", tfinal=0, outdir="out", fields=kept[0])
    claw.run()
    for t, fields in enumerate(kept[1:], start=1):
        claw = rm.resume("out", t)
        claw.fields = fields
        claw.run()
    times = list(range(len(kept)))
    controller(MODEL, cells, walls="no-slip", tfinal=None, output_times=times, outdir="all").run()
    return rm.open_run("out"), rm.open_run("all")


def test_each_frame_shows_what_it_kept_and_nan_for_the_rest():
    kept = ["rho"], None, ["nn", "w"]
    run, right = with_changing_fields([8, 6], *kept)
    assert run.data_vars.keys() == right.data_vars.keys()
    for index, fields in enumerate(kept):
        for name in run.data_vars:
            found = run[name][index]
            if fields is None:
                np.testing.assert_array_equal(found, right[name][index])
            elif name in fields:
                np.testing.assert_allclose(found, right[name][index], rtol=1e-6, atol=1e-12)
            else:
                assert found.isnull().all()

    found, right = rm.statistics(run), rm.statistics(right)
    np.testing.assert_allclose(found.mass, right.mass, rtol=1e-6)
    for name, known in (("settling_speed", [1, 2]), ("nn", [1, 2]), ("deposited", [1])):
        np.testing.assert_allclose(found[name][known], right[name][known], rtol=1e-5, atol=1e-7)
        assert found[name].drop_isel(time=known).isnull().all()
    assert command("plot", "out").returncode == 0 and Path("out/_plots/frame0002fig2.png").exists()


def test_an_export_invents_no_velocity_and_hides_no_moments():
    controller(MODEL, [8, 6], outdir="out", fields=["moments", "w"]).run()
    assert command("export", "out").returncode == 0
    reader = vtkXMLImageDataReader()
    reader.SetFileName("out/vtk/frame0001.vti")
    reader.Update()
    cells, run = reader.GetOutput().GetCellData(), rm.open_run("out").isel(time=1)
    assert cells.GetArray("velocity") is None and cells.GetArray("u") is None
    np.testing.assert_array_equal(vtk_to_numpy(cells.GetArray("w")), run.w.values.ravel("F"))
    moments = vtk_to_numpy(cells.GetArray("moments"))
    np.testing.assert_array_equal(moments[:, 2], run.moments[2].values.ravel("F"))


@pytest.mark.parametrize("units", ["none", "SI"])
def test_paraview_reads_a_frame_as_a_box(units):
    model = rm.Model(1, 0.1, orientation="sphere", units=units)
    controller(model, [6, 5, 7], tfinal=0, outdir="out").run()
    reader = vtkNetCDFCFReader()
    reader.SetFileName("out/frame0000.nc")
    reader.UpdateInformation()
    reader.SetDimensions("(x, y, z)")
    reader.Update()
    # It takes the last dimension for its own first axis.
    bounds = np.reshape(reader.GetOutput().GetBounds(), (3, 2))[::-1]
    np.testing.assert_allclose(bounds, [[1, 11], [1, 9], [1, 13]])


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_saved_state_starts_a_run_while_xarray_holds_it(engine):
    state = finished(controller(MODEL, [8, 6], walls="no-slip"))
    state.to_netcdf("state.nc", engine=engine)
    with xr.open_dataset("state.nc", engine=engine):
        claw = rm.setup(MODEL, box([8, 6]), start="state.nc", walls="no-slip", tfinal=3)
    assert claw.solution.t == 2 and largest(claw.solution.q - state.moments) == 0
    state.to_netcdf("state.nc", engine=engine)  # we have let go of it


@pytest.mark.parametrize("locking", [None, True, False])
def test_frames_open_while_others_hold_them(locking):
    final = finished(controller(MODEL, [8, 6], outdir="out"))
    with (
        h5py.File("out/frame0001.nc", locking=locking),
        Path("out/frame0000.nc").open("rb") as other,
    ):
        fcntl.flock(other, fcntl.LOCK_EX)
        assert largest(rm.open_run("out").load().rho[1] - final.rho) == 0
        assert rm.resume("out").solution.t == 2
        assert rm.setup(MODEL, box([8, 6]), start="out/frame0001.nc", tfinal=3).solution.t == 2


def test_a_start_outlives_the_checkpoint_that_a_run_replaces(monkeypatch):
    final = finished(controller(MODEL, [8, 6], outdir="out", fields=["rho"]))
    monkeypatch.setattr(start, "check_start", lambda *given: rm.resume("out", 4).run())
    claw = rm.setup(MODEL, box([8, 6]), start="out", tfinal=3)
    assert rm.open_run("out").time[-1] == 4 and claw.solution.t == 2
    assert largest(claw.solution.q - final.moments) == 0


def test_a_file_that_is_no_state_is_refused_for_the_true_reason():
    Path("notes.txt").write_text("not a state")
    with pytest.raises(rm.InputError, match=r"NetCDF file, and notes\.txt is neither"):
        rm.setup(MODEL, box([8]), start="notes.txt", tfinal=1)
    finished(controller(MODEL, [8], outdir="out")).to_netcdf("copy.nc", engine="h5netcdf")
    shutil.move("copy.nc", "out/frame0002.nc")
    with pytest.warns(UserWarning, match="frame0002.nc is no frame of a run"):
        assert len(rm.open_run("out").time) == 2
