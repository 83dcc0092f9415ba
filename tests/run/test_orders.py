"""Orders that vary in space: given, or chosen from the residual."""

import functools
import re

import may_warn
import numpy as np
import pytest
from helpers import (
    controller,
    droplet,
    finished,
    largest,
    layer,
    model_for,
    orders_of,
    solve,
    spectral,
    swirl,
    thin_layer,
)

import riemann_moments as rm
from riemann_moments.cli.paper.cases import by_characteristics


def pattern(cells, highest=4, seed=5):
    return np.random.default_rng(seed).integers(1, highest + 1, cells)


@pytest.mark.parametrize("cells", [(90,), (20, 70), (6, 7, 8)], ids=str)
def test_one_order_everywhere_is_the_uniform_run(cells):
    uniform = solve(model_for(cells, gamma=0.1), cells)
    for ceiling in (2, 4):
        run = solve(model_for(cells, order=ceiling, gamma=0.1), cells, orders=np.full(cells, 2))
        assert largest(run.moments - uniform.moments) < 1e-13
        assert largest(run.indicator - uniform.indicator) < 1e-13


@pytest.mark.parametrize("limiter", ["mc", "none"])
def test_the_papers_coupling_agrees_between_kernels(limiter):
    case = {"orders": pattern(90), "limiter": limiter}
    fused, python = (
        solve(rm.Model(4, 0.1), [90], kernel=k, coupling="paper", **case)
        for k in ("fused", "python")
    )
    assert largest(fused.moments - python.moments) < 1e-11
    assert largest(fused.moments - solve(rm.Model(4, 0.1), [90], **case).moments) > 1e-9
    assert float(fused.rho.mean()) == pytest.approx(0.3, rel=1e-13)


@pytest.mark.parametrize("cells", [(70,), (9, 66), (5, 6, 7)], ids=str)
def test_uniform_rods_stay_uniform(cells):
    run = solve(model_for(cells, order=4), cells, density=0.7, orders=pattern(cells), tfinal=10)
    assert largest(run.rho - 0.7) < 1e-13 and largest(run.moments[1:]) < 1e-13
    np.testing.assert_array_equal(run.order, pattern(cells))


@pytest.mark.parametrize("limiter", ["none", "mc", "mp5"])
@pytest.mark.parametrize(
    ("cells", "velocity"),
    [((40,), 0), ((10, 12), (0, 0)), ((10, 12), (1.4, 0.2)), ((10, 12), (0, 1.5))],
    ids=str,
)
def test_nothing_grows_in_ten_thousand_steps(cells, velocity, limiter):
    rng = np.random.default_rng(1)
    start = {"density": rng.uniform(1, 2, cells), "moments": rng.uniform(-0.1, 0.1, (8, *cells))}
    claw = controller(
        rm.Model(4, 0),
        cells,
        orders=pattern(cells),
        limiter=limiter,
        flow="frozen",
        velocity=velocity,
        **start,
    )
    before = float(rm.entropy(claw.solution).sum())
    claw.output_style, claw.nstepout = 3, 10_000
    run = finished(claw)
    assert (
        claw.solver.status["numsteps"] == 10_000 and float(rm.entropy(claw.solution).sum()) < before
    )
    assert float(run.rho.sum()) == pytest.approx(start["density"].sum(), rel=1e-13)


@pytest.mark.parametrize("order", [1, 5])
def test_the_scheme_finds_the_exact_riemann_solution(order):
    claw = rm.from_setrun("riemann", order=order, orders=order)
    left, right = claw.solution.q[:, 0].copy(), claw.solution.q[:, -1].copy()
    run = finished(claw).sel(x=slice(-4, 4))
    exact = rm.riemann_solution(rm.Model(order, 0), left, right, run.x.values, 5)
    assert abs(run.moments.values - exact).mean() < 3e-4


def test_riemann_approaches_the_kinetic_solution():
    errors = []
    for order in (2, 6, 20, 48):
        run = finished(rm.from_setrun("riemann", order=order, cells=500)).sel(x=slice(-4, 4))
        errors.append(abs(run.rho.values - by_characteristics((1, 4), run.x.values, 5)).mean())
    assert (np.diff(errors) < 0).all() and errors[-1] < errors[0] / 10


