"""The cost of whole runs."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import riemann_moments as rm
from riemann_moments.cli.paper.tables import TABLE_1

from .timing import Row, Work, at_least, at_most, quotient, times

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))
from spectral import Spectral  # noqa: E402


def _run(example: str, **overrides: Any) -> np.ndarray:
    claw = rm.from_setrun(example, progress=False, **overrides)
    claw.run()
    return claw.solution.q[0]


def _droplet(**overrides: Any) -> Work:
    return lambda: _run("droplet", **{"limiter": "mc", "threads": 2} | overrides)


def frames() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(dir=".") as folder:
        written, silent = times(_droplet(outdir=folder, overwrite=True), _droplet(), rounds=3)
    case = "Droplet with ten frames over none, 512²"
    yield at_most(case, written / silent, 1.15, quotient(written, silent, "s"))


def adaptivity() -> Iterator[Row]:
    uniform, adaptive = times(_droplet(order=12), _droplet(order=12, tolerance=1e-4), rounds=3)
    case = "Droplet, 512², uniform N = 12 over tolerance 1e-4"
    yield at_least(case, uniform / adaptive, 2, quotient(uniform, adaptive, "s"))


def table_1() -> Iterator[Row]:
    shares = []
    for order, entries in TABLE_1.items():
        exact = Spectral([100], [1024], lambda x: np.exp(-((x - 50) ** 2)), order, 0.01).advance(
            30, 0.05
        )
        for cells, published in entries.items():
            density = _run("shear", order=order, cells=cells, cfl=0.45, num_output_times=1)
            shares.append(abs(density - exact.fields([cells])["rho"]).max() / published)
    yield at_most(
        "`mp5`, `shear`, CFL 0.45: error over the paper's Table 1", max(shares), 1, "worst entry"
    )
