"""The repair of negative densities."""

import sys

import numpy as np
import pytest
import repair_on_ranks
from scipy.ndimage import uniform_filter
from test_mpi import on_ranks

from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid

SHAPES = [(50,), (12, 40), (2, 30), (7, 9, 20)]


def repaired(density, walls=None, threads=1):
    grid = Grid(Box.from_axes([(0, 1, n) for n in density.shape], walls), threads=threads)
    return repair_on_ranks.repaired(grid, density)


@pytest.mark.parametrize("scale", [1, 1e-30, 1e20])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_field_ends_without_negative_values_and_with_its_mass(shape, scale):
    density = scale * np.random.default_rng(0).normal(0.5, 1, shape)
    density[..., :12] = -0.01 * scale  # too far from any rods to borrow
    for walls in (None, "no-slip") if min(shape) > 3 else (None,):
        after = repaired(density, walls)
        assert after.min() == 0 and (after <= density.clip(0)).all()
        assert after.sum() == pytest.approx(density.sum(), rel=1e-14, abs=0)


@pytest.mark.parametrize(("walls", "mode"), [(None, "wrap"), ("no-slip", "reflect")])
@pytest.mark.parametrize("shape", [(50,), (12, 40), (7, 9, 20)])
def test_small_deficits_are_taken_from_the_nearest_cells_in_proportion(shape, walls, mode):
    density = np.random.default_rng(1).uniform(1, 2, shape)
    density.flat[::7] = -1e-3
    rods, deficit = density.clip(0), -density.clip(None, 0)
    asked = uniform_filter(deficit / uniform_filter(rods, 3, mode=mode), 3, mode=mode)
    np.testing.assert_allclose(repaired(density, walls), rods * (1 - asked), atol=1e-14)


def test_a_ringing_front_is_mended_without_touching_the_bulk():
    density = np.ones((8, 40))
    density[:, 20:] = 0
    density[:, 20:26] = [-1e-2, -1e-3, 1e-4, -2e-4, 1e-6, -1e-8]
    after = repaired(density, {"z": "no-slip"})
    np.testing.assert_allclose(after[:, :17], 1, atol=1e-3 * 1e-2)
    assert after.min() == 0 and np.ptp(after, axis=0).max() < 1e-15


def test_threads_change_no_bit():
    density = np.random.default_rng(2).normal(1, 1, (16, 16, 37))
    np.testing.assert_array_equal(repaired(density), repaired(density, threads=3))


def test_ranks_change_nothing_beyond_round_off():
    result = on_ranks(4, sys.executable, repair_on_ranks.__file__)
    assert result.returncode == 0, result.stderr
