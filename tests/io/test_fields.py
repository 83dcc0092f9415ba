"""Frames that hold only some fields, beside one whole state."""

import contextlib
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from clawpack import pyclaw
from helpers import assert_same_run, command, controller, finished, model_for
from test_output import contents, stopped

import riemann_moments as rm

MODEL = rm.Model(2, 0.1)
TANK = {"walls": "no-slip"}


@pytest.mark.parametrize(
    ("cells", "fields", "settings"),
    [
        ((12,), ["w", "rho"], {}),
        ((9, 6), ["nn", "deposit", "order", "indicator"], TANK),
        ((5, 4, 7), ["v"], {}),
    ],
)
def test_frames_hold_what_was_chosen_in_single_precision(cells, fields, settings):
    final = finished(controller(model_for(cells), cells, outdir="out", fields=fields, **settings))
    assert set(contents("out")) == {"frame0000.nc", "frame0001.nc", "latest.checkpoint"}
    with xr.open_dataset("out/frame0001.nc", engine="h5netcdf") as plain:
        for kept in (rm.open_run("out").isel(time=-1), plain):
            assert set(kept.data_vars) == set(fields)
            for name in fields:
                assert kept[name].dtype == ("int16" if name == "order" else "float32")
                xr.testing.assert_identical(kept[name], final[name].astype(kept[name].dtype))
    assert command("export", "out").returncode == 0


def test_several_slabs_are_compressed():
    droplet = lambda x, z: 1.0 * (np.hypot(x - 10, z - 7) < 2)  # noqa: E731
    claw = controller(MODEL, [1100, 1000], density=droplet, tfinal=0, outdir="out", fields=["rho"])
    final = finished(claw)
    np.testing.assert_array_equal(rm.open_run("out").rho[0], final.rho.astype("float32"))
    np.testing.assert_array_equal(rm.resume("out").solution.q, final.moments)
    assert sum(map(len, contents("out").values())) < final.rho.nbytes / 10


def test_clawpack_frames_can_be_asked_for():
    final = finished(controller(MODEL, [8], outdir="out", fields="rho", claw_format="auto"))
    np.testing.assert_array_equal(pyclaw.Solution(1, path="out").q, final.moments)


CASES = {
    "adaptive": ((48,), {"order": 5}, {"orders": rm.Adaptive(1e-4)}),
    "tank": ((12, 10), {"closure": "aligned"}, TANK),
    "Stokes": ((6, 5, 8), {"Re": 0}, TANK),
}


@pytest.mark.parametrize("name", CASES)
def test_resume_stays_exact(name):
    cells, parameters, settings = CASES[name]

    def case(outdir, tfinal, frames, **more):
        timing = {"tfinal": tfinal, "num_output_times": frames}
        return controller(model_for(cells, **parameters), cells, outdir=outdir, **timing, **more)

    unbroken = finished(case(None, 8, 2, **settings))
    case("whole", 8, 2, fields=["rho", "w"], **settings).run()
    stopped(case("out", 4, 1, fields=["rho", "w"], **settings), 1, signal.SIGTERM)
    assert rm.open_run("out").rho.dtype == "float32" and len(rm.open_run("out").time) == 2
    rm.resume("out").run()
    assert finished(rm.resume("out", tfinal=8)).identical(unbroken)
    assert_same_run("out", "whole")
    assert contents("out").keys() == contents("whole").keys()


def test_a_kill_between_any_two_files(monkeypatch):
    """The folder is copied whenever a file is about to get or lose its name."""
    moments = []

    def copying(method):
        def copy_first(path, *arguments, **keywords):
            if Path("out/latest.checkpoint").exists():
                moments.append(shutil.copytree("out", f"moment{len(moments)}"))
            return method(path, *arguments, **keywords)

        return copy_first

    def case(outdir):
        chosen = {"fields": ["rho"], "claw_format": "binary", "history": True}
        return controller(MODEL, [16], outdir=outdir, tfinal=4, num_output_times=2, **chosen)

    unbroken = finished(case("whole"))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying(Path.replace))
        patch.setattr(Path, "unlink", copying(Path.unlink))
        stopped(case("out"), 1)
        rm.resume("out").run()
    distinct = {str(sorted(contents(folder))): folder for folder in moments}
    assert len(distinct) > 12
    for folder in distinct.values():
        assert finished(rm.resume(folder)).identical(unbroken)
        assert contents(folder) == contents("whole"), folder


@pytest.mark.parametrize("damage", ["cut", "flipped", "removed"])
def test_a_damaged_whole_state_is_found(damage):
    controller(MODEL, [64, 48], outdir="out", fields=["rho"]).run()
    path = Path("out/latest.checkpoint")
    data = path.read_bytes()
    if damage == "flipped":
        at = len(data) // 2
        path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
    else:
        os.truncate(path, len(data) // 2) if damage == "cut" else path.unlink()
    told = contextlib.nullcontext() if damage == "removed" else pytest.warns(match="is damaged")
    with told, pytest.raises(rm.InputError, match=r"needs its latest\.checkpoint"):
        rm.resume("out")
    assert len(rm.open_run("out").time) == 2


def test_overwrite_leaves_no_old_state():
    controller(MODEL, [8], outdir="out", fields=["rho"], history=True, tfinal=5).run()
    controller(MODEL, [8], outdir="out", overwrite=True, claw_format="none").run()
    assert set(contents("out")) == {"frame0000.nc", "frame0001.nc"}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fields": ["rho", "rhoo"]}, "unknown field 'rhoo'; did you mean 'rho'"),
        ({"fields": ["v"]}, "'v', but the velocity in a 2D box has only u and w"),
        ({"fields": ["deposit"]}, "'deposit', but only a box with walls along z"),
        ({"fields": []}, "fields must be names"),
        ({"fields": 3}, "fields must be names"),
        ({"fields": ["rho"], "netcdf": False}, "netcdf=False turns them off"),
    ],
)
def test_bad_fields(keywords, message):
    with pytest.raises(rm.InputError, match=message):
        controller(MODEL, [8, 6], outdir="out", **keywords)
