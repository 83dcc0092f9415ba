"""Clocks and cases that the benchmarks share."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import riemann_moments as rm
from riemann_moments.backend.quiet_pyclaw import pyclaw

Work = Callable[[], Any]
Samples = float | np.ndarray


@dataclass
class Row:
    """One line of a table of results."""

    case: str
    found: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        return f"| {self.case} | {self.found} | {self.target}{'' if self.met else ' **missed**'} |"


def spread(samples: Samples, digits: int = 3) -> str:
    """The median, and in brackets the middle half of the samples."""
    low, median, high = np.percentile(samples, [25, 50, 75])
    around = f" [{low:.{digits}g}, {high:.{digits}g}]" if np.size(samples) > 1 else ""
    return f"{median:.{digits}g}{around}"


def at_least(case: str, samples: Samples, target: float, detail: str) -> Row:
    met = bool(np.median(samples) >= target)
    return Row(case, f"{spread(samples)}; {detail}", f"≥ {target:g}", met)


def at_most(case: str, samples: Samples, target: float, detail: str) -> Row:
    met = bool(np.median(samples) <= target)
    return Row(case, f"{spread(samples)}; {detail}", f"≤ {target:g}", met)


def quotient(first: np.ndarray, second: np.ndarray, unit: str) -> str:
    """The medians of a ratio's two sides."""
    form = ".0f" if unit == "ns" else ".3g"
    return f"{np.median(first):{form}} / {np.median(second):{form}} {unit}"


def times(*works: Work, rounds: int = 7) -> np.ndarray:
    """Seconds, indexed [work, round]. The works take turns, so that a noisy spell hits all."""
    seconds = np.empty((len(works), rounds))
    for turn in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            seconds[index, turn] = time.perf_counter() - start
    return seconds


class Stepper:
    """A droplet in full motion, one step at a time."""

    def __init__(self, example: str = "droplet", **overrides: Any) -> None:
        claw = rm.from_setrun(example, **{"limiter": "mc", "threads": 1} | overrides)
        self.run, self.limits = claw.simulation, claw.solver.configure()
        self.model, (self.rods,) = claw.view.model, self.run.state.populations
        self.cells = math.prod(self.run.grid.box.cells)
        # A falling column of fluid gives the step that the droplet takes in mid-run.
        x = self.run.grid.box.centres(self.run.grid.part)[0]
        if self.run.problem.liquid.Re:
            claw.solution.aux[-2].T[...] = -2 * np.exp(-(((x - 50) / 15) ** 2))
        claw.view.take_back(claw.solution)
        self.run.start()
        self.step()

    def step(self) -> None:
        self.run.step(self.limits, math.inf)

    def transport(self) -> None:
        self.rods.settling.advance(self.run.flow.midway, self.run.step_size.dt, backward=False)

    def ns(self, seconds: Any) -> Any:
        return 1e9 * seconds / self.cells


def stock_solver(model: Any, domain: Any, **start: Any) -> tuple[Any, Any]:
    """PyClaw's unsplit solver with our Fortran Riemann solvers, and a solution for it."""
    solver = getattr(pyclaw, f"ClawSolver{domain.num_dim}D")()
    rm.attach(solver, model)
    solver.all_bcs, solver.limiters = pyclaw.BC.periodic, pyclaw.limiters.tvd.MC
    return solver, pyclaw.Solution(rm.initial_state(model, domain, **start), domain)


def baseline(case: Stepper) -> Work:
    """The transport step alone of a stock solver, on the same state."""
    grid = case.run.grid
    solver, solution = stock_solver(case.model, grid.box.domain())
    solution.q[...] = grid.interior(case.run.state.q)
    solution.aux[...] = grid.interior(case.run.state.velocity)
    solver.setup(solution)
    solver.dt = case.run.step_size.dt
    return lambda: solver.step_hyperbolic(solution)
