"""Stored output of the examples, which guards against change. `make references` rewrites it."""

from pathlib import Path

import numpy as np

import riemann_moments as rm
from riemann_moments.clawpack.setrun.examples import examples

EXAMPLES = examples()
STORED = Path(__file__).parent / "data/examples.npz"
SMALL = {
    "current": {"cells": [60, 8], "tfinal": 4},
    "droplet": {"cells": 32},
    "droplet3d": {"cells": 12},
    "gap": {"cells": 8, "tfinal": 5, "num_output_times": 2},
    "instability": {"cells": 32, "tfinal": 10},
    "instability1d": {"cells": 128, "tfinal": 20},
    "instability3d": {"cells": 12, "tfinal": 10},
    "interface": {"cells": 256},
    "lock": {"cells": [48, 8], "tfinal": 10},
    "riemann": {"cells": 200},
    "settler": {"cells": [8, 24], "tfinal": 100},
    "shear": {"cells": 256},
    "sizes": {"cells": [8, 24], "tfinal": 400},
    "tank": {"cells": [8, 24], "tfinal": 600},
    "tank3d": {"cells": [5, 8, 16], "tfinal": 600},
}
# In SI the fields are far from one: the sizes of ρ and w, which are stored in these units.
SCALES = {
    "current": (1e-2, 1e-2),
    "gap": (2e-3, 1e-2),
    "lock": (1e-3, 1e-2),
    "settler": (2e-3, 1e-3),
    "sizes": (4e-3, 1e-5),
    "tank": (5e-3, 1e-5),
    "tank3d": (5e-3, 1e-5),
}


def small_run(name):
    claw = rm.from_setrun(name, **SMALL[name])
    claw.run()
    run = rm.to_xarray(claw.solution)
    density, speed = SCALES.get(name, (1, 1))
    return np.array([run.rho.sum(set(run.dims) & {"species"}) / density, run.w / speed])


if __name__ == "__main__":
    np.savez_compressed(STORED, **{name: small_run(name) for name in EXAMPLES})
