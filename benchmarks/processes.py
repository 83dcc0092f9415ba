"""What needs processes of its own: peak memory, and MPI ranks."""

import contextlib
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import riemann_moments as rm
from riemann_moments.backend.parallel.world import new_ranks
from riemann_moments.mesh.grid import GHOST

from .tank_speed import LARGE, fibres, stepping, tank
from .timing import Row, Stepper, at_least, at_most, quotient, times


def _child(task: str, ranks: int = 1, **settings: Any) -> list[float]:
    beside = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    launcher = [shutil.which("mpiexec", path=beside) or "mpiexec", "-n", str(ranks)] * (ranks > 1)
    line = [*launcher, sys.executable, "-W", "ignore", "-m", __name__, task, json.dumps(settings)]
    return json.loads(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout)


def memory() -> Iterator[Row]:
    _, peak = _child("memory", example="droplet", cells=2048, tfinal=0.1)
    moments = 9 * 8 * 2048**2 / 1e6
    case = "Peak memory less 200 MB over the moments, 2048², N = 4"
    yield at_most(case, (peak - 200) / moments, 5, f"peak {peak:.0f} MB")
    _, peak = _child("memory", example="droplet3d", tfinal=10)
    case = "Peak memory over the moments, 128³, N = 2, to t = 10"
    yield at_most(case, peak / (15 * 8 * 128**3 / 1e6), 6, f"peak {peak:.0f} MB")
    for Re in (0, 1):
        tank: dict[str, Any] = {"walls": "no-slip", "closure": "aligned", "Re": Re, "tfinal": 3}
        _, peak = _child("memory", example="droplet3d", **tank)
        case = f"The same in a closed no-slip box, aligned, Re = {Re}"
        yield at_most(case, peak / (15 * 8 * 128**3 / 1e6), 6, f"peak {peak:.0f} MB")


def busy_machine() -> Iterator[Row]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            rounds = [[_child("seconds", threads=n)[0] for n in (None, 1)] for _ in range(9)]
        finally:
            busy.kill()
    default, one = np.transpose(rounds)
    case = "Default threads over one, beside a busy process"
    yield at_most(case, default / one, 1.15, quotient(default, one, "s"))


def ranks() -> Iterator[Row]:
    for name, example, cells in (("1024²", "droplet", 1024), ("128³", "droplet3d", 128)):
        rounds = [
            [_child("speed", n, example=example, cells=cells)[0] for n in (1, 2)] for _ in range(5)
        ]
        one, two = np.transpose(rounds)
        yield at_least(f"One rank over two, {name}", one / two, 1.6, quotient(one, two, "ns"))
        alone, shared = (
            peak - idle
            for idle, peak in (
                _child("memory", n, example=example, cells=cells, tfinal=0.2) for n in (1, 4)
            )
        )
        case = f"Memory of one rank in four over a serial run, {name}"
        yield at_most(case, shared / alone, 0.4, f"{shared:.0f} / {alone:.0f} MB")


def large_tank() -> Iterator[Row]:
    one, two = np.transpose([[_child("tank_speed", n)[0] for n in (1, 2)] for _ in range(5)])
    case = "One rank over two, the 3D tank on 64 × 64 × 256"
    yield at_least(case, one / two, 1.6, quotient(one, two, "ns"))
    (peak,), moments = _child("tank_memory"), 8 * 6 * 8 * math.prod(LARGE) / 1e6
    case = "Peak memory over the moments, eight classes on 64 × 64 × 256"
    yield at_most(case, peak / moments, 4, f"peak {peak:.0f} MB")


def _tank_speed() -> list[float]:
    return [1e9 * times(stepping(tank(LARGE), after=10), rounds=16).mean() / math.prod(LARGE)]


def _tank_memory() -> list[float]:
    """With its history, and frames that hold all fields."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        tank(LARGE, fibres(8), tfinal=10, history=True, outdir=folder, threads=None).run()
    return [_peak_megabytes()]


def _peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text().split()  # getrusage would report the parent's
    return int(status[status.index("VmHWM:") + 1]) * 1024 / 1e6


def messages() -> Iterator[Row]:
    halos, halo_bytes, transposes, transposed = _child("messages", 4, example="droplet3d", cells=64)
    found = f"{halos:.0f} exchanges, {halo_bytes / 1e6:.2f} MB; "
    found += f"{transposes:.0f} transposes, {transposed / 1e6:.1f} MB"
    yield Row("What one rank in four passes to MPI in a step, 64³, N = 2", found)


def _messages(example: str, cells: int) -> list[float]:
    case = Stepper(example, cells=cells)
    grid, sizes = case.run.grid, []
    with contextlib.ExitStack() as stack:

        def watched(owner: Any, name: str) -> Any:
            return stack.enter_context(mock.patch.object(owner, name, wraps=getattr(owner, name)))

        exchange = watched(grid.ranks, "exchange")
        flow: Any = case.run.flow
        moves = flow._modes.fourier._transposes.values()
        turns = [watched(move, name) for move in moves for name in ("forward", "backward")]
        case.step()
    for fields, axis, _ in (call.args for call in exchange.call_args_list):
        if grid.shape[axis] < cells:
            sizes.append(2 * GHOST * fields.nbytes / grid.padded[axis])
    turned = [call.args[0].nbytes for turn in turns for call in turn.call_args_list]
    return [len(sizes), sum(sizes), len(turned), sum(turned)]


def _speed(example: str, cells: int) -> list[float]:
    case = Stepper(example, cells=cells)
    # Several seconds of steps, since a shared machine is slow for seconds at a time.
    return [case.ns(np.median(times(case.step, rounds=24 if case.run.grid.ndim == 2 else 5)))]


def _seconds(threads: int | None) -> list[float]:
    claw = rm.from_setrun("droplet", cells=192, limiter="mc", threads=threads)
    start = time.perf_counter()
    claw.run()
    return [time.perf_counter() - start]


def _memory(example: str, **settings: Any) -> list[float]:
    """Megabytes after a tiny run, which loads everything, and after the real one. Both write."""
    peaks = []
    with tempfile.TemporaryDirectory(dir=".") as folder:
        outdir = new_ranks().allgather(folder)[0]
        for overrides in (settings | {"cells": 16}, settings):
            rm.from_setrun(
                example, outdir=outdir, overwrite=True, num_output_times=2, **overrides
            ).run()
            peaks.append(_peak_megabytes())
    return peaks


if __name__ == "__main__":
    tasks: dict[str, Any] = {
        "speed": _speed,
        "seconds": _seconds,
        "memory": _memory,
        "messages": _messages,
        "tank_speed": _tank_speed,
        "tank_memory": _tank_memory,
    }
    found = tasks[sys.argv[1]](**json.loads(sys.argv[2]))
    world = new_ranks()
    found = world.maximum(found).tolist()
    if world.rank == 0:
        print(json.dumps(found))
