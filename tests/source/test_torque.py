"""The torque of the liquid's inertia, against closed forms and the strain that it equals."""

import dataclasses

import numpy as np
import pytest
from helpers import box, controller, finished, largest, solve, wavy
from turning import (
    GENERAL,
    IN_PLANE,
    KERNELS,
    gravity,
    jeffery,
    noise,
    rods,
    stepped,
)

import riemann_moments as rm
from riemann_moments.analysis.stability import Background, linearised
from riemann_moments.physics.model import basis_of

AT_REST = np.zeros((3, 3))
ROUND = {"anisotropy": 0, "shape_factor": 0}


def nn_of(model, q):
    second = basis_of(model).second_moments
    return second @ q.ravel()[: second.shape[2]]


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
def test_torque_against_diffusion(closure):
    model = rods(6, 0.2, closure=closure, torque=1)
    isotropic = np.eye(model.size)[0].reshape(-1, 1)
    tilted = nn_of(model, stepped(model, isotropic, 0, 1, steps=30, tilt=0.7))
    found = [
        nn_of(model, rm.steady_state(model, AT_REST))[2, 2],
        rm.orientation_history(model, AT_REST, 30).nn[0, 2, 2],
        gravity(0.7) @ tilted @ gravity(0.7),
    ]
    np.testing.assert_allclose(found, 0.169948, atol=5e-7)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("order", "orientation"), [(1, "circle"), (1, "sphere"), (3, "sphere")])
@pytest.mark.parametrize("torque", [0.5, -0.5])
def test_torque_alone_makes_the_tangent_grow_exponentially(torque, order, orientation, kernel):
    model, tilt, angle = rods(order, orientation=orientation, torque=torque), 0.3, 0.6
    basis, n = basis_of(model), np.array(gravity(tilt + angle))[:, None]
    parallel = basis.scale[:, None] * basis.family.evaluate(order, n)[0]
    nn = nn_of(model, stepped(model, parallel, 0, 0.02, kernel, steps=50, tilt=tilt))
    cosine_squared = gravity(tilt) @ nn @ gravity(tilt)
    tangent = np.sqrt(1 / cosine_squared - 1)
    assert tangent == pytest.approx(np.tan(angle) * np.exp(torque), rel=3e-6)


@pytest.mark.parametrize(("order", "closure"), [(3, "truncated"), (2, "aligned"), (1, "exact")])
@pytest.mark.parametrize(("orientation", "grad_u"), [("circle", IN_PLANE), ("sphere", GENERAL)])
def test_the_torque_is_a_strain_to_every_closure(orientation, grad_u, order, closure):
    model = rods(order, 0.02, orientation=orientation, closure=closure, shape_factor=0.6)
    d, g = basis_of(model).dimension, gravity(0.5)
    strain = -1.5 * (np.outer(g, g) - np.diag([1, d - 2, 1]) / d) / model.shape_factor
    q = 0.1 * noise(model, (1,) * (d - 1) + (8,))
    with_torque = stepped(dataclasses.replace(model, torque=1.5), q, grad_u, 0.02, tilt=0.5)
    assert largest(with_torque - stepped(model, q, grad_u + strain, 0.02)) < 1e-13


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
@pytest.mark.parametrize("dt", [5, 1e9])
def test_long_steps_in_a_liquid_at_rest_are_stable(dt, closure):
    model = rods(3, 0.5, closure=closure, torque=-4)
    found = stepped(model, np.eye(model.size)[0].reshape(-1, 1), 0, dt, steps=6).ravel()
    assert largest(found - rm.steady_state(model, AT_REST)) < 1e-8


@pytest.mark.parametrize(
    ("orientation", "torque", "nn"),
    [("sphere", 2, [0.5, 0.5, 0]), ("circle", 2, [1, 0, 0]), ("sphere", -2, [0, 0, 1])],
)
@pytest.mark.parametrize("Dr", [0, 1e-12])
def test_without_diffusion_all_end_broadside(Dr, orientation, torque, nn):
    model = rods(2, Dr, orientation=orientation, torque=torque * 1e-5)
    error = 0.012 if Dr else 1e-14  # the closure's own, in a biaxial extension
    assert largest(nn_of(model, rm.steady_state(model, AT_REST)) - np.diag(nn)) < error


