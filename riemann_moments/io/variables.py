"""What each variable of a frame or dataset is."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..mesh.box import Box
from ..physics.model import Model, stored_parameters
from ..version import VERSION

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


def centres_of(model: Model, box: Box) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """The values and attributes of x, y and z. A single layer of a dataset needs the `spacing`."""
    axes = zip(box.names, box.centres(), box.delta, strict=True)
    return {name: (x, attributes_of(name, model) | {"spacing": h}) for name, x, h in axes}
