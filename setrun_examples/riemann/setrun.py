"""A jump between two steady states, with half the order on the left (1D; no flow)."""

import numpy as np
from clawpack.clawutil import data

import riemann_moments as rm

SHEAR_OVER_DR = 1, 4  # left and right


def density(x):
    return 1


def moments(x, model):
    resolved = rm.Model(order=64, Dr=1)
    left, right = (rm.steady_state(resolved, [[0, 0], [g, 0]]) for g in SHEAR_OVER_DR)
    return [np.where(x < 0, left[k], right[k]) for k in range(1, model.size)]


def orders(x, model):
    return np.where(x < 0, max(1, model.order // 2), model.order)


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=1)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 20, "pairs of moments")
    probdata.add_param("Dr", 0, "rotational diffusion")
    probdata.add_param("flow", "frozen", "the fluid stays at rest")
    probdata.add_param("limiter", "mp5", "fifth-order correction flux")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [-10], [10]
    clawdata.num_cells = [2000]
    clawdata.bc_lower = clawdata.bc_upper = ["periodic"]
    clawdata.tfinal, clawdata.num_output_times = 5, 5
    return rundata
