"""Rods in a uniform gradient, and their linear stability, against closed forms."""

import dataclasses
import functools

import aligned
import numpy as np
import pytest
from spectral import Galerkin
from turning import (
    felt,
    jeffery,
    rods,
)

import riemann_moments as rm
from riemann_moments.physics.basis import basis_for
from riemann_moments.physics.closure import fill_with_lift

SHEAR = np.array([[0, 0, 1.0], [0, 0, 0], [0, 0, 0]])
PLANAR, UNIAXIAL = np.diag([0.5, 0, -0.5]), np.diag([2, -1, -1]) / 12**0.5
FLOWS = [(SHEAR, 1), (SHEAR, 99 / 101), (PLANAR, 1), (UNIAXIAL, 1), (-UNIAXIAL, 1)]
TIMES = np.arange(1, 41) / 2
# The largest error of nn up to t = 5 and t = 20, in each of FLOWS
ERRORS = {
    1: [(0.027, 0.22), (0.028, 0.49), (0.024, 0.027), (0.009, 0.009), (0.025, 0.025)],
    2: [(0.013, 0.053), (0.012, 0.21), (0.006, 0.007), (0.001, 0.001), (0.007, 0.011)],
    4: [(0.009, 0.046), (0.009, 0.10), (0.002, 0.005), (0.001, 0.001), (0.001, 0.005)],
}


def errors(model, grad_u, times, axes=(0, 1, 2)):
    nn = rm.orientation_history(model, grad_u, times).nn.values
    return abs(nn - jeffery(grad_u, model.shape_factor, times, axes)).max(axis=(1, 2))


def test_the_exact_solution_has_its_published_values():
    nn = jeffery(SHEAR, 1, [5])[0]
    np.testing.assert_allclose(
        [nn[0, 0], nn[1, 1], nn[0, 2]], [0.801348, 0.155806, 0.1517], atol=1e-6
    )


@pytest.mark.parametrize("order", ERRORS)
def test_errors_of_the_aligned_closure_on_the_sphere(order):
    for (grad_u, beta), expected in zip(FLOWS, ERRORS[order], strict=True):
        error = errors(rods(order, shape_factor=beta), grad_u, TIMES)
        np.testing.assert_allclose([error[:10].max(), error.max()], expected, rtol=0.1, atol=1e-3)


def test_truncation_fails_without_diffusion_and_names_the_remedy():
    with pytest.warns(UserWarning, match="closure='aligned'"):
        assert errors(rods(2, closure="truncated"), UNIAXIAL, TIMES).max() > 10
    with pytest.raises(rm.InputError, match="closure='aligned'"):
        rm.steady_state(rods(2, 1e-3, closure="truncated"), UNIAXIAL)


@pytest.mark.parametrize("order", [1, 3, 64])
def test_the_aligned_closure_is_exact_on_the_circle(order):
    half_period = np.pi * (10 + 1 / 10)
    model = rods(order, orientation="circle", shape_factor=99 / 101)
    assert errors(model, SHEAR, np.linspace(0, half_period, 5), (0, 2)).max() < 1e-6
    assert errors(model, PLANAR, [1, 30], (0, 2)).max() < 1e-6


@pytest.mark.parametrize(("order", "error"), [(1, 0.034), (2, 0.013), (4, 0.002)])
def test_short_rods_are_isotropic_again_after_half_of_jefferys_period(order, error):
    nn = rm.orientation_history(rods(order, shape_factor=3 / 5), SHEAR, [2.5 * np.pi]).nn[0]
    assert abs(nn.values - np.eye(3) / 3).max() == pytest.approx(error, abs=1e-3)


def test_a_gradient_that_varies_in_time():
    def grad_u(t):
        return np.sin(t) * SHEAR + np.cos(2 * t) * UNIAXIAL

    found = rm.orientation_history(rods(2, 0.05, shape_factor=-0.7), grad_u, [0, 1, 2]).nn[1:]
    expected = aligned.history(2, "sphere", lambda t: felt(grad_u(t), -0.7), [1, 2], 0.05, 0.02)
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize("closure", ["truncated", "aligned"])
def test_interaction_is_diffusion_in_proportion_to_the_shear_rate(closure):
    grad_u, make = 3e-4 * SHEAR, functools.partial(rods, 3, closure=closure, shape_factor=0.8)
    meeting, diffusing = make(interaction=0.02), make(Dr=0.02 * 3e-4)
    found, expected = (rm.orientation_history(m, grad_u, [1e4, 1e6]) for m in (meeting, diffusing))
    np.testing.assert_allclose(found.moments, expected.moments, atol=1e-8)
    np.testing.assert_allclose(rm.steady_state(meeting, grad_u), expected.moments[-1], atol=1e-7)


