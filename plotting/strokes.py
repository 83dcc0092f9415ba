"""The rods' mean direction, drawn as short strokes."""

from typing import Any

import numpy as np

STROKES_ACROSS = 40
VISIBLE = 0.02  # of the largest density


def mean_direction(density: np.ndarray, alignment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(x, z) of the main axis of nn, from (nn_xx - nn_zz, 2 nn_xz). Parallel rods have length 1."""
    visible = density > VISIBLE * max(density.max(), 0)
    strength = np.hypot(*alignment) / np.where(visible, density, np.inf)
    length, angle = np.sqrt(np.minimum(strength, 1)), np.arctan2(alignment[1], alignment[0]) / 2
    return length * np.cos(angle), length * np.sin(angle)


def draw_strokes(
    axes: Any, x: np.ndarray, z: np.ndarray, density: np.ndarray, alignment: np.ndarray
) -> None:
    """On a plane the strokes sit at (x, z). On a line, pass the density as z."""
    pick = tuple(slice((n := max(1, size // STROKES_ACROSS)) // 2, None, n) for size in x.shape)
    along_x, along_z = (part[pick] for part in mean_direction(density, alignment))
    shown = np.hypot(along_x, along_z) > 0.05
    if shown.any():
        axes.quiver(
            *(values[shown] for values in (x[pick], z[pick], along_x, along_z)),
            pivot="middle", headlength=0, headaxislength=0, headwidth=1, color="black",
            scale=0.9 * STROKES_ACROSS, scale_units="width", width=0.003, zorder=3,
        )  # fmt: skip
