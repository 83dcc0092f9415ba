"""Fibres align and tumble in the gap between a resting wall and a moving one (1D, SI units)."""

import numpy as np
from clawpack.clawutil import data
from matplotlib.figure import Figure
from scipy.linalg import expm

import riemann_moments as rm

GAP, WALL_SPEED = 0.01, 0.01  # m, m/s
SHEAR_RATE = WALL_SPEED / GAP

suspension = rm.Suspension(
    rm.Cylinder(length=1e-3, diameter=1e-4),  # m
    volume_fraction=0.002,
    particle_density=1140,  # kg/m³; nylon
    fluid_density=1140,  # kg/m³; matched, so that nothing settles
    viscosity=2.0,  # Pa s
)
density = suspension.volume_fraction


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=1)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 1, "harmonics up to degree 2 * order")
    probdata.add_param("closure", "exact", "the others cannot follow rods that tumble")
    probdata.add_param("walls", {"x": ("no-slip", rm.MovingWall(w=WALL_SPEED))}, "")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper, clawdata.num_cells = [0], [GAP], [32]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"]
    clawdata.tfinal, clawdata.num_output_times = 60, 60  # s
    return rundata


def jeffery(strain, shape_factor):
    """⟨nn⟩ of 20,000 random rods, each turned by the solution of Jeffery's equation."""
    gradient = np.outer([0, 0, 1], [1, 0, 0])  # ∂x w
    felt = (gradient - gradient.T + shape_factor * (gradient + gradient.T)) / 2
    n = expm(strain * felt) @ np.random.default_rng(0).normal(size=(3, 20_000))
    n /= np.linalg.norm(n, axis=0)
    return n @ n.T / n.shape[1]


def closing_picture(run):
    """The command line saves this as result.png."""
    nn, strains = rm.statistics(run).nn, np.linspace(0, SHEAR_RATE * float(run.time[-1]), 300)
    exact = np.array([jeffery(strain, run.shape_factor) for strain in strains])
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="strain", ylabel="⟨nn⟩", title="Fibres in shear")
    for index, direction in enumerate(("across the gap", "along the vorticity", "along the flow")):
        axes.plot(SHEAR_RATE * run.time, nn[:, index, index], "o", markersize=4, label=direction)
    lines = axes.plot(strains, exact.diagonal(0, 1, 2), "k", linewidth=0.8)
    lines[0].set_label("Jeffery's equation")
    figure.legend(loc="outside right center")
    return figure
