"""The drag and torque of the liquid's inertia, against published values and their limits."""

import math

import numpy as np
import pytest

import riemann_moments as rm
from riemann_moments.physics.particles.inertia import slowing, torque_coefficient

WATER = {"volume_fraction": 1e-5, "fluid_density": 998, "viscosity": 1e-3}
LINT, FLAKE, SAND = rm.Cylinder(1e-3, 15e-6), rm.Spheroid(20e-6, 200e-6), rm.Sphere(116e-6)


def in_water(particle, particle_density=1380, **more):
    return rm.Suspension(particle, particle_density=particle_density, **WATER | more)


@pytest.mark.parametrize(
    ("particle", "expected"), [(LINT, "2.6228e-04 8.7481e-03"), (FLAKE, "1.3211e-03 -2.6063e-01")]
)
def test_speed_and_torque_in_water(particle, expected):
    with pytest.warns(UserWarning, match="Reynolds number.*rough.*settling_speed="):
        model, rising = in_water(particle).model(1), in_water(particle, 998 - 382).model(1)
    assert f"{model.settling:.4e} {model.torque:.4e}" == expected
    assert model.anisotropy == particle.anisotropy
    assert (-rising.settling, rising.torque) == (model.settling, model.torque)


def test_a_sphere_follows_the_drag_curve_to_its_end():
    sand = in_water(SAND, 2650)
    assert f"{sand.model(0).settling:.4e}" == "1.0494e-02"
    assert [sand.model(order).order for order in (0, 2)] == [0, 2]
    assert "Sphere(diameter=0.000116)" in str(sand)
    with pytest.warns(UserWarning, match="drag curve ends.*settling_speed="):
        assert 0.25 < in_water(rm.Sphere(2e-3), 2650).model(0).settling < 0.35


def test_the_speed_grows_with_the_weight_across_the_steps_of_the_curve():
    for step, below, above in ((0.01, 1.001875, 1.0019007), (20, 2.2622, 2.2793)):
        stokes = step * np.linspace(2 * below - above, 2 * above - below, 31)
        reynolds = stokes / slowing(3 * np.pi * stokes, 1.0)
        assert reynolds[0] < step < reynolds[-1] and np.diff(reynolds).min() > -1e-13
        np.testing.assert_allclose(reynolds[11:20], step, rtol=1e-13)


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [(0.1, 2.2503), (0.5, 1.6378), (2, -0.95728), (10, -0.44098), (100, -0.16333)],
)
def test_the_torque_coefficient(ratio, expected):
    assert float(f"{torque_coefficient(ratio):.5g}") == expected


def test_the_limits_of_the_torque_coefficient():
    assert torque_coefficient(1e-12) == pytest.approx(38 / 9 - 17216 / (945 * math.pi**2), rel=1e-9)
    needle = -5 * math.pi / (3 * math.log(2e12) ** 2)
    assert torque_coefficient(1e12) == pytest.approx(needle, rel=0.1)
    assert torque_coefficient(1) == 0
    for excess in (2.0**-50, -(2.0**-30), 2.0**-20):
        slope = torque_coefficient(1 + excess) / excess
        assert slope == pytest.approx(-811 * math.pi / 560, rel=1e-5)
    for excess in (np.linspace(1e-4, 0.02, 200), np.linspace(-1e-4, -0.02, 200)):
        slopes = [torque_coefficient(1 + e) / e for e in excess]
        smooth = np.polynomial.Polynomial.fit(excess, slopes, 5)
        np.testing.assert_allclose(slopes, smooth(excess), rtol=1e-7)


def test_a_measured_speed_is_that_of_the_slowest_orientation():
    lint, flake = (in_water(one, settling_speed=2e-4).model(1) for one in (LINT, FLAKE))
    assert lint.settling == 2e-4 == pytest.approx(flake.settling * (1 + flake.anisotropy))
    assert lint.torque == pytest.approx(8.7481e-3 * (2 / 2.6228) ** 2, rel=1e-4)
    for speed in (2e-4, -2e-4):
        assert in_water(LINT, 900, settling_speed=speed).model(1).settling == -2e-4
    for density, speed in ((1380, -1e-4), (1380, 0), (900, 0), (998, 1e-4), (1380, "fast")):
        with pytest.raises(rm.InputError, match="settling_speed must be"):
            in_water(LINT, density, settling_speed=speed)


def test_the_torque_follows_an_overridden_speed_but_not_the_flows_inertia():
    lint = in_water(LINT, settling_speed=2e-4)
    torque = lint.model(1).torque
    assert lint.model(1, settling=1e-4).torque == pytest.approx(torque / 4)
    assert lint.model(1, Re=0).torque == torque and lint.model(1, torque=0).torque == 0
