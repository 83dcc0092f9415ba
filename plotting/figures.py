"""The figures of each frame, for visclaw. docs/output.md lists the rows of aux."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from clawpack.visclaw.data import ClawPlotAxes, ClawPlotData, ClawPlotItem

from riemann_moments.backend.quiet_pyclaw import pyclaw
from riemann_moments.errors import InputError
from riemann_moments.io.attributes import BOX_KEYS
from riemann_moments.io.folder import Folder
from riemann_moments.mesh.box import tilt_of

from . import boxes, staging, strokes
from .density import colour_scale, widened
from .labels import field_label, label, units_in

WHOLE_DENSITY, ORDER, INDICATOR, ALIGNMENT = -5, -4, -3, slice(-2, None)  # rows of aux
FRAME = r"fort\.q(\d{4})"


class Survey(NamedTuple):
    """Of all frames in a folder: the box's lengths, and the range of ρ and of each row of aux."""

    lengths: list[float]
    density: np.ndarray
    aux: np.ndarray


def setplot(plotdata: ClawPlotData | None = None) -> ClawPlotData:
    """Visclaw's figures: the density with the rods' direction, velocity, indicator and order.

    Each has one scale for all frames. A field that the run did not keep has no figure.

    Args:
        plotdata: Its `outdir` must name the frames. Its figures are replaced.
    """
    plotdata = ClawPlotData() if plotdata is None else plotdata
    survey = _survey(Path(plotdata.outdir))
    attributes = staging.attributes_in(Path(plotdata.outdir))
    ndim = len(survey.lengths)
    plotdata.clearfigures()
    fields: list[tuple[str, str, int | None]] = [("Density", "rho", None)]
    names = ("z",) if attributes.get(BOX_KEYS["is_column"]) else ("x", "z")[:ndim]
    if "x" in names:
        fields += [(f"Velocity {name}", name, row) for row, name in enumerate("uw"[-ndim:])]
    fields += [("Indicator", "indicator", INDICATOR), ("Order", "order", ORDER)]
    for number, (title, name, row) in enumerate(fields):
        low, high = survey.density if row is None else survey.aux[row]
        if np.isnan(low) or (row == ORDER and low == high):
            continue
        figure = plotdata.new_plotfigure(name=title, figno=number)
        figure.kwargs = {"figsize": _figure_size(survey.lengths), "layout": "compressed"}
        axes = figure.new_plotaxes()
        plane = attributes.get("plane")
        axes.title = f"{title} on the plane {plane}\n" if plane else title
        if tilt := tilt_of(attributes):
            axes.title = f"{axes.title.rstrip()}, in a box tilted by {tilt:g}°\n"
        axes.title_t_format = f"%g {units_in(attributes, 's')}".rstrip()
        axes.title_fontsize = "medium"
        axes.xlabel, axes.ylabel = (
            label(axis, units_in(attributes, "m")) for axis in (names[0], "z")
        )
        add_item = _add_image if ndim > 1 else _add_line
        item = add_item(axes, name, field_label(name, attributes), low, high)
        item.plot_var = _density if row is None else functools.partial(_aux_row, row)
        axes.afteraxes = functools.partial(_walls, names, attributes)
        if row is None and not np.isnan(survey.aux[ALIGNMENT]).any():
            item.afterpatch = _strokes
    plotdata.print_format, plotdata.html, plotdata.latex = "png", True, False
    return plotdata


def _figure_size(lengths: list[float]) -> tuple[float, float]:
    if len(lengths) == 1:
        return 7, 4
    width, height = boxes.inches(*lengths)
    return max(width + 2, 4.4), max(height, 1.2) + 1.1


def _add_line(axes: ClawPlotAxes, name: str, text: str, low: float, high: float) -> ClawPlotItem:
    low, high = widened(low, high)
    axes.ylabel = text
    axes.ylimits = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    item = axes.new_plotitem(plot_type="1d_plot")
    item.plotstyle, item.color = "-", "tab:orange" if name == "rho" else "tab:blue"
    return item


def _add_image(axes: ClawPlotAxes, name: str, text: str, low: float, high: float) -> ClawPlotItem:
    axes.aspect = 1
    item = axes.new_plotitem(plot_type="2d_imshow")
    item.imshow_cmap, item.imshow_cmin, item.imshow_cmax = colour_scale(name, low, high)
    item.add_colorbar, item.colorbar_label, item.patchedges_show = True, text, False
    return item


def _density(frame: Any) -> np.ndarray:
    """Of a PyClaw state, or of visclaw's data. A mixture has one more row of aux, for its whole."""
    is_mixture = len(frame.aux) > frame.q.ndim - 1 - ORDER
    return frame.aux[WHOLE_DENSITY] if is_mixture else frame.q[0]


# Visclaw calls these three with the data of the frame that it is drawing.


def _aux_row(row: int, current: Any) -> np.ndarray:
    return current.aux[row]


def _walls(names: tuple[str, ...], attributes: dict[str, Any], current: Any) -> None:
    axes = current.plotaxes._handle
    if current.q.ndim == 2:
        axes.set_xlim(current.xlower, current.xupper)
    boxes.space_ticks(axes)
    boxes.draw_walls(axes, names, attributes)


def _strokes(current: Any) -> None:
    axes, density, alignment = current.plotaxes._handle, _density(current), current.aux[ALIGNMENT]
    if np.isnan(alignment).any():  # this frame did not keep it
        return
    if density.ndim == 1:
        strokes.draw_on_line(axes, current.x, density, alignment)
        return
    lengths = current.xupper - current.xlower, current.yupper - current.ylower
    strokes.draw_on_plane(axes, (current.x[:, 0], current.y[0]), lengths, density, alignment)


def _survey(outdir: Path) -> Survey:
    numbers = [number for number, _ in Folder(outdir).numbered(FRAME)]
    if not numbers:
        raise InputError(
            f"{outdir} holds no Clawpack frames; set plotdata.outdir before setplot, or draw "
            "NetCDF frames with `riemann-moments plot`"
        )
    extremes = []
    for number in numbers:
        state = pyclaw.Solution(number, path=str(outdir)).state
        if state.num_dim > 2:
            raise InputError(
                "visclaw draws no 3D frames; `riemann-moments plot` draws their slices"
            )
        extremes.append([(field.min(), field.max()) for field in (_density(state), *state.aux)])
    least, greatest = np.transpose(extremes)
    ranges = np.column_stack([np.fmin.reduce(least, axis=1), np.fmax.reduce(greatest, axis=1)])
    return Survey([d.upper - d.lower for d in state.grid.dimensions], ranges[0], ranges[1:])
