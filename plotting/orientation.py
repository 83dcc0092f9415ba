"""The distribution of the rods' directions at one point."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from riemann_moments import checks
from riemann_moments.errors import InputError
from riemann_moments.physics.mixture import any_model_from, richest
from riemann_moments.physics.orientation import distribution

from . import kept
from .canvas import new_figure
from .labels import equation, units_in


def plot_distribution(
    run: xr.Dataset,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    time: float | None = None,
    **unknown: float,
) -> Figure:
    """A polar plot of f over the directions in the x-z plane, in the cell nearest to a point.

    Args:
        run: From `open_run` or `to_xarray`. It must hold `moments`. Species are summed.
        x, y, z: The point. Each defaults to that of the densest cell.
        time: The nearest frame is drawn. The default is the last.
    """
    if not isinstance(run, xr.Dataset):
        raise checks.refusal("run", "a dataset from open_run or to_xarray", run)
    if "moments" not in run:
        raise InputError("the polar plot needs the moments; add them to the run's `fields`")
    given = {"x": x, "y": y, "z": z, "time": time} | unknown
    point = {name: value for name, value in given.items() if value is not None}
    _check_point(run, point)
    if "time" in point:
        run = run.sel(time=point.pop("time"), method="nearest")
    frame = kept.last_frame(run)
    if "moments" not in frame:
        raise InputError(f"the frame at t = {float(frame.time):g} did not keep the moments")
    densest = kept.largest_cell(kept.together(frame["moments"].isel(moment=0)))
    cell = frame.isel({name: index for name, index in densest.items() if name not in point})
    cell = cell.sel(point, method="nearest")

    theta = np.linspace(0, 2 * np.pi, 721)
    n = np.array([np.cos(theta), 0 * theta, np.sin(theta)])
    f = distribution(richest(any_model_from(run.attrs)), kept.together(cell["moments"]).values, n)
    figure = new_figure(5.5, 5.5)
    axes: Any = figure.add_subplot(projection="polar")
    axes.plot(theta, f)
    axes.set_ylim(bottom=min(0, f.min()))
    low, high = axes.get_ylim()
    axes.set_yticks([r for r in MaxNLocator(4).tick_values(low, high) if low < r <= high])
    axes.set_xticks(np.arange(4) * np.pi / 2, ["x", "z", "−x", "−z"])
    metres = units_in(run.attrs, "m")
    where = ", ".join(equation(name, f"{float(cell[name]):.4g}", metres) for name in densest)
    when = equation("t", cell.time, units_in(run.attrs, "s"))
    axes.set_title(f"Distribution f of the rods' directions\n{where}, {when}", fontsize="medium")
    return figure


def _check_point(run: xr.Dataset, point: dict[str, float]) -> None:
    names = [str(name) for name in run["moments"].dims if name not in ("species", "moment")]
    for name, value in point.items():
        if name not in names:
            raise InputError(f"the run has no axis {name}; it has {', '.join(names)}")
        low, high = run.attrs.get(f"{name}_range", (-np.inf, np.inf))
        if not low <= checks.number(name, value) <= high:
            raise checks.refusal(name, f"in the box, from {low:g} to {high:g}", value)
