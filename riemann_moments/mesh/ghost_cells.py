"""The rules by which a field goes on into the ghost cells beyond a wall.

A rule fills the ghost cells at one end. It gets `layers`, a view indexed [layer, component, ...]
that runs from the outermost ghost layer inward, and whether that end is LOWER or UPPER.
Rules are linear, and treat each component by itself. So `as_table` can hand them to Fortran.
"""

import ctypes
import functools
from collections.abc import Callable

import numpy as np

from ..backend.library import INTEGER, POINTER
from ..backend.parallel.ranks import GHOST

LOWER, UPPER = 0, 1
MOST_SOURCES = 3  # layers that one ghost layer is made from
MOST_TARGETS = 2 * (GHOST + 1)  # the ghost layers of both ends, and the faces on the walls

Rule = Callable[[np.ndarray, int], None]
Conditions = dict[tuple[int, int], Rule]  # by (axis, end); periodic axes have none


def extrapolate(layers: np.ndarray, ghost: int = GHOST) -> None:
    """Continue a parabola into the first `ghost` layers."""
    weights = (3, -3, 1) if len(layers) >= ghost + 3 else (1,)
    for g in reversed(range(ghost)):
        layers[g] = sum(weight * layers[g + 1 + n] for n, weight in enumerate(weights))


def continued(layers: np.ndarray, end: int) -> None:
    extrapolate(layers[:-GHOST])


def even(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = layers[GHOST : 2 * GHOST][::-1]


def mirror(signs: np.ndarray, layers: np.ndarray, end: int) -> None:
    signs = signs[: layers.shape[1]].reshape(-1, *[1] * (layers.ndim - 2))
    np.multiply(layers[GHOST : 2 * GHOST][::-1], signs, out=layers[:GHOST])


def empty(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = 0


def outflow(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = layers[GHOST]


def at_rest(layers: np.ndarray, end: int) -> None:
    """Values at cell centres that vanish on the wall. Further out a mirror would make a kink."""
    layers[GHOST - 1] = -layers[GHOST]
    extrapolate(layers, GHOST - 1)


def _wall_layer(end: int) -> int:
    """Values sit on the lower faces of their cells, so the upper wall belongs to a ghost cell."""
    return GHOST if end == LOWER else GHOST - 1


def odd_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    layers[wall] = 0
    layers[:wall] = -layers[wall + 1 : 2 * wall + 1][::-1]


def even_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    if end == UPPER:
        extrapolate(layers)
    layers[:wall] = layers[wall + 1 : 2 * wall + 1][::-1]


def at_rest_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    layers[wall] = 0
    extrapolate(layers, wall)


def by_component(rules: list[Rule], layers: np.ndarray, end: int) -> None:
    for component, rule in enumerate(rules):
        rule(layers[:, component], end)


@functools.lru_cache(maxsize=64)
def share_of_wall(rule: Rule, end: int, components: int) -> np.ndarray:
    """What the outer layers gain, by component, if the rule holds for a field less a constant 1."""
    layers = np.ones((3 * GHOST, components))
    rule(layers, end)
    return 1 - layers[: GHOST + 1]


class Table(ctypes.Structure):
    """table_t of fields.f90."""

    _fields_ = (
        ("components", INTEGER),
        ("length", INTEGER),
        ("layers", POINTER),
        ("weights", POINTER),
    )

    def __init__(self, length: int, layers: np.ndarray, weights: np.ndarray) -> None:
        super().__init__(len(layers), length, layers.ctypes.data, weights.ctypes.data)
        self.arrays = layers, weights  # which must live as long as their addresses are used


@functools.lru_cache(maxsize=512)
def as_table(lower: Rule | None, upper: Rule | None, components: int, length: int) -> Table:
    """What the rules of one axis do to a line of this length, ghost cells included.

    For each component, the layers are rows of a target and its sources, or of −1 where no target is
    left. The weights are those of the sources.
    """
    layers = np.full((components, MOST_TARGETS, 1 + MOST_SOURCES), -1, np.int64)
    weights = np.zeros((components, MOST_TARGETS, MOST_SOURCES))
    unit = np.eye(min(length, 3 * GHOST))  # no rule looks further in
    for end, rule in enumerate((lower, upper)):
        if rule is None:
            continue
        made_from = np.repeat(unit[:, None], components, axis=1)
        rule(made_from, end)
        position = np.arange(length)[:: 1 if end == LOWER else -1]
        for layer, component in np.argwhere((made_from != unit[:, None]).any(axis=2)):
            row, sources = end * (GHOST + 1) + layer, np.flatnonzero(made_from[layer, component])
            layers[component, row] = position[[layer, *[GHOST] * MOST_SOURCES]]
            layers[component, row, 1 : 1 + len(sources)] = position[sources]
            weights[component, row, : len(sources)] = made_from[layer, component, sources]
    return Table(length, layers, weights)
