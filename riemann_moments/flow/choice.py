"""Picks the flow solver from the liquid and the box."""

import numpy as np

from ..errors import InputError
from ..mesh.grid import Grid
from ..physics.problem import Liquid, Problem
from ..spelling import setting
from .base import Flow
from .force import Force
from .frozen import FrozenPeriodicFlow, FrozenWalledFlow, RestingFlow
from .periodic.crank_nicolson import CrankNicolsonFlow
from .periodic.exponential import ExponentialFlow
from .stokes import PeriodicStokesFlow, WalledStokesFlow
from .walled.bdf2 import Bdf2Flow
from .walled.box_solver import BoxSolver
from .walled.shear_solver import ShearSolver

# What users can ask for. With Re = 0 or walls, the default stands for the solvers of those.
FLOWS = ("exponential", "crank-nicolson", "frozen")


def check_flow(name: str, problem: Problem) -> None:
    liquid, box = problem.liquid, problem.box
    if box.is_column:
        if name == "crank-nicolson":
            raise InputError(f"the liquid of a column rests, so {setting('flow', name)} has no use")
        return
    if name == "frozen" and box.motions:
        raise InputError(
            f"a MovingWall cannot drag a liquid that is held by {setting('flow', name)}; "
            "leave out one of the two"
        )
    if name == "crank-nicolson" and (box.walls or liquid.Re == 0):
        lack = "cannot take walls" if box.walls else "needs Re > 0"
        raise InputError(
            f"{setting('flow', name)} {lack}; use the default, {setting('flow', FLOWS[0])}"
        )
    pulled = [name for name, g in zip("xyz", box.gravity, strict=True) if g]
    is_held = set(pulled) <= box.wall_names.keys() or any(wall.holds_fluid for wall in box.walls)
    if liquid.Re == 0 and name != "frozen" and not (liquid.balanced or is_held):
        raise InputError(
            "with Re = 0 nothing would carry the weight of the rods; use "
            f"{setting('balanced', True)}, walls along {' and '.join(pulled)}, or a no-slip wall"
        )


def flow_for(
    name: str, kernel: str, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force
) -> Flow:
    """`force` shows which components and stresses all later ones have."""
    common = liquid, grid, velocity
    if grid.box.is_column:
        return RestingFlow(*common)
    if grid.box.walls:
        solver = ShearSolver(grid) if grid.ndim == 1 else BoxSolver(grid, kernel != "python")
        if name == "frozen":
            return FrozenWalledFlow(*common, solver)
        return (Bdf2Flow if liquid.Re else WalledStokesFlow)(*common, force, solver)
    if name == "frozen":
        return FrozenPeriodicFlow(*common)
    if name == "crank-nicolson":
        return CrankNicolsonFlow(*common, force)
    return (ExponentialFlow if liquid.Re else PeriodicStokesFlow)(*common, force)
