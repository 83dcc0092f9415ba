"""The rules by which a field goes on into the ghost cells beyond a wall.

A rule fills the ghost cells at one end. It gets `layers`, a view indexed [layer, component, ...]
that runs from the outermost ghost layer inward, and whether that end is LOWER or UPPER.
"""

from collections.abc import Callable

import numpy as np

from ..backend.parallel.ranks import GHOST

LOWER, UPPER = 0, 1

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
