"""The rods' mean direction, drawn as short strokes that leave the density in view."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

STROKES_ON_A_PLANE, STROKES_ON_A_LINE = 300, 30
VISIBLE = 0.02  # of the largest density
STYLE: dict[str, Any] = {
    "pivot": "middle", "headlength": 0, "headaxislength": 0, "headwidth": 1, "color": "black",
    "alpha": 0.6, "units": "inches", "width": 0.01, "minlength": 0, "zorder": 3,
}  # fmt: skip


def mean_direction(density: np.ndarray, alignment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(x, z) of the main axis of nn, from (nn_xx - nn_zz, 2 nn_xz). Parallel rods have length 1."""
    visible = density > VISIBLE * max(density.max(), 0)
    strength = np.hypot(*alignment) / np.where(visible, density, np.inf)
    length, angle = np.sqrt(np.minimum(strength, 1)), np.arctan2(alignment[1], alignment[0]) / 2
    return length * np.cos(angle), length * np.sin(angle)


def _evenly(cells: int, strokes: float) -> slice:
    """About this many of the cells, with equal margins."""
    step = min(cells, max(1, round(cells / strokes)))
    count = cells // step
    return slice((cells - 1 - (count - 1) * step) // 2, None, step)


def _draw(
    axes: Axes, places: tuple[np.ndarray, ...], direction: list[np.ndarray], **scale: Any
) -> None:
    shown = np.hypot(*direction) > 0.05
    if shown.any():
        axes.quiver(*(values[shown] for values in (*places, *direction)), **STYLE, **scale)


def draw_on_line(axes: Axes, x: np.ndarray, density: np.ndarray, alignment: np.ndarray) -> None:
    """The strokes sit on the graph of the density."""
    pick = _evenly(len(x), STROKES_ON_A_LINE)
    direction = [part[pick] for part in mean_direction(density, alignment)]
    _draw(axes, (x[pick], density[pick]), direction, scale=STROKES_ON_A_LINE, scale_units="width")


def draw_on_plane(
    axes: Axes,
    centres: tuple[np.ndarray, np.ndarray],
    lengths: tuple[float, float],
    density: np.ndarray,
    alignment: np.ndarray,
    spacing: float | None = None,
    turn: Affine2D | None = None,
) -> None:
    """The strokes sit on a square lattice, whatever the shape of the box and of its cells."""
    spacing = spacing or spacing_for(*lengths)
    across, up = (_evenly(len(c), n / spacing) for c, n in zip(centres, lengths, strict=True))
    direction = [part[across, up] for part in mean_direction(density, alignment)]
    places = np.meshgrid(centres[0][across], centres[1][up], indexing="ij")
    if turn:
        matrix = turn.get_matrix()[:2, :2]
        places, direction = (
            tuple(np.tensordot(matrix, places, 1)),
            [*np.tensordot(matrix, direction, 1)],
        )
    _draw(axes, places, direction, scale=1 / (0.7 * spacing), scale_units="x")


def spacing_for(width: float, height: float) -> float:
    return math.sqrt(width * height / STROKES_ON_A_PLANE)
