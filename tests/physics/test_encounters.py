"""Encounters against a simulation that follows every rod, their warnings, and exact fractions."""

import warnings

import numpy as np
import pytest
from every_rod import FITTED, MIXED_FITTED, TILTED_SMOOTH, Kind, Tank
from helpers import box, controller

import riemann_moments as rm
from riemann_moments.mesh.box import Box

SMALL, TINY = Tank(0.001, 30, (18, 18, 72)), Tank(0.004, 12, (14, 14, 42))
OIL = {"particle_density": 2250, "fluid_density": 1070, "viscosity": 1.5}
FIBRE = rm.Cylinder(1e-3, 1e-4)


def glass(particle=FIBRE, volume_fraction=0.005, encounters=True, **changes):
    return rm.Suspension(
        particle, volume_fraction=volume_fraction, encounters=encounters, **OIL | changes
    )


def test_a_tank_that_was_not_fitted_agrees_with_every_rod():
    assert SMALL not in FITTED
    speed, upright, landed = SMALL.stored()[:3].mean(axis=0)
    found = np.mean([SMALL.by_moments(seed) for seed in range(3)], axis=0)
    assert found[0] == pytest.approx(speed, rel=0.03)
    assert found[1] == pytest.approx(upright, abs=0.03)
    assert found[2] == pytest.approx(landed, abs=0.015)
    with pytest.warns(UserWarning, match="depend on the grid"):
        assert SMALL.by_moments(0, encounters=False).upright > upright + 0.05


def test_two_sizes_that_were_not_fitted_agree_with_every_rod():
    tank = Tank(0.001, 20, (16, 16, 56), other=Kind(0.0004, 15, 0.6))
    assert tank not in MIXED_FITTED
    speed, upright, landed = tank.stored()[:2].mean(axis=0)
    found = np.mean([tank.by_moments(seed) for seed in range(2)], axis=0)
    assert found[0] == pytest.approx(speed, rel=0.05)
    assert found[1] == pytest.approx(upright, abs=0.03)
    assert found[2] == pytest.approx(landed, abs=0.03)


@pytest.mark.parametrize("tank", TILTED_SMOOTH, ids=str)
def test_a_tilted_tank_agrees_with_rods_that_are_many_and_light(tank):
    speed, upright, landed = tank.stored()[0]
    with pytest.warns(UserWarning, match="depend on the grid"):
        found = tank.by_moments(0, encounters=False)
    assert found.speed == pytest.approx(speed, rel=0.02)
    assert (found.upright, found.landed) == pytest.approx((upright, landed), abs=0.015)


def test_a_species_in_equal_parts_has_the_same_encounters():
    fractions = {"a": 0.001, "b": 0.004, "none": 0}
    parts = glass({"a": FIBRE, "b": FIBRE, "none": rm.Sphere(1e-3)}, fractions).model(1).species
    a, b, whole = (
        (m.Dr, m.dispersion, m.torque) for m in (parts["a"], parts["b"], glass().model(1))
    )
    np.testing.assert_allclose([a, b], [whole, whole], rtol=1e-14)


def test_what_does_not_settle_is_stirred_by_what_does():
    kinds = {"sinking": FIBRE, "rods": FIBRE, "beads": rm.Sphere(1e-4)}
    densities = {"sinking": 2250, "rods": 1070, "beads": 1070}
    still = glass(kinds, dict.fromkeys(kinds, 0.005), particle_density=densities)
    sinking, rods, beads = still.model(1).species.values()
    assert sinking == glass().model(1)
    assert rods.torque < 0 == beads.torque == beads.order
    assert rods.dispersion == beads.dispersion > sinking.dispersion
    assert still.model(1, torque=0).species["rods"].torque == 0


@pytest.mark.parametrize(
    ("other", "density", "words"),
    [
        (FIBRE, 500, "some rise while others sink"),
        (rm.Cylinder(3e-4, 1e-4), 2250, "length over diameter is 5 to 40, and it is 3 here"),
        (rm.Sphere(4e-4), 2250, "rods stir the liquid most, and here spheres do"),
    ],
)
def test_mixtures_outside_the_fit_warn_unless_the_odd_kind_is_rare(other, density, words):
    kinds, densities = {"a": FIBRE, "b": other}, {"a": 2250, "b": density}
    glass(kinds, {"a": 0.005, "b": 0.0002}, particle_density=densities)
    with pytest.warns(UserWarning, match=words):
        glass(kinds, {"a": 0.005, "b": 0.005}, particle_density=densities)


