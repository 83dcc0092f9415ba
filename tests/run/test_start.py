"""Going on from a stored state, on another grid or with another model."""

import shutil
from pathlib import Path

import may_warn
import numpy as np
import pytest
import xarray as xr
from helpers import (
    LENGTHS,
    PROJECT,
    box,
    command,
    controller,
    finished,
    largest,
    model_for,
    orders_of,
    swirl,
    wavy,
)
from test_output import contents, stopped

import riemann_moments as rm
from riemann_moments import spelling

MODEL = rm.Model(2, 0.1)
TANK = {"walls": "no-slip"}


def state_of(claw):
    return rm.to_xarray(claw.solution)


def started(start, model, cells, tfinal=4, **keywords):
    return controller(model, cells, density=None, start=start, tfinal=tfinal, **keywords)


def slope(*points):
    """Smooth, but neither periodic nor level at the walls."""
    return np.exp(sum(p / n for p, n in zip(points, LENGTHS[len(points)], strict=True)) / 2)


@pytest.mark.parametrize(("density", "walls"), [(wavy, None), (slope, "no-slip")])
@pytest.mark.parametrize(
    ("old", "new"), [((20,), (50,)), ((18, 20), (31, 14)), ((12, 12, 14), (16, 9, 14))], ids=str
)
def test_regridding_conserves_and_is_third_order(old, new, density, walls):
    model, errors = model_for(old, order=1), []
    settings = {"density": density, "walls": walls, "flow": "frozen"}
    for factor in (1, 2):
        cells = np.multiply(new, factor)
        coarse = state_of(controller(model, np.multiply(old, factor), **settings))
        found = state_of(started(coarse, model, cells, walls=walls, flow="frozen")).rho
        assert float(found.mean()) == pytest.approx(float(coarse.rho.mean()), rel=1e-14)
        errors.append(largest(found - state_of(controller(model, cells, **settings)).rho))
    assert orders_of(errors)[0] > 2.6


def test_the_velocity_is_regridded_to_third_order():
    errors = []
    for n in (1, 2):
        coarse = state_of(controller(MODEL, [16 * n, 12 * n], velocity=swirl))
        exact = controller(MODEL, [40 * n, 20 * n], velocity=swirl).solution.aux
        errors.append(largest(started(coarse, MODEL, [40 * n, 20 * n]).solution.aux - exact))
    assert orders_of(errors)[0] > 2.7 and errors[0] < 5e-3


@pytest.mark.parametrize("walls", [None, "free-slip"])
@pytest.mark.parametrize("cells", [(4, 5), (37, 29), (12, 90)], ids=str)
def test_rough_data_stay_physical(cells, walls):
    """Parallel rods, in cells that are empty or full at random."""
    rho = 1.0 * (np.random.default_rng(0).random((12, 10)) < 0.4)
    parallel = [rho / 2, 0 * rho, rho / 2, 0 * rho]
    old = state_of(controller(MODEL, [12, 10], density=rho, moments=parallel, walls=walls))
    new = state_of(started(old, MODEL, cells, walls=walls))
    assert new.rho.min() >= 0 and new.rho.max() <= 1 + 1e-14
    assert float(new.rho.mean()) == pytest.approx(rho.mean(), rel=1e-14)
    assert largest(new.moments[1] - new.rho / 2) < 1e-14


@pytest.mark.parametrize(
    ("cells", "settings"),
    [((32,), TANK), ((16, 12), {}), ((16, 12), TANK), ((8, 6, 7), {"flow": "crank-nicolson"})],
)
@pytest.mark.parametrize("fields", [None, ["rho"]])
def test_the_same_grid_gives_the_same_state(cells, settings, fields):
    model = model_for(cells)
    old = finished(controller(model, cells, outdir="old", fields=fields, **settings))
    new = state_of(started("old", model, cells, **settings))
    xr.testing.assert_identical(new.moments, old.moments)
    xr.testing.assert_allclose(new, old, rtol=0, atol=1e-13)
    # A dataset has only the cell averages of the velocity.
    new = state_of(started(old, model, cells, **settings))
    assert largest(new.moments - old.moments) == 0
    assert largest(new.w - old.w) < 1e-3 * largest(old.w)