@may_warn.unphysical_orientation  # the paper's regions have N ≤ 3, with little diffusion
def test_interface_with_the_papers_regions():
    mixed, resolved = (
        finished(rm.from_setrun("interface", **o)) for o in ({}, {"order": 20, "orders": 20})
    )
    assert largest(mixed.rho - resolved.rho) < 3e-4 and set(mixed.order.values) == {1, 2, 3}
    assert float(resolved.rho.max()) == pytest.approx(0.0579, abs=1e-4)


def reported(caught, pattern):
    found = (re.search(pattern, str(warning.message)) for warning in caught)
    return np.array([float(match[1]) for match in found if match])


def test_a_negative_density_is_reported_as_it_gets_worse_and_kept():
    with pytest.warns(UserWarning) as caught:
        claw = rm.from_setrun("interface", order=1, outdir="out", num_output_times=25)
        run = finished(claw)
    assert float(run.rho.min()) == pytest.approx(-1.87e-3, rel=0.02)
    pattern = r"negative at t = (\S+), x = .*more moments or more cells, or closure='aligned'"
    rho = rm.open_run("out").rho
    depth = -rho.min("x") / rho.max("x")
    told = depth.sel(time=reported(caught, pattern)).values
    assert told[0] > 1e-5 and (told[1:] > 10 * told[:-1]).all() and told[-1] > depth.max() / 10


def test_an_unphysical_orientation_is_reported():
    case = {"density": 1, "flow": "frozen", "velocity": lambda x: 8 * np.sin(np.pi * x / 10)}
    with pytest.warns(match="orientation is unphysical.*closure='aligned'") as caught:
        run = solve(rm.Model(1, 0), [64], **case)
    lowest = np.linalg.eigvalsh(run.nn.transpose(..., "i", "j"))[:, 0]
    assert reported(caught, r"in (\S+)% of") == pytest.approx(
        [100 * (lowest < -1e-3).mean()], abs=1
    )
    assert reported(caught, r"down to (\S+),") == pytest.approx([lowest.min()], rel=0.01)
    solve(rm.Model(1, 0, closure="aligned"), [64], **case)


@pytest.mark.parametrize("order", [1, 3])
def test_residuals_are_the_papers(order):
    errors = []
    for n in (1, 2):
        claw = controller(rm.Model(order, 0.1), (40 * n, 30 * n), velocity=swirl)
        run = finished(claw)

        def d(field, axis, n=n):
            return (np.roll(field, -1, axis) - np.roll(field, 1, axis)) * n

        C, S, u, w = run.moments.values[-2], run.moments.values[-1], run.u.values, run.w.values
        a, b = (order + 1) / 2 * (d(w, 1) - d(u, 0)), (order + 1) / 2 * (d(u, 1) + d(w, 0))
        exact = np.array(
            [-(d(S, 0) + d(C, 1)) / 4 - a * C - b * S, (d(C, 0) - d(S, 1)) / 4 - a * S + b * C]
        )
        errors.append(largest(rm.residuals(claw.solution).values - exact) / largest(exact))
        np.testing.assert_allclose(
            run.indicator, np.hypot(*rm.residuals(claw.solution).values), atol=1e-15
        )
    assert errors[1] < 0.01 and orders_of(errors)[0] > 1.7


@pytest.mark.parametrize("cells", [(200,), (60, 50)], ids=str)
def test_the_indicator_is_the_rate_of_the_dropped_moments_on_the_sphere(cells):
    low, high = (rm.Model(order, 0.1, gamma=0.2, orientation="sphere") for order in (1, 2))
    claw = controller(low, cells)
    run = finished(claw)
    longer = controller(high, cells, tfinal=1e-4, limiter="none")
    longer.solution.q[:6], longer.solution.aux[:-1] = claw.solution.q, claw.solution.aux[:-1]
    rate = np.linalg.norm(finished(longer).moments[6:], axis=0) / 1e-4
    assert largest(rate - run.indicator) < 0.05 * rate.max()


