"""The choices that fix how a run is built, checked against the model and the machine."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..flow.choice import FLOWS, check_flow
from ..grid.grid import Grid
from ..model.problem import Problem
from ..monitors.error_bound import check_papers_model
from ..output.folder import Folder
from ..parallel.machine import own_memory
from ..quiet_pyclaw import pyclaw
from ..riemann.kernels import KERNELS
from ..riemann.scheme import COUPLINGS
from ..spelling import setting

OwnNumbers = Mapping[str, Callable[[pyclaw.Solution], float]]  # for a history, by their names


@dataclass
class Options:
    """The keywords of `setup` that a run keeps. `varies` is true if the order does."""

    kernel: str
    flow: str
    coupling: str
    varies: bool
    tolerance: float | None
    error_bound: bool

    def __post_init__(self) -> None:
        self.kernel = checks.choice("kernel", self.kernel, KERNELS)
        self.flow = checks.choice("flow", self.flow, FLOWS)
        self.coupling = checks.choice("coupling", self.coupling, COUPLINGS)
        self.error_bound = checks.flag("error_bound", self.error_bound)

    def check(self, problem: Problem) -> None:
        check_flow(self.flow, problem)
        if self.coupling == "paper" and problem.box.ndim > 1:
            paper, higher = (setting("coupling", name) for name in ("paper", "higher"))
            raise InputError(f"{paper} exists in 1D only; use {higher}")
        if self.varies and any(species.closure == "aligned" for species in problem.species):
            raise InputError(
                f"{setting('closure', 'aligned')} needs one order everywhere, because a change of "
                "order would turn parallel rods into a density wave; leave out orders and "
                f"tolerance, or use {setting('closure', 'truncated')}"
            )
        if self.error_bound:
            check_papers_model(problem)

    def fields(self, problem: Problem) -> int:
        """About how many numbers a run holds for each cell."""
        copies = {"fused": 2, "fortran": 4, "python": 20}[self.kernel]
        of_rods = sum((copies + bool(s.gamma or s.elasticity)) * s.size for s in problem.species)
        # The solvers for walls need as much as the periodic one, and Re = 0 a little less.
        for_each_axis = 20 if self.flow == "crank-nicolson" else 7
        return of_rods + for_each_axis * problem.box.ndim + 12


def checked_history(history: Any) -> OwnNumbers | None:
    """The user's own functions, which may be none. None means that there is no history."""
    if not isinstance(history, Mapping):
        try:
            return {} if history is not None and checks.flag("history", history) else None
        except InputError:
            raise checks.refusal("history", "true, false or a dict of functions", history) from None
    for name, function in history.items():
        if not (isinstance(name, str) and name and callable(function)):
            allowed = "a name and a function of the solution"
            raise checks.refusal("each entry of history", allowed, (name, function))
    return history


def check_frames(
    outdir: object, netcdf: bool, claw_format: str | None, fields: tuple[str, ...] | None
) -> None:
    if fields and not netcdf:
        raise InputError(
            f"fields chooses what NetCDF frames hold, but {setting('netcdf', False)} turns them "
            "off; drop one of the two"
        )
    if outdir is not None and claw_format == "none" and not netcdf:
        raise InputError(
            f"outdir is set, but {setting('netcdf', False)} and {setting('claw_format', 'none')} "
            "leave no kind of frame to write"
        )


def check_not_start(outdir: object, started_from: Path | None) -> None:
    if outdir is None or started_from is None:
        return
    folder = Folder(outdir)
    if folder.path.resolve() == started_from.resolve():
        raise InputError(
            f"start and outdir are both {folder.name}; choose another outdir, or go on there "
            f"with `{folder.resume_command}`"
        )


def checked_cfl(cfl: Any) -> float:
    if checks.positive("cfl", cfl) > 1:
        raise checks.refusal("cfl", "above 0 and at most 1", cfl)
    return float(cfl)


def check_memory(grid: Grid, fields: int) -> None:
    needed = 8 * fields * math.prod(grid.padded) * grid.ranks.on_this_machine
    present = own_memory()
    if needed > present:
        raise InputError(
            f"{' x '.join(map(str, grid.box.cells))} cells need about {needed / 1e9:,.1f} GB of "
            f"memory, and this machine has {present / 1e9:,.1f} GB; use fewer cells, a lower "
            "order or more machines"
        )
