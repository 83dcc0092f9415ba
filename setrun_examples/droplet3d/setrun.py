"""A droplet of rods on the sphere settles and curls into a cap (3D)."""

import numpy as np
from clawpack.clawutil import data


def density(x, y, z):
    return np.exp(-0.025 * ((x - 50) ** 2 + (y - 50) ** 2 + (z - 75) ** 2))


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=3)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("orientation", "sphere", "rods point anywhere")
    probdata.add_param("order", 2, "harmonics up to degree 2 * order")
    probdata.add_param("Dr", 0.1, "rotational diffusion")
    probdata.add_param("balanced", False, "no pressure gradient carries the weight")
    probdata.add_param("limiter", "mp5", "fifth-order correction flux")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0, 0], [100, 100, 100]
    clawdata.num_cells = [128, 128, 128]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"] * 3
    clawdata.tfinal, clawdata.num_output_times = 10, 5
    return rundata
