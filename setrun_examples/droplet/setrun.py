"""A droplet of rods settles and curls up (2D; the paper's example)."""

import numpy as np
from clawpack.clawutil import data


def density(x, z):
    return np.exp(-0.025 * ((x - 50) ** 2 + (z - 75) ** 2))


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 4, "pairs of moments")
    probdata.add_param("Dr", 0.1, "rotational diffusion")
    probdata.add_param("balanced", False, "no pressure gradient carries the weight")
    probdata.add_param("limiter", "mp5", "fifth-order correction flux")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0], [100, 100]
    clawdata.num_cells = [512, 512]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"] * 2
    clawdata.tfinal, clawdata.num_output_times = 15, 10
    return rundata
