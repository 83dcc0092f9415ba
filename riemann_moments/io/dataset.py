"""States as xarray datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..backend.quiet_pyclaw import pyclaw
from ..diagnostics.species_axis import as_shown, species_coordinates, stacked
from ..mesh.box import Box
from ..physics.mixture import AnyModel, richest
from ..physics.residual import COMPONENTS, Residual
from .attributes import stored_box
from .snapshot import Snapshot
from .variables import (
    DESCRIPTIONS,
    FIELDS,
    TITLE,
    VARIABLES,
    attributes_of,
    centres_of,
    gathered,
    labels_of,
)


def coordinates(model: AnyModel, box: Box, time: float | list[float]) -> dict[str, xr.Variable]:
    """Those of one state, or of a run if there is a list of times."""
    return _centres(model, box) | _described(model, labels_of(model) | {"time": time})


def _centres(model: AnyModel, box: Box) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(name, *described) for name, described in centres_of(model, box).items()
    }


def _described(model: AnyModel, coords: Mapping[str, Any]) -> dict[str, xr.Variable]:
    """These, and in a mixture those of the species."""
    described = {name: xr.Variable(*along) for name, along in species_coordinates(model).items()}
    for name, values in coords.items():
        dimensions = (name,) if np.ndim(values) else ()
        described[name] = xr.Variable(dimensions, values, attributes_of(name, model))
    return described


def box_of(data: xr.Dataset) -> Box:
    names = [name for name in "xyz" if name in data.dims]
    axes = [(*data.attrs[f"{name}_range"], data.sizes[name]) for name in names]
    return stored_box(axes, data.attrs)


def to_xarray(solution: pyclaw.Solution | pyclaw.State) -> xr.Dataset | None:
    """One state, such as `claw.solution`, as a dataset that shares no memory with it.

    It holds rho, moments, nn, the velocity, order and indicator, and with walls the deposits.
    On several MPI ranks, all must call this. It gathers to rank 0, and returns None on the others.
    """
    snapshot = Snapshot.of(solution)
    model, box = snapshot.model, snapshot.grid.box
    local = snapshot.fields(FIELDS) | snapshot.scalars
    local["rho"] = np.array(local["rho"])  # or it would be a view of the moments
    arrays = {name: gathered(snapshot.grid, name, values) for name, values in local.items()}
    if snapshot.grid.ranks.rank > 0:
        return None
    variables = {
        name: xr.Variable(
            description.dimensions(model, box), arrays[name], attributes_of(name, model)
        )
        for name, description in VARIABLES.items()
        if name in arrays
    }
    coords = coordinates(model, box, float(snapshot.t))
    return xr.Dataset(variables, coords, TITLE | snapshot.attributes)


def _on_grid(
    snapshot: Snapshot, name: str, local: np.ndarray, **leading: list
) -> xr.DataArray | None:
    values = gathered(snapshot.grid, name, local)
    if values is None:
        return None
    model, box = snapshot.model, snapshot.grid.box
    coords = _centres(model, box) | _described(model, leading | {"time": float(snapshot.t)})
    dimensions = DESCRIPTIONS[name].dimensions(model, box)
    return xr.DataArray(values, coords, dimensions, name, attributes_of(name, model))


def residuals(solution: pyclaw.Solution | pyclaw.State) -> xr.DataArray | None:
    """The time derivatives that the first dropped moments of each cell would have.

    On the circle they are those of C and S at level N + 1, which the paper calls R(2N+2) and
    R(2N+3). `indicator` is their norm.
    `solution` is a state such as `claw.solution`. Gathers as `to_xarray` does.
    """
    snapshot = Snapshot.of(solution)
    grid, found = snapshot.grid, []
    for species, q, orders in snapshot.by_species():
        if species.order:
            residual = Residual(species, grid, with_components=True)
            found.append(residual(q, snapshot.velocity, orders)[COMPONENTS])
        else:  # round particles stay isotropic
            found.append(np.zeros((species.basis.sizes[1] - 1, *grid.shape)))
    values = stacked(found)
    on_circle = richest(snapshot.model).orientation == "circle"
    labels = ["C", "S"] if on_circle else list(range(values.shape[1]))
    return _on_grid(snapshot, "residuals", as_shown(snapshot.model, values), component=labels)


def entropy(solution: pyclaw.Solution | pyclaw.State) -> xr.DataArray | None:
    """The entropy density ½ QᵀHQ, where H is the matrix that makes the moment system symmetric.

    `solution` is a state such as `claw.solution`. Gathers as `to_xarray` does.
    """
    snapshot = Snapshot.of(solution)
    values = [
        np.einsum("a,a...->...", 1 / (8 * species.basis.scale**2), snapshot.grid.interior(q) ** 2)
        for species, q, _ in snapshot.by_species()
    ]
    return _on_grid(snapshot, "entropy", as_shown(snapshot.model, np.array(values)))
