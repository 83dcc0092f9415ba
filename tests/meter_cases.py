"""Short runs measured by the history's meter. As a script, it stores what it finds."""

from helpers import controller, model_for

import riemann_moments as rm
from riemann_moments.diagnostics.meter import Meter, history_from_rows
from riemann_moments.io.snapshot import Snapshot
from riemann_moments.mesh.grid import Grid

CASES = {
    "shear": ((40,), None, {"units": "SI"}),
    "gap": ((41,), "no-slip", {"orientation": "sphere"}),
    "periodic": ((30, 17), None, {"anisotropy": -0.3}),
    "tank": ((90, 75), "no-slip", {"settling": -0.5, "delta": -2, "Re": 0}),
    "cube": ((13, 12, 11), None, {}),
    "duct": ((19, 21, 18), {"y": "free-slip", "z": "no-slip"}, {"settling": 0.7}),
}


def measured(name, threads=1):
    """The meter's dataset, and the state that it measured."""
    cells, walls, changes = CASES[name]
    claw = controller(model_for(cells, **changes), cells, walls=walls, tfinal=0.5)
    claw.run()
    now = Snapshot.of(claw.solution)
    grid = Grid(now.grid.box, now.grid.ranks, threads)
    landed = [population.landed() for population in claw.simulation.state.populations]
    row = Meter(now.model, grid).measure(now.q, now.velocity, landed)
    return history_from_rows(now.model, grid.box, [now.t], [row]), rm.to_xarray(claw.solution)


if __name__ == "__main__":
    for name in CASES:
        found, data = measured(name)
        if data is not None:
            found.to_netcdf(f"{name}.nc", engine="h5netcdf")
