"""What frames hold and claim, and that those of earlier releases still open and resume."""

import shutil
from pathlib import Path

import h5py
import may_warn
import numpy as np
import pytest
import xarray as xr
from clawpack import pyclaw
from helpers import PROJECT, controller, finished, largest, model_for
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import riemann_moments as rm
from riemann_moments.io import vtk

STORED_RUNS = sorted(PROJECT.glob("tests/data/format*/*/"))
stored_runs = pytest.mark.parametrize(
    "stored", STORED_RUNS, ids=lambda path: f"{path.parent.name}/{path.name}"
)
TEXT = ("moment", "species", "closure")
SI_UNITS = {
    "m": ["x", "y", "z", "deposit", "error_bound"],
    "s": ["time"],
    "m s-1": ["u", "v", "w"],
    "s-1": ["indicator", "residuals"],
    "1": ["rho", "moments", "nn", "order", "entropy", "error_bound_holds"],
    None: ["moment", "component", "i", "j"],
}


def raw_frame(path):
    """The arrays and attributes of the root group, read by HDF5 alone."""
    with h5py.File(path) as file:
        arrays = {name: item[()] for name, item in file.items() if name != "restart"}
        arrays |= {name: file[name].asstr()[()] for name in TEXT if name in file}
        return arrays, {name: value for name, value in file.attrs.items() if name[0] != "_"}


def assert_shows_the_files(run, folder):
    paths = sorted(Path(folder).glob("frame*.nc"))
    assert len(paths) == len(run.time) > 1
    for number, path in enumerate(paths):
        for name, values in raw_frame(path)[0].items():
            np.testing.assert_array_equal(run.isel(time=number)[name], values, name)
    for name, value in raw_frame(paths[-1])[1].items():
        np.testing.assert_array_equal(run.attrs[name], np.squeeze(value), name)


@stored_runs
def test_a_stored_run_opens_whole(stored):
    run = rm.open_run(stored)
    assert f"format{run.format_version}" == stored.parent.name
    assert_shows_the_files(run, stored)
    assert largest(np.trace(run.nn.transpose("i", "j", ...).values) - run.rho) < 1e-14
    if run.orientation == "circle" and (stored / "fort.q0002").exists():
        np.testing.assert_array_equal(pyclaw.Solution(2, path=str(stored)).q, run.moments[2])


@stored_runs
@may_warn.negative_density  # the stored droplet3d is very coarse
@may_warn.unphysical_orientation
def test_a_stored_run_resumes_to_its_own_last_frame(stored):
    """Without its last frame, it must arrive at what that frame holds."""
    last = sorted(stored.glob("frame*.nc"))[-1]
    shutil.copytree(stored, "out", ignore=shutil.ignore_patterns(last.name))
    rm.resume("out").run()
    run = rm.open_run("out")
    assert run.format_version == 3 and list(run.time) == list(rm.open_run(stored).time)
    assert_shows_the_files(run, "out")
    for name, values in raw_frame(last)[0].items():
        if name not in TEXT:
            found = run.isel(time=-1)[name]
            # Release 0.1.0 itself repeats the velocity of format1/droplet3d to 1e-7 only.
            slack = 2e-7 if stored.match("format1/droplet3d") else 1e-12
            np.testing.assert_allclose(found, values, rtol=1e-10, atol=slack, err_msg=name)


@pytest.mark.parametrize("name", ["shear", "droplet3d"])
@may_warn.negative_density  # the stored droplet3d is very coarse
@may_warn.unphysical_orientation
def test_format_1_goes_on_as_in_release_0_1_0(name):
    """The reference holds the last state of that release's resume(outdir, tfinal=4)."""
    rm.resume(shutil.copytree(PROJECT / "tests/data/format1" / name, "out"), tfinal=4).run()
    run = rm.open_run("out")
    assert list(run.time) == [0, 1, 2, 3, 4]
    with np.load(PROJECT / "tests/data/format1_resumed.npz") as reference:
        for variable in run.data_vars.keys() - {"rho", "nn"}:
            found, expected = run[variable][-1], reference[f"{name}/{variable}"]
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12, err_msg=variable)


@pytest.mark.parametrize("units", ["none", "SI"])
@pytest.mark.parametrize("cells", [(8,), (5, 4, 6)], ids=str)
def test_frames_and_datasets_describe_their_variables(cells, units):
    model = model_for(cells, units=units)
    claw = controller(model, cells, outdir="out", tfinal=0.1, error_bound=len(cells) == 1)
    final = finished(claw)
    frame = xr.load_dataset("out/frame0001.nc", engine="h5netcdf")
    datasets = [final, frame, rm.open_run("out").isel(time=-1)]
    assert not any("Conventions" in data.attrs for data in datasets)
    datasets += [function(claw.solution).to_dataset() for function in (rm.residuals, rm.entropy)]
    for data in datasets:
        assert "time" in data.coords and data.time == 0.1
        for name, variable in data.variables.items():
            claimed = variable.attrs.get("units")
            assert variable.attrs["long_name"]
            assert name in SI_UNITS[claimed] if units == "SI" else claimed is None, name


def test_frames_with_other_walls_belong_to_another_run():
    controller(rm.Model(2, 0.1), [8, 6], outdir="out").run()
    with h5py.File("out/frame0001.nc", "r+") as file:
        file.attrs["x_walls"] = "no-slip/no-slip"
    with pytest.raises(rm.InputError, match="different runs"):
        rm.open_run("out")


@pytest.mark.parametrize(("cells", "settling"), [((8, 6), 1), ((5, 4, 6), -1)], ids=str)
def test_a_deposit_is_written_and_read(cells, settling):
    model = model_for(cells, settling=settling, units="SI")
    claw = controller(model, cells, walls="no-slip", tfinal=0, outdir=".")
    solution = claw.solution
    deposit = solution.state.problem_data["deposit"] = np.random.default_rng(0).random(cells[:-1])
    claw.run()

    for data in (rm.to_xarray(solution), rm.open_run(".").isel(time=0)):
        assert data.deposit.dims == data.rho.dims[:-1] and data.deposit.units == "m"
        np.testing.assert_array_equal(data.deposit, deposit)
    np.testing.assert_array_equal(rm.to_xarray(rm.resume(".").solution).deposit, deposit)

    vtk.export(".", Path("vtk"))
    reader = vtkXMLImageDataReader()
    reader.SetFileName("vtk/deposit0000.vti")
    reader.Update()
    image = reader.GetOutput()
    found = vtk_to_numpy(image.GetCellData().GetArray("deposit"))
    np.testing.assert_array_equal(found, deposit.ravel("F"))
    assert image.GetBounds()[4:] == pytest.approx((14, 14) if settling < 0 else (0, 0))
