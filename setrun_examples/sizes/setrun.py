"""Measured fibres of many lengths settle in a tank and sort themselves (2D, SI units)."""

from pathlib import Path

from clawpack.clawutil import data

import riemann_moments as rm

# A made-up sample of 400 fibres, laid out as image analysis saves it. It lacks their diameter.
fibres = rm.read_sizes(Path(__file__).with_name("lengths.csv"), rm.Cylinder, diameter=100e-6)
suspension = rm.Suspension(
    fibres,
    volume_fraction=0.004,
    particle_density=2500,  # kg/m³
    fluid_density=970,  # kg/m³
    viscosity=1.0,  # Pa s
    encounters=True,
)
density = suspension.well_mixed(seed=1, depth=0.02, exact=True)  # depth: the tank's, in m


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 1, "harmonics up to degree 2 * order")
    probdata.add_param("fields", ["rho", "nn", "u", "w", "deposit"], "what frames hold")
    probdata.add_param("history", True, "statistics after every step")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0], [0.02, 0.08]  # m
    clawdata.num_cells = [32, 128]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"] * 2
    clawdata.tfinal, clawdata.num_output_times = 2400, 12  # s
    return rundata
