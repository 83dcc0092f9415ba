"""What each variable of a frame or dataset is, and which of them a frame holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import checks
from ..errors import InputError
from ..mesh.box import Box
from ..mesh.grid import Grid
from ..physics.mixture import AnyModel, Mixture, richest, stored_any_model
from ..physics.model import basis_of
from ..spelling import setting
from ..version import VERSION

FORMAT_VERSION = 3
TITLE = {"title": "Rod-like particles settling in a fluid"}


@dataclass(frozen=True)
class Description:
    """One variable or coordinate.

    `units` hold in a model with units="SI"; labels have none. The dimensions are the species, in a
    mixture and if `of_species`; then `leading`; then the axes of the box that `extent` names: all,
    those along the floor or the side, or none.
    """

    long_name: str
    units: str | None
    extent: Literal["box", "floor", "side", "point"] = "box"
    leading: tuple[str, ...] = ()
    of_species: bool = True

    def axes(self, box: Box) -> tuple[str, ...]:
        left_out = {"box": "", "floor": "z", "side": "x", "point": "xyz"}[self.extent]
        return tuple(name for name in box.names if name not in left_out)

    def along_axes(self, box: Box, values: Sequence[Any]) -> tuple[Any, ...]:
        """Of some values for each axis of the box, those of this variable's axes."""
        return tuple(values[box.names.index(name)] for name in self.axes(box))

    def dimensions(self, model: AnyModel, box: Box) -> tuple[str, ...]:
        species = ("species",) if self.of_species and isinstance(model, Mixture) else ()
        return species + self.leading + self.axes(box)


# What frames and the datasets of states can hold. `nn` is derived from the moments on reading.
VARIABLES = {
    "rho": Description("density", "1"),
    "moments": Description("moments of the orientation", "1", leading=("moment",)),
    "nn": Description("integral of n n f", "1", leading=("i", "j")),
    "u": Description("velocity along x", "m s-1", of_species=False),
    "v": Description("velocity along y", "m s-1", of_species=False),
    "w": Description("velocity along z", "m s-1", of_species=False),
    "order": Description("order N", "1"),
    "indicator": Description("size of the residual", "s-1"),
    "deposit": Description("rods that have left the box, per unit area", "m", "floor"),
    "side_deposit": Description("rods that have left through a side, per unit area", "m", "side"),
    "error_bound": Description("bound on the squared distance from the next order", "m", "point"),
    "error_bound_holds": Description("whether the condition of the bound holds", "1", "point"),
}
ON_REQUEST = {
    "residuals": Description("rate of the first dropped moments", "s-1", leading=("component",)),
    "entropy": Description("entropy density", "1"),
}
COORDINATES = {
    "time": Description("time", "s", "point"),
    "x": Description("x", "m", "point"),
    "y": Description("y", "m", "point"),
    "z": Description("z", "m", "point"),
    "moment": Description("name of the moment", None, "point"),
    "component": Description("name of the dropped moment", None, "point"),
    "i": Description("axis of the first n", None, "point"),
    "j": Description("axis of the second n", None, "point"),
}
DESCRIPTIONS = VARIABLES | ON_REQUEST | COORDINATES
FIELDS = tuple(name for name, kind in VARIABLES.items() if kind.extent != "point")
DEPOSITS = ("deposit", "side_deposit")
DEFAULT_FIELDS = ("moments", "rho", "u", "v", "w", "order", "indicator", *DEPOSITS)
STATE_FIELDS = ("moments", "order", "u", "v", "w", *DEPOSITS)  # what `resume` and `start=` read
# ParaView would take axes "X" and "Y" for longitude and latitude, and wrap the box round a globe.
_ROLES = {"time": {"axis": "T"}, "z": {"axis": "Z", "positive": "up"}}


def attributes_of(name: str, model: AnyModel) -> dict[str, str]:
    """The attributes of a variable or coordinate."""
    description = DESCRIPTIONS[name]
    attributes = {"long_name": description.long_name} | _ROLES.get(name, {})
    if description.units and richest(model).units == "SI":
        attributes["units"] = description.units
    return attributes


def attributes_of_model(model: AnyModel) -> dict[str, Any]:
    """The parameters under their own names, and under those that no user's entry can replace."""
    plain = {} if isinstance(model, Mixture) else model.problem_data
    return plain | stored_any_model(model) | {"riemann_moments_version": VERSION}


def labels_of(model: AnyModel) -> dict[str, list[str]]:
    """The coordinates of the leading dimensions."""
    return {"moment": list(basis_of(richest(model)).labels), "i": list("xyz"), "j": list("xyz")}


def centres_of(model: AnyModel, box: Box) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """The values and attributes of x, y and z. A single layer of a dataset needs the `spacing`."""
    axes = zip(box.names, box.centres(), box.delta, strict=True)
    return {name: (x, attributes_of(name, model) | {"spacing": h}) for name, x, h in axes}


def gathered(grid: Grid, name: str, local: Any) -> Any:
    """A variable's whole array on rank 0, from each rank's part."""
    part, whole = (DESCRIPTIONS[name].along_axes(grid.box, p) for p in (grid.part, grid.box.whole))
    return grid.ranks.assemble(local, part, whole) if part else np.array(local)


def checked_fields(fields: Any, box: Box) -> tuple[str, ...] | None:
    """The names that `fields=` gives, in the order of the table of variables. None means all."""
    if fields is None:
        return None
    names = fields.split(",") if isinstance(fields, str) else fields
    is_collection = isinstance(names, list | tuple | set | frozenset | np.ndarray)
    if not (is_collection and len(names) and all(isinstance(name, str) for name in names)):
        example = setting("fields", ["rho", "w"])
        raise checks.refusal("fields", f"names of variables, as in {example}", fields)
    chosen = {checks.known_name("field", str(name).strip(), FIELDS) for name in names}
    for name in sorted(chosen & {"u", "v", "w"} - set(box.velocity_names)):
        raise InputError(
            f"fields names {name!r}, but the velocity in a {box.ndim}D box has only "
            f"{' and '.join(box.velocity_names)}"
        )
    if "deposit" in chosen and not box.has_floor:
        raise InputError("fields names 'deposit', but only a box with walls along z has one")
    if "side_deposit" in chosen and "side_deposit" not in box.deposit_axes:
        raise InputError(
            "fields names 'side_deposit', but only a box with a tilt and walls along x has one"
        )
    return tuple(name for name in FIELDS if name in chosen)
