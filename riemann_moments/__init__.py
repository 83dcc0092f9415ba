"""Sedimenting rod-like particles by hyperbolic moment systems, for PyClaw.

Describe the rods with `Suspension` or `Model` and the domain with `box`, then run `setup(...)`.

The names in __all__ are the public interface. The modules are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import quiet_pyclaw  # noqa: F401  must precede any other import of PyClaw
from .errors import InputError, SolverError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .adaptivity.choice import Adaptive
    from .diagnostics.datasets import statistics
    from .grid.box import box
    from .kinetic.solve import solve_kinetic
    from .model.orientation import distribution, steady_state
    from .model.parameters import Model
    from .model.riemann_problem import riemann_solution
    from .model.stability import growth_rate
    from .output.dataset import entropy, residuals, to_xarray
    from .output.history import open_history
    from .output.reader import open_run
    from .particles.history import orientation_history
    from .particles.shapes import Cylinder, Spheroid
    from .particles.suspension import Suspension
    from .riemann.solvers import rp1_moments, rpn2_moments, rpt2_moments
    from .setrun.build import from_setrun
    from .starting.restart import resume
    from .starting.setup import setup
    from .stock.attach import attach
    from .stock.initial_state import initial_state
    from .studies.estimate import estimate
    from .studies.sweep import sweep

# Loaded on first use, so that the command line answers at once.
_HOMES = {
    "adaptivity.choice": ["Adaptive"],
    "diagnostics.datasets": ["statistics"],
    "grid.box": ["box"],
    "model.orientation": ["distribution", "steady_state"],
    "model.parameters": ["Model"],
    "model.riemann_problem": ["riemann_solution"],
    "model.stability": ["growth_rate"],
    "output.dataset": ["entropy", "residuals", "to_xarray"],
    "output.history": ["open_history"],
    "output.reader": ["open_run"],
    "particles.history": ["orientation_history"],
    "particles.shapes": ["Cylinder", "Spheroid"],
    "particles.suspension": ["Suspension"],
    "riemann.solvers": ["rp1_moments", "rpn2_moments", "rpt2_moments"],
    "kinetic.solve": ["solve_kinetic"],
    "starting.restart": ["resume"],
    "setrun.build": ["from_setrun"],
    "starting.setup": ["setup"],
    "stock.attach": ["attach"],
    "stock.initial_state": ["initial_state"],
    "studies.estimate": ["estimate"],
    "studies.sweep": ["sweep"],
}

__all__ = [
    "Adaptive", "Cylinder", "InputError", "Model", "SolverError", "Spheroid", "Suspension",
    "__version__", "attach", "box", "distribution", "entropy", "estimate", "from_setrun",
    "growth_rate", "initial_state", "open_history", "open_run", "orientation_history", "residuals",
    "resume", "riemann_solution", "rp1_moments", "rpn2_moments", "rpt2_moments", "setup",
    "solve_kinetic", "statistics", "steady_state", "sweep", "to_xarray",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "plotting":
        return importlib.import_module(".plotting", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