@pytest.mark.parametrize("beta", [0.6, -1])
@pytest.mark.parametrize("closure", ["truncated", "aligned"])
def test_steady_extension_of_any_shape_is_a_boltzmann_distribution(closure, beta):
    nodes, model = Galerkin(8, "sphere"), rods(6, 0.2, closure=closure, shape_factor=beta)
    exact = np.exp(beta * np.einsum("ik,ij,jk->k", nodes.n, UNIAXIAL, nodes.n) / (2 * model.Dr))
    f = rm.distribution(model, rm.steady_state(model, UNIAXIAL), nodes.n)
    np.testing.assert_allclose(f, exact / (exact @ nodes.w), atol=1e-5)


@pytest.mark.parametrize(
    ("grad_u", "Dr"),
    [(PLANAR, 1e-7), (UNIAXIAL, 1e-3), (-UNIAXIAL, 1e-7), (SHEAR, 1e-3), (SHEAR, 1e6)],
)
def test_the_aligned_closure_has_a_physical_steady_state_at_any_diffusivity(grad_u, Dr):
    nn = basis_for("sphere", 2).second_moments @ rm.steady_state(rods(2, Dr), grad_u)[:6]
    assert np.linalg.eigvalsh(nn)[0] > -1e-9
    late = rm.orientation_history(rods(2, Dr), grad_u, 60 if grad_u is not SHEAR else 300).nn[0]
    np.testing.assert_allclose(nn, late, atol=1e-3)


def test_a_history_is_labelled():
    data = rm.orientation_history(rods(1, units="SI"), [[0, 1], [0, 0]], [0, 1])
    assert data.nn.dims == ("time", "i", "j") and data.moments.dims == ("time", "moment")
    assert data.time.units == "s" and data.nn.units == "1" and data.nn.sel(i="x", j="z")[1] > 0


@pytest.mark.parametrize(
    ("grad_u", "times", "words"),
    [
        (SHEAR, [2, 1], "increasing"),
        (SHEAR, [-1], "zero or positive"),
        (SHEAR, [], "one or more"),
        ([1, 2], [1], "shape"),
        (lambda t: np.nan * SHEAR, [1], "finite"),
        (UNIAXIAL, [1], "sphere"),
    ],
)
def test_a_history_refuses_bad_input(grad_u, times, words):
    with pytest.raises(rm.InputError, match=words):
        rm.orientation_history(rm.Model(2, 0.1), grad_u, times)


@pytest.mark.parametrize(("orientation", "n"), [("circle", [3, 0, 4]), ("sphere", [2, 3, 6])])
def test_the_lift_is_exact_for_parallel_rods(orientation, n):
    basis, n = basis_for(orientation, 5), np.array(n)[:, None] / np.linalg.norm(n)
    exact = basis.scale[:, None] * basis.family.evaluate(5, n)[0] * [0, 1e-200, 3]
    q = exact * (basis.level <= 1)[:, None]
    fill_with_lift(basis, q, 1)
    np.testing.assert_allclose(q, exact, rtol=1e-10)


@pytest.mark.parametrize("Dr", [0, 0.3])
@pytest.mark.parametrize(("orientation", "d"), [("circle", 2), ("sphere", 3)])
@pytest.mark.parametrize(("V", "a", "beta"), [(2, 0.4, 0.9), (-0.5, -0.3, -0.8)])
def test_long_waves_grow_as_koch_and_shaqfeh_found(V, a, beta, orientation, d, Dr):
    shape = {"settling": V, "anisotropy": a, "shape_factor": beta}
    model = rods(3, Dr, orientation=orientation, Re=0, delta=3 * V, interaction=0.1, **shape)
    rate = rm.growth_rate(model, [0, 1e-5], density=0.2)
    np.testing.assert_allclose(rate * (rate + 2 * d * Dr), a * beta * V * 3 * V * 0.2 / (d + 2))


def test_the_species_of_a_mixture_drive_long_waves_together():
    species = {
        "sinking": rods(2, 0.3, Re=0, delta=3, settling=2, anisotropy=0.4),
        "rising": rods(1, 0.3, Re=0, delta=-1, settling=-0.5, closure="exact"),
        "round": rods(0, Re=0, anisotropy=0, shape_factor=0),
    }
    densities = {"rising": 0.3, "sinking": 0.1, "round": 0.6}
    mixture = rm.Mixture(species, densities)
    for density in (1, densities):
        rate = rm.growth_rate(mixture, 0, density)
        assert rate * (rate + 6 * 0.3) == pytest.approx((0.4 * 2 * 3 * 0.1 + 0.5 * 0.3) / 5)


def test_short_waves_grow_more_slowly_or_not_at_all():
    rates = rm.growth_rate(rods(12, Re=0), [0.5, 1, 1.5, 1.8])
    np.testing.assert_allclose(rates[:2], [0.407113, 0.285703], atol=1e-6)
    np.testing.assert_allclose(rates[2:], [0.090983, 0], atol=2e-3)


def test_stokes_flow_is_the_limit_of_small_inertia():
    model = rods(3, 0.05, Re=0, gamma=0.1, delta=-2, settling=-0.5, anisotropy=0.4)
    slight = dataclasses.replace(model, Re=1e-7)
    np.testing.assert_allclose(*(rm.growth_rate(m, [0.3, 2]) for m in (model, slight)), atol=1e-6)
