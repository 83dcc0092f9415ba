"""The bases and their matrices, against closed forms and the spectral solver's quadrature."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectral import Galerkin

import riemann_moments as rm
from riemann_moments.physics import waves as waves_module
from riemann_moments.physics.basis import X, Y, Z, basis_for
from riemann_moments.physics.model import species_of
from riemann_moments.physics.orientation import spurious_growth
from riemann_moments.physics.system import MomentSystem
from riemann_moments.physics.waves import unit_waves
from riemann_moments.run.monitors.growing_modes import SAFE

SHEAR_STATES = {
    1: (-0.01444671, 0.05845358),
    4: (-0.11264079, 0.12978357),
    10: (-0.20853155, 0.12953681),
    40: (-0.31552338, 0.09663654),
}
numbers = st.floats(-3, 3)


def padded(q):
    """C and S from level 0 to N + 1."""
    return np.r_[q[0] / 2, q[1::2], 0], np.r_[0, q[2::2], 0]


@given(st.integers(1, 64), numbers, numbers, numbers)
def test_circle_matrices_are_the_recurrences(order, a, b, c):
    basis, q = basis_for("circle", order), np.random.default_rng(order).normal(size=2 * order + 1)
    system = MomentSystem("circle", order)
    (C, S), n = padded(q), np.arange(1, order + 1)
    x_flux, z_flux = system.flux(X) @ q, system.flux(Z) @ q + 1.5 * q
    grad_u = np.array([[-a, 0, b + c], [0, 0, 0], [b - c, 0, a]]) / 2
    turning = basis.turning(grad_u) @ q
    expected = [
        (x_flux[0], -S[1]),
        (x_flux[1::2], (S[n - 1] - S[n + 1]) / 4),
        (x_flux[2::2], (C[n + 1] - C[n - 1]) / 4),
        (z_flux[0], C[1]),
        (z_flux[1::2], (C[n - 1] + C[n + 1]) / 4),
        (z_flux[2::2], (S[n - 1] + S[n + 1]) / 4),
        (turning[0], 0),
        (
            turning[1::2],
            n * (c * S[n] - (a * (C[n - 1] - C[n + 1]) + b * (S[n - 1] + S[n + 1])) / 2),
        ),
        (
            turning[2::2],
            n * (-c * C[n] - (a * (S[n - 1] - S[n + 1]) - b * (C[n - 1] + C[n + 1])) / 2),
        ),
        (basis.decay[1::2], 4 * n**2),
    ]
    for found, wanted in expected:
        np.testing.assert_allclose(found, wanted, atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 7, 64])
def test_circle_wave_speeds(order):
    exact = np.sort(np.cos(np.arange(1, 2 * order + 2) * np.pi / (2 * order + 2)) / 2)
    for axis, mean in ((X, 0), (Z, -1.5)):
        np.testing.assert_allclose(
            np.sort(MomentSystem("circle", order).waves(axis).speeds), exact + mean, atol=1e-13
        )


@pytest.mark.parametrize(("orientation", "order"), [("circle", 5), ("sphere", 3), ("sphere", 12)])
def test_waves_diagonalise_the_flux(orientation, order):
    for axis in (X, Y, Z) if orientation == "sphere" else (X, Z):
        system = MomentSystem(orientation, order, settling=-2e-7, anisotropy=0.4)
        waves, basis = system.waves(axis), system.basis
        np.testing.assert_allclose(waves.left @ waves.right, np.eye(basis.size), atol=1e-11)
        np.testing.assert_allclose(
            waves.right * waves.speeds @ waves.left, system.flux(axis), atol=1e-18
        )


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6, 9, 12])
def test_repeated_speeds_do_not_depend_on_lapack(order, monkeypatch):
    rng, eigh = np.random.default_rng(order), np.linalg.eigh

    def another_answer(matrix):
        values, vectors = eigh(matrix)
        for group in np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > 1e-10) + 1):
            vectors[:, group] = (
                vectors[:, group] @ np.linalg.qr(rng.normal(size=[len(group)] * 2))[0]
            )
        return values, vectors

    usual = [unit_waves(basis_for("sphere", order), axis, Z) for axis in (X, Y, Z)]
    monkeypatch.setattr(waves_module.np.linalg, "eigh", another_answer)
    for axis, waves in enumerate(usual):
        overlap = unit_waves.__wrapped__(basis_for("sphere", order), axis, Z).left @ waves.right
        np.testing.assert_allclose(abs(overlap).max(axis=1), 1, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_sphere_is_the_reference_basis_up_to_a_rotation(order):
    basis, reference = basis_for("sphere", order), Galerkin(order, "sphere")
    values = basis.family.evaluate(order, reference.n)[0] / np.sqrt(4 * np.pi)
    change = (values * reference.w) @ reference.psi.T
    np.testing.assert_allclose(change @ change.T, np.eye(basis.size), atol=1e-10)
    np.testing.assert_allclose(change @ reference.rotation @ change.T, basis.rotation, atol=1e-9)
    np.testing.assert_allclose(
        -change @ reference.mobility[X, Z] @ change.T,
        MomentSystem("sphere", order).flux(X),
        atol=1e-10,
    )
    np.testing.assert_allclose(reference.laplace, basis.decay, atol=1e-8)


def test_sphere_harmonics_are_as_documented():
    x, y, z = n = np.array([2, 3, 6]) / 7
    documented = np.sqrt(15) * np.array(
        [x * y, y * z, (3 * z**2 - 1) / np.sqrt(12), x * z, (x**2 - y**2) / 2]
    )
    f = rm.distribution(rm.Model(1, 0, orientation="sphere"), np.eye(6), n)
    np.testing.assert_allclose(4 * np.pi * f, [1, *documented])


@pytest.mark.parametrize("Dr", [1e-3, 1, 1000])
@pytest.mark.parametrize("ratio", SHEAR_STATES)
def test_steady_shear_on_the_circle(ratio, Dr):
    state = rm.steady_state(rm.Model(20, Dr), [[0, 0, 0], [0, 0, 0], [ratio * Dr, 0, 0]])
    np.testing.assert_allclose(state[:3], [1, *SHEAR_STATES[ratio]], atol=1e-8)


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [
        (1, (0.339463, 0.328742, 0.032366)),
        (10, (0.498388, 0.216456, 0.114584)),
        (100, (0.727124, 0.092310, 0.074765)),
    ],
)
def test_steady_shear_on_the_sphere(ratio, expected):
    model, nodes = rm.Model(12, 1, orientation="sphere"), Galerkin(1, "sphere")
    state = rm.steady_state(model, [[0, ratio, 0], [0, 0, 0], [0, 0, 0]])
    f = rm.distribution(dataclasses.replace(model, order=1), state[:6], nodes.n)
    nn = (nodes.n * f * nodes.w) @ nodes.n.T
    np.testing.assert_allclose([nn[0, 0], nn[1, 1], nn[0, 1]], expected, atol=2e-6)


def test_steady_extension_is_a_boltzmann_distribution():
    model, theta = rm.Model(24, 0.5), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    f = rm.distribution(model, rm.steady_state(model, [[1.5, 0], [0, -1.5]]), theta)
    exact = np.exp(1.5 * np.cos(2 * theta) / (2 * model.Dr))
    np.testing.assert_allclose(f, exact / (2 * np.pi * exact.mean()), atol=1e-13)


@pytest.mark.parametrize(("order", "onset"), [(1, 13), (2, 35), (4, 61)])
def test_steady_state_refuses_a_growing_mode(order, onset):
    model, planar = rm.Model(order, 1, orientation="sphere"), np.diag([1, -1, 0])
    assert rm.steady_state(model, 0.9 * onset * planar)[0] == 1
    with pytest.raises(rm.InputError, match="raise the order"):
        rm.steady_state(model, 1.1 * onset * planar)


@pytest.mark.parametrize("order", [1, 2, 3, 5, 8])
def test_no_mode_grows_below_the_safe_gradient(order):
    gradients = [np.diag([1.0, 1, -2]), np.diag([-1.0, -1, 2]), np.diag([1.0, -1, 0])]
    for gradient in [*gradients, *np.random.default_rng(0).normal(size=(20, 3, 3))]:
        gradient = gradient - np.trace(gradient) / 3 * np.eye(3)
        gradient *= SAFE * order / np.linalg.norm(gradient)
        species = species_of(rm.Model(order, 1, orientation="sphere"))
        assert spurious_growth(species, gradient) == 0


@pytest.mark.parametrize(
    ("Dr", "expected"),
    [(0.1, [0.0669, 0.14956, 0.15495, -0.39565]), (0.01, [0.11654, 0.22132, 0.21147, -0.16379])],
)
def test_growth_rates(Dr, expected):
    np.testing.assert_allclose(
        rm.growth_rate(rm.Model(10, Dr), [0.1, 0.3, 1, 3]), expected, atol=1e-5
    )


@pytest.mark.parametrize("orders", [(1, 2), (5, 2), (3, 3)])
def test_each_side_of_a_riemann_problem_solves_its_own_system(orders):
    rng, x = np.random.default_rng(1), np.linspace(-3, 3, 60)
    states = [rng.normal(size=2 * order + 1) for order in orders]
    found = rm.riemann_solution(rm.Model(5, 0), *states, x, 4)
    left, right = (np.pad(state, (0, 11 - len(state))) for state in states)
    for order, side in zip(orders, (x < 0, x > 0), strict=True):
        size = 2 * order + 1
        speeds, vectors = np.linalg.eig(MomentSystem("circle", order).flux(X))
        a, b = (np.linalg.solve(vectors, state[:size])[:, None] for state in (left, right))
        exact = vectors @ np.where(x - 4 * speeds[:, None] < 0, a, b)
        np.testing.assert_allclose(found[:size, side], exact[:, side], atol=1e-12)
        assert not found[size:, side].any()


def test_model_is_immutable_and_plain():
    model = rm.Model(np.int64(3), np.float32(0.5), balanced="F", orientation="Sphere")
    assert model == rm.Model(3, 0.5, orientation="sphere", balanced=False) and model.size == 28
    assert {type(value) for value in model.problem_data.values()} == {int, float, str}
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.Dr = 1
