"""The entries of problem_data that describe a run, and the attributes made from them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..mesh.box import Box
from ..mesh.walls import OPEN, PERIODIC
from ..physics.model import model_from
from . import own_data
from .variables import attributes_of_model

# Entries of problem_data that are part of the state, and no attributes.
OPEN_AXES, WHOLE_BOX, DEPOSIT = "open_axes", "whole_box", "deposit"
SCALARS = ("error_bound", "error_bound_holds")


def wall_attributes(box: Box) -> dict[str, str]:
    """Such as z_walls = "no-slip/free-slip", for each axis that is not periodic."""
    return {f"{name}_walls": "/".join(ends) for name, ends in box.wall_names.items()}


def with_stored_walls(box: Box, attributes: Mapping[str, Any]) -> Box:
    """The box with the boundaries that problem_data, or a dataset's attributes, name."""
    found = []
    for name in box.names:
        kind = OPEN if name in attributes.get(OPEN_AXES, "") else PERIODIC
        lower, upper = attributes.get(f"{name}_walls", f"{kind}/{kind}").split("/")
        found.append((lower, upper))
    return dataclasses.replace(box, boundaries=tuple(found))


def entries_of_state(box: Box) -> list[str]:
    return [OPEN_AXES, WHOLE_BOX, *SCALARS, *([DEPOSIT] if box.has_floor else [])]


def attributes_of_run(problem_data: Mapping[str, Any], box: Box) -> dict[str, Any]:
    """For a file or dataset: the model, the other entries of problem_data, and the box."""
    of_state = entries_of_state(box)
    entries = {name: value for name, value in problem_data.items() if name not in of_state}
    attributes = attributes_of_model(model_from(problem_data)) | own_data.as_attributes(entries)
    for name, (lower, upper, _) in zip(box.names, box.axes, strict=True):
        attributes[f"{name}_range"] = [lower, upper]
    return attributes
