"""Short texts by which MPI ranks can tell whether they were given the same initial data."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...mesh.box import Box
from ...mesh.grid import Grid
from ...physics.basis import Basis
from .functions import FieldFunction

PROBES = 12  # points along each axis at which functions are compared
DIGITS = 9  # processors of different makes differ in the last bits of exp and sin


def fingerprints(basis: Basis, grid: Grid, **given: Any) -> dict[str, object]:
    """For Ranks.require_same. The keywords are density, moments, velocity and orders."""
    if grid.ranks.size == 1:
        return {}
    labels = {"moments": basis.labels[1:], "velocity": grid.box.velocity_names}
    prints = {}
    for name, data in given.items():
        if callable(data) and not hasattr(data, "cell_averages"):
            prints[name] = _of_function(name, data, grid.box, labels.get(name, [name]))
        else:
            prints[name] = _of_values(data)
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
