"""Turns what users give (functions, arrays, numbers) into values on the grid."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...backend.parallel.ranks import Part, lengths
from ...errors import InputError
from ...mesh.box import Box
from .functions import FieldFunction
from .labelled import by_name, is_labelled

GAUSS_POINTS = {1: 5, 2: 4, 3: 3}  # along each axis
VALUES_AT_ONCE = 2**20


def sample(
    name: str,
    given: Any,
    box: Box,
    part: Part,
    out: np.ndarray,
    averaged: bool = True,
    labels: Sequence[str] | None = None,
) -> None:
    """Fill out[component] with averages over the cells of `part`, or values at their centres.

    `labels` name the components, if there are several. Data that know how to average themselves
    have a method `cell_averages(box, part)`.
    """
    labels = labels or [name]
    if hasattr(given, "cell_averages"):
        out[...] = checks.real_array(name, given.cell_averages(box, part))
    elif callable(given):
        average(FieldFunction(name, given, box, labels), part, out, averaged=averaged)
    else:
        out[...] = cell_values(name, given, box, labels)[:, *part]


def average(
    function: FieldFunction,
    part: Part,
    out: np.ndarray,
    averaged: bool = True,
    on_face: int | None = None,
    keep: slice = slice(None),
) -> None:
    """Gauss quadrature of the components `keep`, over cells or their lower faces along an axis."""
    box = function.box
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS[box.ndim] if averaged else 1)
    across_cell = list(zip(nodes / 2, weights / 2, strict=True))
    rules = [[(-0.5, 1.0)] if axis == on_face else across_cell for axis in range(box.ndim)]
    centres, shape = box.centres(part), lengths(part)
    rows = max(1, VALUES_AT_ONCE // math.prod(shape[1:]))
    for start in range(0, shape[0], rows):
        block = out[:, start : start + rows]
        points = [centres[0][start : start + rows], *centres[1:]]
        # Summing differences from one sample keeps constant data exactly constant.
        first = None
        for rule in itertools.product(*rules):
            axes = [p + h * node for p, h, (node, _) in zip(points, box.delta, rule, strict=True)]
            values = function(axes)[keep]
            if first is None:
                first, block[...] = values, 0
            else:
                block += math.prod(weight for _, weight in rule) * (values - first)
        block += first


def cell_values(name: str, given: Any, box: Box, labels: Sequence[str]) -> np.ndarray:
    """Numbers or arrays as the values [component, x, y, z] of the whole box."""
    checks.check_units(name, given)
    count = len(labels)
    if is_labelled(given):
        return by_name(name, given, box, box.centres(), labels)
    if count > 1 and isinstance(given, tuple | list) and len(given) == count:
        # One entry for each component, and each of its own kind.
        if all(np.isscalar(entry) for entry in given):
            return cell_values(name, np.array(given), box, labels)
        return np.concatenate([cell_values(name, entry, box, [name]) for entry in given])

    values = checks.real_array(name, given)
    full = (count, *box.cells)
    allowed = [full, (count,), ()] if count > 1 else [box.cells, ()]
    if values.shape not in allowed:
        raise InputError(
            f"{name} must be a function, a number or an array of shape {allowed[0]}, "
            f"got shape {values.shape}"
        )
    if count > 1 and values.ndim == 1:
        values = values.reshape(count, *[1] * box.ndim)
    return np.broadcast_to(values, full)
