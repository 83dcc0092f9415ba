"""Where a step spends its time, and how far each part is from what one core can do."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from riemann_moments.backend.bridge import Routine
from riemann_moments.physics.basis import one_blas_thread

from .timing import Stepper, times

PARTS = {
    "rm_transport": "transport",
    "rm_advance_truncated": "source",
    "rm_advance_nonlinear": "source",
    **dict.fromkeys(("rm_rows_forward", "rm_rows_inverse", "rm_columns"), "FFTs"),
    "rm_advect": "advection of momentum",
    "rm_integrate_modes": "viscosity and projection",
}
REST = "ghost cells, checks, Python"


def machine() -> tuple[float, float]:
    """Bytes a second of an update in place, and flops a second of a dense product."""
    a, b, square = np.ones(2**25), np.ones(2**25), np.ones((1024, 1024))
    with one_blas_thread():
        stream, product = np.median(
            times(lambda: np.add(a, b, out=a), lambda: square @ square), axis=1
        )
    return 3 * a.nbytes / stream, 2 * 1024**3 / product


def counts(case: Stepper) -> dict[str, tuple[float, float]]:
    """The flops of each part for one cell, and the numbers that it must read or write."""
    species, source = case.rods.species, case.rods.source
    assert source
    x, z = (species.system.waves(axis) for axis in (0, 2))
    matrices = x.half_left, z.half_left, z.half_left @ x.half_right
    products = 4 * sum(int((abs(matrix) > 1e-12).sum()) for matrix in matrices)
    rates, m = int(np.count_nonzero(source.terms)), species.size
    return {
        "transport": (products + 2 * m * 42, 2 * m + 2),
        "source": (4 * (3 * rates + 2 * m) + 2 * len(source.gradient.packed.arrays[-1]), 2 * m + 1),
        "FFTs": (9 * 2.5 * math.log2(case.cells), 9 * 4),
        "advection of momentum": (4 * 2 * 16, 4 * 3),
        "viscosity and projection": (2 * 55, 18),
    }


def seconds_by_part(case: Stepper) -> dict[str, float]:
    spent, call = Counter[str](), Routine.__call__

    def timed(routine: Routine, *arguments: Any) -> None:
        start = time.perf_counter_ns()
        call(routine, *arguments)
        spent[PARTS.get(routine.name, REST)] += time.perf_counter_ns() - start

    rounds = []
    with mock.patch.object(Routine, "__call__", timed):
        for _ in range(20):
            spent.clear()
            total = times(case.step, rounds=1).item()
            parts = {part: spent[part] / 1e9 for part in PARTS.values()}
            rounds.append(parts | {REST: total - sum(parts.values())})
    return {part: float(np.median([found[part] for found in rounds])) for part in rounds[0]}


def table() -> Iterator[str]:
    bandwidth, peak = machine()
    yield f"One core: {bandwidth / 1e9:.0f} GB/s from memory, {peak / 1e9:.0f} Gflop/s. 512², MC.\n"
    yield "| N | Part | Share | Of peak flops | Of bandwidth |"
    yield "|---|---|---|---|---|"
    for order in (4, 10):
        case = Stepper(order=order)
        spent, work = seconds_by_part(case), counts(case)
        for part, seconds in spent.items():
            rates = [n * case.cells / seconds for n in work.get(part, ())]
            limits = f"{rates[0] / peak:.0%} | {8 * rates[1] / bandwidth:.0%}" if rates else "|"
            share = seconds / sum(spent.values())
            yield f"| {order} | {part} | {share:.0%} | {limits} |"