def test_a_finer_run_goes_on_and_converges():
    exact = finished(controller(MODEL, [256], tfinal=4)).rho.coarsen(x=2).mean()
    errors = []
    for cells in (16, 32):
        controller(MODEL, [cells], outdir=f"old{cells}").run()
        started(f"old{cells}", MODEL, [128], outdir=f"new{cells}", num_output_times=2).run()
        run = rm.open_run(f"new{cells}")
        assert list(run.time) == [2, 3, 4]
        errors.append(largest(run.rho.values[-1] - exact.values))
    assert orders_of(errors)[0] > 1.6


def test_a_tank_keeps_its_rods_and_its_deposit():
    old = finished(controller(MODEL, [16, 12], outdir="old", **TANK))
    stokes = rm.Model(3, 0, Re=0, closure="aligned")
    for claw in (started("old", stokes, [23, 17], **TANK), started(old, MODEL, [7, 9], **TANK)):
        assert float(state_of(claw).deposit.mean()) == pytest.approx(float(old.deposit.mean()))
        new = finished(claw)
        assert float(15 * new.rho.mean() + new.deposit.mean()) == pytest.approx(4.5, rel=1e-13)
    with pytest.warns(match="deposit, which is left out"):
        started("old", MODEL, [16, 12], walls="periodic")


def test_the_order_rises_and_falls():
    angle = 0.3 * np.arange(2, 10, 2)
    parallel = np.array([np.cos(angle), np.sin(angle)]).T.ravel() / 2
    old = state_of(controller(MODEL, [8], density=1, moments=parallel[:4]))
    for model, expected in [
        (rm.Model(1, 1), parallel[:2]),
        (rm.Model(4, 1), [*parallel[:4], 0, 0, 0, 0]),
        (rm.Model(4, 0, closure="aligned"), parallel),
    ]:
        np.testing.assert_allclose(started(old, model, [12]).solution.q[1:, 5], expected)


def test_all_that_the_package_writes_is_accepted():
    stopped(controller(rm.Model(5, 0.1), [32], outdir="out", orders=rm.Adaptive(1e-3), tfinal=9), 1)
    latest = rm.open_run("out").isel(time=-1)
    assert 0 < latest.time < 4
    with xr.open_dataset("out/stopped.checkpoint", engine="h5netcdf") as opened:
        reversed_ = latest.isel(x=slice(None, None, -1)).transpose("x", ...)
        single = latest.load().astype("float32").assign_coords(x=latest.x.astype("float32"))
        in_time = rm.open_run("out").isel(time=[-1])
        for start in (Path("out"), "out/stopped.checkpoint", opened, reversed_, single, in_time):
            new = state_of(started(start, MODEL, [32], orders=rm.Adaptive(1e-9)))
            assert new.time == latest.time and largest(new.rho - latest.rho) < 1e-7
            assert largest(new.w - latest.w) < 1e-5


def test_a_slightly_negative_density_is_kept():
    old = state_of(controller(MODEL, [8], density=np.array([0, 0, 1, 3, 1, 0, 0, 0])))
    old.moments[0, 0] = old.rho[0] = -1e-4
    new = started(old, MODEL, [24]).solution.q[0]
    assert new.mean() == pytest.approx(float(old.rho.mean())) and -1e-4 <= new.min() < 0


@pytest.mark.parametrize("name", ["shear", "droplet3d"])
def test_format_1(name):
    folder = PROJECT / "tests/data/format1" / name
    old = rm.open_run(folder).isel(time=-1)
    axes = {axis: (*old.attrs[f"{axis}_range"], old.sizes[axis]) for axis in old.rho.dims}
    model = rm.Model(old.attrs["order"], 1, orientation=old.orientation)
    new = state_of(rm.setup(model, rm.box(**axes), start=folder, tfinal=1000))
    assert new.time == old.time and largest(new.moments - old.moments) == 0
    assert largest(new.w - old.w) < 1e-13


def test_a_damaged_frame_is_passed_over():
    controller(MODEL, [16], outdir="out", num_output_times=2).run()
    last, value = Path("out/frame0002.nc"), rm.open_run("out").moments.values[-1, 2, 5].tobytes()
    last.write_bytes(last.read_bytes().replace(value, bytes(8)))
    with pytest.warns(match="frame0002.nc is damaged"):
        assert started("out", MODEL, [20]).solution.t == 1


