"""A thin layer, with fewer moments away from it (1D; the paper's regions)."""

import numpy as np
from clawpack.clawutil import data


def density(x):
    return np.exp(-10 * (x - 50) ** 2)


def orders(x, model):
    distance = abs(x - 50)
    return np.select([distance <= 25, distance <= 30], [model.order, min(2, model.order)], 1)


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=1)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 3, "pairs of moments")
    probdata.add_param("Dr", 0.01, "rotational diffusion")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0], [100]
    clawdata.num_cells = [2048]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"]
    clawdata.tfinal, clawdata.num_output_times = 50, 10
    return rundata
