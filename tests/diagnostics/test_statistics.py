"""The statistics of datasets against closed forms, and the history's meter against those."""

import sys

import numpy as np
import pytest
import xarray as xr
from helpers import PROJECT, controller, finished, model_for, solve
from meter_cases import CASES, measured
from test_mpi import on_ranks

import riemann_moments as rm
from riemann_moments.diagnostics.quantities import QUANTITIES
from riemann_moments.diagnostics.streamers import first_zero


def at_start(cells, lengths=None, model=None, **keywords):
    return rm.to_xarray(controller(model or model_for(cells), cells, lengths, **keywords).solution)


@pytest.mark.parametrize(("V", "a"), [(1, 1), (2e-5, 0.39), (-3, -0.3), (0, 1)])
@pytest.mark.parametrize(("cells", "d"), [((8,), 2), ((6, 8), 2), ((6, 8), 3), ((4, 5, 6), 3)])
def test_uniform_isotropic_rods(cells, d, V, a):
    orientation = {2: "circle", 3: "sphere"}[d]
    model = model_for(cells, settling=V, anisotropy=a, orientation=orientation)
    lengths = [2, 3, 5][: len(cells)]
    found = rm.statistics(at_start(cells, lengths, model, density=np.full(cells, 0.25)))
    assert list(found.data_vars) == list(QUANTITIES)
    assert found.mass == pytest.approx(0.25 * np.prod(lengths))
    assert found.settling_speed == pytest.approx(V * (1 + a / d))
    np.testing.assert_allclose(found.nn, np.diag([1, d - 2, 1]) / d, atol=1e-14)
    assert found.deposited == 0 and found.rho_std < 1e-15 and np.isnan(found.streamer_width)


def test_waves_of_density_and_velocity():
    data = at_start((64, 6), [8, 3], model_for((1, 1), settling=2, anisotropy=0.5))
    wave = np.cos(np.pi * data.x / 2) * xr.ones_like(data.z)
    data["rho"], data["w"], data["u"] = 2 + wave, 5 - 3 * wave, 0 * wave + 4
    data["nn"] = data.rho * xr.DataArray(np.diag([0.2, 0, 0.8]), dims=("i", "j"))
    found = rm.statistics(data.drop_vars("moments"))
    assert found.mass == pytest.approx(48) and found.rho_std == pytest.approx(0.5**0.5)
    assert found.settling_speed == pytest.approx(2 * (1 + 0.5 * 0.8) - (5 - 3 / 4))
    np.testing.assert_allclose(found.velocity_rms.sel(component=["u", "w"]), [4, 29.5**0.5])
    assert found.streamer_width == pytest.approx(1)
    assert rm.statistics(data.isel(z=slice(2))).mass == pytest.approx(16)


def test_the_autocorrelation_stops_at_walls():
    # For w = x − L/2 its first zero is at L (√3 − 1)/2. Wrapped round, it is at L (1 − 1/√3)/2.
    for walls, zero in (({"x": "free-slip"}, 3**0.5 - 1), (None, 1 - 3**-0.5)):
        data = at_start((200, 4), [2, 1], walls=walls)
        data["w"] = data.x * xr.ones_like(data.z)
        assert rm.statistics(data).streamer_width == pytest.approx(zero, rel=1e-4)


def test_streamers_along_either_horizontal_axis():
    data = at_start((16, 24, 4), [8, 6, 1])
    along_x, along_y = np.cos(np.pi * data.x / 4), np.sin(2 * np.pi * data.y / 3)
    for w, width in ((along_x, 2), (along_y, 0.75), (along_x + along_y, 1.375)):
        data["w"] = w + 0 * data.rho
        assert rm.statistics(data).streamer_width == pytest.approx(width)


@pytest.mark.parametrize("V", [2, -2])
def test_a_tank_that_empties(V):
    model = model_for((4, 4), settling=V, anisotropy=0.5, delta=V, units="SI")
    keywords = {"walls": "no-slip", "density": np.ones((4, 16)), "output_times": [0, 0.1, 20]}
    controller(model, (4, 16), [3, 2], tfinal=20, outdir="tank", **keywords).run()
    found = rm.statistics(rm.open_run("tank"))
    np.testing.assert_allclose(found.mass + found.deposited, 6)
    assert found.deposited[1] == pytest.approx(3 * 2 * 1.25 * 0.1)
    assert np.isnan(found.settling_speed[2]) and found.nn[2].isnull().all()
    units = [found[name].units for name in ("mass", "settling_speed", "streamer_width", "time")]
    assert units == ["m2", "m s-1", "m", "s"]


