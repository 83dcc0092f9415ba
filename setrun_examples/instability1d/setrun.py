"""A well-stirred suspension with a little noise forms streams (1D)."""

import numpy as np
from clawpack.clawutil import data
from scipy.ndimage import map_coordinates

SIZE, KNOTS, AMPLITUDE = 100, 50, 0.01
NOISE = np.random.default_rng(1).uniform(-1, 1, KNOTS)


def density(x):
    """A spline through the noise, so that it is the same on every grid and every rank."""
    points = np.array([x]) * KNOTS / SIZE
    return 1 + AMPLITUDE * map_coordinates(NOISE, points, mode="grid-wrap")


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=1)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 8, "pairs of moments")
    probdata.add_param("Dr", 0.1, "rotational diffusion")
    probdata.add_param("limiter", "mp5", "fifth-order correction flux")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0], [SIZE]
    clawdata.num_cells = [1024]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"]
    clawdata.tfinal, clawdata.num_output_times = 50, 10
    return rundata
