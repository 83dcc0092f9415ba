"""Initial data are read by the names of their axes."""

import functools

import numpy as np
import pytest
import xarray as xr
from helpers import box, controller, largest, model_for, orders_of, swirl, wavy

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.run.initial.given import face_velocity

SQUARE = (8, 8)  # where a transposed array would fit


def start(cells=SQUARE, **keywords):
    return rm.to_xarray(controller(model_for(cells), cells, **keywords).solution)


@pytest.fixture(scope="module")
def state():
    def moments(x, z):
        return [0.01 * k * wavy(x + k, z) for k in range(1, 5)]

    return start(moments=moments, velocity=swirl)


@pytest.mark.parametrize(
    "disguise",
    [
        lambda rho: rho.transpose("z", "x"),
        lambda rho: rho.transpose("z", "x").variable,
        lambda rho: rho.isel(z=slice(None, None, -1)).transpose("z", "x"),
        lambda rho: rho.roll(x=3, roll_coords=True),
        lambda rho: rho.rename(z="y").transpose("y", "x"),
        lambda rho: rho.expand_dims("time"),
        lambda rho: rho.assign_coords(x=rho.x.astype("float32")),
        lambda rho: xr.DataArray(rho.values),
    ],
)
def test_a_labelled_density(state, disguise):
    np.testing.assert_array_equal(start(density=disguise(state.rho)).rho, state.rho)


def test_missing_axes_are_repeated(state):
    profile = state.rho.isel(x=2)
    np.testing.assert_array_equal(start(density=profile).rho, np.tile(profile, (8, 1)))
    slab = xr.Variable(("z", "x"), state.rho.values.T)
    np.testing.assert_array_equal(start((8, 3, 8), density=slab).rho.isel(y=1), state.rho)


def test_moments_go_by_their_labels(state):
    shuffled = state.moments.isel(moment=[3, 0, 4, 2, 1]).transpose("z", "moment", "x")
    unlabelled = state.moments[1:].transpose("x", "z", "moment").variable
    for moments in (shuffled, shuffled.drop_sel(moment="rho"), unlabelled):
        np.testing.assert_array_equal(start(moments=moments).moments, state.moments)
    one = start(moments=state.moments.sel(moment=["S2"])).moments
    np.testing.assert_array_equal(one.sel(moment="S2"), state.moments.sel(moment="S2"))
    assert largest(one.sel(moment=["C1", "S1", "C2"])) == 0


def test_orders_go_by_name():
    pattern = np.random.default_rng(0).integers(1, 3, SQUARE)
    found = start(orders=xr.DataArray(pattern.T, dims=("z", "x")))["order"]
    np.testing.assert_array_equal(found, pattern)


@pytest.mark.parametrize(
    ("keyword", "spoil", "message"),
    [
        ("density", lambda s: s.rho.assign_coords(z=2 * s.z), "another grid: its z"),
        ("density", lambda s: s.rho.assign_coords(x=s.x - 1.25), "another grid: its x"),
        ("density", lambda s: s.rho[:4], "4 values along x"),
        ("density", lambda s: xr.concat([s.rho, s.rho], "time"), "select one"),
        ("density", lambda s: s.rho.rename(z="depth"), "rename"),
        ("moments", lambda s: 2 * s.moments, "differs from density"),
        ("moments", lambda s: s.moments[1:3].assign_coords(moment=["C1", "C3"]), "'C3'"),
        ("moments", lambda s: s.moments[1:3].variable, "4 components"),
        ("velocity", lambda s: s.w, "dimension for its components"),
        ("velocity", lambda s: s.w.values, r"\(u, w\)"),
        ("velocity", lambda s: {"u": s.u, "v": s.w}, "among u, w"),
    ],
)
def test_data_that_do_not_fit_are_refused(state, keyword, spoil, message):
    with pytest.raises(rm.InputError, match=message):
        start(**{keyword: spoil(state)})


@pytest.mark.parametrize(
    "function",
    [
        lambda z, x: wavy(x, z),
        lambda Z, X: wavy(X, Z),
        lambda *, z, x: wavy(x, z),
        lambda z, x, /: wavy(x, z),
        lambda x, y: wavy(x, y),
        lambda y, x: wavy(x, y),
        lambda x, y=0, z=0: wavy(x, z) + y,
        lambda a, b: wavy(a, b),
        lambda z, across: wavy(across, z),
        functools.partial(lambda z, scale, x: scale * wavy(x, z), scale=1),
        np.vectorize(lambda z, x: wavy(x, z)),
        lambda x, z: xr.DataArray(wavy(x, z).T, dims=("z", "x")),
        lambda x, z: xr.DataArray(wavy(x, z), {"x": x[:, 0], "z": z[0]}, ("x", "z"))[::-1].T,
    ],
)
def test_functions_get_their_arguments_by_name(state, function):
    assert largest(start(density=function).rho - state.rho) < 1e-15


def test_data_may_average_themselves():
    class Ramp:
        def cell_averages(self, box, part):
            return np.add.outer(*box.centres(part))

    found = start(density=Ramp())
    assert largest(found.rho - (found.x + found.z)) == 0


def test_every_form_of_cell_velocities(state):
    stacked = xr.concat([state.w, state.u], "along").assign_coords(along=["w", "u"])
    plain = start(velocity=np.array([state.u, state.w]))
    assert largest(plain.w - state.w) < 0.02
    for velocity in (
        (state.u.values, state.w.values),
        [state.u.T, state.w.T],
        stacked.transpose("z", "x", "along"),
        stacked.assign_coords(along=["z", "x"]),
        state,
    ):
        xr.testing.assert_equal(start(velocity=velocity), plain)
    shear = np.sin(np.arange(8.0))
    mixed = start(velocity=(0.5, xr.Variable("x", shear)))
    assert largest(mixed.w - shear[:, None]) < 1e-14 and largest(mixed.u - 0.5) < 1e-14
    xr.testing.assert_equal(start([8], velocity=shear), start([8], velocity=(shear,)))


@pytest.mark.parametrize(("walls", "waves"), [(None, 1), ("no-slip", 0.35)])
def test_cell_velocities_reach_the_faces_at_fourth_order(walls, waves):
    k, errors = 2 * np.pi * waves / 15, []
    for n in (32, 64):
        grid = Box.of(box((4, n))).with_walls(walls)
        edges = np.linspace(0, 15, n + 1)
        averages = xr.Variable("z", np.diff(np.sin(k * edges)) / (k * 15 / n))
        faces = np.empty((4, n))
        face_velocity(grid, grid.whole, (0, averages), 1, faces)
        errors.append(largest(faces - np.cos(k * edges[:-1])))
    assert orders_of(errors) == pytest.approx(4, abs=0.2)


def test_a_strain_in_cells_is_not_wrapped_for_an_own_solver():
    domain = box(SQUARE)
    x, z = domain.grid.p_centers
    from_cells, from_function = (
        rm.initial_state(model_for(SQUARE), domain, velocity=velocity).aux
        for velocity in ((x, -z), lambda x, z: (x, -z))
    )
    assert largest(from_cells - from_function) < 1e-12
