"""The box in a picture: its true shape and tilt, its axes and its walls."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Transform

from riemann_moments.io.attributes import stored_motions
from riemann_moments.mesh.box import tilt_of
from riemann_moments.mesh.walls import FREE_SLIP, NO_SLIP

from .labels import label, units_in

WIDEST, TALLEST = 10.0, 5.2  # inches, for the box itself
TICK_SPACING = 0.55  # inches, at least
WALL_STYLES = {NO_SLIP: "solid", FREE_SLIP: (0, (2, 1.5))}
MOVING = "tab:red"
SIDES = ("left", "right"), ("bottom", "top")


class RoomyTicks(MaxNLocator):
    """As many round ticks as have room for their labels along a horizontal axis."""

    def __init__(self) -> None:
        super().__init__(steps=[1, 2, 5, 10], min_n_ticks=1)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        axis: Any = self.axis
        width = axis.axes.bbox.width / axis.figure.dpi
        if width < TICK_SPACING:
            return [vmin]
        self.set_params(nbins=min(int(width / TICK_SPACING), 8))
        return super().tick_values(vmin, vmax)


def inches(width: float, height: float) -> tuple[float, float]:
    """The size on the page of a box with these lengths."""
    scale = min(WIDEST / width, TALLEST / height)
    return scale * width, scale * height


def turning(names: Sequence[str], attributes: Mapping[Any, Any]) -> Affine2D:
    """From a plane of the box to the page, on which gravity points down."""
    return Affine2D().rotate_deg(-tilt_of(attributes) if tuple(names) == ("x", "z") else 0)


def on_page(lengths: Sequence[float], turn: Affine2D) -> list[float]:
    """The width and the height that a plane with these lengths takes up."""
    return list(abs(turn.get_matrix()[:2, :2]) @ lengths)


def show_plane(
    axes: Axes,
    values: np.ndarray,
    edges: Mapping[str, Sequence[float]],
    attributes: Mapping[Any, Any],
    scale: tuple[str, float, float],
) -> AxesImage:
    """Values along two axes, which reach to their `edges`, with the colours of a `scale`."""
    names, ((left, right), (bottom, top)) = tuple(edges), edges.values()
    colours, low, high = scale
    extent = left, right, bottom, top
    image = axes.imshow(values.T, colours, vmin=low, vmax=high, origin="lower", extent=extent)
    turn = turning(names, attributes)
    if turn == Affine2D():
        frame_axes(axes, names, attributes)
        return image

    image.set_transform(turn + axes.transData)
    corners = turn.transform([(left, bottom), (left, top), (right, bottom), (right, top)])
    kinds = [kind for name in names for kind in attributes.get(f"{name}_walls", "/").split("/")]
    for kind, ends in zip(kinds, ([0, 1], [2, 3], [0, 2], [1, 3]), strict=True):
        width, style = (2.5, WALL_STYLES[kind]) if kind in WALL_STYLES else (0.8, "solid")
        axes.plot(*corners[ends].T, color="black", linewidth=width, linestyle=style, clip_on=False)
    square = Affine2D().scale(right - left, top - bottom).translate(left, bottom)
    _mark_motions(axes, names, attributes, square + turn + axes.transData)
    (x, z) = zip(corners.min(axis=0), corners.max(axis=0), strict=True)
    axes.set(xlim=x, ylim=z)
    axes.spines[:].set_visible(False)
    frame_axes(axes, ("horizontal", "height"), attributes)
    return image


def frame_axes(axes: Axes, names: tuple[str, ...], attributes: Mapping[Any, Any]) -> None:
    """Label the box's one or two axes, and draw its walls."""
    for name, axis in zip(names, (axes.xaxis, axes.yaxis), strict=False):
        axis.set_label_text(label(name, units_in(attributes, "m")))
    space_ticks(axes)
    draw_walls(axes, names, attributes)


def space_ticks(axes: Axes) -> None:
    """Matplotlib leaves room for three digits at each tick; lengths in metres have more."""
    axes.xaxis.set_major_locator(RoomyTicks())


def draw_walls(axes: Axes, names: tuple[str, ...], attributes: Mapping[Any, Any]) -> None:
    """Thick lines: solid for no-slip, and dashed for free-slip."""
    for name, sides in zip(names, SIDES, strict=False):
        kinds = attributes.get(f"{name}_walls", "/").split("/")
        for side, kind in zip(sides, kinds, strict=True):
            if kind in WALL_STYLES:
                spine = axes.spines[side]
                spine.set(linewidth=2.5, linestyle=WALL_STYLES[kind])
                spine.set_capstyle("projecting" if kind == NO_SLIP else "butt")
    _mark_motions(axes, names, attributes, axes.transAxes)


def _mark_motions(
    axes: Axes, names: tuple[str, ...], attributes: Mapping[Any, Any], square: Transform
) -> None:
    """An arrow on each wall that moves, with two heads for a function of time.

    A motion out of the picture is a dot. `square` places the unit square on the box.
    """
    for motion in stored_motions(attributes):
        kinds = attributes.get(f"{motion.axis}_walls", "/").split("/")
        if motion.axis not in names or not kinds[motion.end]:
            continue
        is_side, end = motion.axis == names[0], motion.end
        tail, middle, head = ((end, s) if is_side else (s, end) for s in (0.35, 0.5, 0.65))
        if len(names) == 2 and "xyz"["uvw".index(motion.component)] not in names:
            axes.plot(*middle, "o", color=MOVING, transform=square, clip_on=False, zorder=3)
            continue
        style = "<|-|>" if callable(motion.speed) else "-|>" if motion.speed > 0 else "<|-"
        arrow = {"arrowstyle": style, "color": MOVING, "linewidth": 2.5, "mutation_scale": 18}
        axes.annotate("", head, tail, xycoords=square, arrowprops=arrow, annotation_clip=False)
