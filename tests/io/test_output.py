"""Frames, the readers of others, and exact restarts."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import may_warn
import numpy as np
import pytest
import xarray as xr
from clawpack import pyclaw
from clawpack.visclaw.data import ClawPlotData
from helpers import (
    COMMAND,
    assert_refused,
    assert_same_run,
    command,
    controller,
    finished,
    largest,
    model_for,
    process,
)
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)
GRIDS = [(12,), (9, 6), (5, 4, 7)]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def stopped(claw, step, number=signal.SIGINT):
    """Run until a signal arrives before that step."""

    def send(solver, state):
        if solver.status["numsteps"] == step:
            signal.raise_signal(number)

    claw.solver.before_step = send
    with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit):
        claw.run()


@pytest.mark.parametrize("cells", GRIDS, ids=str)
@pytest.mark.parametrize("kind", ["ascii", "binary", "binary32"])
def test_every_reader_sees_the_final_state(cells, kind):
    final = finished(controller(model_for(cells), cells, outdir="dé jà [1]", claw_format=kind))
    xr.testing.assert_allclose(rm.open_run("dé jà [1]").isel(time=-1), final, rtol=0, atol=1e-15)
    with xr.open_dataset("dé jà [1]/frame0001.nc", engine="h5netcdf") as plain:
        np.testing.assert_array_equal(plain.moments, final.moments)
    plotdata = ClawPlotData()
    plotdata.outdir = "dé jà [1]"
    for frame in (plotdata.getframe(1), pyclaw.Solution(1, path="dé jà [1]")):
        tolerance = 1e-7 if kind == "binary32" else 0
        assert frame.t == 2 and largest(frame.q - final.moments) <= tolerance
        assert largest(frame.aux[len(cells) - 1] - final.w) <= tolerance
        np.testing.assert_allclose(
            frame.state.grid.dimensions[-1].centers, final[final.rho.dims[-1]]
        )


def test_a_frame_of_several_slabs():
    final = finished(controller(MODEL, [700, 800], tfinal=0.01, threads=2, outdir="out"))
    np.testing.assert_array_equal(pyclaw.Solution(1, path="out").q, final.moments)
    np.testing.assert_array_equal(rm.open_run("out").moments[-1], final.moments)


def test_open_run_is_lazy_and_either_kind_can_be_off():
    controller(MODEL, [8], outdir="a", claw_format="none", num_output_times=3).run()
    controller(MODEL, [8], outdir="b", netcdf=False).run()
    assert {n[-3:] for n in contents("a")} == {".nc"} and {n[:5] for n in contents("b")} == {
        "fort."
    }
    run = rm.open_run("a")
    Path("a/frame0001.nc").unlink()
    assert float(run.rho[2].mean()) == pytest.approx(0.3)
    with pytest.raises(rm.InputError, match="frame0001"):
        run.rho[1].load()


CASES = {
    "1D": ((64,), {"Re": 1e-3}, {"error_bound": True}),
    "2D": ((24, 18), {"balanced": False}, {"limiter": "mp5"}),
    "falling": ((24, 18), {"Re": 5}, {"limiter": "mp5"}),
    "paper": ((24, 18), {}, {"flow": "crank-nicolson", "kernel": "fortran"}),
    "frozen": ((24, 18), {}, {"flow": "frozen", "velocity": lambda x, z: (np.sin(z), 0)}),
    "pattern": ((24, 18), {}, {"orders": lambda x, z: 1 + (x > z)}),
    "adaptive": ((96,), {"order": 8}, {"orders": rm.Adaptive(1e-4)}),
    "3D": ((10, 8, 12), {"gamma": 0.2}, {"orders": rm.Adaptive(1e-3)}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_resumed_run_has_the_same_bits(name):
    cells, parameters, settings = CASES[name]

    def case(outdir, tfinal, frames):
        model = model_for(cells, **parameters)
        return controller(
            model, cells, outdir=outdir, tfinal=tfinal, num_output_times=frames, **settings
        )

    status = case("whole", 8.4, 4).run()
    case("extended", 4.2, 2).run()
    earlier = contents("extended")
    assert rm.resume("extended", tfinal=8.4).run() == status
    assert earlier.items() <= contents("extended").items()
    stopped(case("stopped", 8.4, 4), 2)
    stopped(rm.resume("stopped"), 7, signal.SIGTERM)
    rm.resume("stopped").run()
    for folder in ("extended", "stopped"):
        assert_same_run("whole", folder)
        assert contents(folder).keys() == contents("whole").keys()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_command_saves_its_state_on_a_signal(number, status):
    arguments = ["run", "shear", "tfinal=1e6", "num_output_times=1", "cells=64", "outdir=out"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as child:
        while not Path("out/frame0000.nc").exists():
            assert child.poll() is None
            time.sleep(0.05)
        time.sleep(0.1)
        assert_refused(command(*arguments, "overwrite=true"), "another run is writing")
        assert_refused(command("resume", "out"), "another run is writing")
        child.send_signal(number)
        assert "riemann-moments resume out" in child.communicate(timeout=60)[1]
    assert child.returncode == status and rm.resume("out").solution.t > 0


KILLED = """
import os, signal, riemann_moments as rm
from riemann_moments.io.files import PatientFile
write = PatientFile.write
def fatal(file, data):
    if str(file.name).endswith("{name}"):
        write(file, bytes(data)[:20])
        os.kill(os.getpid(), signal.SIGKILL)
    return write(file, data)
