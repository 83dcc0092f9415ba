"""How each field continues into the ghost cells beyond the ends of a box that is not periodic.

A rule fills the ghost cells at one end. It gets `layers`, a view indexed [layer, component, ...]
that runs from the outermost ghost layer inward, and whether that end is LOWER or UPPER.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..model.basis import Basis, Z
from ..parallel.ranks import GHOST
from .box import Box
from .walls import FREE_SLIP, LOWER, NO_SLIP, OPEN, PERIODIC, UPPER

Rule = Callable[[np.ndarray, int], None]
Conditions = dict[tuple[int, int], Rule]  # by (axis, end); periodic axes have none


def extrapolate(layers: np.ndarray, ghost: int = GHOST) -> None:
    """Continue a parabola into the first `ghost` layers."""
    weights = (3, -3, 1) if len(layers) >= ghost + 3 else (1,)
    for g in reversed(range(ghost)):
        layers[g] = sum(weight * layers[g + 1 + n] for n, weight in enumerate(weights))


def _open(layers: np.ndarray, end: int) -> None:
    extrapolate(layers[:-GHOST])


def _even(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = layers[GHOST : 2 * GHOST][::-1]


def _mirror(signs: np.ndarray, layers: np.ndarray, end: int) -> None:
    signs = signs[: layers.shape[1]].reshape(-1, *[1] * (layers.ndim - 2))
    np.multiply(layers[GHOST : 2 * GHOST][::-1], signs, out=layers[:GHOST])


def _empty(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = 0


def _outflow(layers: np.ndarray, end: int) -> None:
    layers[:GHOST] = layers[GHOST]


def _at_rest(layers: np.ndarray, end: int) -> None:
    """Values at cell centres that vanish on the wall. Further out a mirror would make a kink."""
    layers[GHOST - 1] = -layers[GHOST]
    extrapolate(layers, GHOST - 1)


def _wall_layer(end: int) -> int:
    """Values sit on the lower faces of their cells, so the upper wall belongs to a ghost cell."""
    return GHOST if end == LOWER else GHOST - 1


def _odd_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    layers[wall] = 0
    layers[:wall] = -layers[wall + 1 : 2 * wall + 1][::-1]


def _even_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    if end == UPPER:
        extrapolate(layers)
    layers[:wall] = layers[wall + 1 : 2 * wall + 1][::-1]


def _at_rest_on_faces(layers: np.ndarray, end: int) -> None:
    wall = _wall_layer(end)
    layers[wall] = 0
    extrapolate(layers, wall)


def _by_component(rules: list[Rule], layers: np.ndarray, end: int) -> None:
    for component, rule in enumerate(rules):
        rule(layers[:, component], end)


def _conditions(box: Box, at_wall: Callable[[int, str], Rule]) -> Conditions:
    """`at_wall` gives the rule for an axis and a kind of wall."""
    return {
        (axis, end): _open if kind == OPEN else at_wall(axis, kind)
        for axis, ends in enumerate(box.boundaries)
        for end, kind in enumerate(ends)
        if kind != PERIODIC
    }


def for_scalars(box: Box) -> Conditions:
    """An even mirror at every end."""
    return dict.fromkeys(_conditions(box, lambda axis, kind: _even), _even)


def for_mirrored_rods(box: Box, basis: Basis) -> Conditions:
    """Every wall is a mirror: the moments that are odd across it change their sign."""

    def at_wall(axis: int, kind: str) -> Rule:
        return functools.partial(_mirror, np.where(basis.odd_in(box.space_axes[axis]), -1.0, 1.0))

    return _conditions(box, at_wall)


def floor_end(box: Box, settling: float) -> int | None:
    """The end of z that the rods move toward, if they move and it is a wall."""
    if settling == 0 or box.space_axes[-1] != Z or not box.is_closed(box.ndim - 1):
        return None
    return LOWER if settling > 0 else UPPER


def for_settling_rods(box: Box, basis: Basis, settling: float) -> Conditions:
    """The sides are mirrors. Rods pass out through the floor, and none come through the lid."""
    conditions, floor = for_mirrored_rods(box, basis), floor_end(box, settling)
    if floor is not None:
        conditions[box.ndim - 1, floor] = _outflow
        conditions[box.ndim - 1, 1 - floor] = _empty
    return conditions


def for_velocity(box: Box, slipping: bool = False) -> Conditions:
    """No flow through a wall. With `slipping`, every wall counts as free-slip."""

    def at_wall(axis: int, kind: str) -> Rule:
        kind = FREE_SLIP if slipping else kind
        if box.ndim == 1:  # shear flow runs along the wall, and is kept on the faces
            return _at_rest_on_faces if kind == NO_SLIP else _even_on_faces
        along = _at_rest if kind == NO_SLIP else _even
        rules: list[Rule] = [_odd_on_faces if c == axis else along for c in range(box.ndim)]
        return functools.partial(_by_component, rules)

    return _conditions(box, at_wall)


def for_frozen_velocity(box: Box) -> Conditions:
    """A given velocity need not obey the walls along which it runs, so it goes on smoothly."""

    def at_wall(axis: int, kind: str) -> Rule:
        across = axis if box.ndim > 1 else None
        rules: list[Rule] = [_at_rest_on_faces if c == across else _open for c in range(box.ndim)]
        return functools.partial(_by_component, rules)

    return _conditions(box, at_wall)