def test_a_steady_state_says_where_it_leaves_the_torque_out():
    with pytest.warns(UserWarning, match="torque is left out"):
        assert not rm.steady_state(rods(1, torque=1), [[0, 1], [-1, 0]])[1:].any()


def test_a_growing_mode_is_found_in_a_liquid_at_rest():
    with pytest.raises(rm.SolverError, match="torque = -2"), pytest.warns(match="growing mode"):
        solve(rods(1, 0.01, closure="truncated", torque=-2), [8], density=1, flow="frozen",
              output_times=np.arange(1, 20) / 10)  # fmt: skip


def test_the_kinetic_solver_turns_rods_by_the_torque():
    run = rm.solve_kinetic(rm.Model(1, 0, torque=0.7), box([4]), density=1, tfinal=1).isel(time=-1)
    nz_squared = 2 * np.pi * (run.f * np.sin(run.theta) ** 2).mean()
    exact = jeffery(np.diag([0, 0, -0.7]), 1, [1], (0, 2))[0, 2, 2]
    assert float(nz_squared) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(("order", "closure"), [(4, "truncated"), (1, "exact"), (2, "aligned")])
def test_a_wave_on_rods_that_the_torque_has_turned_grows_at_the_predicted_rate(order, closure):
    model, k = rods(order, 0.05, closure=closure, torque=0.3), 0.3
    rates, vectors = np.linalg.eig(linearised([Background(model, 1)], model.Re, k))
    mode, rest = vectors[:, rates.real.argmax()], rm.steady_state(model, AT_REST)

    def wave(x):
        return 1e-6 * np.multiply.outer(mode, np.exp(1j * k * x)).real

    claw = controller(
        model, [256], [2 * np.pi / k], density=lambda x: 1 + wave(x)[0], tfinal=5,
        moments=lambda x: (wave(x)[1:-1].T + rest[1:]).T, velocity=lambda x: wave(x)[-1],
    )  # fmt: skip
    before, after = (
        abs(np.fft.rfft(run.rho)[1]) for run in (rm.to_xarray(claw.solution), finished(claw))
    )
    assert np.log(after / before) / 5 == pytest.approx(rm.growth_rate(model, k), rel=0.01)
    assert rm.growth_rate(model, k) > 1.1 * rm.growth_rate(dataclasses.replace(model, torque=0), k)


def test_growth_rates_warn_of_a_torque_that_they_leave_out_if_it_matters():
    isotropic = rm.growth_rate(rods(2), 0.3)
    assert rm.growth_rate(rods(2, torque=1e-4), 0.3) == isotropic
    assert abs(rm.growth_rate(rods(2, torque=1e-6), 30)) < 1e-6
    with pytest.warns(UserWarning, match="leaves out the torque"):
        assert rm.growth_rate(rods(2, torque=0.1), 0.3) == isotropic


@pytest.mark.parametrize("closure", ["truncated", "aligned", "exact"])
@pytest.mark.parametrize(("orientation", "d"), [("circle", 2), ("sphere", 3)])
def test_round_particles_have_nothing_to_turn(orientation, d, closure):
    model = rods(0, orientation=orientation, closure=closure, Re=0, dispersion=0.5, **ROUND)
    assert rm.steady_state(model, IN_PLANE).tolist() == [1]
    assert rm.orientation_history(model, IN_PLANE, [1, 2]).nn[1, 2, 2] == pytest.approx(1 / d)
    assert rm.growth_rate(model, 2) == pytest.approx(-0.5 * 2**2)
    assert rm.riemann_solution(model, [1], [3], [-0.1, 0.1], 1).tolist() == [[1, 3]]


def test_round_particles_stay_in_their_streaks_in_the_kinetic_solver():
    run = rm.solve_kinetic(rm.Model(0, 0, **ROUND), box([16]), density=wavy, tfinal=1)
    assert largest(run.rho[-1] - run.rho[0]) < 1e-14 < largest(run.w[-1])
