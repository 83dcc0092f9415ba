"""Glass fibres settle in a tank of viscous liquid and form streamers (2D, SI units)."""

from clawpack.clawutil import data

import riemann_moments as rm

suspension = rm.Suspension(
    rm.Cylinder(length=1e-3, diameter=1e-4),  # m
    volume_fraction=0.005,
    particle_density=2250,  # kg/m³
    fluid_density=1070,  # kg/m³
    viscosity=1.5,  # Pa s
    encounters=True,  # what neighbours do to a fibre; without it, the grid decides the speed
)
density = suspension.well_mixed(seed=1, depth=0.02, exact=True)  # depth: the tank's, in m


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 1, "harmonics up to degree 2 * order")
    probdata.add_param("fields", ["rho", "nn", "u", "w", "deposit"], "what frames hold")
    probdata.add_param("history", True, "statistics after every step")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0], [0.04, 0.12]  # m
    clawdata.num_cells = [64, 192]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"] * 2
    clawdata.tfinal, clawdata.num_output_times = 3600, 12  # s
    return rundata
