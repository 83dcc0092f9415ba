"""Measured populations and several kinds of particle, and the mixtures that they give."""

import dataclasses
import itertools
import pickle
import warnings

import numpy as np
import pytest

import riemann_moments as rm
from riemann_moments.mesh.box import Box

OIL = {"particle_density": 2500, "fluid_density": 970, "viscosity": 1.0}
FIBRE, BEAD = rm.Cylinder(1e-3, 1e-4), rm.Sphere(2e-4)
RANDOM = np.random.default_rng(0)
SPREADS = {  # from 1 to 15
    "even": np.linspace(1, 15, 150),
    "even in the logarithm": np.geomspace(1, 15, 150),
    "lognormal": np.exp(RANDOM.normal(1.35, 0.55, 150)).clip(1, 15),
    "two peaks": np.r_[RANDOM.uniform(1, 2, 140), RANDOM.uniform(10, 15, 10)],
    "mostly fines": np.linspace(1, 15**-2.5, 150) ** -0.4,
}
POPULATIONS = {
    "one diameter": lambda s: rm.Sizes(rm.Cylinder, length=2e-4 * s, diameter=1e-4),
    "any diameter": lambda s: rm.Sizes(
        rm.Cylinder, length=2e-4 * s, diameter=np.resize([2e-5, 1e-4, 5e-5, 7e-5], s.size)
    ),
    "discs to rods": lambda s: rm.Sizes(rm.Spheroid, length=3e-5 * s, diameter=1e-4),
    "spheres by volume": lambda s: rm.Sizes(rm.Sphere, diameter=3e-5 * s, volume=1),
}
CASES = list(itertools.product(POPULATIONS, SPREADS))


def suspension(particle, volume_fraction=0.002, **changes):
    return rm.Suspension(particle, volume_fraction=volume_fraction, **OIL | changes)


def kinds(**changes):
    lint = rm.Sizes(rm.Cylinder, length=[2e-3, 1e-3, 3e-3], diameter=1e-4, classes=2)
    given = {"volume_fraction": {"sand": 0.003, "lint": 0.001}} | changes
    return suspension({"sand": BEAD, "lint": lint}, **given)


def speeds_and_shares(mixture):
    speeds = [m.settling * (1 + m.anisotropy / 3) for m in mixture.species.values()]
    return np.array(speeds), np.array(list(mixture.shares.values()))


def every_particle(sizes):
    """Stokes's speeds, which the oil's inertia changes by less than a thousandth."""
    lengths = sizes.diameter if sizes.length is None else sizes.length
    shape = rm.Spheroid if sizes.shape is rm.Sphere else sizes.shape
    particles = list(map(shape, lengths, sizes.diameter))
    volumes = np.array([one.volume for one in particles])
    mobility = np.array([(1 / one.drag.along + 2 / one.drag.across) / 3 for one in particles])
    shares = volumes if sizes.volume is None else sizes.volume
    return 1530 * 9.80665 * volumes * mobility, shares / shares.sum()


def landed(speeds, shares, times):
    return np.minimum(1, np.outer(times, speeds)) @ shares


@pytest.mark.parametrize(("population", "spread"), CASES[::2] + CASES[-1:])
def test_eight_classes_land_as_every_particle_does(population, spread):
    sizes = POPULATIONS[population](SPREADS[spread])
    classes, measured = speeds_and_shares(suspension(sizes).model(1)), every_particle(sizes)
    times = 1 / np.r_[classes[0], measured[0]]  # where either curve has a corner
    assert len(classes[0]) == 8 and (np.diff(classes[0]) > 0).all()
    assert abs(landed(*classes, times) - landed(*measured, times)).max() < 0.02
    assert np.dot(*classes) == pytest.approx(np.dot(*measured), rel=1e-3)


