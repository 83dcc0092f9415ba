"""The exact closure, against Jeffery's solution and Carlson's integrals."""

import numpy as np
import pytest
from helpers import box, controller, largest
from scipy.special import elliprd
from turning import GENERAL, IN_PLANE, KERNELS, from_isotropic, jeffery, noise, rods, stepped

import riemann_moments as rm
from riemann_moments.backend.quiet_pyclaw import pyclaw
from riemann_moments.physics.exact_closure import fourth_moments
from riemann_moments.physics.model import basis_of

SHEAR = np.outer([1, 0, 0], [0, 0, 1.0])


def exact(ratio=10, **changes):
    return rods(1, closure="exact", shape_factor=(ratio**2 - 1) / (ratio**2 + 1), **changes)


def test_fourth_moments_are_those_of_carlsons_integrals():
    b = np.sort(
        np.exp(np.random.default_rng(0).normal(size=(3, 2000)) * np.linspace(0.1, 8, 2000)), 0
    )
    b /= b.prod(axis=0) ** (1 / 3)
    A = np.array([elliprd(b[i - 2], b[i - 1], b[i]) / 3 for i in range(3)])
    found = fourth_moments(A)
    for i, j in (0, 1), (0, 2), (1, 2):
        assert largest(found[i, j] - (b[i] * A[i] - b[j] * A[j]) / (2 * (b[i] - b[j]))) < 1e-5


def test_equal_and_vanishing_eigenvalues_have_their_symmetry_to_round_off():
    s = np.linspace(0, 1, 31)
    prolate = fourth_moments(np.array([np.ones_like(s), s, s]))
    oblate = fourth_moments(np.array([np.ones_like(s), np.ones_like(s), s]))
    flat = fourth_moments(np.array([1 - s / 2, s / 2, 0 * s]))
    for difference in (
        prolate[0, 1] - prolate[0, 2],
        prolate[1, 1] - 3 * prolate[1, 2],
        oblate[0, 2] - oblate[1, 2],
        oblate[0, 0] - 3 * oblate[0, 1],
        oblate[..., -1] - (1 + 2 * np.eye(3)) / 5,
        flat[0, 1] - (1 - s / 2) * s / 4,
        flat[2],
    ):
        assert largest(difference) < 1e-12


@pytest.mark.parametrize(("ratio", "grad_u"), [(10, SHEAR), (0.1, SHEAR), (3, GENERAL)])
def test_a_history_follows_jeffery(ratio, grad_u):
    model, times = exact(ratio), np.arange(1, 41)
    nn = rm.orientation_history(model, grad_u, times).nn.values
    assert largest(nn - jeffery(grad_u, model.shape_factor, times)) < 1e-4


@pytest.mark.parametrize(("orientation", "axes"), [("sphere", (0, 1, 2)), ("circle", (0, 2))])
@pytest.mark.parametrize(
    ("ratio", "grad_u", "t"),
    [(10, SHEAR, 32), (0.1, SHEAR, 40), (100, SHEAR, 316), (10, IN_PLANE, 8)],
)
@pytest.mark.parametrize("dt", [0.2, 4])
def test_steps_of_any_length_follow_jeffery(dt, ratio, grad_u, t, orientation, axes):
    """32 and 316 are just after the rods have tumbled, where an error in the period shows most."""
    model = exact(ratio, orientation=orientation)
    nn = basis_of(model).second_moments @ from_isotropic(model, grad_u, dt, round(t / dt))
    assert largest(nn - jeffery(grad_u, model.shape_factor, [t], axes)[0]) < 1e-3


@pytest.mark.parametrize("shape", [(70,), (4, 20), (3, 2, 35)])
def test_the_kernels_agree_also_where_eigenvalues_meet_or_vanish(shape):
    model = exact(3, Dr=0.05, interaction=0.02, torque=0.6)
    q, n = noise(model, shape), np.array([[0, 2], [0, 3], [7, 6]]) / 7
    parallel = basis_of(model).family.evaluate(1, n)[0]
    special = np.hstack([share * parallel for share in (0, 1e-17, 1e-9, 0.4, 1, 1.2, -0.5)])
    special[0] = 1
    q[..., 3:17] = special.reshape(6, *[1] * (len(shape) - 1), -1)
    assert largest(np.subtract(*(stepped(model, q, 1, 0.4, k, tilt=0.4) for k in KERNELS))) < 1e-11


def test_steps_reach_the_steady_state_which_is_near_that_of_many_moments():
    physics = {"Dr": 0.1, "interaction": 0.05, "torque": 0.3}
    model = exact(3, **physics)
    steady = rm.steady_state(model, GENERAL)
    assert largest(from_isotropic(model, GENERAL, 1e9, 1) - steady) < 1e-9
    resolved = rods(6, closure="truncated", shape_factor=model.shape_factor, **physics)
    difference = steady - rm.steady_state(resolved, GENERAL)[:6]
    assert largest(basis_of(model).second_moments @ difference) < 0.01


@pytest.mark.parametrize("changes", [{}, {"gamma": 0.01, "dispersion": 0.01, "torque": 0.2}])
def test_a_tank_stays_physical_until_it_is_empty(changes, tmp_path):
    model = exact(Re=0, delta=3, **changes)
    claw = controller(model, [12, 16], [8, 6], density=lambda x, z: 1.0 * (x < 4), walls="no-slip",
                      tfinal=16, num_output_times=8, outdir=tmp_path)  # fmt: skip
    claw.run()
    run = rm.open_run(tmp_path)
    assert np.linalg.eigvalsh(run.nn.transpose(..., "i", "j").values).min() > -1e-13
    found = rm.statistics(run)
    np.testing.assert_allclose(found.mass + found.deposited, 24, rtol=1e-12)
    assert found.mass[-1] < 0.01 * 24


@pytest.mark.parametrize("kernel", ["fortran", "python"])
def test_a_stock_solver_follows_jeffery_with_a_torque(kernel):
    model, domain = exact(settling=0, torque=0.2), box([16], [16])
    solver = pyclaw.ClawSolver1D()
    rm.attach(solver, model, kernel)
    solver.all_bcs, solver.dt_variable, solver.dt = pyclaw.BC.extrap, False, 0.25
    solution = pyclaw.Solution(rm.initial_state(model, domain, velocity=lambda x: x), domain)
    solver.evolve_to_time(solution, 5)
    grad_u = SHEAR.T - np.diag([0, 0, model.torque / model.shape_factor])
    nn = basis_of(model).second_moments @ solution.q[:, 8]
    assert largest(nn - jeffery(grad_u, model.shape_factor, [5])[0]) < 1e-4


def test_a_higher_order_is_refused_by_name():
    with pytest.raises(rm.InputError, match="closure='exact' closes order 1 only, got order 2"):
        rods(2, closure="exact")
