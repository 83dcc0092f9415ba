"""Carries a velocity that is given in the cells to their faces."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import checks
from ...backend.parallel.ranks import Part
from ...errors import InputError
from ...mesh.box import Box
from .labelled import is_labelled
from .sampling import cell_values

# Weights that continue a polynomial through the last one to four values.
EXTRAPOLATION = ((1,), (2, -1), (3, -3, 1), (4, -6, 4, -1))


def cell_component(box: Box, velocity: Any, component: int) -> np.ndarray:
    """One component in all cells, from constants, arrays, or a dataset or dict of u, v and w."""
    names = box.velocity_names
    if hasattr(velocity, "cell_averages"):
        velocity = velocity.cell_averages(box, box.whole)
    if isinstance(velocity, Mapping):
        _check_keys(velocity, names)
        velocity = [velocity.get(name, 0) for name in names]
    if isinstance(velocity, tuple | list) and len(velocity) == 1:
        velocity = velocity[0]
    if isinstance(velocity, tuple | list) and len(velocity) == len(names) > 1:
        velocity, names, component = velocity[component], ("velocity",), 0
    if not is_labelled(velocity):
        velocity = checks.real_array("velocity", velocity)
        if velocity.size in (1, len(names)):
            velocity = velocity.squeeze()
        elif velocity.shape == (1, *box.cells):
            velocity = velocity[0]
        shapes = [box.cells] if len(names) == 1 else [(len(names),), (len(names), *box.cells)]
        if velocity.shape not in [(), *shapes]:
            raise InputError(
                f"velocity must be a function that gives ({', '.join(box.velocity_names)}), or "
                f"for each of them a constant or an array of shape {box.cells}; got shape "
                f"{velocity.shape}"
            )
    return cell_values("velocity", velocity, box, names)[component]


def _check_keys(velocity: Mapping, names: tuple[str, ...]) -> None:
    # A dataset may hold other variables, such as rho.
    is_dataset = hasattr(velocity, "data_vars")
    keys = [key for key in velocity if key in ("u", "v", "w") or not is_dataset]
    if not keys or not set(keys) <= set(names):
        raise checks.refusal("the components of velocity", f"among {', '.join(names)}", keys)


def on_lower_faces(cells: np.ndarray, box: Box, part: Part, axis: int) -> np.ndarray:
    """Fourth-order values on the lower faces, along an axis, of the cells in `part`.

    `cells` holds the averages of the whole box. `part` may include the face at its upper end.
    """
    lines = cells[*part[:axis], :, *part[axis + 1 :]]
    lines = np.moveaxis(lines, axis, 0).astype(float)
    # Only a user's own solver asks for the upper end, and the box does not know its boundaries.
    ends_unknown = part[axis].stop > box.cells[axis]
    if box.is_periodic(axis) and not (ends_unknown and _jumps_at_seam(lines)):
        padded = lines.take(np.arange(-2, len(lines) + 2), axis=0, mode="wrap")
    else:
        padded = _extended(_extended(lines)[::-1])[::-1]
    near, far = padded[1:-2] + padded[2:-1], padded[:-3] + padded[3:]
    faces = near / 2 + (near - far) / 12
    return np.moveaxis(faces[part[axis]], 0, axis)


def _jumps_at_seam(lines: np.ndarray) -> bool:
    """Whether the two ends differ far more than neighbours do, which periodic data would not."""
    between_neighbours = abs(np.diff(lines, axis=0)).max(initial=0)
    return bool(abs(lines[0] - lines[-1]).max() > 2 * between_neighbours)


def _extended(lines: np.ndarray) -> np.ndarray:
    """With two more layers after the last."""
    weights = EXTRAPOLATION[min(len(lines), 4) - 1]
    for _ in range(2):
        layer = sum(weight * lines[-1 - n] for n, weight in enumerate(weights))
        lines = np.concatenate([lines, [layer]])
    return lines
