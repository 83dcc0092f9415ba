"""Reads xarray's arrays by the names of their dimensions, and by their coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...mesh.box import Box

VELOCITY_ALONG = {"x": "u", "y": "v", "z": "w"}
CENTRE_TOLERANCE = 1e-3  # in cells


def is_labelled(given: object) -> bool:
    """Whether this is a DataArray or Variable with names that mean something here."""
    dimensions = getattr(given, "dims", None)
    if not isinstance(dimensions, tuple):
        return False
    names_an_axis = any(str(dimension).lower() in ("x", "y", "z") for dimension in dimensions)
    return names_an_axis or any(labels_along(given, dimension) for dimension in dimensions)


def labels_along(given: Any, dimension: str) -> list[str]:
    """The coordinate of a dimension, if it is text."""
    values = _coordinate(given, dimension)
    is_text = values is not None and all(isinstance(value, str) for value in values)
    return [str(value) for value in values] if values is not None and is_text else []


def by_name(
    name: str,
    given: Any,
    box: Box,
    points: Sequence[np.ndarray],
    labels: Sequence[str],
    tolerance: float = CENTRE_TOLERANCE,
) -> np.ndarray:
    """The values at `points` along each axis, indexed [component, x, y, z].

    The components are those of `labels`. Values are repeated along an axis that `given` lacks.
    Its coordinates may be off by `tolerance` cells.
    """
    checks.check_units(name, given)
    dimensions = _axis_dimensions(given, box)
    for dimension, wanted, width in zip(dimensions, points, box.delta, strict=True):
        if dimension is not None:
            given = _aligned(name, given, dimension, wanted, tolerance * width)

    others = [dimension for dimension in given.dims if dimension not in dimensions]
    has_labels = [dimension for dimension in others if labels_along(given, dimension)]
    is_vector = len(labels) > 1
    idle = [d for d in others if given.sizes[d] == 1 and not (is_vector and d in has_labels)]
    given = given.squeeze(idle)
    others = [dimension for dimension in others if dimension not in idle]
    if len(others) > is_vector or {str(d).lower() for d in others} & {"x", "y", "z", "time"}:
        raise InputError(
            f"{name} has the dimensions {given.dims}, but the box has {box.names}; select one "
            "value along the others with .isel, or .rename them"
        )
    if is_vector and not others:
        raise InputError(f"{name} needs a dimension for its components, {', '.join(labels)}")

    present = [dimension for dimension in dimensions if dimension is not None]
    values = checks.real_array(name, given.transpose(*others, *present).values)
    shape = [1 if dimension is None else given.sizes[dimension] for dimension in dimensions]
    values = values.reshape(-1, *shape)
    if others:
        values = _in_order(name, values, labels_along(given, others[0]), labels)
    return np.broadcast_to(values, (len(labels), *map(len, points)))


def _axis_dimensions(given: Any, box: Box) -> list[str | None]:
    """For each axis of the box, the dimension that runs along it."""
    spelled = {str(dimension).lower(): dimension for dimension in given.dims}
    if box.ndim == 2 and "z" not in spelled and {"x", "y"} <= spelled.keys():
        spelled["z"] = spelled["y"]  # Clawpack's name for the second axis
    return [spelled.get(axis) for axis in box.names]


def _coordinate(given: Any, dimension: str) -> np.ndarray | None:
    coordinates = getattr(given, "coords", {})  # a Variable has none
    return coordinates[dimension].values if dimension in coordinates else None


def _aligned(name: str, given: Any, dimension: str, wanted: np.ndarray, slack: float) -> Any:
    """`given` in rising order along a dimension, whose coordinates must be those wanted."""
    advice = "interpolate it to the cell centres with .interp"
    if given.sizes[dimension] != len(wanted):
        raise InputError(
            f"{name} has {given.sizes[dimension]} values along {dimension}, where "
            f"{len(wanted)} are needed; {advice}"
        )
    found = _coordinate(given, dimension)
    if found is None:
        return given
    found = checks.real_array(f"the coordinate {dimension} of {name}", given.coords[dimension])
    rising = np.argsort(found)
    rounding = np.spacing(abs(found).max()) if found.dtype.kind == "f" else 0
    if abs(found[rising] - wanted).max() > slack + rounding:
        raise InputError(
            f"{name} belongs to another grid: its {dimension} runs from {found.min():g} to "
            f"{found.max():g}, and the cell centres in equal steps from {wanted[0]:g} to "
            f"{wanted[-1]:g}; {advice}, or take it cell by cell with .drop_vars({dimension!r})"
        )
    return given if (np.diff(rising) == 1).all() else given.isel({dimension: rising})


def _in_order(name: str, values: np.ndarray, found: list[str], labels: Sequence[str]) -> np.ndarray:
    """Components in the order of `labels`. Those that labelled data leave out are zero."""
    if not found:
        if len(values) != len(labels):
            raise InputError(
                f"{name} must have {len(labels)} components, or labels that name them; "
                f"got {len(values)}"
            )
        return values
    found = [VELOCITY_ALONG.get(label, label) for label in found]
    ordered = np.zeros((len(labels), *values.shape[1:]))
    for label, component in zip(found, values, strict=True):
        if label not in labels or found.count(label) > 1:
            raise InputError(
                f"{name} has a component {label!r} too many; this run takes "
                f"{', '.join(labels)}, which .sel can pick"
            )
        ordered[labels.index(label)] = component
    return ordered
