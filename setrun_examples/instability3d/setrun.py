"""A well-stirred suspension with a little noise forms clusters (3D)."""

import numpy as np
from clawpack.clawutil import data
from scipy.ndimage import map_coordinates

SIZE, KNOTS, AMPLITUDE = 40, 12, 0.01
NOISE = np.random.default_rng(1).uniform(-1, 1, [KNOTS] * 3)


def density(x, y, z):
    """A spline through the noise, so that it is the same on every grid and every rank."""
    points = np.array([x, y, z]) * KNOTS / SIZE
    return 1 + AMPLITUDE * map_coordinates(NOISE, points, mode="grid-wrap")


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=3)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("orientation", "sphere", "rods point anywhere")
    probdata.add_param("order", 2, "harmonics up to degree 2 * order")
    probdata.add_param("Dr", 0.1, "rotational diffusion")
    probdata.add_param("limiter", "mp5", "fifth-order correction flux")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0, 0], [SIZE, SIZE, SIZE]
    clawdata.num_cells = [64, 64, 64]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"] * 3
    clawdata.tfinal, clawdata.num_output_times = 60, 10
    return rundata
