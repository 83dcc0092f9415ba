"""Several species in one liquid, and particles of order 0."""

import functools
from dataclasses import replace

import may_warn
import numpy as np
import pytest
from helpers import (
    DISCS,
    LENGTHS,
    NAMES,
    RISING,
    RODS,
    ROUND,
    SAND,
    SINKING,
    controller,
    finished,
    largest,
    orders_of,
    shifted,
    solve,
    three_species,
    wavy,
)  # fmt: skip
from mixture import Mixture

import riemann_moments as rm


@pytest.mark.parametrize(("Re", "tilt"), [(0, 0), (1, 0), (0, 30), (1, -125)])
def test_two_unlike_species_with_torque_converge_at_second_order(Re, tilt):
    species = {"sinking": replace(SINKING, Re=Re), "rising": replace(RISING, Re=Re)}
    density = {"sinking": wavy, "rising": shifted}
    described = [model.problem_data | {"density": density[n]} for n, model in species.items()]
    exact, errors = Mixture(LENGTHS[2], [24, 24], described, 2, Re, tilt=tilt).advance(2, 0.04), []
    for cells in ([48, 36], [96, 72]):
        run, found = solve(rm.Mixture(species), cells, density=density, tilt=tilt), []
        for index, name in enumerate(species):
            one, right = run.sel(species=name), exact.fields(cells, index)
            nn = {f"n{i}_nz": one.nn.sel(i=i, j="z") for i in "xz"}
            fields = {"rho": one.rho, "u": one.u, "w": one.w} | nn
            found += [abs(field.values - right[key]).mean() for key, field in fields.items()]
        errors.append(found)
    assert orders_of(errors).min() >= 1.8 and np.max(errors[-1]) < 1e-3


@may_warn.negative_density  # no limiter, so that the scheme is linear
@may_warn.unphysical_orientation
@pytest.mark.parametrize("walls", [None, "no-slip"])
def test_one_species_split_in_two_gives_the_same_sum(walls):
    model = rm.Model(2, 1, Re=0, dispersion=0.1, torque=0.3)
    run = functools.partial(solve, cells=[16, 12], walls=walls, limiter="none")
    whole = run(model, density=lambda x, z: wavy(x, z) + 0.1)
    parts = run(rm.Mixture({"a": model, "b": model}), density={"b": 0.1, "a": wavy})
    assert largest(parts.moments.sum("species") - whole.moments) < 1e-12
    assert largest(parts.w - whole.w) < 1e-12


@may_warn.negative_density  # truncation, at a coarse front
@may_warn.unphysical_orientation
@pytest.mark.parametrize("cells", [[16, 12], [8, 7, 9]])
def test_each_species_has_its_own_order_floor_and_deposit(cells):
    mixture = three_species(orientation="sphere")
    run = solve(mixture, cells, tfinal=4, walls="no-slip")
    across = ["x", "y"][: len(cells) - 1]
    budget = run.rho.mean([*across, "z"]) + run.deposit.mean(across) / LENGTHS[len(cells)][-1]
    np.testing.assert_allclose(budget, 0.3 * np.array([0.5, 0.2, 0.3]), rtol=1e-12)
    top, bottom = (run.rho.isel(z=end).mean(across).values for end in (-1, 0))
    assert list(top < bottom / 2) == [True, False, True] and bottom[1] < top[1] / 2
    assert run.rho.dims == ("species", *across, "z") and list(run.species) == list(NAMES)
    assert list(run.species_order) == [1, 2, 0] and list(run.settling) == [1, -0.4, 0.7]
    assert not run.moments.sel(species=RODS)[6:].any() and run.moments.sel(species=DISCS)[6:].any()
    sand = run.sel(species=SAND)
    assert largest(sand.nn - np.multiply.outer(np.eye(3) / 3, sand.rho.values)) < 1e-15


@pytest.mark.parametrize("kernel", ["fused", "fortran", "python"])
@pytest.mark.parametrize("cells", [[24], [12, 10], [6, 5, 7]])
def test_order_0_is_the_density_of_round_particles_at_any_order(kernel, cells):
    model = replace(ROUND, orientation="sphere", gamma=0.05, dispersion=0.1)
    scalar, full = (
        solve(replace(model, order=order), cells, walls="no-slip", kernel=kernel)
        for order in (0, 1)
    )
    assert scalar.sizes["moment"] == 1 and not scalar.indicator.any()
    for name in ("rho", "nn", "w"):
        assert largest(scalar[name] - full[name]) < 1e-13


def test_the_initial_data_go_by_name():
    mixture, cells = three_species(), [8, 6]
    first = rm.to_xarray(controller(mixture, cells, moments={RODS: (0.01, 0)}).solution)
    assert largest(first.rho / first.rho.sum("species") - first.share) < 1e-15
    assert list(first.moments.sel(moment="C1").max(["x", "z"])) == [0.01, 0, 0]
    turned = first.isel(species=[2, 0, 1])
    claw = controller(mixture, cells, density=turned.rho, moments=turned.moments)
    assert rm.to_xarray(claw.solution).moments.equals(first.moments)
    np.testing.assert_array_equal(claw.solution.q[[0, 3, 8]], first.rho)
    halves = controller(rm.Mixture({"a": ROUND, "b": ROUND}), cells, density=3)
    assert (halves.solution.q == 1.5).all()


def test_a_user_may_change_any_species_between_steps():
    def feed(solver, state):
        state.q[-1] += 0.01

    claw = controller(three_species(elasticity=0), [8, 6], tfinal=1)
    claw.solver.before_step = feed
    means, steps = finished(claw).rho.mean(["x", "z"]), claw.solver.status["numsteps"]
    np.testing.assert_allclose(means, [0.15, 0.06, 0.09 + 0.01 * steps], rtol=1e-13)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: rm.Mixture({}), "dict of Models"),
        (lambda: rm.Mixture({"a\nb": ROUND}), "text on one line"),
        (lambda: rm.Mixture({"a": three_species()}), "'a' must be a Model"),
        (lambda: rm.Mixture({"a": ROUND, "b": replace(ROUND, Re=2)}), "same Re, but 'a' has"),
        (lambda: rm.Mixture({"a": ROUND}, {"b": 1}), "shares names 'b'"),
        (lambda: rm.Mixture({"a": ROUND}, {"a": -1}), "share of 'a'"),
        (lambda: rm.Model(0, 1), "anisotropy = 1"),
        (lambda: controller(three_species(), [8], density={SAND: 1}), "density lacks the species"),
        (lambda: controller(three_species(), [8], density=dict.fromkeys(NAMES, -1)), "in the spec"),
        (lambda: controller(three_species(), [8], moments=(0, 0)), "dict by the species"),
        (lambda: controller(three_species(), [8], moments={SAND: 0.1}), "order 0 has no moments"),
        (lambda: controller(three_species(), [8], orders=rm.Adaptive(1)), "one order everywhere"),
        (lambda: controller(three_species(), [8], error_bound=True), "one Model of rods"),
        (lambda: controller(three_species(), [8], history={"species": len}), "'species' already"),
        (lambda: controller(ROUND, [8], orders=rm.Adaptive(1)), "no other order"),
        (lambda: rm.steady_state(three_species(), np.zeros((3, 3))), "must be a Model"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(build, words):
    with pytest.raises(rm.InputError, match=words):
        build()
