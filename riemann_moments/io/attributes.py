"""The entries of problem_data that describe a run, and the attributes made from them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..mesh import moving_wall
from ..mesh.box import TILT_KEY, Box, tilt_of
from ..mesh.walls import OPEN, PERIODIC
from ..physics.mixture import any_model_from
from . import own_data
from .variables import attributes_of_model

# Entries of problem_data that are part of the state, and no attributes.
OPEN_AXES, WHOLE_BOX = "open_axes", "whole_box"
WALL_SPEEDS = "riemann_moments_wall_speeds"  # at the state's time
SCALARS = ("error_bound", "error_bound_holds")
# By the fields of Box. Users' own entries had the short names first.
BOX_KEYS = {
    "is_column": "riemann_moments_column",
    "tilt": TILT_KEY,
    "floor": "riemann_moments_floor",
    "motions": "riemann_moments_moving_walls",
}


def box_attributes(box: Box) -> dict[str, Any]:
    """Such as z_walls = "no-slip/free-slip" for each closed axis, and what is not the default."""
    walls = {f"{name}_walls": "/".join(ends) for name, ends in box.wall_names.items()}
    values = {"is_column": int(box.is_column), "tilt": box.tilt, "floor": box.floor}
    if box.motions:
        values["motions"] = moving_wall.as_text(box.motions)
    return walls | {BOX_KEYS[n]: value for n, value in values.items() if value != getattr(Box, n)}


def stored_box(axes: Any, attributes: Mapping[Any, Any]) -> Box:
    """The box with these axes that problem_data, or a dataset's attributes, describe."""
    is_column = bool(attributes.get(BOX_KEYS["is_column"]))
    box, found = Box.from_axes(axes, is_column=is_column), []
    for name in box.names:
        kind = OPEN if name in attributes.get(OPEN_AXES, "") else PERIODIC
        lower, upper = attributes.get(f"{name}_walls", f"{kind}/{kind}").split("/")
        found.append((lower, upper))
    floor = attributes.get(BOX_KEYS["floor"], Box.floor)
    box = dataclasses.replace(box, motions=stored_motions(attributes))
    return dataclasses.replace(box, boundaries=tuple(found), tilt=tilt_of(attributes), floor=floor)


def stored_motions(attributes: Mapping[Any, Any]) -> tuple[moving_wall.Motion, ...]:
    return moving_wall.from_text(attributes.get(BOX_KEYS["motions"], "[]"))


def entries_of_state(box: Box) -> list[str]:
    return [OPEN_AXES, WHOLE_BOX, WALL_SPEEDS, *SCALARS, *box.deposit_axes]


def attributes_of_run(problem_data: Mapping[str, Any], box: Box) -> dict[str, Any]:
    """For a file or dataset: the model, the other entries of problem_data, and the box."""
    of_state = entries_of_state(box)
    entries = {name: value for name, value in problem_data.items() if name not in of_state}
    short = {
        name: entries[BOX_KEYS[name]] for name in ("tilt", "floor") if BOX_KEYS[name] in entries
    }
    attributes = attributes_of_model(any_model_from(problem_data)) | short
    attributes |= own_data.as_attributes(entries)
    for name, (lower, upper, _) in zip(box.names, box.axes, strict=True):
        attributes[f"{name}_range"] = [lower, upper]
    return attributes
