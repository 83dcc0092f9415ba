"""States as xarray datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..backend.quiet_pyclaw import pyclaw
from ..mesh.box import Box
from ..physics.model import Model, basis_of, species_of
from ..physics.residual import COMPONENTS, Residual
from .attributes import with_stored_walls
from .snapshot import Snapshot
from .variables import DESCRIPTIONS, FIELDS, TITLE, VARIABLES, attributes_of, centres_of, labels_of


def coordinates(model: Model, box: Box, time: float | list[float]) -> dict[str, xr.Variable]:
    """Those of one state, or of a run if there is a list of times."""
    return _centres(model, box) | _described(model, labels_of(model) | {"time": time})


def _centres(model: Model, box: Box) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(name, *described) for name, described in centres_of(model, box).items()
    }


def _described(model: Model, coords: Mapping[str, Any]) -> dict[str, xr.Variable]:
    described = {}
    for name, values in coords.items():
        dimensions = (name,) if np.ndim(values) else ()
        described[name] = xr.Variable(dimensions, values, attributes_of(name, model))
    return described


def box_of(data: xr.Dataset) -> Box:
    names = [name for name in "xyz" if name in data.dims]
    axes = [(*data.attrs[f"{name}_range"], data.sizes[name]) for name in names]
    return with_stored_walls(Box.from_axes(axes), data.attrs)


def _gathered(snapshot: Snapshot, name: str, local: Any) -> Any:
    """A variable's whole array on rank 0."""
    grid = snapshot.grid
    axes = len(DESCRIPTIONS[name].axes(grid.box))
    if axes == 0:
        return np.array(local)
    return grid.ranks.assemble(local, grid.part[:axes], grid.box.whole[:axes])


def to_xarray(solution: pyclaw.Solution | pyclaw.State) -> xr.Dataset | None:
    """One state, such as `claw.solution`, as a dataset that shares no memory with it.

    It holds rho, moments, nn, the velocity, order and indicator, and with a floor the deposit.
    On several MPI ranks, all must call this. It gathers to rank 0, and returns None on the others.
    """
    snapshot = Snapshot.of(solution)
    model, box = snapshot.model, snapshot.grid.box
    local = snapshot.fields(FIELDS) | snapshot.scalars
    arrays = {name: _gathered(snapshot, name, values) for name, values in local.items()}
    if snapshot.grid.ranks.rank > 0:
        return None
    variables = {
        name: xr.Variable(description.dimensions(box), arrays[name], attributes_of(name, model))
        for name, description in VARIABLES.items()
        if name in arrays
    }
    coords = coordinates(model, box, float(snapshot.t))
    return xr.Dataset(variables, coords, TITLE | snapshot.attributes)


def _on_grid(
    snapshot: Snapshot, name: str, local: np.ndarray, **leading: list
) -> xr.DataArray | None:
    values = _gathered(snapshot, name, local)
    if values is None:
        return None
    model, box = snapshot.model, snapshot.grid.box
    coords = _centres(model, box) | _described(model, leading | {"time": float(snapshot.t)})
    dimensions = DESCRIPTIONS[name].dimensions(box)
    return xr.DataArray(values, coords, dimensions, name, attributes_of(name, model))


def residuals(solution: pyclaw.Solution | pyclaw.State) -> xr.DataArray | None:
    """The time derivatives that the first dropped moments of each cell would have.

    On the circle they are those of C and S at level N + 1, which the paper calls R(2N+2) and
    R(2N+3). `indicator` is their norm.
    `solution` is a state such as `claw.solution`. Gathers as `to_xarray` does.
    """
    snapshot = Snapshot.of(solution)
    model = snapshot.model
    residual = Residual(species_of(model), snapshot.grid, with_components=True)
    values = residual(snapshot.q, snapshot.aux[:-1], snapshot.aux[-1])[COMPONENTS]
    labels = ["C", "S"] if model.orientation == "circle" else list(range(len(values)))
    return _on_grid(snapshot, "residuals", values, component=labels)


def entropy(solution: pyclaw.Solution | pyclaw.State) -> xr.DataArray | None:
    """The entropy density ½ QᵀHQ, where H is the matrix that makes the moment system symmetric.

    `solution` is a state such as `claw.solution`. Gathers as `to_xarray` does.
    """
    snapshot = Snapshot.of(solution)
    weights = 1 / (8 * basis_of(snapshot.model).scale ** 2)
    return _on_grid(snapshot, "entropy", np.einsum("a,a...->...", weights, snapshot.moments**2))
