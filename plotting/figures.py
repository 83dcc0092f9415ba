"""The figures of each frame, for visclaw. docs/output.md lists the rows of aux."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from clawpack.visclaw.data import ClawPlotData

from riemann_moments.errors import InputError
from riemann_moments.output.folder import Folder
from riemann_moments.quiet_pyclaw import pyclaw

from .strokes import draw_strokes

DENSITY_COLOURS, SIGNED_COLOURS = "YlOrBr", "RdBu_r"
ORDER, INDICATOR, ALIGNMENT = -4, -3, slice(-2, None)  # rows of aux
FRAME = r"fort\.q(\d{4})"


def setplot(plotdata: Any = None) -> Any:
    """Density with the rods' direction, velocity, indicator and order, on one scale for all frames.

    The scales come from the frames in plotdata.outdir.
    """
    plotdata = ClawPlotData() if plotdata is None else plotdata
    ndim, ranges = _survey(Path(plotdata.outdir))
    plotdata.clearfigures()
    fields: list[tuple[str, int | None, str]] = [("Density", None, DENSITY_COLOURS)]
    fields += [(f"Velocity {n}", row, SIGNED_COLOURS) for row, n in enumerate("uw"[-ndim:])]
    fields += [("Indicator", INDICATOR, "Purples"), ("Order", ORDER, "viridis")]
    for number, (name, row, colours) in enumerate(fields):
        low, high = ranges[0 if row is None else 1 :][row or 0]
        if row == ORDER and low == high:
            continue
        if colours == SIGNED_COLOURS and ndim > 1:
            low, high = -max(-low, high), max(-low, high)
        if high - low <= 1e-12 * abs(high):
            low, high = low - 0.5, high + 0.5
        figure = plotdata.new_plotfigure(name=name, figno=number)
        figure.kwargs = {"figsize": (6.4, 5.2) if ndim > 1 else (7, 4)}
        axes = figure.new_plotaxes()
        axes.title, axes.xlabel, axes.title_t_format = name, "x", "%g"
        item = (_add_image if ndim > 1 else _add_line)(axes, low, high, colours)
        item.plot_var = 0 if row is None else _aux_row(row)
        if row is None:
            item.afterpatch = _strokes
    plotdata.print_format, plotdata.html, plotdata.latex = "png", True, False
    return plotdata


def _add_line(axes: Any, low: float, high: float, colours: str) -> Any:
    axes.ylimits = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    item = axes.new_plotitem(plot_type="1d_plot")
    item.plotstyle, item.color = "-", "tab:orange" if colours == DENSITY_COLOURS else "tab:blue"
    return item


def _add_image(axes: Any, low: float, high: float, colours: str) -> Any:
    axes.ylabel, axes.aspect = "z", 1
    item = axes.new_plotitem(plot_type="2d_imshow")
    item.imshow_cmap, item.imshow_cmin, item.imshow_cmax = colours, low, high
    item.add_colorbar, item.patchedges_show = True, False
    return item


def _aux_row(row: int) -> Callable[[Any], np.ndarray]:
    return lambda current: current.aux[row]


def _strokes(current: Any) -> None:
    from matplotlib import pyplot

    density = current.q[0]
    height = current.y if density.ndim > 1 else density
    draw_strokes(pyplot.gca(), current.x, height, density, current.aux[ALIGNMENT])


def _survey(outdir: Path) -> tuple[int, np.ndarray]:
    """The number of axes, and the range over all frames of the density and each row of aux."""
    numbers = [number for number, _ in Folder(outdir).numbered(FRAME)]
    if not numbers:
        raise InputError(f"{outdir} holds no Clawpack frames; set plotdata.outdir before setplot")
    extremes = []
    for number in numbers:
        state = pyclaw.Solution(number, path=str(outdir)).state
        if state.num_dim > 2:
            raise InputError(
                "visclaw draws no 3D frames; `riemann-moments plot` draws their slices"
            )
        extremes.append([(field.min(), field.max()) for field in (state.q[0], *state.aux)])
    found = np.array(extremes)
    return state.num_dim, np.column_stack([found[..., 0].min(axis=0), found[..., 1].max(axis=0)])