def test_entropy_balance():
    model, errors = rm.Model(3, 0.05), []
    for cells in (100, 200, 400):
        claw = controller(model, [cells], num_output_times=cells // 4, limiter="none")
        claw.keep_copy = True
        claw.run()
        production = []
        for frame in claw.frames:
            C, S = np.r_[frame.q[:1] / 2, frame.q[1::2]], np.r_[0 * frame.q[:1], frame.q[2::2]]
            shear = (np.roll(frame.aux[0], -1) - frame.aux[0]) * cells / 20
            decay = 8 * model.Dr * (np.arange(4) ** 2 @ (C**2 + S**2))
            production.append(
                (shear * (C[:-1] * S[1:] - S[:-1] * C[1:]).sum(axis=0) - decay).mean()
            )
        gain = float((rm.entropy(claw.frames[-1]) - rm.entropy(claw.frames[0])).mean())
        errors.append(abs(gain / np.trapezoid(production, [frame.t for frame in claw.frames]) - 1))
    assert errors[-1] < 1e-3 and orders_of(errors).min() > 1.8


def test_the_error_bound_bounds_the_distance_to_the_next_order():
    low, high = (controller(rm.Model(n, 0.5), [256], tfinal=0.2, error_bound=True) for n in (1, 2))
    run, better = finished(low), finished(high)
    difference = better.moments.values - np.pad(run.moments.values, ((0, 2), (0, 0)))
    assert run.error_bound_holds and 0 < (difference**2).sum() * 20 / 256 < run.error_bound < 1e-4
    low.tfinal = 10
    assert not finished(low).error_bound_holds


CASES = {
    "shear": (rm.Model(12, 0.01), layer, 30, [4096], [1024], 0.04),
    "interface": (rm.Model(12, 0.01), thin_layer, 50, [4096], [1024], 0.05),
    "droplet": (rm.Model(6, 0.1, balanced=False), droplet, 8, [192, 192], [128, 128], 0.1),
}


@functools.cache
def errors_of(name):
    model, density, t, cells, modes, dt = CASES[name]
    lengths = [100] * len(cells)
    exact = spectral(model, modes, t, dt, lengths, density).fields(cells)["rho"]

    def error(orders):
        run = solve(model, cells, lengths, density=density, tfinal=t, orders=orders, limiter="mp5")
        return largest(run.rho - exact), run

    return error, error(None)[0]


@pytest.mark.parametrize("name", CASES)
@may_warn.low_ceiling  # the thin layer of `interface` asks for more than N = 12
def test_adaptive_runs_meet_their_tolerance_with_few_moments(name):
    error, uniform = errors_of(name)
    for tolerance in (1e-3, 1e-4, 1e-5):
        found, run = error(rm.Adaptive(tolerance))
        assert found <= 1.25 * uniform + 10 * tolerance * float(run.rho.max())
        assert float(run.order.mean()) < CASES[name][0].order / 2


def test_adaptive_orders_do_not_flicker():
    claw = controller(rm.Model(10, 0.01), [512], [100], density=layer, orders=rm.Adaptive(1e-4))
    orders = []
    while claw.solution.t < 30:
        claw.solver.evolve_to_time(claw.solution)
        orders.append(claw.solution.aux[-1].copy())
    for changes in np.diff(orders, axis=0).T:
        assert np.count_nonzero(np.diff(np.sign(changes[changes != 0]))) <= 3


def test_an_ample_ceiling_is_not_blamed_for_a_coarse_grid():
    run = finished(rm.from_setrun("droplet", cells=128, order=12, tolerance=1e-5, limiter="mc"))
    assert run.order.max() == 12


def test_a_low_ceiling_is_reported_as_it_gets_worse():
    with pytest.warns(UserWarning) as caught:
        solve(rm.Model(2, 0.01), [256], [100], density=layer, tfinal=10, orders=rm.Adaptive(1e-6))
    told = reported(caught, r"the ceiling, order 2.* is (\S+) times the tolerance")
    assert 1 <= len(told) <= 3 and (told[1:] > 99 * told[:-1]).all()
