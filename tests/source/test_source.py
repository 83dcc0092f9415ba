"""The source step alone, with every closure and both kernels."""

import numpy as np
import pytest
from helpers import largest, orders_of
from turning import (
    GENERAL,
    IN_PLANE,
    KERNELS,
    from_isotropic,
    lowest_eigenvalue,
    noise,
    rods,
    stepped,
)

import riemann_moments as rm
from riemann_moments.physics import terms
from riemann_moments.physics.closure import fill_with_lift
from riemann_moments.physics.model import basis_of

CLOSURES = [(1, "aligned"), (1, "exact"), (2, "aligned")]  # each has its own Fortran


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
@pytest.mark.parametrize(
    ("shape", "orientation", "order", "Dr", "interaction"),
    [
        ((40,), "circle", 1, 0, 0),
        ((5, 37), "circle", 9, 0, 3),
        ((35,), "sphere", 3, 1e4, 0),
        ((4, 9), "sphere", 1, 0.1, 0.01),
        ((3, 2, 35), "sphere", 1, 0, 0.1),
        ((3, 2, 35), "sphere", 2, 0, 0),
        ((2, 2, 6), "sphere", 4, 0, 40),
    ],
)
def test_the_kernels_agree(shape, orientation, order, Dr, interaction, closure):
    model = rods(
        order,
        Dr,
        orientation=orientation,
        closure=closure,
        interaction=interaction,
        shape_factor=0.7,
        torque=(-1) ** order * 0.8,
    )
    q = noise(model, shape)
    assert largest(np.subtract(*(stepped(model, q, 1, 0.4, k, tilt=0.4) for k in KERNELS))) < 1e-11


@pytest.mark.parametrize("closure", ["aligned", "exact"])
@pytest.mark.parametrize("shape", [(70,), (4, 70)])
def test_the_kernels_agree_on_rods_that_are_their_own_mirror_image(shape, closure):
    model = rods(1, 0.05, closure=closure, interaction=0.02, shape_factor=0.7, torque=0.6)
    q, n = noise(model, shape), np.array([[0, 3, 0], [0, 0, 5], [5, 4, 0]]) / 5
    parallel = basis_of(model).family.evaluate(1, n)[0]
    special = np.hstack([share * parallel for share in (0, 1e-17, 1e-9, 0.4, 1, 1.2, -0.5)])
    special[0] = 1  # their eigenvalues meet or vanish
    q[..., 3:24] = special.reshape(6, *[1] * (len(shape) - 1), -1)
    q[1:3, ..., :-1] = 0
    fused, numpy = (stepped(model, q, 1, 0.4, kernel, tilt=0.4) for kernel in KERNELS)
    assert largest(fused - numpy) < 1e-11
    assert not fused[1:3, ..., :-1].any() and fused[1:3, ..., -1].all()


@pytest.mark.parametrize("shape", [(3, 70), (2, 2, 70)])
@pytest.mark.parametrize(("dt", "lag"), [(0.1, 0.04), (3, 1.3), (3, 3)])
@pytest.mark.parametrize(("order", "closure"), [*CLOSURES, (2, "truncated")])
def test_a_look_into_a_step_is_the_same_in_both_kernels_and_changes_no_bit(
    order, closure, dt, lag, shape
):
    model = rods(order, 0.2, closure=closure, interaction=0.1)
    q = noise(model, shape)
    q[1:3, 0], q[..., 32:64] = 0, 0  # mirror images, and clear fluid
    (passed, end), (numpy, _) = (stepped(model, q, 1, dt, kernel, lag=lag) for kernel in KERNELS)
    assert largest(passed - numpy) < 1e-10 and (passed[0] == q[0]).all()
    assert (end == stepped(model, q, 1, dt)).all()
    assert largest(passed - stepped(model, q, 1, lag)) < (1e-13 if lag == dt else 0.02)


@pytest.mark.parametrize("Dr", [0, 0.3])
@pytest.mark.parametrize(("order", "closure"), CLOSURES)
def test_a_look_into_a_step_is_fourth_order(order, closure, Dr):
    model, errors = rods(order, Dr, closure=closure), []
    start = rm.orientation_history(model, GENERAL, [1]).moments[0].values.reshape(-1, 1, 1, 1)
    for dt in (0.05, 0.025):
        passed, _ = stepped(model, start, GENERAL, dt, lag=0.4 * dt)
        errors.append(largest(passed - stepped(model, start, GENERAL, 0.04 * dt, steps=10)))
    assert orders_of(errors) > 3.7


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("density", "rate"), [(1e-200, 1e-9), (1e200, 1e9)])
@pytest.mark.parametrize(("order", "closure"), CLOSURES)
def test_no_scale_is_special(order, closure, density, rate, kernel):
    usual, fast = (rods(order, 0.1 * r, closure=closure, torque=0.3 * r) for r in (1, rate))
    q = noise(usual, (2, 2, 9))
    scaled = stepped(fast, density * q, rate, 0.5 / rate, kernel) / density
    assert largest(scaled - stepped(usual, q, 1, 0.5, kernel)) < 1e-12


