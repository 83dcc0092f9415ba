"""Glass beads clear sooner from a tilted tank: Boycott's effect (2D, SI units)."""

import numpy as np
from clawpack.clawutil import data
from matplotlib.figure import Figure

import riemann_moments as rm

WIDTH, HEIGHT = 0.02, 0.08  # m

suspension = rm.Suspension(
    rm.Sphere(diameter=100e-6),  # m
    volume_fraction=0.002,
    particle_density=2500,  # kg/m³
    fluid_density=1200,  # kg/m³
    viscosity=0.1,  # Pa s
)
density = suspension.volume_fraction


def setrun(claw_pkg="classic"):
    rundata = data.ClawRunData(claw_pkg, num_dim=2)
    probdata = rundata.new_UserData(name="probdata", fname="setprob.data")
    probdata.add_param("order", 0, "spheres need their density alone")
    probdata.add_param("tilt", 30, "in degrees; +x is downhill")
    probdata.add_param("history", True, "statistics after every step")

    clawdata = rundata.clawdata
    clawdata.lower, clawdata.upper = [0, 0], [WIDTH, HEIGHT]
    clawdata.num_cells = [32, 128]
    clawdata.bc_lower = clawdata.bc_upper = ["wall"] * 2
    clawdata.tfinal, clawdata.num_output_times = 300, 10  # s
    return rundata


def time_to_clear(tilt, cells):
    """Until nine tenths of the beads have landed."""
    tank = rm.box(x=(0, WIDTH, cells[0]), z=(0, HEIGHT, cells[1]))
    model = suspension.model(order=0)
    end = HEIGHT / model.settling  # as long as an upright tank takes
    claw = rm.setup(
        model, tank, walls="no-slip", tilt=tilt, density=density, tfinal=end, history=True
    )
    while claw.solution.t == 0 or landed(claw)[-1] < 0.9:
        claw.solver.evolve_to_time(claw.solution, claw.solution.t + end / 20)
    return np.interp(0.9, landed(claw), claw.history.time)


def landed(claw):
    return claw.history.deposited / (density * WIDTH * HEIGHT)


def time_with_a_level_top(tilt):
    """Ponder, Nakamura and Kuroda: the floors below that top collect all that falls on them."""
    sin, cos = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    edges = np.linspace(0, WIDTH * sin + HEIGHT * cos, 2001)
    level = (edges[1:] + edges[:-1]) / 2  # above the lowest corner
    floors = np.minimum(level / sin, WIDTH) * cos + np.minimum(level / cos, HEIGHT) * sin
    top = np.minimum(np.minimum(level, edges[-1] - level), min(WIDTH * sin, HEIGHT * cos))
    area = top / (sin * cos) * edges[1]  # of each layer
    is_cleared = np.cumsum(area) > 0.1 * WIDTH * HEIGHT
    return np.sum((area / floors)[is_cleared]) / suspension.model(order=0).settling


def closing_picture(run):
    """The command line saves this as result.png. It runs the tank at six more angles."""
    tilts, many = [0, 5, 15, 30, 45, 60], np.linspace(0.1, 60, 100)
    times = [time_to_clear(tilt, (run.sizes["x"], run.sizes["z"])) for tilt in tilts]
    figure = Figure((6, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="tilt (degrees)", ylabel="time until 90% have landed (s)")
    axes.plot(tilts, times, "o", label="simulated")
    axes.plot(many, list(map(time_with_a_level_top, many)), "k--", label="theory, for a level top")
    axes.set(title="Boycott's effect", ylim=(0, None))
    axes.legend()
    return figure
