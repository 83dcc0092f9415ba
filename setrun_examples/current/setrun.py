"""Sand leaves a lock and runs down a slope, beside a laboratory's measurement (2D, SI units)."""

from pathlib import Path

import numpy as np
import pandas as pd
from clawpack.clawutil import data
from matplotlib.figure import Figure

import riemann_moments as rm

CREDIT = "Measured by Gadal et al., CC BY 4.0"  # lock_releases_credit.txt has it in full
row = pd.read_csv(Path(__file__).with_name("lock_releases.csv"), index_col="run").loc[10]

suspension = rm.Suspension(
    rm.Sphere(row.diameter),
    volume_fraction=row.volume_fraction,
    particle_density=row.particle_density,
    fluid_density=row.fluid_density,
    viscosity=1e-3,  # Pa s
)


def density(x, z):
    return np.where(x < 0, row.volume_fraction, 0.0)  # the gate is at x = 0


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 0, "spheres need their density alone")
    probdata.add_param("tilt", row.slope, "in degrees; +x is downhill")
    probdata.add_param("walls", {"x": "no-slip", "z": ("no-slip", row.lid)}, "")
    probdata.add_param("fields", ["rho", "u", "w", "deposit", "side_deposit"], "what frames hold")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [-row.lock_length, 0], [row.length_beyond_gate, row.height]
    clawdata.num_cells = [480, 64]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"] * 2
    clawdata.tfinal, clawdata.num_output_times = 13, 26  # s
    return rundata


def closing_picture(run):
    """The command line saves this as result.png."""
    has_held = (run.rho.max("z") > 0.005 * row.volume_fraction).cumsum("time") > 0
    front = run.x.where(has_held).max("x")
    figure = Figure((6, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="t (s)", ylabel="the front, beyond the gate (m)")
    axes.plot(run.time, front, label="simulated")
    axes.plot(row[["t1", "t2", "t3", "t4"]], row.height * np.arange(1, 5), "ko", label=CREDIT)
    axes.set_title(f"Run {row.name}: {row.material} on a slope of {row.slope:g}°")
    axes.legend()
    return figure