@pytest.mark.parametrize(("order", "closure"), CLOSURES)
def test_threads_change_no_bit(order, closure):
    model = rods(order, closure=closure)
    q = noise(model, (12, 12, 45))
    np.testing.assert_array_equal(*(stepped(model, q, 1, 0.3, threads=n) for n in (1, 3)))


@pytest.mark.parametrize("orientation", ["circle", "sphere"])
@pytest.mark.parametrize("speed", [0, 1, 1e12])
@pytest.mark.parametrize(("order", "closure"), [*CLOSURES, (3, "aligned")])
def test_any_state_ends_physical_and_empty_cells_end_empty(order, closure, speed, orientation):
    model = rods(order, orientation=orientation, closure=closure)
    before = noise(model, (2, 20))
    before[1:6, :, 2] = 0  # large moments that nn does not see
    q = stepped(model, before, speed, 0.5)
    assert (lowest_eigenvalue(model, q) >= -1e-14 * q[0]).all()
    assert (abs(q) <= 11 * q[0]).all() and (q[0] == before[0]).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_is_sharp_where_two_eigenvalues_meet(sign, kernel):
    model, random = rods(1), np.random.default_rng(2)
    n = random.normal(size=(3, 600))
    parallel = basis_of(model).family.evaluate(1, n / np.linalg.norm(n, axis=0))[0]
    q = 1.5 * sign * parallel + random.normal(size=(6, 600)) * np.logspace(-17, -1, 600)
    q[0] = 1
    assert largest(lowest_eigenvalue(model, stepped(model, q, 0, 1, kernel))) < 4e-15


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
@pytest.mark.parametrize(("orientation", "grad_u"), [("circle", IN_PLANE), ("sphere", GENERAL)])
def test_steps_converge_to_the_history(orientation, grad_u, closure):
    model = rods(
        3,
        0.02,
        orientation=orientation,
        closure=closure,
        shape_factor=-0.8,
        interaction=0.03,
        torque=0.4,
    )
    exact = rm.orientation_history(model, grad_u, [2]).moments[0].values
    errors = [largest(from_isotropic(model, grad_u, 2 / n, n) - exact) for n in (16, 32)]
    assert orders_of(errors) > 3.5


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
@pytest.mark.parametrize(("Dr", "interaction"), [(0.1, 0), (30, 0), (1e14, 0), (0, 0.1), (0, 1e3)])
@pytest.mark.parametrize("dt", [0.2, 1e9])
def test_steps_of_any_length_reach_the_steady_state(dt, Dr, interaction, closure):
    model = rods(3, Dr, closure=closure, shape_factor=0.8, interaction=interaction)
    steady = rm.steady_state(model, GENERAL)
    found = from_isotropic(model, GENERAL, dt, 300 if dt < 1 else 2)
    assert largest(found - steady) < 1e-8 * largest(steady[1:])


@pytest.mark.parametrize("beta", [1, 0.9])
def test_the_highest_order_on_the_circle_stays_near_the_exact_solution(beta):
    model = rods(64, orientation="circle", shape_factor=beta)
    for grad_u in (IN_PLANE, np.outer([1, 0, 0], [0, 0, 1.0])):
        exact = np.zeros(model.size)
        first = rm.orientation_history(rods(1, orientation="circle", shape_factor=beta), grad_u, 40)
        exact[:3] = first.moments[0]
        fill_with_lift(basis_of(model), exact, 1)
        assert largest(from_isotropic(model, grad_u, 1, 40) - exact) < 1e-3


@pytest.mark.parametrize("kernel", ["fused", "python"])
def test_a_new_linear_term_reaches_runs_residuals_and_steady_states(kernel, monkeypatch):
    def field_along_z(model, system, shapes):
        term = np.zeros_like(terms.rotation(model, system, shapes))
        term[terms.ONE] = 2 * system.basis.turning(np.diag([0.0, 0, 1]))
        return term

    monkeypatch.setattr(terms, "LINEAR_TERMS", (*terms.LINEAR_TERMS, field_along_z))
    model, theta = rm.Model(8, 0.5), np.linspace(0, np.pi, 64, endpoint=False)
    boltzmann = np.exp(2 * np.sin(theta) ** 2 / (2 * model.Dr))
    C1 = (boltzmann * np.cos(2 * theta)).sum() / boltzmann.sum() / 2
    claw = rm.setup(
        model, rm.box(x=(0, 2, 8)), density=1, tfinal=20, kernel=kernel, orders=rm.Adaptive(1e-6)
    )
    claw.run()
    assert claw.solution.q[1] == pytest.approx(C1, abs=1e-5)
    assert rm.steady_state(model, np.zeros((2, 2)))[1] == pytest.approx(C1, abs=1e-7)
    for order, closure in CLOSURES:
        model = rods(order, 0.5, closure=closure)
        found = stepped(model, np.eye(model.size)[:, :1], 0, 20, kernel).ravel()
        assert largest(found - rm.steady_state(model, np.zeros((2, 2)))) < 1e-7 < found[3]