def test_the_stored_outcome_is_that_of_rods_py():
    np.testing.assert_allclose(TINY.by_every_rod(0), TINY.stored()[0], atol=2e-3)


def test_encounters_scale_with_the_suspension_and_change_nothing_else():
    """Twice as large in a liquid five times as viscous, times are 2.5 times as long."""
    model, scaled = glass().model(1), glass(rm.Cylinder(2e-3, 2e-4), viscosity=7.5).model(1)
    assert scaled.Dr == pytest.approx(model.Dr / 2.5)
    assert scaled.dispersion == pytest.approx(model.dispersion * 4 / 2.5)
    rising = glass(particle_density=1070, fluid_density=2250).model(1)
    assert (rising.Dr, rising.dispersion) == pytest.approx((model.Dr, model.dispersion), 1e-6, 0)
    assert glass().model(1, Dr=0, dispersion=0) == glass(encounters=False).model(1)
    for still in (glass(gravity=0).model(1), glass().model(1, settling=0)):
        assert still.Dr == still.dispersion == 0
    brownian = glass(temperature=1e9, encounters=False).model(1).Dr
    assert glass(temperature=1e9).model(1).Dr == pytest.approx(model.Dr + brownian)


@pytest.mark.parametrize(
    ("particle", "fraction", "words"),
    [
        (FIBRE, 1e-4, r"is 0\.0005 to 0\.02, and it is 0\.0001"),
        (FIBRE, 0.04, "volume fraction"),
        (rm.Cylinder(1e-3, 1e-5), 1e-4, "length over diameter is 5 to 40"),
        (rm.Spheroid(1e-4, 1e-4), 0.01, "here spheres do"),
        (rm.Spheroid(1e-5, 1e-4), 0.005, "length over diameter"),
    ],
)
def test_particles_outside_the_fit(particle, fraction, words):
    with pytest.warns(UserWarning, match=words):
        assert 0 < glass(particle, fraction).model(1).dispersion < 1e-7


def warnings_of(suspension, cells, lengths, depth=None, **keywords):
    given = {"walls": "no-slip", "density": suspension.well_mixed(1, depth), "tfinal": 1}
    with warnings.catch_warnings(record=True, action="always") as caught:
        controller(suspension.model(1), cells, lengths, **given | keywords).run()
    return [str(warning.message) for warning in caught]


def test_a_tank_is_told_once_what_makes_its_numbers_doubtful():
    tank, bare = ([6, 8], [0.02, 0.04], 0.01), glass(encounters=False)
    (message,) = warnings_of(bare, *tank)
    assert "depend on the grid" in message and "encounters=True" in message
    assert warnings_of(bare, *tank, walls=None) == warnings_of(glass(), *tank) == []
    assert warnings_of(glass(encounters=False, gravity=0), *tank) == []
    for narrow in (([6, 8], [0.02, 0.04], 0.003), ([4, 6, 8], [0.003, 0.02, 0.04])):
        (message,) = warnings_of(glass(), *narrow)
        assert "more than a fifth of the box's least width, 0.003 m" in message


def test_a_tank_of_several_sizes_is_told_once_too():
    sizes, tank = rm.Sizes(rm.Cylinder, length=[6e-4, 1e-3], diameter=1e-4), ([6, 8], [0.02, 0.04])
    (message,) = warnings_of(glass(sizes, encounters=False), *tank, 0.01)
    assert "depend on the grid" in message and warnings_of(glass(sizes), *tank, 0.01) == []


@pytest.mark.parametrize(("cells", "depth"), [((7,), 0.01), ((7, 5), 0.01), ((4, 7, 5), None)])
@pytest.mark.parametrize("length", [0.008, 0.1])
def test_exact_gives_the_volume_fraction_on_any_grid_and_part(cells, depth, length):
    grid = Box.of(box(cells, [length] * len(cells)))
    exact, free = (glass().well_mixed(3, depth, flag) for flag in (True, False))
    found, drawn = (field.cell_averages(grid, grid.whole) for field in (exact, free))
    assert found.mean() == pytest.approx(0.005, rel=1e-13) != drawn.mean()
    np.testing.assert_allclose(found, drawn * 0.005 / drawn.mean(), rtol=1e-12)
    part = (slice(2, 4), *grid.whole[1:])
    np.testing.assert_allclose(exact.cell_averages(grid, part), found[part], rtol=1e-13)


def test_no_particle_cannot_be_made_exact():
    with pytest.warns(UserWarning, match="room for"), pytest.raises(rm.InputError, match="exact"):
        controller(glass().model(1), [4], [1e-5], density=glass().well_mixed(1, 1e-5, exact=True))
