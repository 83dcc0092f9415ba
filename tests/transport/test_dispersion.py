"""`dispersion`, against closed forms and the independent solver in mixture.py."""

import shutil

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import (
    LENGTHS,
    assert_same_run,
    controller,
    largest,
    model_for,
    orders_of,
    solve,
    wavy,
)
from mixture import Mixture

import riemann_moments as rm


@pytest.mark.parametrize(
    ("modes", "grids", "changes"),
    [
        ([48], [[64], [128], [256]], {"Re": 0, "dispersion": 0.05}),
        ([24], [[128], [256], [512]], {"Re": 2, "dispersion": 3, "orientation": "sphere"}),
        ([24, 24], [[32, 24], [64, 48], [128, 96]], {"Re": 0, "dispersion": 0.3}),
        ([24, 24], [[32, 24], [64, 48], [128, 96]], {"dispersion": 0.2, "gamma": 0.1}),
        ([24, 24], [[32, 24], [64, 48], [128, 96]], {"dispersion": 0.5, "elasticity": 0.4}),
        ([12, 12, 12], [[16, 12, 20], [32, 24, 40]], {"Re": 0, "dispersion": 0.3, "order": 1}),
    ],
    ids=str,
)
def test_second_order(modes, grids, changes):
    model = model_for(modes, **changes)
    species = [model.problem_data | {"density": wavy}]
    exact = Mixture(LENGTHS[len(modes)], modes, species, model.order, model.Re, model.orientation)
    exact.advance(3, 0.02 if len(modes) < 3 else 0.1)
    errors = []
    for cells in grids:
        run, right = solve(model, cells, tfinal=3), exact.fields(cells)
        found = {"rho": run.rho, "w": run.w} | {f"n{i}_nz": run.nn.sel(i=i, j="z") for i in "xz"}
        errors.append([abs(field.values - right[name]).mean() for name, field in found.items()])
    assert orders_of(errors).min() >= 1.8, orders_of(errors)


@pytest.mark.parametrize("walls", ["no-slip", "free-slip"])
def test_a_cosine_between_walls_decays_at_its_rate(walls):
    model = rm.Model(1, Dr=0, settling=0, delta=0, dispersion=2)
    kx, kz, errors = np.pi / 20, 3 * np.pi / 15, []
    for cells in ([16, 24], [32, 48]):
        run = solve(
            model, cells, walls=walls, density=lambda x, z: 1 + np.cos(kx * x) * np.cos(kz * z)
        )
        right = 1 + np.exp(-2 * 2 * (kx**2 + kz**2)) * np.cos(kx * run.x) * np.cos(kz * run.z)
        errors.append(largest(run.rho - right))
        assert largest(run.deposit) == 0 and run.rho.mean() == pytest.approx(1, rel=1e-13)
    assert orders_of(errors) > 1.8 and errors[-1] < 1e-3


@pytest.mark.parametrize("dispersion", [0.01, 1, 100])
@pytest.mark.parametrize("cells", [(12,), (12, 10), (6, 7, 8)], ids=str)
def test_a_spike_of_parallel_rods_stays_physical_with_no_closure_to_help(cells, dispersion):
    model = model_for(cells, order=1, Dr=0, settling=0, delta=0, dispersion=dispersion)
    density = np.zeros(cells)
    density[(1,) * len(cells)] = 1
    aligned = rm.Model(1, 0, closure="aligned", orientation=model.orientation)
    parallel = rm.orientation_history(aligned, [[0, 1], [1, 0]], [20]).moments.values[0, 1:]
    given = {"density": density, "moments": np.multiply.outer(parallel, density)}
    run = solve(model, cells, walls="no-slip", tfinal=0.5, **given)
    assert run.rho.sum() == pytest.approx(1, rel=1e-13) and run.rho.min() >= 0 and run.rho.max() < 1
    assert np.linalg.eigvalsh(run.nn.transpose(..., "i", "j").values).min() > -1e-15


@pytest.mark.parametrize(
    ("cells", "changes", "keywords"),
    [
        ((24,), {}, {"walls": "no-slip"}),
        ((40, 9), {"closure": "aligned"}, {"walls": "no-slip"}),
        ((12, 10), {"order": 3}, {"orders": lambda x, z: 1 + (x > 10) + (z > 7)}),
        (
            (5, 35, 6),
            {"closure": "aligned", "Re": 0},
            {"walls": {"y": "free-slip", "z": "no-slip"}},
        ),
        ((6, 1, 7), {}, {"limiter": "mp5"}),
    ],
)
def test_kernels_agree_and_conserve_mass(cells, changes, keywords):
    model = model_for(cells, dispersion=0.7, **changes)
    kernels = ["fused", "python", *["fortran"] * ("walls" in keywords)]
    first, *others = (solve(model, cells, kernel=kernel, **keywords) for kernel in kernels)
    assert all(largest(run.moments - first.moments) < 1e-11 for run in others)
    start = rm.statistics(rm.to_xarray(controller(model, cells, **keywords).solution))
    end = rm.statistics(first)
    assert float(end.mass + end.deposited) == pytest.approx(float(start.mass), rel=1e-13)


@pytest.mark.parametrize("cells", [(70, 64), (16, 16, 18)], ids=str)
def test_threads_and_a_restart_change_no_bit(cells):
    model = model_for(cells, dispersion=0.3, closure="aligned")
    for threads in (1, 2):
        given = {"threads": threads, "outdir": str(threads), "num_output_times": 2}
        controller(model, cells, walls="no-slip", tfinal=1, **given).run()
    assert_same_run("1", "2")
    rm.resume(shutil.copytree("1", "cut", ignore=shutil.ignore_patterns("*0002*"))).run()
    assert_same_run("1", "cut")
    assert rm.open_run("cut").dispersion == 0.3


def test_it_lowers_every_growth_rate_of_stokes_flow():
    k = np.array([0.1, 1, 3])
    plain, dispersed = (rm.growth_rate(rm.Model(3, 0.1, 0, dispersion=D), k) for D in (0, 0.2))
    np.testing.assert_allclose(dispersed, plain - 0.2 * k**2, atol=1e-12)


def test_solvers_that_lack_it_say_so():
    model = rm.Model(2, 0.1, dispersion=0.1)
    with pytest.raises(rm.InputError, match="no dispersion"):
        rm.solve_kinetic(model, rm.box(x=(0, 1, 8)), density=1, tfinal=1)
    with pytest.raises(rm.InputError, match=r"dispersion = 0\.1"):
        rm.attach(pyclaw.ClawSolver1D(), model)
    with pytest.raises(rm.InputError, match="dispersion=0"):
        controller(model, [8], error_bound=True)
