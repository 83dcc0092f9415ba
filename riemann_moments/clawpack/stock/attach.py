"""Puts the moment system into a stock PyClaw solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ...backend.quiet_pyclaw import pyclaw
from ...errors import InputError
from ...mesh.box import Box
from ...mesh.ghost_cells import extrapolate
from ...physics.model import Model, checked_model
from ...physics.problem import Problem
from ...transport.plugin import PLUGINS
from .source_callback import SourceCallback

BC = pyclaw.BC


def attach(
    solver: "pyclaw.classic.solver.ClawSolver", model: Model, kernel: str = "fortran"
) -> None:
    """Make a stock solver solve the moment system, in the velocity that its state's aux holds.

        ∂t Q + ∂j[(u_j + K_j) Q] = G(∇u) Q − (Dr + C_I γ̇) Λ Q

    Q are the moments. K is their settling, G their turning by flow and torque, and −Λ their
    angular Laplacian.

    Args:
        solver: A ClawSolver1D, 2D or 3D. A `step_source` that it has already is kept, and runs
            beside ours.
        model: Its gamma and dispersion must be 0.
        kernel: "fortran" or "python", the language of the Riemann solvers and the source step.
    """
    if not isinstance(solver, pyclaw.ClawSolver1D | pyclaw.ClawSolver2D | pyclaw.ClawSolver3D):
        raise checks.refusal("solver", "a pyclaw.ClawSolver1D, 2D or 3D", solver)
    kernel = checks.choice("kernel", kernel, PLUGINS)
    for name in ("gamma", "dispersion"):
        if value := getattr(checked_model(model), name):
            raise InputError(f"attach has no diffusion, but {name} = {value:g}; use setup")
    unit_box = Box.from_axes([(0, 1, 1)] * solver.num_dim)
    (species,) = Problem.of(model, unit_box).species

    # NumPy solvers go through PyClaw's Fortran stepping too: its Python superbee is wrong.
    solver.rp, solver.kernel_language = (
        PLUGINS[kernel](species.system, unit_box.space_axes),
        "Fortran",
    )
    solver.num_eqn = solver.num_waves = model.size
    solver.fwave, solver.source_split = False, 2
    if solver.num_dim > 1:
        solver.dimensional_split, solver.transverse_waves = False, solver.trans_cor
    solver.reflect_index = [np.flatnonzero(species.basis.odd_in(a)) for a in unit_box.space_axes]

    earlier = solver.step_source
    own_source = earlier.own_source if isinstance(earlier, SourceCallback) else earlier
    solver.step_source = source = SourceCallback(model, kernel, own_source)
    solver.rp.before_step = lambda: source.check_called(solver)

    for side in ("lower", "upper"):
        if getattr(solver, f"user_aux_bc_{side}") is None:
            kinds = getattr(solver, f"aux_bc_{side}")
            setattr(solver, f"aux_bc_{side}", [BC.custom if k is None else k for k in kinds])
            setattr(solver, f"user_aux_bc_{side}", _velocity_boundary(solver, side))


def _velocity_boundary(solver: Any, side: str) -> Callable:
    """Ghost cells of aux that follow whichever condition q has when the step is taken."""

    def fill(state: Any, dimension: Any, t: float, qbc: Any, auxbc: Any, ghost: int) -> None:
        axis = state.grid.dimensions.index(dimension)
        kind, upper = getattr(solver, f"bc_{side}")[axis], side == "upper"
        layers = np.moveaxis(auxbc, axis + 1, 0)[:: -1 if upper else 1]
        if kind == BC.periodic:
            layers[:ghost] = layers[-2 * ghost : -ghost]
        elif kind == BC.wall and solver.num_dim > 1:
            layers[:ghost] = layers[ghost : 2 * ghost][::-1]
            wall = ghost - upper  # the layer whose lower face is the wall
            layers[wall, axis] = 0
            layers[:wall, axis] = -layers[wall + 1 : 2 * wall + 1, axis][::-1]
        else:
            extrapolate(layers[:-ghost], ghost)

    return fill
