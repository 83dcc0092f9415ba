"""Why 3D sweeps one axis after another: both ways on PyClaw's own Fortran, in a given swirl."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import riemann_moments as rm
from riemann_moments.analysis.convergence import restricted

from .timing import Row, spread, stock_solver, times

MODEL = rm.Model(1, 0.1, orientation="sphere")
START: dict[str, Any] = {
    "density": lambda x, y, z: 2 + np.sin(x) * np.cos(y + z),
    "velocity": lambda x, y, z: (np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), np.sin(x + y)),
}
CELLS, STEPS = 32, 20


def _cube(cells: int) -> Any:
    return rm.box(*[(0, 2 * np.pi, cells)] * 3)


def _split(cells: int, **settings: Any) -> np.ndarray:
    claw = rm.setup(MODEL, _cube(cells), tfinal=1, flow="frozen", threads=1, **START, **settings)
    claw.solver.dt_variable, claw.solver.dt_initial = False, CELLS / (STEPS * cells)
    claw.run()
    return claw.solution.q[0]


def _unsplit() -> np.ndarray:
    solver, solution = stock_solver(MODEL, _cube(CELLS), **START)
    solver.dt_variable, solver.dt = False, 1 / STEPS
    for _ in range(STEPS):
        solver.evolve_to_time(solution)
    return solution.q[0]


def sweeps() -> Iterator[Row]:
    exact = restricted(_split(3 * CELLS, limiter="mp5"), [CELLS] * 3)
    works = _unsplit, lambda: _split(CELLS, kernel="fortran")
    errors = [abs(work() - exact).mean() for work in works]
    unsplit, split = times(*works, rounds=3)
    found = f"{errors[0] / errors[1]:.2f} in error, {spread(unsplit / split, 2)} in time"
    yield Row("PyClaw's unsplit 3D step over its sweeps, 32³, MC", found)