def test_a_column_of_eight_classes_clears_as_every_particle_would():
    sizes = POPULATIONS["any diameter"](SPREADS["lognormal"])
    speeds, shares = every_particle(sizes)
    height, mean_speed = 0.1, speeds @ shares
    isotropic = suspension(sizes).model(1, Dr=1e4 * mean_speed / height)
    claw = rm.setup(
        isotropic, rm.box(z=(0, height, 50)), density=0.002, walls="no-slip", history=True,
        tfinal=5 * height / mean_speed, num_output_times=1, progress=False,
    )  # fmt: skip
    claw.run()
    found = claw.history.deposited.values / (0.002 * height)
    assert abs(found - landed(speeds, shares, claw.history.time / height)).max() < 0.02
    assert found[-1] > 0.95


@pytest.mark.parametrize("density", [2650, 500])
def test_a_class_has_its_members_mean_speed_in_water_too(density):
    water = {"particle_density": density, "fluid_density": 998, "viscosity": 1e-3}
    diameters, counts = np.geomspace(2e-5, 6e-4, 9), np.arange(9, 0, -1)
    speeds = [suspension(rm.Sphere(d), **water).model(0).settling for d in diameters]
    sizes = rm.Sizes(rm.Sphere, diameter=diameters, count=counts, classes=3)
    mean = np.dot(*speeds_and_shares(suspension(sizes, **water).model(1)))
    assert mean == pytest.approx(np.average(speeds, weights=counts * diameters**3), rel=1e-12)


def test_counts_repeats_and_volumes_say_the_same():
    lengths, counts = np.geomspace(2e-4, 3e-3, 12), np.arange(12) % 4
    found = [
        suspension(rm.Sizes(rm.Cylinder, diameter=1e-4, classes=4, **given)).model(1)
        for given in (
            {"length": np.repeat(lengths, counts)[::-1]},
            {"length": lengths, "count": counts},
            {"length": lengths, "volume": 100 * counts * lengths},
        )
    ]
    for other in found:
        np.testing.assert_allclose(
            speeds_and_shares(other), speeds_and_shares(found[0]), rtol=1e-12
        )
        assert {size["diameter"] for size in other._sizes.values()} == {1e-4}


def test_few_distinct_sizes_are_a_class_each():
    mixture = suspension(rm.Sizes(rm.Cylinder, length=[3e-3, 1e-3, 1e-3], diameter=1e-4)).model(2)
    assert mixture.shares == pytest.approx({"class 1": 0.4, "class 2": 0.6})
    assert mixture.species["class 1"] == suspension(FIBRE).model(2)
    stubs = np.geomspace(1e-4, 1e-3, 30)  # as short as a Cylinder can be
    many = suspension(rm.Sizes(rm.Cylinder, length=2 * stubs, diameter=stubs, classes=10)).model(1)
    assert list(many.species) == sorted(many.species) and len(many.species) == 10


def test_kinds_become_species_and_spheres_have_order_zero():
    both = kinds(particle_density={"lint": 970, "sand": 900}, settling_speed={"sand": 1e-6})
    mixture = both.model(2, closure="truncated", shape_factor=1, Re=0)
    assert mixture.shares == pytest.approx(
        {"sand": 0.75, "lint class 1": 0.25 / 6, "lint class 2": 0.25 * 5 / 6}
    )
    found = [(m.order, m.settling, m.shape_factor, m.Re) for m in mixture.species.values()]
    assert found == [(0, -1e-6, 0, 0), (2, 0, 1, 0), (2, 0, 1, 0)]
    assert mixture._sizes["sand"] == {"length": 2e-4, "diameter": 2e-4}
    for words in ("0.003 (sand), 0.001 (lint)", "lint class 2", "-1e-06"):
        assert words in str(both)


def test_equal_suspensions_are_equal_in_any_process():
    lengths = np.array([1e-3, 2e-3])
    sizes = rm.Sizes(rm.Cylinder, length=lengths, diameter=1e-4)
    lengths[0] = 5e-4
    assert sizes == rm.Sizes(rm.Cylinder, length=[1e-3, 2e-3], diameter=[1e-4] * 2)
    assert sizes != rm.Sizes(rm.Cylinder, length=lengths, diameter=1e-4)
    assert sizes != dataclasses.replace(sizes, classes=1)
    copy = pickle.loads(pickle.dumps(kinds()))
    assert {copy, dataclasses.replace(copy)} == {kinds()} != {kinds(viscosity=2)}
    assert (copy.model(1), copy.well_mixed(1)) == (kinds().model(1), kinds().well_mixed(1))


