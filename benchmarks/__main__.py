"""Prints the figures of docs/speed.md. Names as arguments pick some of them."""

import sys
import warnings

from . import (
    accuracy,
    closures,
    currents,
    encounters,
    falling,
    moving_walls,
    processes,
    profile,
    runs,
    splitting,
    steps,
    tank_speed,
    tanks,
)

ROWS = {
    benchmark.__name__: benchmark
    for benchmark in (
        tank_speed.against_every_rod, tank_speed.tank_over_droplet, tank_speed.tank_features,
        processes.large_tank, tank_speed.tank_sweep,
        steps.kernels, steps.against_pyclaw, steps.scaling, processes.memory, accuracy.accuracy,
        falling.falling_frame, steps.containers, processes.busy_machine,
        runs.table_1, runs.adaptivity, runs.frames, processes.ranks, processes.messages,
        splitting.sweeps, closures.closures,
    )
}  # fmt: skip

warnings.simplefilter("ignore", UserWarning)
chosen = sys.argv[1:] or [*ROWS, "profile"]
# These check the physics and take minutes each, so they run only when named.
LONG_RUNS = (
    encounters.every_rod, encounters.tank_grids, tanks.lock_exchange, tanks.emptying,
    tanks.touching_walls, currents.currents, moving_walls.cavity,
    encounters.mixed_tanks, encounters.tilted_tanks,
)  # fmt: skip
ROWS |= {run.__name__: run for run in LONG_RUNS}
names = [*ROWS, "profile"]
if not set(chosen) <= set(names):
    sys.exit(f"choose from {', '.join(names)}")
print("| Case | Measured | Target |\n|---|---|---|")
for name in filter(chosen.__contains__, ROWS):
    for row in ROWS[name]():
        print(row, flush=True)
if "profile" in chosen:
    print("", *profile.table(), sep="\n")
