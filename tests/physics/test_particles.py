"""Particles, suspensions and their random start, against closed forms and published values."""

import math

import numpy as np
import pytest

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.physics.particles import well_mixed

FIBRE, MICRON_ROD = rm.Cylinder(1e-3, 1e-4), rm.Cylinder(3e-6, 3e-7)
IN_OIL = {"particle_density": 2250, "fluid_density": 1070, "viscosity": 1.5}
IN_WATER = {"particle_density": 2000, "fluid_density": 998, "viscosity": 1e-3, "temperature": 293}


def glass(particle=FIBRE, **changes):
    return rm.Suspension(particle, **{"volume_fraction": 0.005} | IN_OIL | changes)


def mixed(axes, part=None, suspension=None, **keywords):
    box = Box.from_axes(axes)
    return (suspension or glass()).well_mixed(**keywords).cell_averages(box, part or box.whole)


@pytest.mark.parametrize(
    ("ratio", "anisotropy", "shape_factor"),
    [(1e-9, -1 / 3, -1), (1, 0, 0), (10, 0.439869, 0.980198)],
)
def test_spheroids(ratio, anisotropy, shape_factor):
    particle = rm.Spheroid(ratio * 2e-6, 2e-6)
    assert (particle.anisotropy, particle.shape_factor) == pytest.approx(
        (anisotropy, shape_factor), abs=1e-6
    )


def test_a_sphere_and_a_disc_have_their_classical_drag():
    assert rm.Spheroid(4, 4).drag == pytest.approx((12 * math.pi, 12 * math.pi, 64 * math.pi))
    assert rm.Spheroid(1e-9, 4).drag == pytest.approx((32, 64 / 3, 256 / 3))


@pytest.mark.parametrize(
    ("particle", "liquid", "expected"),
    [
        (FIBRE, IN_OIL, (1.52479e-5, 7714.56, 713.333, 0, 0, 0.386444, 0.970492)),
        (rm.Spheroid(1e-3, 1e-4), IN_OIL, (1.12445e-5, 7714.56, 713.333, 0, 0, 0.439869, 0.980198)),
        (
            MICRON_ROD,
            IN_WATER,
            (1.74795e-7, 9.82626e6, 998e3, 0.247772, 3.39343e-13, 0.386444, 0.970492),
        ),
    ],
)
def test_parameters_in_si_units(particle, liquid, expected):
    m = glass(particle, **liquid).model(2)
    found = m.settling, m.delta, m.Re, m.Dr, m.gamma, m.anisotropy, m.shape_factor
    np.testing.assert_allclose(found, expected, rtol=5e-6)
    assert (m.orientation, m.closure, m.units) == ("sphere", "aligned", "SI")


def test_overrides_and_light_particles():
    model = glass(particle_density=500, temperature=300, interaction=0.01).model(3, Re=0)
    assert model.settling < 0 and model.delta < 0 and (model.Re, model.interaction) == (0, 0.01)
    assert glass(particle_density=1070, temperature=300).model(1).settling == 0


def test_a_printed_suspension_gives_its_scales():
    text = str(glass())
    for number in ("1.52e-05 m/s", "2.11e-05 m/s", "1.72e-05 m/s", "0.0796", "1.51e-05"):
        assert number in text
    wavelength = float(text.split("wavelength")[1].split()[0])
    k = 2 * np.pi / wavelength * np.array([0.9, 1.1])
    unstable, stable = rm.growth_rate(glass().model(12, Re=0), k, density=0.005)
    assert unstable > 1e-4 > 1e-12 > stable
    assert "none" in str(glass(rm.Spheroid(1e-4, 1e-4)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"particle": rm.Cylinder(1e-2, 1e-4)}, "contacts"),
        ({"particle": rm.Spheroid(1e-4, 1e-4), "volume_fraction": 0.3}, "hindered"),
        ({"viscosity": 1e-3}, "Reynolds"),
    ],
)
def test_leaving_the_range_warns(changes, words):
    with pytest.warns(UserWarning, match=words):
        assert "Outside the model's range" in str(glass(**changes))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rm.Spheroid(-1, 1), "length must be positive"),
        (lambda: rm.Cylinder(1, "thin"), "diameter"),
        (lambda: rm.Cylinder(1.9, 1), "two diameters"),
        (lambda: glass(volume_fraction=5), "volume_fraction must be below 1"),
        (lambda: glass(viscosity=0), "viscosity"),
        (lambda: glass(temperature=-20), "temperature"),
        (lambda: glass("fibre"), "Spheroid or a Cylinder"),
        (lambda: glass().model(2, closur="truncated"), "did you mean 'closure'"),
        (lambda: glass().well_mixed(seed=-1), "seed"),
        (lambda: mixed([(0, 1, 4)] * 2), "needs depth"),
        (lambda: mixed([(0, 1, 4)] * 3, depth=1), "no depth"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(rm.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("axes", "depth"),
    [
        ([(0, 20, 1000)], 0.005),
        ([(0, 1, 30), (0, 0.7, 40)], 0.01),
        ([(0, 0.2, 10), (0, 0.2, 10), (-0.1, 0.3, 12)], None),
    ],
)
def test_well_mixed_has_the_noise_of_random_particles_on_any_grid(axes, depth):
    coarse = mixed(axes, depth=depth)
    cell_volume = Box.from_axes(axes).cell_volume * (depth or 1) ** (3 - len(axes))
    per_cell = 0.005 * cell_volume / FIBRE.volume
    assert coarse.mean() == pytest.approx(0.005, rel=4 / math.sqrt(per_cell * coarse.size))
    assert coarse.std() == pytest.approx(0.005 / math.sqrt(per_cell), rel=0.12)

    fine = mixed([(low, high, 3 * n) for low, high, n in axes], depth=depth)
    blocks = fine.reshape([k for n in coarse.shape for k in (n, 3)])
    np.testing.assert_allclose(blocks.mean(tuple(range(1, blocks.ndim, 2))), coarse, rtol=1e-12)
    part = tuple(slice(n // 3, n - 1) for n in coarse.shape)
    np.testing.assert_array_equal(mixed(axes, part, depth=depth), coarse[part])
    assert abs(np.corrcoef(coarse.flat, mixed(axes, depth=depth, seed=1).flat)[0, 1]) < 0.15


def test_cells_smaller_than_a_bin_see_about_ten_particles():
    density = mixed([(0, 0.05, 120), (0, 1e-3, 2), (0, 0.1, 240)])
    assert density.min() >= 0 and density.std() == pytest.approx(0.005 / 10**0.5, rel=0.15)


@pytest.mark.parametrize("edge", [0.1, 100])
def test_countless_particles_take_few_bins(edge, monkeypatch):
    monkeypatch.setattr(well_mixed, "MOST_BINS", 40**3)
    density = mixed([(0, edge, 10)] * 3, suspension=glass(MICRON_ROD, **IN_WATER))
    per_cell = 0.005 * (edge / 10) ** 3 / MICRON_ROD.volume
    assert density.std() == pytest.approx(0.005 / math.sqrt(per_cell), rel=0.1, abs=0)