def test_bad_starts():
    old = finished(controller(MODEL, [8, 6], outdir="old"))
    before = contents("old")
    for keywords, message in [
        ({"start": "nowhere"}, "start: nowhere is not a folder"),
        ({"start": old.rho}, "start must be a folder, or a dataset"),
        ({"start": rm.open_run("old")}, "holds 2 times"),
        ({"start": old[["rho", "nn", "w"]]}, "start lacks 'moments'"),
        ({"start": old.drop_vars("u")}, "lacks the velocity 'u'"),
        ({"start": old.assign(rho=2 * old.rho)}, "rho differs from the first of its moments"),
        ({"start": old.assign(w=old.w.where(old.x > 5))}, "start's w must be finite"),
        ({"start": old.isel(x=slice(4))}, "start has x from 0 to 10, and this box from 0 to 20"),
        ({"start": old.isel(z=0)}, "start has the axes x, and this box x, z"),
        ({"domain": box([8, 6], [20, 16])}, "the extent may not"),
        ({"model": rm.Model(2, 1, orientation="sphere")}, "use orientation='circle'"),
        ({"density": 1}, "start takes the place of density"),
        ({"tfinal": 1}, "tfinal must be at least 2"),
        ({"outdir": "./old/", "overwrite": True}, r"start and outdir are both old.*rm.resume"),
    ]:
        usual = {"model": MODEL, "domain": box([8, 6]), "start": "old", "tfinal": 4}
        with pytest.raises(rm.InputError, match=message):
            rm.setup(**usual | keywords)
    claw = started("old", MODEL, [8, 6])
    claw.outdir, claw.overwrite = "old", True
    with pytest.raises(rm.InputError, match="start and outdir"):
        claw.run()
    assert contents("old") == before
    started(old.drop_vars(["u", "w"]), rm.Model(2, 1, Re=0), [8, 6])


def test_walls_are_not_lost_in_silence():
    walls = {"x": ("free-slip", "no-slip")}
    old = state_of(controller(MODEL, [8, 6], walls=walls))
    with pytest.warns(UserWarning, match="start has walls") as caught:
        started(old, MODEL, [8, 6])
    assert f"walls={walls}" in str(caught[0].message)
    with spelling.command_line(), pytest.warns(UserWarning, match="walls=x:free-slip/no-slip,"):
        started(old, MODEL, [8, 6])
    assert "x_walls" not in state_of(started(old, MODEL, [8, 6], walls="periodic")).attrs

    with pytest.warns(UserWarning, match="walls leaves out x"):
        rm.from_setrun("tank", cells=8, walls="z:free-slip")
    confirmed = rm.from_setrun("tank", cells=8, walls="x:periodic,z:free-slip")
    assert "x_walls" not in state_of(confirmed).attrs


def test_a_mistyped_wall_is_the_only_fault():
    with pytest.raises(rm.InputError, match=r"^walls") as caught:
        rm.from_setrun("tank", walls="no-slop", fields="rho,deposit")
    assert "deposit" not in str(caught.value)


@may_warn.unphysical_orientation  # the layer is about one cell wide
def test_on_the_command_line():
    shutil.copy(PROJECT / "setrun_examples/shear/setrun.py", ".")
    run = ["run", "setrun.py", "num_output_times=2", "fields=rho,w", "history=true"]
    assert command(*run, "cells=64", "tfinal=2", "outdir=coarse").returncode == 0
    result = command(*run, "start=coarse", "cells=128", "tfinal=4", "outdir=fine")
    assert result.returncode == 0, result.stderr
    assert command("resume", "fine", "tfinal=5").returncode == 0
    fine, history = rm.open_run("fine"), np.loadtxt("fine/history.txt")
    assert list(fine.time) == [2, 3, 4, 5] and fine.rho.shape == (4, 128)
    assert set(fine.data_vars) == {"rho", "w"} and list(history[[0, -1], 0]) == [2, 5]
    np.testing.assert_allclose(history[:, 1], np.loadtxt("coarse/history.txt")[0, 1], rtol=1e-13)


def test_the_command_refuses_start_and_fields_together():
    result = command("run", "droplet", "start=nowhere", "fields=rho,v", "cfl=2")
    assert result.returncode == 2
    for words in ("start: nowhere is not a folder", "fields names 'v'", "cfl must be"):
        assert result.stderr.count(words) == 1, result.stderr
