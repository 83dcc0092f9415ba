"""One state: its density and the rods' direction, on a line, a plane or three slices."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from riemann_moments.physics.mixture import any_model_from, richest

from . import boxes, kept, strokes
from .canvas import Layout, new_figure
from .labels import equation, field_label, units_in

MOST_PIXELS = 512
COLOURS = {"rho": "YlOrBr", "indicator": "Purples", "order": "viridis"}
SIGNED_COLOURS = "RdBu_r"  # for the velocity

Limits = tuple[float, float]


def colour_scale(name: str, low: float, high: float) -> tuple[str, float, float]:
    """A colour map, and its ends. Zero velocity is white."""
    if name not in COLOURS:
        low, high = -max(-low, high), max(-low, high)
    return COLOURS.get(name, SIGNED_COLOURS), *widened(low, high)


def widened(low: float, high: float) -> Limits:
    """A range for a field that may be uniform."""
    if high - low > 1e-12 * abs(high):
        return low, high
    margin = abs(high) / 2 or 0.5
    return low - margin, high + margin


def plot_density(
    frame: xr.Dataset, limits: Limits | None = None, cell: dict[str, int] | None = None
) -> Figure:
    """Draws `kept.main_field`. In 3D, on the three planes through `cell`."""
    name = kept.main_field(frame) or "rho"
    if "x" not in frame.dims:
        figure = _in_column(frame, name)
    elif "z" not in frame.dims:
        figure = _on_line(frame, name)
    elif "y" not in frame.dims:
        figure = _on_planes(frame, name, [{}], limits)
    else:
        cell = cell or kept.cell_to_cut_through(frame)
        figure = _on_planes(frame, name, [{axis: cell[axis]} for axis in "yxz"], limits)
    subject = "Density" if name == "rho" else name
    if "x" in frame.dims and _has_direction(frame):
        subject += " and rods' direction"
    when = equation("t", frame.time, units_in(frame.attrs, "s"))
    figure.suptitle(f"{subject}\n{when}" if figure.get_figwidth() < 5 else f"{subject} at {when}")
    return figure


def _has_direction(frame: xr.Dataset) -> bool:
    return ("nn" in frame or "moments" in frame) and richest(any_model_from(frame.attrs)).order > 0


def _in_column(frame: xr.Dataset, name: str) -> Figure:
    figure = new_figure(4, 5.5)
    axes = figure.add_subplot(ylim=frame.attrs["z_range"])
    axes.plot(_values(frame, name), frame.z.values, color="tab:orange")
    boxes.frame_axes(axes, ("", "z"), frame.attrs)
    axes.set_xlabel(field_label(name, frame.attrs))
    return figure


def _values(frame: xr.Dataset, name: str) -> np.ndarray:
    return np.asarray(kept.field_of(frame, name))


def _on_line(frame: xr.Dataset, name: str) -> Figure:
    figure = new_figure(7, 4)
    axes = figure.add_subplot(xlim=frame.attrs["x_range"], ylabel=field_label(name, frame.attrs))
    x, values = frame.x.values, _values(frame, name)
    axes.plot(x, values, color="tab:orange" if name == "rho" else "tab:blue")
    if (alignment := kept.alignment(frame, "x", "z")) is not None:
        strokes.draw_on_line(axes, x, values, alignment)
    boxes.frame_axes(axes, ("x",), frame.attrs)
    return figure


def _thinned(plane: xr.Dataset) -> xr.Dataset:
    """About one cell for each pixel, so that a large grid is never loaded whole."""
    steps = {name: -(-plane.sizes[name] // MOST_PIXELS) for name in "xyz" if name in plane.dims}
    return plane.isel({name: slice(step // 2, None, step) for name, step in steps.items()})


def _on_planes(
    frame: xr.Dataset, name: str, cuts: list[dict[str, int]], limits: Limits | None
) -> Figure:
    """Side by side, each in its true shape, with one colour scale."""
    attributes = frame.attrs
    planes = [_thinned(frame.isel(cut)) for cut in cuts]
    images = [_values(plane, name) for plane in planes]
    low, high = limits or (min(map(np.min, images)), max(map(np.max, images)))
    pairs = [[axis for axis in "xyz" if axis in plane.dims] for plane in planes]
    lengths = [[np.ptp(attributes[f"{axis}_range"]) for axis in pair] for pair in pairs]
    turns = [boxes.turning(pair, attributes) for pair in pairs]
    widths, heights = zip(*map(boxes.on_page, lengths, turns), strict=True)
    width, height = boxes.inches(sum(widths), max(heights))
    layout: Layout = "compressed" if len(cuts) == 1 else "constrained"
    figure = new_figure(width + 1.1 + 1.1 * len(cuts), max(height, 1.2) + 1.3, layout)
    figure.get_layout_engine().set(w_pad=0.12)  # type: ignore[union-attr, call-arg]
    row = figure.subplots(1, len(cuts), squeeze=False, width_ratios=widths)[0]
    spacing = strokes.spacing_for(*np.max(lengths, axis=0))

    for axes, plane, values, (a, b), sides in zip(row, planes, images, pairs, lengths, strict=True):
        edges = {axis: attributes[f"{axis}_range"] for axis in (a, b)}
        image = boxes.show_plane(axes, values, edges, attributes, colour_scale(name, low, high))
        if (alignment := kept.alignment(plane, a, b)) is not None:
            centres, turn = (plane[a].values, plane[b].values), boxes.turning((a, b), attributes)
            strokes.draw_on_plane(axes, centres, tuple(sides), values, alignment, spacing, turn)
        axes.set_title(plane_name(plane), fontsize="medium")
    figure.colorbar(
        image, ax=figure.axes, label=field_label(name, attributes), aspect=5 * max(height, 2)
    )
    return figure


def plane_name(plane: xr.Dataset) -> str:
    """Such as "y = 0.02 m" for a slice of a 3D box, and nothing for a 2D box."""
    fixed = [name for name in "xyz" if name in plane.coords and name not in plane.dims]
    units = units_in(plane.attrs, "m")
    return ", ".join(equation(name, f"{float(plane[name]):.4g}", units) for name in fixed)
