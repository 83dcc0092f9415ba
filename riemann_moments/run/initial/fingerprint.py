"""Short texts by which MPI ranks can tell whether they were given the same initial data."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...physics.mixture import AnyModel, members, richest
from ...physics.model import basis_of
from .functions import FieldFunction

PROBES = 12  # points along each axis at which functions are compared
DIGITS = 9  # processors of different makes differ in the last bits of exp and sin


def fingerprints(model: AnyModel, grid: Grid, **given: Any) -> dict[str, object]:
    """For Ranks.require_same. The keywords are density, moments, velocity and orders."""
    if grid.ranks.size == 1:
        return {}
    prints: dict[str, object] = {}
    for name, data in given.items():
        is_by_species = isinstance(data, Mapping) and name != "velocity"
        for species, entry in data.items() if is_by_species else [("", data)]:
            moments = basis_of(members(model).get(species, richest(model))).labels[1:]
            labels = {"moments": moments, "velocity": grid.box.velocity_names}.get(name, [name])
            key = f"{name} of {species!r}" if species else name
            is_function = callable(entry) and not hasattr(entry, "cell_averages")
            prints[key] = (
                _of_function(name, entry, grid.box, labels) if is_function else _of_values(entry)
            )
    return prints


def _of_function(name: str, given: Any, box: Box, labels: Any) -> object:
    axes = [centres[:: -(-len(centres) // PROBES)] for centres in box.centres()]
    try:
        function = FieldFunction(name, given, box, labels)
        values, again = function(axes), function(axes)
    except InputError:
        return "a function"  # sampling it will say what is wrong
    if not np.array_equal(values, again):
        return "a random function"
    return f"a function with checksum {_checksum(values)}"


def _of_values(data: Any) -> object:
    if isinstance(data, Mapping):
        return {str(key): _of_values(value) for key, value in data.items()}
    if isinstance(data, tuple | list) and len(data) <= 3:
        return [_of_values(entry) for entry in data]
    try:
        values = np.asarray(data)
    except ValueError:
        return "an uneven array"
    if values.ndim == 0 or values.size == 0 or values.dtype.kind not in "biuf":
        return data
    return f"an array with checksum {_checksum(values)}"


def _checksum(values: np.ndarray) -> str:
    scale = float(abs(values).max())
    if not np.isfinite(scale):
        return "none"
    rounded = np.round(values / (scale or 1), DIGITS) + 0.0  # adding zero drops the sign of -0
    digest = hashlib.sha256(f"{scale:.{DIGITS}g}".encode())
    digest.update(np.ascontiguousarray(rounded).data)
    return digest.hexdigest()[:8]