def fields_of(densities, edge, cells):
    box = Box.from_axes([(0, edge, cells)] * 3)
    return {name: one.cell_averages(box, box.whole) for name, one in densities.items()}


def test_well_mixed_species_are_independent():
    fractions = {"a": 0.002, "b": 0.002, "none": 0}
    twins = suspension(dict.fromkeys(fractions, FIBRE), fractions)
    a, b, none = fields_of(twins.well_mixed(1, exact=True), 0.1, 10).values()
    assert abs(np.corrcoef(a.flat, b.flat)[0, 1]) < 0.1 and not none.any()
    assert [a.mean(), b.mean()] == pytest.approx([0.002] * 2, rel=1e-13)
    assert a.std() == pytest.approx(0.002 * (FIBRE.volume / 0.002e-6) ** 0.5, rel=0.15)


@pytest.mark.parametrize(("edge", "warned"), [(0.02, 0), (0.002, 1)])
def test_a_rare_class_is_exact_and_only_a_scarce_kind_warns(edge, warned):
    sizes = rm.Sizes(rm.Sphere, diameter=[1e-4, 2e-4, 2e-3], volume=[1, 1, 1e-3])
    beads = suspension(sizes)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fields = fields_of(beads.well_mixed(exact=True), edge, 3)
    means = {name: field.mean() / 0.002 for name, field in fields.items()}
    assert means == pytest.approx(beads.model(0).shares, rel=1e-12) and len(caught) == warned


def test_many_classes_warn_once():
    with pytest.warns(UserWarning, match="Reynolds number of 'class 8'") as caught:
        suspension(POPULATIONS["one diameter"](SPREADS["even"]), viscosity=1e-3)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rm.Sphere(0), "diameter must be positive"),
        (lambda: rm.Sizes(FIBRE, length=1, diameter=0.1), "without brackets"),
        (lambda: rm.Sizes(rm.Cylinder, diameter=1), "need a length"),
        (lambda: rm.Sizes(rm.Sphere, length=1, diameter=1), "no length"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[1, 0]), "diameter at index 1 must be positive"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[1, np.nan]), "finite"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[1, 1e-200]), "index 1, diameter must be from"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[]), "at least one"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[1, 2], count=[1]), "2 of diameter and 1 of count"),
        (lambda: rm.Sizes(rm.Sphere, diameter=1, count=1, volume=1), "not both"),
        (lambda: rm.Sizes(rm.Sphere, diameter=[1, 2], volume=0), "no particles"),
        (lambda: rm.Sizes(rm.Sphere, diameter=1, classes=0), "classes"),
        (lambda: rm.Sizes(rm.Cylinder, length=[3, 1], diameter=1), "index 1.*two diameters"),
        (lambda: suspension({}), "at least one kind"),
        (lambda: suspension(FIBRE, {"a": 0.01}), "volume_fraction must be a finite number"),
        (lambda: kinds(volume_fraction=0.01), "volume_fraction must be a dict"),
        (lambda: kinds(volume_fraction={"sand": 0.6, "lint": 0.6}), "below 1"),
        (lambda: kinds(volume_fraction={"sand": 0, "lint": 0}), "positive for some kind"),
        (lambda: kinds(particle_density={"sand": 2000}), "lacks the species 'lint'"),
        (lambda: kinds(settling_speed=1e-3), "settling_speed must be a dict"),
        (lambda: kinds(settling_speed={"snad": 1e-3}), "names 'snad'"),
        (lambda: kinds(settling_speed={"lint": 1e-3}), "Sizes have many"),
        (lambda: kinds().model(0), "needs an order of at least 1"),
        (lambda: suspension({"a": BEAD}, {"a": 0.01}).model(1, torque=1), "round particles"),
        (
            lambda: suspension(
                {"a": rm.Sizes(rm.Sphere, diameter=1e-4), "a class 1": BEAD},
                {"a": 0.01, "a class 1": 0.01},
            ),
            "both a kind and a class",
        ),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(rm.InputError, match=words):
        call()
