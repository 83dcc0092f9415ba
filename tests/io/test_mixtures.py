"""Mixtures, tilted boxes and columns in frames, restarts, starts, statistics and exports."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import may_warn
import numpy as np
import pytest
import xarray as xr
from helpers import (
    DISCS,
    NAMES,
    PROJECT,
    RISING,
    RODS,
    ROUND,
    SAND,
    SINKING,
    assert_same_run,
    box,
    controller,
    finished,
    largest,
    three_species,
    wavy,
)  # fmt: skip

import riemann_moments as rm
from riemann_moments.io import vtk

pytestmark = [may_warn.negative_density, may_warn.unphysical_orientation]  # the discs' front
TANK = {"walls": "no-slip", "tilt": 30}
ADAPTIVE = rm.Mixture({"a": replace(SINKING, order=5), "b": replace(RISING, order=4), "c": ROUND})
CASES = {
    "tank": (three_species(), box([12, 10]), TANK),
    "pending source": (three_species(elasticity=0, Re=0), box([12, 10]), TANK),
    "3D": (three_species(orientation="sphere"), box([6, 5, 7]), TANK | {"fields": ["rho"]}),
    "alike": (rm.Mixture({"a": SINKING, "b": RISING}), box([12, 10]), {}),
    "adaptive": (ADAPTIVE, box([32, 10]), {"orders": rm.Adaptive(3e-3)}),
    "patterns": (ADAPTIVE, box([16]), {"orders": {"b": lambda x: 2 + (x > 9)}}),
    "column": (three_species(), rm.box(z=(0, 20, 16)), {"walls": "no-slip"}),
    "held": (replace(SINKING, gamma=3), box([12, 10]), TANK | {"floor": "reflecting"}),
    "spheres": (ROUND, rm.box(z=(0, 20, 16)), {"walls": "no-slip"}),
}


def case(name, outdir, tfinal=2, **more):
    model, domain, settings = CASES[name]
    timing = {"tfinal": tfinal, "num_output_times": tfinal}
    return rm.setup(model, domain, density=wavy, outdir=outdir, **timing | settings | more)


@pytest.mark.parametrize("name", CASES)
def test_a_restart_has_the_same_bits(name):
    case(name, "whole", 3, history=True).run()
    case(name, "parts", 1, history=True).run()
    claw = rm.resume("parts", tfinal=3)
    assert claw.view.model == CASES[name][0]
    claw.run()
    assert_same_run("parts", "whole")
    assert Path("parts/history.txt").read_text() == Path("whole/history.txt").read_text()
    assert rm.open_history("parts").identical(claw.history)


def test_frames_hold_what_the_state_does():
    final = finished(case("tank", "out"))
    run = rm.open_run("out")
    xr.testing.assert_identical(
        run.isel(time=-1).drop_attrs(deep=False), final.drop_attrs(deep=False)
    )
    assert run.nn.dims == ("time", "species", "i", "j", "x", "z")
    assert run.side_deposit.dims == ("time", "species", "z") and run.attrs["tilt"] == 30
    lazily = rm.open_run("out").nn.isel(time=-1, species=slice(1, 3), i=2, x=slice(2, 5))
    assert lazily.equals(final.nn.isel(species=slice(1, 3), i=2, x=slice(2, 5)))
    with xr.open_dataset("out/frame0002.nc", engine="h5netcdf") as plain:
        assert plain.rho.equals(final.rho) and list(plain.closure) == [
            "aligned",
            "truncated",
            "aligned",
        ]
    assert {path.name for path in Path().iterdir()} == {"out"}  # no name has become a path
    assert rm.residuals(rm.resume("out").solution).dims == ("species", "component", "x", "z")
    assert largest(rm.entropy(rm.resume("out").solution)[-1] - final.rho[-1] ** 2 / 8) < 1e-17


def test_the_statistics_sum_the_species():
    final = finished(case("tank", None))
    found, area = rm.statistics(final), 20 * 15
    rho, down = final.rho.sum("species"), xr.DataArray([0.5, 0, -(0.75**0.5)], {"i": list("xyz")})
    along = (final.nn * down * down.rename(i="j")).sum(["i", "j"])
    flux = final.settling * (final.rho + final.anisotropy * along)
    flux += final.rho * (down[0] * final.u + down[2] * final.w).values
    landed = 20 * final.deposit.mean("x") + 15 * final.side_deposit.mean("z")
    expected = {
        "mass": area * rho.mean(),
        "deposited": landed.sum(),
        "settling_speed": flux.sum() / rho.sum(),
        "nn": final.nn.sum(["species", "x", "z"]) / rho.sum(),
        "rho_std": rho.std(),
        "deposited_by_species": landed,
        "settling_speed_by_species": flux.sum(["x", "z"]) / final.rho.sum(["x", "z"]),
        "nn_by_species": (final.nn.sum(["x", "z"]) / final.rho.sum(["x", "z"])),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-12, atol=1e-16, err_msg=name)

    one, two = (rm.statistics(final.sel(species=names)) for names in (DISCS, [SAND, RODS]))
    assert one.settling_speed == found.settling_speed_by_species[1] and "mass_by_species" not in one
    assert float(two.mass) == pytest.approx(float(found.mass_by_species[[2, 0]].sum()))
    # Downhill and low down: the sand's two floors, and none of the discs'.
    corner = rm.statistics(final.isel(x=slice(6, None), z=slice(5))).deposited_by_species
    assert corner[1] == 0 < corner[2] < landed[2]
    with pytest.raises(rm.InputError, match="has lost its coordinate `species`"):
        rm.statistics(final.sum("species", keep_attrs=True))


@pytest.mark.parametrize("name", ["tank", "3D", "column", "spheres"])
def test_a_start_on_another_grid_keeps_each_species_and_its_deposits(name):
    model, domain, settings = CASES[name]
    old = rm.statistics(finished(case(name, "out")))
    finer = rm.box(**{d.name: (d.lower, d.upper, d.num_cells + 3) for d in domain.grid.dimensions})
    if isinstance(model, rm.Mixture):  # in another order, and at a higher one
        species = dict(reversed(model.species.items()))
        model = rm.Mixture(species | {RODS: replace(species[RODS], order=3)})
    claw = rm.setup(model, finer, start="out", tfinal=3, **settings)
    new = rm.statistics(rm.to_xarray(claw.solution))
    for key in {"mass", "deposited", "mass_by_species", "deposited_by_species"} & set(
        old.data_vars
    ):
        assert largest(new[key] / old[key] - 1) < 1e-13
    assert largest(new.nn - old.nn) < 1e-3
    claw.run()


def test_a_start_needs_the_same_species_or_one_that_is_chosen():
    final = finished(case("tank", None))
    start = {"density": None, "tfinal": 3, **TANK}
    claw = controller(
        three_species().species[RODS], [12, 10], start=final.sel(species=RODS), **start
    )
    assert rm.to_xarray(claw.solution).deposit.values.tolist() == final.deposit[0].values.tolist()
    for model in (SINKING, rm.Mixture({SAND: ROUND})):
        with pytest.raises(rm.InputError, match=r"start has the species .*'sand', and this model"):
            controller(model, [12, 10], start=final, **start)


def test_a_users_own_entries_keep_their_names():
    claw = controller(ROUND, [8, 6], outdir="out", walls="no-slip")
    own = {"tilt": 45, "floor": "tiles", "torque": 2.0, "side_deposit": 7, "species": "cod"}
    claw.solution.state.problem_data.update(own)
    claw.run()
    again = rm.resume("out")
    assert again.simulation.grid.box.tilt == 0 and again.view.model == ROUND
    assert own.items() <= again.solution.state.problem_data.items()
    assert own.items() <= rm.open_run("out").attrs.items()
    claw.solution.state.problem_data["riemann_moments_tilt"] = 3
    with pytest.raises(rm.InputError, match="cannot be changed"):
        claw.run()


def test_vtk_gets_the_sum_each_species_and_each_wall():
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    def read(stem):
        reader = vtkXMLImageDataReader()
        reader.SetFileName(f"vtk/{stem}0002.vti")
        reader.Update()
        cells = reader.GetOutput().GetCellData()
        arrays = map(cells.GetArray, range(cells.GetNumberOfArrays()))
        return {a.GetName(): vtk_to_numpy(a) for a in arrays}, reader.GetOutput().GetBounds()

    final = finished(case("tank", "out"))
    vtk.export("out", Path("vtk"))
    arrays, _ = read("frame")
    np.testing.assert_array_equal(arrays["rho"], final.rho.values.sum(0).ravel("F"))
    for name in NAMES:
        np.testing.assert_array_equal(
            arrays[f"rho: {name}"], final.rho.sel(species=name).values.ravel("F")
        )
    for stem, names, bounds in [
        ("deposit", [RODS, SAND], (0, 20, 0, 0, 0, 0)),
        ("rising_deposit", [DISCS], (0, 20, 0, 0, 15, 15)),
        ("side_deposit", [RODS, SAND], (20, 20, 0, 0, 0, 15)),
        ("rising_side_deposit", [DISCS], (0, 0, 0, 0, 0, 15)),
    ]:
        (arrays, found), name = read(stem), stem.removeprefix("rising_")
        np.testing.assert_array_equal(arrays[name], final[name].sel(species=names).sum("species"))
        assert found == pytest.approx(bounds)


def test_a_sweep_lines_the_species_up_by_name():
    def mixed(settling, kinds):
        species = {"z": replace(ROUND, settling=settling), "a": ROUND, "m": ROUND}
        mixture = rm.Mixture(dict(list(species.items())[:kinds]))
        return rm.setup(mixture, rm.box(z=(0, 4, 16)), density=1, walls="no-slip", tfinal=1)

    with ThreadPoolExecutor(1) as pool:
        runs = rm.sweep(mixed, settling=[0.5, 1], kinds=[2, 3], outdir="study", executor=pool)
        with pytest.raises(rm.InputError, match="mixture's history has 'species' already"):
            rm.sweep(lambda species: mixed(1, 2), species=[1], executor=pool)
    assert runs.mass_by_species.dims == ("settling", "kinds", "time", "species")
    speeds = runs.settling_speed_by_species.isel(time=-1)
    np.testing.assert_allclose(speeds.sel(kinds=2), [[0.5, 0.7, np.nan], [1, 0.7, np.nan]])
    assert list(runs.species) == ["z", "a", "m"]


def test_a_stored_mixture_of_format_3_opens_and_goes_on():
    """It is case("tank", …, history=True), and is never regenerated."""
    folder = shutil.copytree(PROJECT / "tests/data/format3/mixture", "out")
    assert list(rm.open_run(folder).species) == list(NAMES)
    rm.resume(folder, tfinal=3).run()
    case("tank", "anew", 3, history=True).run()
    assert_same_run(folder, "anew", 1e-4)
    budget = rm.open_history(folder)[["mass_by_species", "deposited_by_species"]]
    total = budget.mass_by_species + budget.deposited_by_species
    assert largest(total - 90 * total.share) < 1e-12
