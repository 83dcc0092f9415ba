"""What test_density_repair.py runs on each rank: a part must match the serial result."""

import numpy as np

from riemann_moments.backend.parallel.world import new_ranks
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid
from riemann_moments.transport.positivity import DensityRepair


def repaired(grid, density):
    q = grid.zeros(1)
    grid.interior(q)[0] = density[grid.part]
    DensityRepair(grid)(q)
    return grid.interior(q)[0]


if __name__ == "__main__":
    for shape in [(50,), (19, 17), (13, 11, 10)]:
        density = np.random.default_rng(0).normal(0.3, 1, shape)
        density[:9] = -0.01
        for walls in (None, "no-slip"):
            box = Box.from_axes([(0, 1, n) for n in shape], walls)
            grid = Grid(box, new_ranks())
            assert grid.shape != shape
            serial = repaired(Grid(box), density)[grid.part]
            np.testing.assert_allclose(repaired(grid, density), serial, rtol=0, atol=1e-13)