def test_a_dataset_with_few_variables():
    data = solve(model_for((8, 8)), (8, 8), walls="no-slip")
    whole = rm.statistics(data)
    with pytest.warns(UserWarning, match="deposited needs deposit; settling_speed needs nn;"):
        found = rm.statistics(data[["rho", "w"]])
    assert set(whole) - set(found) == {"deposited", "settling_speed", "nn"}
    assert found.velocity_rms.sel(component="w") == whole.velocity_rms.sel(component="w")
    for kept in ("nn", "moments"):
        xr.testing.assert_allclose(rm.statistics(data[[kept, "u", "w", "deposit"]]), whole)
    for bad, words in ((data[["order"]], "no statistics"), (data.rho, "must be a dataset")):
        with pytest.raises(rm.InputError, match=words):
            rm.statistics(bad)


@pytest.mark.parametrize("name", CASES)
def test_the_meter_agrees(name):
    found, data = measured(name)
    xr.testing.assert_allclose(found.isel(time=0), rm.statistics(data), rtol=1e-10, atol=1e-14)
    assert found.streamer_width > 0


@pytest.mark.parametrize("name", ["tank", "duct"])
def test_threads_change_no_bit_of_the_meter(name):
    xr.testing.assert_identical(measured(name, threads=1)[0], measured(name, threads=3)[0])


def test_the_meter_on_several_ranks():
    result = on_ranks(4, sys.executable, PROJECT / "tests/meter_cases.py")
    assert result.returncode == 0, result.stderr
    for name in CASES:
        found = xr.load_dataset(f"{name}.nc", engine="h5netcdf")
        xr.testing.assert_allclose(found, measured(name)[0], rtol=1e-9, atol=1e-13)


def test_skipping_lags_misses_no_zero():
    random = np.random.default_rng(0)
    for smoothing in range(200):
        w = np.convolve(random.normal(size=300), np.hanning(3 + smoothing), "same")
        w += 0.1 * smoothing * np.cos(np.arange(300) * random.uniform(0, 1))
        C = np.append(np.correlate(w - w.mean(), w - w.mean(), "full")[299:], 0)
        found = first_zero(lambda lag, C=C: (C[lag], C[lag + 1]), C[0], C[1])
        assert np.ceil(found) == np.argmax(C <= 0)


@pytest.mark.parametrize("settling", [1, -1])
@pytest.mark.parametrize(
    ("cells", "axis", "thickness"),
    [((8, 7), "z", 1), ((8, 7), "x", 1), ((8, 7), "z", 3), ((5, 4, 6), "y", 1)],
)
def test_the_layers_of_a_tank_add_up_to_it(cells, axis, thickness, settling):
    model = model_for(cells, settling=settling, closure="aligned")
    controller(model, cells, walls="no-slip", outdir="out").run()
    for tank in (rm.open_run("out"), xr.load_dataset("out/frame0001.nc", engine="h5netcdf")):
        starts = range(0, tank.sizes[axis], thickness)
        layers = [rm.statistics(tank.isel({axis: slice(k, k + thickness)})) for k in starts]
        for name in ("mass", "deposited"):
            np.testing.assert_allclose(
                sum(part[name] for part in layers), rm.statistics(tank)[name]
            )


def test_cells_that_are_picked_with_a_step_are_refused_and_averaged_ones_are_not():
    tank = finished(controller(model_for([8, 6]), [8, 6]))
    with pytest.raises(rm.InputError, match="how wide the cells along x are"):
        rm.statistics(tank.isel(x=slice(None, None, 2)))
    right = rm.statistics(tank)
    for same in (tank.coarsen(x=2, z=3).mean(), tank.coarsen(z=6).mean(), tank.sel(i=list("zxy"))):
        np.testing.assert_allclose(rm.statistics(same).mass, right.mass)
        np.testing.assert_allclose(rm.statistics(same).nn, right.nn, atol=1e-15)