PatientFile.write = fatal
rm.from_setrun("shear", cells=64, num_output_times=3, outdir="out").run()
"""


@pytest.mark.parametrize("name", ["frame0002.nc", "fort.q0002"])
@may_warn.negative_density  # the layer is about one cell wide
def test_a_kill_in_the_middle_of_a_write(name):
    assert process(sys.executable, "-c", KILLED.format(name=name)).returncode == -signal.SIGKILL
    assert list(rm.open_run("out").time) == [0, 10]
    rm.resume("out").run()
    rm.from_setrun("shear", cells=64, num_output_times=3, outdir="whole").run()
    assert_same_run("out", "whole")
    assert contents("out").keys() == contents("whole").keys()


@pytest.mark.parametrize("room", [1000, 30_000])
def test_a_full_disk(room):
    def fill(solver, state):
        if state.t >= 1:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    whole, claw = (
        controller(MODEL, [16, 12], num_output_times=4, outdir=o) for o in ("whole", "out")
    )
    whole.run()
    claw.solver.before_step = fill
    try:
        with pytest.raises(rm.SolverError, match=r"cannot write .*0003"):
            claw.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    rm.resume("out").run()
    assert_same_run("out", "whole")


@pytest.mark.parametrize("damage", ["cut", "empty", "flipped"])
def test_resume_passes_over_a_damaged_frame(damage):
    controller(MODEL, [16, 12], num_output_times=2, outdir="whole").run()
    last = Path(shutil.copytree("whole", "out")) / "frame0002.nc"
    if damage == "flipped":
        data, value = last.read_bytes(), rm.open_run("out").moments.values[-1, 2, 5, 5].tobytes()
        last.write_bytes(data.replace(value, bytes(8)))
    else:
        os.truncate(last, last.stat().st_size // 2 * (damage == "cut"))
    with pytest.warns(match="frame0002.nc is damaged"):
        claw = rm.resume("out")
    assert claw.solution.t == 1
    claw.run()
    assert_same_run("out", "whole")


def test_overwrite_removes_only_our_frames():
    controller(MODEL, [8], outdir="out", num_output_times=3).run()
    for name in ("notes.txt", "frame0001.nc.bak", "fort.amr"):
        Path("out", name).write_text("mine")
    before = contents("out")
    assert_refused(
        command("run", "shear", "outdir=out"), "out already holds 4 frames", "overwrite=true"
    )
    assert contents("out") == before
    controller(MODEL, [8], outdir="out", overwrite=True).run()
    assert len(rm.open_run("out").time) == 2 and list(contents("out").values()).count(b"mine") == 3


def test_a_newer_format_is_refused():
    controller(MODEL, [8], outdir="out").run()
    with h5py.File("out/frame0001.nc", "r+") as file:
        file.attrs["format_version"] = 4
    for name in ("resume", "plot", "export"):
        assert_refused(command(name, "out"), "format version 4")


@pytest.mark.parametrize("cells", GRIDS, ids=str)
def test_vtk_reads_the_export(cells):
    final = finished(controller(model_for(cells), cells, outdir="out"))
    assert command("export", "out").returncode == 0
    assert 'timestep="2.0" file="frame0001.vti"' in Path("out/vtk/run.pvd").read_text()
    reader = vtkXMLImageDataReader()
    reader.SetFileName("out/vtk/frame0001.vti")
    reader.Update()
    image = reader.GetOutput()
    rho, velocity = (vtk_to_numpy(image.GetCellData().GetArray(n)) for n in ("rho", "velocity"))
    np.testing.assert_array_equal(rho, final.rho.values.ravel("F"))
    np.testing.assert_array_equal(velocity[:, 2], final.w.values.ravel("F"))
    assert image.GetBounds() == pytest.approx(
        {1: (0, 20, 0, 0, 0, 0), 2: (0, 20, 0, 0, 0, 15), 3: (0, 12, 0, 10, 0, 14)}[len(cells)]
    )
