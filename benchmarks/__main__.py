"""Prints the tables of docs/speed.md. Names as arguments pick some of them."""

import sys
import warnings

from . import processes, profile, runs, splitting, steps

ROWS = {
    benchmark.__name__: benchmark
    for benchmark in (
        steps.kernels, steps.against_pyclaw, steps.scaling, processes.memory, runs.accuracy,
        runs.table_1, runs.adaptivity, runs.frames, processes.ranks, processes.messages,
        splitting.sweeps,
    )
}  # fmt: skip

warnings.simplefilter("ignore", UserWarning)
names = [*ROWS, "profile"]
chosen = sys.argv[1:] or names
if not set(chosen) <= set(names):
    sys.exit(f"choose from {', '.join(names)}")
print("| Case | Measured | Target |\n|---|---|---|")
for name in filter(chosen.__contains__, ROWS):
    for row in ROWS[name]():
        print(row, flush=True)
if "profile" in chosen:
    print("", *profile.table(), sep="\n")
