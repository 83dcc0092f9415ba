"""Picks the flow solver from the model and the box."""

import numpy as np

from ..errors import InputError
from ..grid.box import Box
from ..grid.grid import Grid
from ..grid.walls import holds_fluid
from ..model.parameters import Model
from ..spelling import setting
from .base import Flow
from .frozen import FrozenPeriodicFlow, FrozenWalledFlow
from .periodic.crank_nicolson import CrankNicolsonFlow
from .periodic.exponential import ExponentialFlow
from .periodic.stokes import PeriodicStokes
from .stokes import StokesFlow
from .walled.bdf2 import Bdf2Flow
from .walled.box_solver import BoxSolver
from .walled.forcing import Forcing
from .walled.shear_solver import ShearSolver
from .walled.stokes import WalledStokesFlow

# What users can ask for. With Re = 0 or walls, the default stands for the solvers of those.
FLOWS = ("exponential", "crank-nicolson", "frozen")


def check_flow(name: str, model: Model, box: Box) -> None:
    if name == "crank-nicolson" and (box.walls or model.Re == 0):
        lack = "cannot take walls" if box.walls else "needs Re > 0"
        raise InputError(
            f"{setting('flow', name)} {lack}; use the default, {setting('flow', FLOWS[0])}"
        )
    is_held = "z" in box.walls or any(holds_fluid(k) for ends in box.boundaries for k in ends)
    if model.Re == 0 and name != "frozen" and not (model.balanced or is_held):
        raise InputError(
            "with Re = 0 nothing would carry the weight of the rods; use "
            f"{setting('balanced', True)}, walls along z, or a no-slip wall"
        )


def flow_for(name: str, model: Model, grid: Grid, velocity: np.ndarray, kernel: str) -> Flow:
    if not grid.box.walls:
        if name == "frozen":
            return FrozenPeriodicFlow(model, grid, velocity)
        if model.Re == 0:
            return StokesFlow(model, grid, velocity, PeriodicStokes(model, grid))
        if name == "crank-nicolson":
            return CrankNicolsonFlow(model, grid, velocity)
        return ExponentialFlow(model, grid, velocity)

    solver = ShearSolver(grid) if grid.ndim == 1 else BoxSolver(grid, fused=kernel != "python")
    if name == "frozen":
        return FrozenWalledFlow(model, grid, velocity, solver)
    forcing = Forcing(model, grid)
    if model.Re > 0:
        return Bdf2Flow(model, grid, velocity, solver, forcing)
    return WalledStokesFlow(model, grid, velocity, solver, forcing)
