"""The choices that fix how a run is built, checked against the model and the machine."""

import math
from dataclasses import dataclass

from .. import checks
from ..backend.machine import own_memory
from ..errors import InputError
from ..flow.choice import FLOWS, check_flow
from ..mesh.grid import Grid
from ..physics.problem import Problem
from ..spelling import setting
from ..transport.kernels import KERNELS
from ..transport.scheme import COUPLINGS
from .monitors.error_bound import check_papers_model
from .settling import check_floor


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
        check_floor(problem)
        oriented = [species for species in problem.species if species.order]
        if self.varies and not oriented:
            raise InputError(
                "order 0 has no other order to vary to; leave out orders and tolerance"
            )
        for species in oriented if self.varies else ():
            if species.stays_physical:
                raise InputError(
                    f"{species.label}{setting('closure', species.closure)} needs one order "
                    "everywhere, because a change of order would turn parallel rods into a density "
                    "wave; leave out orders and tolerance, or use "
                    f"{setting('closure', 'truncated')}"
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


def check_memory(grid: Grid, fields: int) -> None:
    needed = 8 * fields * math.prod(grid.padded) * grid.ranks.on_this_machine
    present = own_memory()
    if needed > present:
        raise InputError(
            f"{' x '.join(map(str, grid.box.cells))} cells need about {needed / 1e9:,.1f} GB of "
            f"memory, and this machine has {present / 1e9:,.1f} GB; use fewer cells, a lower "
            "order or more machines"
        )
