"""A suspension leaves a lock, runs along a flume and lays a deposit (2D, SI units)."""

import numpy as np
from clawpack.clawutil import data

import riemann_moments as rm

LOCK_LENGTH = 0.1  # m

suspension = rm.Suspension(
    rm.Cylinder(length=120e-6, diameter=12e-6),  # m; milled glass fibres
    volume_fraction=0.001,
    particle_density=2500,  # kg/m³
    fluid_density=998,  # kg/m³; water
    viscosity=1e-3,  # Pa s
    encounters=True,
)


def density(x, z):
    return np.where(x < LOCK_LENGTH, suspension.volume_fraction, 0.0)


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 2, "harmonics up to degree 2 * order")
    probdata.add_param("walls", "x:no-slip,z:no-slip/free-slip", "the water's surface is free")
    probdata.add_param("fields", ["rho", "nn", "u", "w", "deposit"], "what frames hold")
    probdata.add_param("history", True, "statistics after every step")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0], [0.8, 0.1]  # m
    clawdata.num_cells = [512, 64]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"] * 2
    clawdata.tfinal, clawdata.num_output_times = 80, 16  # s
    return rundata
