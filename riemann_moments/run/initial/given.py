"""Initial data, checked."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...backend.parallel.ranks import Part
from ...errors import InputError
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...physics.basis import Y
from ...physics.model import Model, basis_of, species_of
from .functions import FieldFunction
from .labelled import is_labelled, labels_along
from .sampling import average, sample
from .velocity import cell_component, on_lower_faces

Field = Callable[..., ArrayLike] | ArrayLike  # a function of the coordinates, or cell values
UNDERFLOW = 1e-300


def fill_moments(model: Model, grid: Grid, q: np.ndarray, density: Any, moments: Any) -> None:
    """Set this rank's cells, without ghost cells."""
    if density is None:
        raise InputError("density is missing: give a function, an array or a number, or start")
    sample("density", density, grid.box, grid.part, q[:1])
    q[0][abs(q[0]) < UNDERFLOW] = 0  # averaging the far tail of a bump can leave a sign there
    if q[0].min() < 0:
        place = grid.place(map(int, np.unravel_index(q[0].argmin(), grid.shape)))
        raise InputError(f"density must be zero or positive, got {q[0].min():g} at {place}")
    if moments is None:
        return
    labels = basis_of(model).labels
    if model.order == 0 and not _includes_density(moments):
        raise InputError("order 0 has no moments but the density; leave moments out")
    if _includes_density(moments):
        density_given = q[0].copy()
        sample("moments", moments, grid.box, grid.part, q, labels=labels)
        if abs(q[0] - density_given).max() > 1e-6 * density_given.max():
            raise InputError(
                "moments has a component 'rho' that differs from density; give the same in "
                "both, or leave it out with .drop_sel(moment='rho')"
            )
        q[0] = density_given
    else:
        sample("moments", moments, grid.box, grid.part, q[1:], labels=labels[1:])
    check_symmetry(model, grid, q)


def check_symmetry(model: Model, grid: Grid, q: np.ndarray) -> None:
    if species_of(model).elasticity and model.orientation == "sphere" and grid.ndim < 3:
        tilted = q[basis_of(model).odd_in(Y)]
        if abs(tilted).max() > 1e-12 * q[0].max():
            raise InputError(
                "moments that are not symmetric in y drive a flow along y by their elastic stress; "
                "use a 3D box, which may have one cell in y"
            )


def _includes_density(moments: Any) -> bool:
    """The variable `moments` of our own datasets does."""
    return is_labelled(moments) and any("rho" in labels_along(moments, d) for d in moments.dims)


def face_velocity(box: Box, part: Part, velocity: Any, component: int, out: np.ndarray) -> None:
    """Averages of one component over the lower faces of the cells in `part`."""
    if callable(velocity) and not hasattr(velocity, "cell_averages"):
        function = FieldFunction("velocity", velocity, box, box.velocity_names)
        average(function, part, out[None], on_face=component, keep=slice(component, component + 1))
    else:
        out[...] = on_lower_faces(cell_component(box, velocity, component), box, part, component)


def order_pattern(model: Model, grid: Grid, orders: Any) -> np.ndarray:
    """The order at the centres of this rank's cells."""
    pattern = np.empty((1, *grid.shape))
    sample("orders", orders, grid.box, grid.part, pattern, averaged=False)
    wrong = pattern[(pattern < 1) | (pattern > model.order) | (pattern % 1 != 0)]
    if model.order == 0:
        wrong = pattern[pattern != 0]
    if wrong.size:
        raise InputError(
            f"orders must be whole numbers from {min(1, model.order)} to model.order = "
            f"{model.order}, got {wrong[0]:g}"
        )
    return pattern[0]
