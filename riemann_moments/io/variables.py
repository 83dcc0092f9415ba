"""What each variable of a frame or dataset is, and which of them a frame holds."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import checks
from ..errors import InputError
from ..mesh.box import Box
from ..physics.model import Model, basis_of, stored_parameters
from ..spelling import setting
from ..version import VERSION

FORMAT_VERSION = 3
TITLE = {"title": "Rod-like particles settling in a fluid"}


@dataclass(frozen=True)
class Description:
    """One variable or coordinate.

    `units` hold in a model with units="SI"; labels have none. The dimensions are `leading`, then
    the axes of the box that `extent` names: all, the horizontal ones, or none.
    """

    long_name: str
    units: str | None
    extent: Literal["box", "floor", "point"] = "box"
    leading: tuple[str, ...] = ()

    def axes(self, box: Box) -> tuple[str, ...]:
        return {"box": box.names, "floor": box.names[:-1], "point": ()}[self.extent]

    def dimensions(self, box: Box) -> tuple[str, ...]:
        return self.leading + self.axes(box)


# What frames and the datasets of states can hold. `nn` is derived from the moments on reading.
VARIABLES = {
    "rho": Description("density", "1"),
    "moments": Description("moments of the orientation", "1", leading=("moment",)),
    "nn": Description("integral of n n f", "1", leading=("i", "j")),
    "u": Description("velocity along x", "m s-1"),
    "v": Description("velocity along y", "m s-1"),
    "w": Description("velocity along z", "m s-1"),
    "order": Description("order N", "1"),
    "indicator": Description("size of the residual", "s-1"),
    "deposit": Description("rods that have left the box, per unit area", "m", "floor"),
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
DEFAULT_FIELDS = ("moments", "rho", "u", "v", "w", "order", "indicator", "deposit")
STATE_FIELDS = ("moments", "order", "u", "v", "w", "deposit")  # what `resume` and `start=` read
# ParaView would take axes "X" and "Y" for longitude and latitude, and wrap the box round a globe.
_ROLES = {"time": {"axis": "T"}, "z": {"axis": "Z", "positive": "up"}}


def attributes_of(name: str, model: Model) -> dict[str, str]:
    """The attributes of a variable or coordinate."""
    description = DESCRIPTIONS[name]
    attributes = {"long_name": description.long_name} | _ROLES.get(name, {})
    if description.units and model.units == "SI":
        attributes["units"] = description.units
    return attributes


def attributes_of_model(model: Model) -> dict[str, Any]:
    """The parameters under their own names, and under those that no user's entry can replace."""
    return model.problem_data | stored_parameters(model) | {"riemann_moments_version": VERSION}


def labels_of(model: Model) -> dict[str, list[str]]:
    """The coordinates of the leading dimensions."""
    return {"moment": list(basis_of(model).labels), "i": list("xyz"), "j": list("xyz")}


def centres_of(model: Model, box: Box) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """The values and attributes of x, y and z. A single layer of a dataset needs the `spacing`."""
    axes = zip(box.names, box.centres(), box.delta, strict=True)
    return {name: (x, attributes_of(name, model) | {"spacing": h}) for name, x, h in axes}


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
    return tuple(name for name in FIELDS if name in chosen)
